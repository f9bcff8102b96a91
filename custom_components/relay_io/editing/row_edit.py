"""What the cells that were typed make of one row."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.core import valid_entity_id

from ..fieldbus import (
    ROLE,
    ROLE_CONFIGS,
    InvalidSetting,
    RoleConfig,
    Stored,
    fold,
    place_of,
    reference_to,
    references,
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
    cells_of,
    is_empty,
)
from .units import fit_unit
from .vocabulary import CellWords
from .words import Words


def as_text(row_cells: Cells, column: str, words: CellWords) -> str:
    """Return a cell as the wiring list has it."""
    if column not in row_cells or column in (*COMMON_COLUMNS, DAMAGE):
        return str(row_cells.get(column, ""))
    setting = ROLE_CONFIGS[row_cells[ROLE]].settings()[column].type
    return setting.format(row_cells[column], words)


def is_kept(
    name: str, old: type[RoleConfig] | None, new: type[RoleConfig] | None
) -> bool:
    """Whether a setting keeps its value when one role takes the place of another."""
    was, becomes = (role and role.settings().get(name) for role in (old, new))
    return was is not None and was == becomes


@dataclass
class RowEdit:
    """A row, and what it is to become. A cell that is as it was is never read."""

    row: Row
    typed: Mapping[str, Any]
    # Its number in a file.
    line: int | None = None
    after: Cells = field(init=False)
    # What is to be stored under its channel.
    stored: Stored | None = None
    errors: list[InvalidSetting] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.after = dict(self.row.cells)

    @property
    def role(self) -> type[RoleConfig] | None:
        """The role that it is to have."""
        return ROLE_CONFIGS.get(self.after.get(ROLE, ""))

    def changes(self, column: str) -> bool:
        """Whether a cell is to be other than it is."""
        return self.after.get(column) != self.row.cells.get(column)

    @property
    def changes_role(self) -> bool:
        """Whether anything that is stored under its channel is to change."""
        columns = (self.after.keys() | self.row.cells.keys()) - {AREA, ENTITY_ID}
        has_role = ROLE in self.after or ROLE in self.row.cells
        return self.changes(DAMAGE) or (has_role and any(map(self.changes, columns)))

    def read_common_cells(self, words: Words) -> None:
        """Read all but the settings, which may need the names of other rows."""
        for column in COMMON_COLUMNS:
            typed = self.typed.get(column, self.row.cells.get(column))
            if typed == self.row.cells.get(column):
                continue
            try:
                self._set(column, self._read_common(column, typed, words))
            except InvalidSetting as error:
                self.errors.append(error)

    def read_settings(self, words: CellWords) -> None:
        """Read the settings, and work out what is to be stored."""
        if any(error.setting == ROLE for error in self.errors):
            return
        role, before = self.role, self.row.cells
        declared = role.settings() if role else {}
        old = ROLE_CONFIGS.get(before.get(ROLE, ""))
        for name in before.keys() - {*COMMON_COLUMNS, DAMAGE}:
            if not is_kept(name, old, role):
                del self.after[name]
        if self._accepts_loss or self.changes(ROLE):
            self.after.pop(DAMAGE, None)
        for name, typed in self.typed.items():
            if name in (*COMMON_COLUMNS, DAMAGE):
                continue
            stays = name not in declared or is_kept(name, old, role)
            if stays and self._is_as_it_was(name, typed, words):
                continue
            try:
                if name in declared:
                    setting = declared[name].type
                    is_blank = is_empty(typed) or not str(typed).strip()
                    self._set(
                        name, None if is_blank else setting.parse(name, typed, words)
                    )
                elif not _says_nothing(typed):
                    raise InvalidSetting(name, "setting_not_of_role")  # noqa: TRY301
            except InvalidSetting as error:
                self.errors.append(error)
        if role is not None and self.changes_role:
            self._build(role)

    @property
    def _board(self) -> str:
        return self.row.place[0]

    @property
    def _accepts_loss(self) -> bool:
        """Whether the user has seen what cannot be read, and lets it go."""
        return DAMAGE in self.typed and is_empty(self.typed[DAMAGE])

    def _is_as_it_was(self, name: str, typed: Any, words: CellWords) -> bool:
        """Whether a setting's cell has its value, or the text of an export."""
        if (value := self.row.cells.get(name)) is None:
            return typed in (None, "")
        setting = ROLE_CONFIGS[self.row.cells[ROLE]].settings()[name].type
        return typed == value or setting.is_exported_as(value, typed, words)

    def _set(self, column: str, value: object) -> None:
        self.after[column] = value
        if is_empty(value):
            del self.after[column]

    def _read_common(self, column: str, typed: Any, words: Words) -> str | None:
        typed = "" if typed is None else str(typed)
        if column == ENTITY_ID:
            entity_id = text.tidy(typed[: text.LONGEST_TEXT]).lower()
            whole = entity_id if "." in entity_id else f"any.{entity_id}"
            if entity_id and (not valid_entity_id(whole) or len(whole) > 255):
                raise InvalidSetting(column, "entity_id_invalid", value=shown(typed))
            # No entity can be without one.
            return entity_id or self.row.cells.get(ENTITY_ID)
        name: str = settings.Text().parse(column, typed, settings.Vocabulary())
        if column != ROLE or not name:
            return name
        point = self.row.point
        fitting = [each.role for each in roles_for(point.kind)] if point else []
        if (role := words.roles.get(fold(name))) not in (*fitting, ""):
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
        values = references.rewritten(
            role,
            {
                name: value
                for name, value in values.items()
                if not (declared[name].sparse and value == declared[name].default)
            },
            lambda each: reference_to(place_of(each, self._board), self._board),
        )
        try:
            stored = {ROLE: role.role, **role.from_form(fit_unit(role, values))}
            role.read(stored)
        except InvalidSetting as error:
            self.errors.append(error)
            return
        self.stored = stored
        kept = {key: self.after[key] for key in (AREA, ENTITY_ID) if key in self.after}
        self.after = cells_of(role, stored, self._board) | kept


def _says_nothing(typed: object) -> bool:
    """Whether a cell is empty, or says "no" as a column of tick boxes does."""
    return is_empty(typed) or not text.tidy(typed) or text.flag(str(typed)) is False
