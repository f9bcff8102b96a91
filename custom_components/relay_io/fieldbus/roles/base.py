"""What every role has: a frozen config, and an object that works its channels."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple, Self

from ..boards.driver import Kind, Point
from ..errors import InvalidSetting
from ..listeners import Listener, Listeners, Unsubscribe
from ..memory import Memory
from ..outputs import Guard, RelayBank
from ..polling.board import Board
from ..polling.demand import Need
from .settings import Channel, Setting, Text, setting

ROLE = "role"

type Stored = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class RoleConfig:
    """A role's settings. Building one checks them."""

    # The role's name in what is stored, and the kinds of channel that can have it.
    role: ClassVar[str]
    kinds: ClassVar[tuple[Kind, ...]]
    # Its place in the menu of roles.
    rank: ClassVar[int] = 100
    # It starts timed runs.
    is_timed: ClassVar[bool] = False
    # It counts on the board's counter, where there is one.
    uses_counter: ClassVar[bool] = False
    # It must see every pulse.
    counts_pulses: ClassVar[bool] = False

    name: str | None = setting(Text(), None, cosmetic=True)

    def __post_init__(self) -> None:
        for name, declared in self.settings().items():
            value = getattr(self, name)
            if value is not None or declared.required:
                declared.type.check(name, value)

    @classmethod
    def settings(cls) -> dict[str, Setting]:
        """Return its fields, by their stored keys."""
        return {field.name: field.metadata[Setting] for field in fields(cls)}

    @classmethod
    def read(cls, stored: Mapping[str, Any]) -> Self:
        """Return the config that is stored like this, or raise InvalidSetting."""
        values = {}
        for name, declared in cls.settings().items():
            if stored.get(name) is not None:
                values[name] = stored[name]
            elif declared.required:
                raise InvalidSetting(name, "setting_unfit")
        return cls(**values)

    @classmethod
    def values_for_editing(cls, stored: Mapping[str, Any] | None) -> Stored:
        """Return a stored role's sound values, or a new one's first values."""
        values = {}
        for name, declared in cls.settings().items():
            value = declared.initial if stored is None else stored.get(name)
            try:
                declared.type.check(name, value)
            except InvalidSetting:
                value = declared.default
            if value is not None:
                values[name] = value
        return cls.to_form(values)

    @classmethod
    def channel_settings(cls) -> dict[str, Kind]:
        """Return the settings that name further channels, with the kind of each."""
        return {
            name: declared.type.kind
            for name, declared in cls.settings().items()
            if isinstance(declared.type, Channel)
        }

    @classmethod
    def to_form(cls, stored: Stored) -> Stored:
        """Return the values with which a form for this stored role begins."""
        return stored

    @classmethod
    def from_form(cls, form: Stored) -> Stored:
        """Return what is stored for a form's values."""
        return form

    def other_channels(self) -> dict[str, str]:
        """Return the keys of the further channels that it owns, by their settings."""
        return {
            name: kind.key(number)
            for name, kind in self.channel_settings().items()
            if (number := getattr(self, name)) is not None
        }

    def guards(self, channel: int) -> dict[int, Guard]:
        """Return what it demands of its relays, when it is on this channel."""
        return {}

    def memory_key(self, channel: int) -> str:
        """Return the key of the role's state in its board's store."""
        others = (key.rpartition("_")[2] for key in self.other_channels().values())
        return "_".join([self.role, str(channel), *others])

    def works_like(self, other: RoleConfig) -> bool:
        """Whether the two differ at most in how they are shown."""
        return type(other) is type(self) and all(
            declared.cosmetic or getattr(self, name) == getattr(other, name)
            for name, declared in self.settings().items()
        )


class Host(NamedTuple):
    """What a role works with."""

    board: Board
    bank: RelayBank
    memory: Memory


class Role[C: RoleConfig]:
    """One thing on a board, from start() to close()."""

    # It follows its channels even while nobody listens, as a meter must.
    works_unheard: ClassVar[bool] = False
    # Set by declare().
    config_type: ClassVar[type[RoleConfig]]

    def __init__(self, config: C, point: Point, host: Host) -> None:
        self.config = config
        self.point = point
        self.key = point.key
        self.channel = point.channel or 0
        self._board, self._bank, self._memory = host
        self._listeners = Listeners[()]()
        self._subscriptions = ExitStack()
        self._is_started = self._is_following = False

    @property
    def available(self) -> bool:
        """Whether its channel can be read."""
        return self.key in self._board.values

    def start(self) -> None:
        """Begin to work."""
        self._is_started = True
        self._review_following()

    def subscribe(self, listener: Listener) -> Unsubscribe:
        """Call back whenever what it shows may have changed."""
        unsubscribe = self._listeners.subscribe(listener)
        self._review_following()

        def end() -> None:
            unsubscribe()
            self._review_following()

        return end

    async def park(self) -> None:
        """Bring to rest whatever must not go on without it."""

    def close(self) -> None:
        """Stop working, for good."""
        self._is_started = False
        self._review_following()

    def _follow(self) -> None:
        """Subscribe to its channels, with _watch()."""
        self._watch(self.key, self._listeners.notify)

    def _watch(self, key: str, listener: Listener, need: Need | None = None) -> None:
        self._subscriptions.callback(self._board.subscribe(key, listener, need))

    def _review_following(self) -> None:
        is_wanted = self._is_started and (self.works_unheard or bool(self._listeners))
        if is_wanted is not self._is_following:
            self._is_following = is_wanted
            if is_wanted:
                self._follow()
            else:
                self._subscriptions.close()


# By the role's stored name, and the logic of each config.
ROLE_CONFIGS: dict[str, type[RoleConfig]] = {}
ROLE_LOGIC: dict[type[RoleConfig], type[Role[Any]]] = {}
# What a channel is that has been given no role.
PLAIN_CONFIGS: dict[Kind, RoleConfig] = {}


class declare:  # noqa: N801
    """Decorates a role's logic, and so makes the role known everywhere."""

    def __init__(self, config: type[RoleConfig], *, plain: bool = False) -> None:
        """With `plain`, its defaults also serve each channel that has no role."""
        self._config = config
        self._plain = plain

    def __call__[R: type[Role[Any]]](self, logic: R) -> R:
        """Enter the role in the tables."""
        config = self._config
        ROLE_LOGIC[config], logic.config_type = logic, config
        if hasattr(config, ROLE):
            ROLE_CONFIGS[config.role] = config
        if self._plain:
            PLAIN_CONFIGS.update(dict.fromkeys(config.kinds, config()))
        return logic


def roles_for(kind: Kind) -> list[type[RoleConfig]]:
    """Return the roles that a kind of channel can be given, in the menu's order."""
    roles = (config for config in ROLE_CONFIGS.values() if kind in config.kinds)
    return sorted(roles, key=lambda config: config.rank)
