"""Says what an edit would change, what it would lose, and what is wrong with it."""

from collections.abc import Iterator
from hashlib import sha256
from typing import Any

from homeassistant.helpers.json import json_bytes

from ..entities.statistics import meter_factor
from ..fieldbus import ROLE, InvalidCommand, InvalidSetting, Meter, Place, references
from .plan import Fault, Plan
from .row_edit import as_text
from .rows import COMMON_COLUMNS, DAMAGE, ENTITY_ID, NAME, id_of, setting_columns
from .texts import Texts
from .vocabulary import CellWords

_MOST_FAULTS = 200
_UNIT = "unit"
# Any other fault is the line's, and may pass.
_LASTING = (InvalidCommand, InvalidSetting)


class Report:
    """A plan in one language. Make it before the plan is saved."""

    def __init__(self, plan: Plan, texts: Texts) -> None:
        self._plan = plan
        self._texts = texts
        self.faults = plan.faults()
        self.is_saved = False
        self._changes = [] if self.faults else list(self._find_changes())
        self._losses = [] if self.faults else list(self._find_losses())

    @property
    def token(self) -> str:
        """What tells this outcome from any other."""
        return sha256(json_bytes([self._changes, self._losses])).hexdigest()

    def for_page(self) -> dict[str, Any]:
        """Return it as the panel shows it."""
        return {
            **self._summary(),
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
            "can_reset": bool(self._plan.roles and self._plan.roles.unsafe),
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
                    "board": plan.finder.labels[board_id],
                    "channel": key,
                    "column": column,
                    "old": as_text(edit.row.cells, column, words),
                    "new": as_text(edit.after, column, words),
                }
                for edit in ([] if self.faults else plan.edits)
                for board_id, key in [edit.row.place]
                for words in [CellWords(plan.finder, plan.words, board_id, self._texts)]
                for column in _columns(edit.row.cells, edit.after)
            ],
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
        return (
            self._texts.page["fault"].format(where=where, cause=cause)
            if where
            else cause
        )

    def _summary(self) -> dict[str, Any]:
        registry = self._plan.registry
        return {
            "losses": self._losses,
            "new_areas": registry.new_areas if registry else [],
            "ignored_columns": self._plan.ignored_columns,
        }

    def _cause(self, fault: Fault) -> str:
        config = self._plan.house.configs.get(fault.place[0]) if fault.place else None
        return self._texts.error(fault.error, config.name if config else "")

    def _where(self, fault: Fault) -> str:
        page = self._texts.page
        parts = [self._label(fault.place)] if fault.place else []
        if fault.line:
            parts.insert(0, page["at_row"].format(row=fault.line))
            if fault.column:
                parts.append(page["at_column"].format(column=fault.column))
        elif fault.column and fault.column not in COMMON_COLUMNS:
            roles = {edit.row.place: edit.after.get(ROLE) for edit in self._plan.edits}
            if fault.place and (role := roles.get(fault.place)):
                parts.append(self._texts.setting(role, fault.column))
        return " · ".join(parts)

    def _label(self, place: Place) -> str:
        board = self._plan.finder.labels.get(place[0], "")
        return f"{board} {self._texts.terminal(place[1])}".strip()

    def _named(self, place: Place) -> str:
        row = self._plan.house.row(place)
        name = row and row.cells.get(NAME)
        return f"{self._label(place)} ({name})" if name else self._label(place)

    def _find_changes(self) -> Iterator[dict[str, Any]]:
        plan = self._plan
        for edit in plan.edits:
            if columns := _columns(edit.row.cells, edit.after):
                is_generated = (
                    plan.registry and edit.row.place in plan.registry.generated
                )
                yield {
                    "row": id_of(edit.row.place),
                    "columns": columns,
                    "old": edit.row.cells,
                    "new": edit.after,
                    "gets_new_id": bool(is_generated),
                }
        for old, new in plan.moves.items():
            if old != new:
                yield {"row": id_of(old), "moves_to": id_of(new)}

    def _find_losses(self) -> Iterator[str]:
        plan, page = self._plan, self._texts.page
        if plan.roles is None:
            return
        losses = plan.roles.losses(plan.usage)
        yield from dict.fromkeys(
            page[f"resets_{each.point.kind}"].format(
                board=plan.finder.labels[board_id], relay=each.relay
            )
            for board_id, unsafe in sorted(plan.roles.unsafe.items())
            for each in unsafe
        )
        for place in losses.driving_inputs:
            yield page["input_drives_relay"].format(channel=self._named(place))
        for place in losses.roles:
            yield page["loses_role"].format(channel=self._named(place))
            yield from self._find_lost_total(place)
        yield from self._find_restarted_meters()
        replaced = {edit.row.entity.entity_id for edit in plan.edits if edit.row.entity}
        unused = []
        for entity_id, users in losses.entities.items():
            if users:
                names = ", ".join(users)
                yield page["loses_used_entity"].format(entity=entity_id, users=names)
            elif entity_id not in replaced:
                # The changes show the others.
                unused.append(entity_id)
        if unused:
            yield page["loses_entities"].format(entities=", ".join(unused))
        for entity_id, entity in plan.registry.renamed.items() if plan.registry else ():
            users = plan.usage.of_entity(entity)
            if users and entity_id not in losses.entities:
                names = ", ".join(users)
                yield page["renames_used_entity"].format(entity=entity_id, users=names)
        for place in losses.relays_on:
            yield page["relay_is_on"].format(channel=self._named(place))
        broken, redirected = references.affected(*plan.roles.uses)
        yield from self._name_users(page["loses_target"], broken)
        yield from self._name_users(page["keeps_target"], redirected)
        if users := plan.users_of_left_devices():
            yield page["loses_device"].format(users=", ".join(users))

    def _find_restarted_meters(self) -> Iterator[str]:
        """Name those whose new unit measures something else."""
        for edit in self._plan.edits:
            if edit.role is not Meter.config_type or edit.changes(ROLE):
                continue
            if not meter_factor(edit.row.cells.get(_UNIT), edit.after.get(_UNIT)):
                yield from self._find_lost_total(edit.row.place)
                total = edit.row.entity
                if users := total and ", ".join(self._plan.usage.of_entity(total)):
                    yield self._texts.page["loses_statistics"].format(users=users)

    def _find_lost_total(self, place: Place) -> Iterator[str]:
        board = self._plan.roles and self._plan.roles.running.get(place[0])
        meter = board.roles.get(place[1]) if board else None
        if isinstance(meter, Meter) and meter.total:
            yield self._texts.page["loses_total"].format(
                channel=self._named(place),
                total=f"{meter.total:.3f}".rstrip("0").rstrip("."),
                unit=meter.config.unit,
            )

    def _name_users(self, text: str, users: references.Users) -> Iterator[str]:
        for target, places in users.items():
            names = ", ".join(map(self._named, places))
            yield text.format(channel=names, target=self._named(target))


def _is_clash(fault: Fault) -> bool:
    """Whether a file gives an id that is taken, as the list of another bus does."""
    return fault.line is not None and fault.error.key == "entity_id_taken"


def _columns(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    differing = {
        name for name in old.keys() | new.keys() if old.get(name) != new.get(name)
    }
    columns = (*COMMON_COLUMNS, *setting_columns(), DAMAGE)
    return [name for name in columns if name in differing]
