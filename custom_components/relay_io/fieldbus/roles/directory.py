"""Finds what a role names: a channel of any board of any bus, or an entity."""

from functools import lru_cache
import re
from typing import Any

from ..boards.driver import Channel
from ..listeners import Listener, Listeners, Unsubscribe, together
from ..outputs import Hold
from .actions import Action

_REFERENCE = re.compile(
    r"(?:(\w+?)_)??((?:relay|input|analog_(?:in|out)put)_[1-9]\d{0,3})"
)
_ENTITY_ID = re.compile(r"[a-z0-9_]{1,64}\.[a-z0-9_]{1,255}")
_GROUP = re.compile(r"(area|label):[^\s:]{1,255}")
# The same few channels are named over and over.
_REMEMBERED = 8192

# A board's id, and the key of one of its channels.
type Place = tuple[str, str]


def is_reference(value: object, kinds: tuple[str, ...]) -> bool:
    """Whether a stored value names a channel of one of these kinds."""
    return isinstance(value, str) and _kind_of(value) in kinds


def is_entity_id(value: object) -> bool:
    """Whether a stored value names an entity, and so no channel."""
    return isinstance(value, str) and _ENTITY_ID.fullmatch(value) is not None


def is_outside(value: object) -> bool:
    """Whether it names an entity, an area or a label."""
    return is_entity_id(value) or (
        isinstance(value, str) and _GROUP.fullmatch(value) is not None
    )


def channels_among(values: list[Any]) -> list[Any]:
    """Return those values that do not. A long list seldom has any that do."""
    joined = "".join(map(str, values))
    if "." not in joined and ":" not in joined:
        return values
    return [value for value in values if not is_outside(value)]


def are_references(values: list[Any], kinds: tuple[str, ...]) -> bool:
    """Whether each value is one. On a long list it is much faster than asking each."""
    return {*map(type, values)} <= {str} and {*map(_kind_of, values)} <= {*kinds}


@lru_cache(maxsize=_REMEMBERED)
def _kind_of(reference: str) -> str | None:
    match = _REFERENCE.fullmatch(reference)
    return Channel.parse(match[2]).kind if match else None


@lru_cache(maxsize=_REMEMBERED)
def place_of(reference: str, own_board: str) -> Place:
    """Return where a reference leads, from a role on this board."""
    match = _REFERENCE.fullmatch(reference)
    assert match is not None, "It was checked when its role was read"
    return (match[1] or own_board, match[2])


def id_of(place: Place) -> str:
    """Return how any board names a channel, which is also its entity's unique id."""
    return "_".join(place)


def reference_to(place: Place, own_board: str) -> str:
    """Return how a role on this board names a channel."""
    board_id, key = place
    return key if board_id == own_board else id_of(place)


class Home:
    """What roles can know of the rest of the home. This one knows nothing.

    A channel is named by its id here.
    """

    def is_on(self, entity_id: str) -> bool | None:
        """Return an entity's state, if that is on or off."""
        return None

    def watch(self, entity_id: str, listener: Listener) -> Unsubscribe:
        """Call back whenever that may have changed."""
        return together()

    def state_of(self, entity_id: str) -> str | None:
        """Return an entity's state, as Home Assistant has it."""
        return None

    def members(self, target: str, action: Action) -> list[str]:
        """Return the channels and the entities that a target stands for."""
        return []

    async def act(self, entity_id: str, action: Action, amount: int | None) -> None:
        """Do this to an entity. The amount is a position, or a step of brightness."""

    def is_gone(self, named: str) -> bool:
        """Whether what is named is not just away, but no longer there."""
        return False

    def name_of(self, named: str) -> str:
        """Return what the user knows an entity or a channel by."""
        return named


class Directory[H]:
    """The boards that are running, by their ids, and the home around them."""

    def __init__(self, home: Home | None = None) -> None:
        self.home = home or Home()
        self.hosts: dict[str, H] = {}
        # What locks demand of the relays that their roles have only borrowed.
        self.holds: dict[Place, Hold | None] = {}
        # Told when boards or roles have come or gone.
        self.changes = Listeners[()]()
