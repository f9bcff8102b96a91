"""The fields in which a role names channels of any board: links, leaders, controls."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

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
    When,
    reference_to,
    references,
    settings,
)
from .channel_labels import Labels
from .fields import labelled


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
        phrases = self._phrases
        boards = list(dict.fromkeys([*self._bus, *self._configs]))
        places = [
            place
            for place in self._places(boards, settings.TARGET_KINDS)
            if (role := self._role_at(place)) and role.actions
        ]
        selectors = {
            "when": labelled({when: phrases[f"when_{when}"] for when in whens}),
            "do": labelled({action: phrases[f"do_{action}"] for action in Action}),
            "targets": labelled(self._options(places), multiple=True, ordered=True),
        }
        # The frontend would fill a required list with the first relay.
        fields = {
            name: ObjectSelectorField(
                label=phrases[f"control_{name}"],
                required=name != "targets",
                selector=selector,
            )
            for name, selector in selectors.items()
        }
        return ObjectSelector(ObjectSelectorConfig(fields=fields, multiple=True))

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
