"""An edit's changes, losses and faults, as the panel and the action give them."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.helpers.json import json_bytes

from ..fieldbus import ROLE, InvalidCommand, InvalidSetting, id_of
from .board_cells import cells_of_board, settings_to_show
from .losses import find_losses
from .plan import Fault, Plan
from .rows import BOARD, COMMON_COLUMNS, ENTITY_ID, text_of

_MOST_FAULTS = 200
# Any other fault is the line's, and may pass.
_LASTING = (InvalidCommand, InvalidSetting)


class Report:
    """What is told of a plan. Make it before the plan is saved."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._texts = plan.texts
        self.faults = plan.faults()
        self.is_saved = False
        self._changes = [] if self.faults else list(self._find_changes())
        self._new_boards = [] if self.faults else plan.house.new_boards
        self._losses = [] if self.faults else list(find_losses(plan))

    @property
    def token(self) -> str:
        """What tells this outcome from any other."""
        boards = [self._cells_of(each) for each in self._new_boards]
        return sha256(json_bytes([boards, self._changes, self._losses])).hexdigest()

    def for_page(self) -> dict[str, Any]:
        """Return it as the panel shows it."""
        return {
            **self._summary(),
            "new_boards": [self._board_for_page(each) for each in self._new_boards],
            "changes": self._changes,
            "fault_count": len(self.faults),
            "faults": [
                {
                    "row": fault.place and id_of(fault.place),
                    "line": fault.line,
                    "column": fault.column,
                    "key": fault.error.key,
                    "where": self._where(fault),
                    "message": self._cause(fault),
                }
                for fault in self.faults[:_MOST_FAULTS]
            ],
            "can_retry": not all(isinstance(f.error, _LASTING) for f in self.faults),
            "can_reset": bool(self._plan.roles.unsafe),
            "can_make_new_ids": any(map(_is_clash, self.faults)),
            "token": self.token,
            "is_saved": self.is_saved,
        }

    def for_action(self) -> dict[str, Any]:
        """Return it as the action responds, with cells as the wiring list has them."""
        plan = self._plan
        return {
            "changes": [
                {
                    "board": plan.finder.labels[edit.place[0]],
                    "channel": edit.place[1],
                    "column": column,
                    "old": text_of(edit.row.cells, column, edit.words),
                    "new": text_of(edit.after, column, edit.words),
                }
                for edit in ([] if self.faults else plan.edits)
                for column in edit.changed_columns
            ],
            "new_boards": [self._cells_of(each) for each in self._new_boards],
            **self._summary(),
        }

    def describe_faults(self, most: int) -> str:
        """Return the first faults, one to a line. Clashes of ids are said once."""
        clashes = list(filter(_is_clash, self.faults))
        if len(clashes) < 2:
            return "\n".join(map(self._describe, self.faults[:most]))
        summary = self._texts.page["ids_clash"].format(
            count=len(clashes), example=clashes[0].error.placeholders["value"]
        )
        others = [fault for fault in self.faults if fault.column != ENTITY_ID]
        return "\n".join([summary, *map(self._describe, others[: most - 1])])

    def _describe(self, fault: Fault) -> str:
        where, cause = self._where(fault), self._cause(fault)
        page = self._texts.page
        return page["fault"].format(where=where, cause=cause) if where else cause

    def _cells_of(self, board_id: str) -> dict[str, str]:
        board = self._plan.house.stored[board_id]
        return {BOARD: board.title, **cells_of_board(board.data)}

    def _board_for_page(self, board_id: str) -> dict[str, Any]:
        house, texts = self._plan.house, self._texts
        data = house.stored[board_id].data
        return {
            "id": board_id,
            "name": house.configs[board_id].name,
            "model": texts.label(data[CONF_MODEL], CONF_MODEL),
            "address": data[CONF_ADDRESS],
            "settings": settings_to_show(data, texts),
            "rows": [row.for_page() for row in house.channels_of(board_id)],
        }

    def _summary(self) -> dict[str, Any]:
        return {
            "losses": self._losses,
            "new_areas": self._plan.registry.new_areas,
            "ignored_columns": self._plan.ignored_columns,
        }

    def _cause(self, fault: Fault) -> str:
        config = self._plan.house.configs.get(fault.place[0]) if fault.place else None
        return self._texts.error(fault.error, config.name if config else "")

    def _where(self, fault: Fault) -> str:
        page = self._texts.page
        parts = [self._plan.label(fault.place)] if fault.place else []
        if fault.line:
            parts.insert(0, page["at_row"].format(row=fault.line))
            if fault.column:
                parts.append(page["at_column"].format(column=fault.column))
        elif fault.column and fault.column not in COMMON_COLUMNS:
            roles = {edit.place: edit.after.get(ROLE) for edit in self._plan.edits}
            if fault.place and (role := roles.get(fault.place)):
                parts.append(self._texts.setting(role, fault.column))
        return " · ".join(parts)

    def _find_changes(self) -> Iterator[dict[str, Any]]:
        plan = self._plan
        for edit in plan.edits:
            if columns := edit.changed_columns:
                yield {
                    "row": id_of(edit.place),
                    "columns": columns,
                    "old": edit.row.cells,
                    "new": edit.after,
                    "gets_new_id": edit.place in plan.registry.generated,
                }
        for old, new in plan.moves.items():
            if old != new:
                yield {"row": id_of(old), "moves_to": id_of(new)}


def _is_clash(fault: Fault) -> bool:
    """Whether a file gives an id that is taken, as the list of another bus does."""
    return fault.line is not None and fault.error.key == "entity_id_taken"
