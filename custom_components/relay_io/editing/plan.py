"""An edit of the table: all that it changes, and all that is wrong with it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from homeassistant.core import HomeAssistant

from ..fieldbus import (
    INTERLOCK,
    ROLE,
    FieldbusError,
    InvalidSetting,
    Kind,
    Place,
    RoleChanges,
    changes_for_move,
)
from ..runtime.coordinator import RelayIoConfigEntry
from .finder import Finder
from .registry_edit import RegistryEdit
from .role_edit import RoleEdit
from .row_edit import RowEdit
from .rows import CHANNEL, NAME, Cells, House
from .usage import Usage
from .vocabulary import CellWords
from .words import Words


class Typed(NamedTuple):
    """The cells that were given for one channel."""

    place: Place
    cells: Mapping[str, Any]
    # Its row in a file.
    line: int | None = None
    # What its cells held when the typing began.
    before: Cells | None = None


class Fault(NamedTuple):
    """Why an edit cannot be saved, and where."""

    error: FieldbusError
    column: str | None = None
    place: Place | None = None
    line: int | None = None


class Plan:
    """An edit of one bus, worked out on the house as it is now.

    edit_rows() and move() read only the plan's own copy of the house, so that a long
    list can be read off the event loop. check() follows them, on the loop.
    """

    def __init__(
        self, hass: HomeAssistant, entry: RelayIoConfigEntry, words: Words, usage: Usage
    ) -> None:
        self._hass = hass
        self._entry = entry
        self.words = words
        self.usage = usage
        self.house = House(hass)
        self.finder = Finder(self.house, entry, words)
        self.edits: list[RowEdit] = []
        self.moves: dict[Place, Place] = {}
        self.ignored_columns: list[str] = []
        self.roles: RoleEdit | None = None
        self.registry: RegistryEdit | None = None
        self._faults: list[Fault] = []
        self._changes: RoleChanges | None = None
        self._moved_roles: dict[Place, Place] = {}
        self._match_ids: bool | None = False
        self._new_ids = False

    def refuse(self, fault: Fault) -> None:
        """Note a fault that belongs to no row's edit."""
        self._faults.append(fault)

    def faults(self) -> list[Fault]:
        """Return all that keeps it from being saved, in the order of the file."""
        faults = list(self._faults)
        edits = {edit.row.place: edit for edit in self.edits}
        for edit in self.edits:
            faults += [
                Fault(error, error.setting, edit.row.place, edit.line)
                for error in edit.errors
            ]
        for place, error in self.roles.faults.items() if self.roles else ():
            own, column = edits.get(place), getattr(error, "setting", ROLE)
            column = column if own and column in own.after else ROLE
            faults.append(Fault(error, column, place, own.line if own else None))
        return sorted(faults, key=lambda fault: fault.line or 0)

    def edit_rows(
        self,
        rows: Iterable[Typed],
        *,
        match_ids: bool | None,
        new_ids: bool = False,
        decimal_comma: bool = False,
    ) -> None:
        """Take in what was typed."""
        self.edits = list(self._begin(rows))
        for edit in self.edits:
            edit.read_common_cells(self.words)
        self.finder.new_names = {e.row.place: e.after.get(NAME, "") for e in self.edits}
        self.finder.regrouped = {
            edit.row.place
            for edit in self.edits
            if edit.typed.get(INTERLOCK) not in (None, edit.row.cells.get(INTERLOCK))
        }
        for edit in self.edits:
            board_id = edit.row.place[0]
            edit.read_settings(
                CellWords(
                    self.finder, self.words, board_id, decimal_comma=decimal_comma
                )
            )
        self.edits = [e for e in self.edits if e.errors or e.after != e.row.cells]
        if any(edit.errors for edit in self.edits):
            return
        self._match_ids, self._new_ids = match_ids, new_ids
        self._changes = {
            edit.row.place: edit.stored for edit in self.edits if edit.changes_role
        }

    def move(self, origin: Place, destinations: Mapping[str, Place]) -> None:
        """Take in that a role is to have other channels."""
        boards = {origin[0], *(board_id for board_id, _ in destinations.values())}
        try:
            if not self.house.row(origin) or boards - {*self._boards}:
                raise InvalidSetting(origin[1], "move_unfit")  # noqa: TRY301
            self._changes = changes_for_move(self.house.configs, origin, destinations)
        except InvalidSetting as error:
            self.refuse(Fault(error, CHANNEL, (origin[0], error.setting)))
            return
        self.moves = {(origin[0], key): new for key, new in destinations.items()}
        self._moved_roles = {origin: self.moves[origin]}

    def check(self) -> None:
        """Check what was taken in against the other roles, and the registries."""
        if self._changes is None:
            return
        for board_id, _ in self._moved_roles:
            self._refuse_leaving_an_interlock(board_id)
        hass, entry = self._hass, self._entry
        self.roles = RoleEdit(hass, entry, self._changes, self._moved_roles)
        if not self.roles.faults:
            self.registry = RegistryEdit(
                hass,
                entry,
                self.edits,
                self.roles.after,
                usage=self.usage,
                match_ids=self._match_ids,
                new_ids=self._new_ids,
            )

    def users_of_left_devices(self) -> list[str]:
        """Return what names the device of a role that moves to another board."""
        rows = (
            self.house.row(old) for old, new in self.moves.items() if old[0] != new[0]
        )
        return [
            user
            for row in rows
            if row and row.device
            for user in self.usage.of_id(row.device.id)
        ]

    @property
    def _boards(self) -> list[str]:
        return self.house.boards_of(self._entry)

    def _refuse_leaving_an_interlock(self, board_id: str) -> None:
        """Refuse to leave a relay on, which nothing would switch off any more."""
        board = self._entry.runtime_data.boards.get(board_id)
        for relay, policy in board.config.roles.policies().items() if board else ():
            place = (board_id, Kind.RELAY.key(relay))
            is_left = place in self.moves and place not in self.moves.values()
            is_lasting = policy.interlock and not policy.rests_off
            if board and is_left and is_lasting and board.bank.is_on(relay):
                error = InvalidSetting(place[1], "move_while_on")
                self.refuse(Fault(error, CHANNEL, place))

    def _begin(self, rows: Iterable[Typed]) -> Iterator[RowEdit]:
        seen: dict[Place, int | None] = {}
        boards = set(self._boards)
        for place, typed, line, before in rows:
            if place[0] not in boards or (row := self.house.row(place)) is None:
                self.refuse(Fault(InvalidSetting(CHANNEL, "row_gone"), CHANNEL, place))
            elif place in seen:
                error = InvalidSetting(CHANNEL, "row_twice", row=seen[place] or "")
                self.refuse(Fault(error, CHANNEL, place, line))
            else:
                seen[place], edit = line, RowEdit(row, typed, line)
                for column, value in (before or {}).items():
                    if row.cells.get(column) not in (value, typed.get(column, value)):
                        edit.errors.append(InvalidSetting(column, "changed_meanwhile"))
                yield edit
