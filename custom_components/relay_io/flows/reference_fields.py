"""The fields in which a role names channels of any board: links, leaders, controls."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, override

from homeassistant.helpers.selector import (
    ObjectSelector,
    ObjectSelectorConfig,
    ObjectSelectorField,
    Selector,
)

from ..fieldbus import (
    Action,
    BoardConfig,
    Kind,
    Place,
    RoleConfig,
    Stored,
    When,
    reference_to,
    references,
    settings,
)
from .channel_labels import Labels
from .fields import labelled

_TARGETS = "targets"


class _ControlList(ObjectSelector):
    """Leaves the checks to the role, so that each mistake has its message."""

    @override
    def __call__(self, data: Any) -> Any:
        return data


def _replace_values(
    controls: Sequence[Any], tables: Mapping[str, Mapping[str, str]]
) -> list[Any]:
    def replaced(value: object, table: Mapping[str, str]) -> object:
        if isinstance(value, list):
            return [replaced(each, table) for each in value]
        return table.get(value, value) if isinstance(value, str) else value

    return [
        {name: replaced(control.get(name), table) for name, table in tables.items()}
        if isinstance(control, dict)
        else control
        for control in controls
    ]


class ReferenceFields:
    """Builds them for the roles of some channels of one board."""

    def __init__(
        self,
        phrases: Mapping[str, str],
        configs: Mapping[str, BoardConfig],
        on_this_bus: Sequence[str],
        board_id: str,
        keys: Sequence[str],
    ) -> None:
        self._phrases = phrases
        self._configs = configs
        self._bus = sorted(on_this_bus, key=lambda other: other != board_id)
        self._board_id = board_id
        self._own = {(board_id, key) for key in keys}

    def link(self, link: settings.Link) -> Selector[Any]:
        """Offer each channel of that kind on the bus. A taken one gets its message."""
        return labelled(self._options(list(self._places(self._bus, (link.kind,)))))

    def leaders(self) -> Selector[Any]:
        """Offer the relays on the bus that are on or off."""
        places = [
            place
            for place in self._places(self._bus, (Kind.RELAY,))
            if (role := self._role_at(place)) and Action.TURN_OFF in role.actions
        ]
        return labelled(self._options(places), multiple=True, ordered=True)

    def controls(self, whens: Sequence[When]) -> Selector[Any]:
        """Offer a list of controls, whose targets may be on any bus."""
        labels = self._control_labels
        options = {name: list(each.values()) for name, each in labels.items()}
        options["when"] = [labels["when"][when] for when in whens]
        fields = {
            name: ObjectSelectorField(
                label=self._phrases[f"control_{name}"],
                # The frontend would fill a required list with the first relay.
                required=name != _TARGETS,
                selector=labelled(
                    dict(zip(each, each, strict=True)),
                    multiple=name == _TARGETS,
                    ordered=True,
                ),
            )
            for name, each in options.items()
        }
        return _ControlList(ObjectSelectorConfig(fields=fields, multiple=True))

    def show_controls(self, controls: Sequence[Stored]) -> list[Stored]:
        """Return stored controls as the form has them."""
        return _replace_values(controls, self._control_labels)

    def read_controls(self, controls: object) -> object:
        """Return a form's controls as they are stored. Their role then checks them."""
        if not isinstance(controls, list):
            return controls
        values = {
            name: {label: str(value) for value, label in each.items()}
            for name, each in self._control_labels.items()
        }
        return _replace_values(controls, values)

    @cached_property
    def _control_labels(self) -> dict[str, dict[str, str]]:
        """The labels of each field's values, no two alike.

        The frontend lists a control by its values, so the form has labels for values.
        """
        phrases = self._phrases
        boards = list(dict.fromkeys([*self._bus, *self._configs]))
        places = [
            place
            for place in self._places(boards, settings.TARGET_KINDS)
            if (role := self._role_at(place)) and role.actions
        ]
        targets, seen = self._options(places), Counter[str]()
        for reference, label in targets.items():
            seen[label] += 1
            if seen[label] > 1:
                targets[reference] = f"{label} #{seen[label]}"
        return {
            "when": {when: phrases[f"when_{when}"] for when in When},
            "do": {action: phrases[f"do_{action}"] for action in Action},
            _TARGETS: targets,
        }

    def _places(
        self, boards: Sequence[str], kinds: tuple[Kind, ...]
    ) -> Iterator[Place]:
        for board_id in boards:
            for key, point in self._configs[board_id].roles.channels().items():
                if point.kind in kinds and (board_id, key) not in self._own:
                    yield (board_id, key)

    def _role_at(self, place: Place) -> RoleConfig | None:
        """Return the role that is stored under a channel, or its plain one."""
        if self._configs[place[0]].roles.is_secondary(place[1]):
            return None
        return references.config_at(self._configs, place)

    def _options(self, places: Sequence[Place]) -> dict[str, str]:
        """Label these places, and those that the roles name already, even if gone."""
        named = {
            use.reference.channel: use.target
            for use in references.uses(self._configs)
            if use.user in self._own
        }
        options = {reference_to(place, self._board_id): place for place in places}
        labels = {
            board_id: Labels(self._phrases, config.roles)
            for board_id, config in self._configs.items()
        }
        return {
            reference: f"{self._configs[board_id].name}: {labels[board_id].label(key)}"
            if board_id in labels
            else self._phrases["deleted_board"].format(channel=key)
            for reference, (board_id, key) in (options | named).items()
        }
