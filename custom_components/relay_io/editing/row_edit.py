"""What the cells that were typed make of one row."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from homeassistant.core import valid_entity_id

from ..fieldbus import (
    ROLE,
    ROLE_CONFIGS,
    InvalidSetting,
    Place,
    RoleConfig,
    Stored,
    roles_for,
    settings,
    shown,
    text,
)
from .rows import (
    AREA,
    COMMON_COLUMNS,
    DAMAGE,
    ENTITY_ID,
    Cells,
    Row,
    cell_columns,
    cells_of,
    is_empty,
)
from .units import fit_unit
from .vocabulary import RowVocabulary


class Typed(NamedTuple):
    """The cells that were given for one channel."""

    place: Place
    cells: Mapping[str, Any]
    # Its row in a file.
    line: int | None = None
    # What its cells held when the typing began.
    before: Cells | None = None


def is_kept(
    name: str, old: type[RoleConfig] | None, new: type[RoleConfig] | None
) -> bool:
    """Whether a setting keeps its value when one role takes the place of another."""
    was, becomes = (role and role.settings().get(name) for role in (old, new))
    return was is not None and was == becomes


class RowEdit:
    """A row, and what it is to become. A cell that is as it was is never read."""

    def __init__(self, row: Row, typed: Typed, words: RowVocabulary) -> None:
        self.row = row
        self.place, self.typed, self.line, began_as = typed
        self.words = words
        self.after = dict(row.cells)
        # What is to be stored under its channel.
        self.stored: Stored | None = None
        self.errors = [
            InvalidSetting(column, "changed_meanwhile")
            for column, value in (began_as or {}).items()
            if row.cells.get(column) not in (value, self.typed.get(column, value))
        ]
        self._old_role = self.role

    @property
    def role(self) -> type[RoleConfig] | None:
        """The role that it is to have."""
        return ROLE_CONFIGS.get(self.after.get(ROLE, ""))

    def changes(self, column: str) -> bool:
        """Whether a cell is to be other than it is."""
        return self.after.get(column) != self.row.cells.get(column)

    @property
    def changed_columns(self) -> list[str]:
        """The columns of the cells that do, in their order."""
        changed = {*filter(self.changes, self.after.keys() | self.row.cells.keys())}
        return [column for column in cell_columns() if column in changed]

    @property
    def changes_role(self) -> bool:
        """Whether anything that is stored under its channel is to change."""
        columns = (self.after.keys() | self.row.cells.keys()) - {AREA, ENTITY_ID}
        has_role = ROLE in self.after or ROLE in self.row.cells
        return self.changes(DAMAGE) or (has_role and any(map(self.changes, columns)))

    def read_common_cells(self) -> None:
        """Read all but the settings, which may need the names of other rows."""
        for column in COMMON_COLUMNS:
            typed = self.typed.get(column, self.row.cells.get(column))
            if typed == self.row.cells.get(column):
                continue
            try:
                self._set(column, self._read_common(column, typed))
            except InvalidSetting as error:
                self.errors.append(error)

    def read_settings(self) -> None:
        """Read the settings, and work out what is to be stored."""
        if any(error.setting == ROLE for error in self.errors):
            return
        old, role = self._old_role, self.role
        declared = role.settings() if role else {}
        for name in self.row.cells.keys() - {*COMMON_COLUMNS, DAMAGE}:
            if not is_kept(name, old, role):
                del self.after[name]
        if self._accepts_loss or self.changes(ROLE):
            self.after.pop(DAMAGE, None)
        for name, typed in self.typed.items():
            if name in (*COMMON_COLUMNS, DAMAGE):
                continue
            stays = name not in declared or is_kept(name, old, role)
            if stays and self._is_as_it_was(name, typed):
                continue
            if name in declared:
                self._read_setting(name, declared[name].type, typed)
            elif not _says_nothing(typed):
                self.errors.append(InvalidSetting(name, "setting_not_of_role"))
        if role is not None and self.changes_role:
            self._build(role)

    @property
    def _accepts_loss(self) -> bool:
        """Whether the user has seen what cannot be read, and lets it go."""
        return DAMAGE in self.typed and is_empty(self.typed[DAMAGE])

    def _is_as_it_was(self, name: str, typed: Any) -> bool:
        """Whether a setting's cell has its value, or the text of an export."""
        if self._old_role is None or (value := self.row.cells.get(name)) is None:
            return typed in (None, "")
        setting = self._old_role.settings()[name].type
        return typed == value or setting.is_exported_as(value, typed, self.words)

    def _read_setting(self, name: str, kind: settings.SettingType, typed: Any) -> None:
        is_blank = is_empty(typed) or not str(typed).strip()
        try:
            self._set(name, None if is_blank else kind.parse(name, typed, self.words))
        except InvalidSetting as error:
            self.errors.append(error)

    def _set(self, column: str, value: object) -> None:
        self.after[column] = value
        if is_empty(value):
            del self.after[column]

    def _read_common(self, column: str, typed: Any) -> str | None:
        typed = "" if typed is None else str(typed)
        if column == ENTITY_ID:
            entity_id = text.tidy(typed[: text.LONGEST_TEXT]).lower()
            whole = entity_id if "." in entity_id else f"any.{entity_id}"
            if entity_id and (not valid_entity_id(whole) or len(whole) > 255):
                raise InvalidSetting(column, "entity_id_invalid", value=shown(typed))
            # No entity can be without one.
            return entity_id or self.row.cells.get(ENTITY_ID)
        name: str = settings.Text().parse(column, typed, self.words)
        if column != ROLE or not name:
            return name
        point = self.row.point
        fitting = [each.role for each in roles_for(point.kind)] if point else []
        role = self.words.finder.spellings.role(name)
        if role not in (*fitting, ""):
            options = ", ".join(fitting)
            raise InvalidSetting(ROLE, "not_an_option", value=name, options=options)
        return role

    def _build(self, role: type[RoleConfig]) -> None:
        declared = role.settings()
        unfit = {error.setting for error in self.errors}
        self.errors += [
            InvalidSetting(name, "setting_missing")
            for name, each in declared.items()
            if each.required and name not in self.after and name not in unfit
        ]
        if not (self.errors or self.changes(ROLE) or self._accepts_loss):
            # One of these may be a guard, which must not go unnoticed.
            self.errors += [
                InvalidSetting(name, "setting_unfit")
                for name in sorted(self.row.unfit)
                if self.typed.get(name) in (None, "")
            ]
        if self.errors:
            return
        values = {name: self.after[name] for name in declared if name in self.after}
        if not self.changes(ROLE):
            # What the role did by default, it goes on doing unless its cell says no.
            implied = role.to_form(dict(self.row.cells))
            for name in implied.keys() - self.row.cells.keys() - self.typed.keys():
                values[name] = implied[name]
        values = {
            name: value
            for name, value in values.items()
            if not (declared[name].sparse and value == declared[name].default)
        }
        board_id = self.place[0]
        values = role.as_named_on(values, board_id, board_id)
        try:
            stored = {ROLE: role.role, **role.from_form(fit_unit(role, values))}
            role.read(stored)
        except InvalidSetting as error:
            self.errors.append(error)
            return
        self.stored = stored
        kept = {key: self.after[key] for key in (AREA, ENTITY_ID) if key in self.after}
        self.after = cells_of(role, stored, board_id) | kept


def _says_nothing(typed: object) -> bool:
    """Whether a cell is empty, or says "no" as a column of tick boxes does."""
    return is_empty(typed) or not text.tidy(typed) or text.flag(str(typed)) is False
