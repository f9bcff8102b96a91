"""What the steps for a board that is already set up share."""

from homeassistant.config_entries import ConfigSubentry
from homeassistant.data_entry_flow import AbortFlow

from ..fieldbus import BoardConfig, Driver, InstalledBoard, InvalidSetting, plain
from ..runtime.config import read_board, sound_boards
from .base import BoardFlowBase
from .board_forms import Described


class ReconfiguringBase(BoardFlowBase):
    """Another dialog may change or delete the board at any time, so it is read anew."""

    @property
    def subentry(self) -> ConfigSubentry:
        """What is stored of the board now."""
        if (subentry := self.entry.subentries.get(self.context["subentry_id"])) is None:
            raise AbortFlow("board_gone")
        return subentry

    def board_config(self) -> BoardConfig:
        """Return the board as it is stored."""
        try:
            return read_board(self.entry, self.subentry)
        except InvalidSetting:
            raise AbortFlow("board_damaged") from None

    async def async_board(self) -> InstalledBoard:
        """Return the running board, after any edit that is under way."""
        boards = (await self.async_coordinator()).boards
        self.board_config()
        return boards[self.subentry.subentry_id]

    def driver(self, address: int | None = None) -> Driver:
        """Return a new driver for the board, at its own address or another."""
        return self.board_config().build_driver(address)

    def other_boards(self) -> list[Described]:
        """Return the bus's other boards."""
        own = self.subentry
        return [
            (board.title, board.data)
            for board in sound_boards(self.entry)
            if board is not own
        ]

    def board_placeholder(self) -> dict[str, str]:
        """Return the board's name for a description."""
        return {"name": plain(self.subentry.title)}
