"""An edit of the table: all that it changes, and all that is wrong with it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple
from uuid import NAMESPACE_OID, uuid5

from homeassistant.config_entries import ConfigSubentry
from homeassistant.core import HomeAssistant

from ..const import SUBENTRY_BOARD
from ..fieldbus import (
    INTERLOCK,
    ROLE,
    BoardConfig,
    FieldbusError,
    InstalledBoard,
    InvalidSetting,
    Kind,
    Place,
    RoleChanges,
    changes_for_move,
)
from ..runtime.config import endpoint_of
from ..runtime.coordinator import RelayIoConfigEntry
from .finder import Finder
from .registry_edit import RegistryEdit
from .role_edit import RoleEdit
from .row_edit import RowEdit, Typed
from .rows import AREA, CHANNEL, ENTITY_ID, NAME, House
from .spellings import Spellings
from .texts import Texts
from .usage import Usage
from .vocabulary import RowVocabulary


class Fault(NamedTuple):
    """Why an edit cannot be saved, and where."""

    error: FieldbusError
    column: str | None = None
    place: Place | None = None
    line: int | None = None


class Plan:
    """An edit of one bus, worked out on the house as it is now.

    add_board(), edit_rows() and move() use only the plan's own copy of the house, so
    that a long list can be read off the event loop. check() follows them, on the loop.
    """

    # The later stages, which check() makes. One that follows a fault changes nothing.
    roles: RoleEdit
    registry: RegistryEdit

    def __init__(
        self,
        hass: HomeAssistant,
        entry: RelayIoConfigEntry,
        texts: Texts,
        spellings: Spellings,
        usage: Usage,
    ) -> None:
        self.hass = hass
        self._entry = entry
        self.framing = endpoint_of(entry.data).framing
        self.texts = texts
        self.usage = usage
        self.house = House(hass)
        self.finder = Finder(self.house, entry, spellings)
        self.edits: list[RowEdit] = []
        # The new place of each channel of a role that moves.
        self.moves: dict[Place, Place] = {}
        self.ignored_columns: list[str] = []
        # The columns in which a list describes a board as other than it is.
        self.unchanged_boards: dict[str, list[str]] = {}
        # The ids that other entities have now, and will give up to ours.
        self.inherited_ids: Collection[str] = ()
        self._faults: list[Fault] = []
        self._changes: RoleChanges = {}
        self._moved_roles: dict[Place, Place] = {}
        self._match_ids: bool | None = False
        self._new_ids = False

    def refuse(self, fault: Fault) -> None:
        """Note a fault that belongs to no row's edit."""
        self._faults.append(fault)

    def faults(self) -> list[Fault]:
        """Return all that keeps it from being saved, in the order of the file."""
        faults = self._faults + [
            Fault(error, error.setting, edit.place, edit.line)
            for edit in self.edits
            for error in edit.errors
        ]
        edits = {edit.place: edit for edit in self.edits}
        for place, error in self.roles.faults.items():
            own, column = edits.get(place), getattr(error, "setting", ROLE)
            column = column if own and column in own.after else ROLE
            faults.append(Fault(error, column, place, own.line if own else None))
        return sorted(faults, key=lambda fault: fault.line or 0)

    def label(self, place: Place) -> str:
        """Return a channel's board and terminal, as a message has them."""
        board = self.finder.labels.get(place[0], "")
        return f"{board} {self.texts.terminal(place[1])}".strip()

    @property
    def is_desk_work(self) -> bool:
        """Whether it needs no running bus, since none of its boards has been seen."""
        boards = {edit.place[0] for edit in self.edits} | {*self.house.new_boards}
        return not self.moves and all(
            map(self.house.is_planned, boards or self.finder.bus)
        )

    def add_board(self, title: str, data: dict[str, Any], config: BoardConfig) -> str:
        """Take in a new board, before any row. Return its id."""
        entry, house = self._entry, self.house
        # The review and the save must agree on its id, which no board has had before.
        seed = f"{entry.entry_id} {entry.modified_at} {len(house.stored)}"
        board = ConfigSubentry(
            data=MappingProxyType(data),
            subentry_id=uuid5(NAMESPACE_OID, seed).hex,
            subentry_type=SUBENTRY_BOARD,
            title=title,
            unique_id=None,
        )
        house.add(entry, board, config)
        self.finder = Finder(house, entry, self.finder.spellings)
        return board.subentry_id

    def edit_rows(
        self,
        rows: Iterable[Typed],
        *,
        match_ids: bool | None,
        new_ids: bool = False,
        decimal_comma: bool = False,
    ) -> None:
        """Take in what was typed."""
        self._match_ids, self._new_ids = match_ids, new_ids
        edits = list(self._begin(rows, decimal_comma=decimal_comma))
        for edit in edits:
            edit.read_common_cells()
        self.finder.new_names = {edit.place: edit.after.get(NAME, "") for edit in edits}
        self.finder.new_ids = {e.after.get(ENTITY_ID, ""): e.place for e in edits}
        self.finder.given_areas = {e.after[AREA] for e in edits if AREA in e.after}
        self.finder.regrouped = {
            edit.place
            for edit in edits
            if edit.typed.get(INTERLOCK) not in (None, edit.row.cells.get(INTERLOCK))
        }
        for edit in edits:
            edit.read_settings()
        self.edits = [e for e in edits if e.errors or e.after != e.row.cells]
        self._changes = {e.place: e.stored for e in self.edits if e.changes_role}

    def move(self, origin: Place, destinations: Mapping[str, Place]) -> None:
        """Take in that a role is to have other channels."""
        boards = {origin[0], *(board_id for board_id, _ in destinations.values())}
        if not self.house.row(origin) or not boards.issubset(self.finder.bus):
            self.refuse(Fault(InvalidSetting(origin[1], "move_unfit"), CHANNEL, origin))
            return
        try:
            self._changes = changes_for_move(self.house.configs, origin, destinations)
        except InvalidSetting as error:
            self.refuse(Fault(error, CHANNEL, (origin[0], error.setting)))
            return
        self.moves = {(origin[0], key): new for key, new in destinations.items()}
        self._moved_roles = {origin: self.moves[origin]}

    def check(self, running: Mapping[str, InstalledBoard]) -> None:
        """Check what was taken in against the other roles, and the registries."""
        running = {
            board_id: board
            for board_id, board in running.items()
            if board.is_online or not self.house.is_planned(board_id)
        }
        for board_id, _ in self._moved_roles:
            if board_id in running:
                self._refuse_leaving_an_interlock(running[board_id])
        is_sound = not any(edit.errors for edit in self.edits)
        changes = self._changes if is_sound else {}
        self.roles = RoleEdit(self.house, running, changes, self._moved_roles)
        self.registry = RegistryEdit(
            self.hass,
            self._entry,
            self.edits if is_sound and not self.roles.faults else [],
            self.roles.after,
            usage=self.usage,
            match_ids=self._match_ids,
            new_ids=self._new_ids,
            inherited_ids=self.inherited_ids,
        )

    def _refuse_leaving_an_interlock(self, board: InstalledBoard) -> None:
        """Refuse to leave a relay on, which nothing would switch off any more."""
        for relay, policy in board.config.roles.policies().items():
            place = (board.id, Kind.RELAY.key(relay))
            is_left = place in self.moves and place not in self.moves.values()
            is_lasting = policy.interlock and not policy.rests_off
            if is_left and is_lasting and board.bank.is_on(relay):
                error = InvalidSetting(place[1], "move_while_on")
                self.refuse(Fault(error, CHANNEL, place))

    def _begin(
        self, rows: Iterable[Typed], *, decimal_comma: bool
    ) -> Iterator[RowEdit]:
        seen: dict[Place, int | None] = {}
        for typed in rows:
            place, board_id = typed.place, typed.place[0]
            if board_id not in self.finder.bus or not (row := self.house.row(place)):
                self.refuse(Fault(InvalidSetting(CHANNEL, "row_gone"), CHANNEL, place))
            elif place in seen:
                error = InvalidSetting(CHANNEL, "row_twice", row=seen[place] or "")
                self.refuse(Fault(error, CHANNEL, place, typed.line))
            else:
                seen[place] = typed.line
                words = RowVocabulary(
                    self.finder, self.texts, board_id, decimal_comma, place[1]
                )
                yield RowEdit(row, typed, words)
