"""What every role has: a frozen config, and an object that works its channels."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, fields
from functools import cache, cached_property, partial
import logging
import math
from typing import Any, ClassVar, NamedTuple, Self

from ..boards.driver import Kind, Point
from ..causes import PRECAUTION, Cause, caused_by
from ..errors import FieldbusError, InvalidSetting, Locked, Superseded
from ..listeners import Listener, Listeners, Unsubscribe, together
from ..memory import Memory
from ..outputs import Hold, Policy, RelayBank
from ..polling.board import Board
from ..polling.demand import Need
from .actions import Action, Control, When
from .directory import Directory, Place, id_of, is_outside, place_of, reference_to
from .input_links import InputLinks
from .input_supply import InputSupply
from .settings import References, Setting, Text, setting

_LOGGER = logging.getLogger(__name__)

ROLE = "role"

type Stored = dict[str, Any]


def read_controls(stored: list[Stored] | None) -> list[Control]:
    """Return the controls of a setting that has been checked."""
    return [
        Control(
            When(each["when"]),
            Action(each["do"]),
            tuple(each["targets"]),
            each.get("position"),
        )
        for each in stored or ()
    ]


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
    # Its input changes with nobody meaning to switch anything.
    is_sensor: ClassVar[bool] = False
    # Its hours and its starts can be counted.
    has_hours: ClassVar[bool] = False
    # What a control can do to it.
    actions: ClassVar[tuple[Action, ...]] = ()

    name: str | None = setting(Text(), None, cosmetic=True)

    def __post_init__(self) -> None:
        for name, declared in self.settings().items():
            value = getattr(self, name)
            if value is not None or declared.required:
                declared.type.check(name, value)

    @classmethod
    @cache
    def settings(cls) -> Mapping[str, Setting]:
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
    def to_form(cls, stored: Stored) -> Stored:
        """Return the values with which a form for this stored role begins."""
        return stored

    @classmethod
    def from_form(cls, form: Stored) -> Stored:
        """Return what is stored for a form's values."""
        return form

    @classmethod
    def as_named_on(
        cls,
        values: Stored,
        board_id: str,
        new_board_id: str,
        moves: Mapping[Place, Place] | None = None,
    ) -> Stored:
        """Return sound values of one board, with channels as another board names them.

        A channel that is among the moves is named by its new place.
        """

        @cache
        def rewrite(reference: str) -> str:
            if is_outside(reference):
                return reference
            place = place_of(reference, board_id)
            return reference_to((moves or {}).get(place, place), new_board_id)

        return cls.rewritten(values, rewrite)

    @classmethod
    def rewritten(cls, values: Stored, rewrite: Callable[[str], str]) -> Stored:
        """Return sound values, with each channel or entity that they name rewritten."""
        return values | {
            name: declared.type.rewritten(values[name], rewrite)
            for name, declared in cls.settings().items()
            if values.get(name)
        }

    @classmethod
    def claims(cls, values: Mapping[str, Any]) -> dict[str, str]:
        """Return the settings that name channels of its board, by the key of each."""
        return {
            other: name
            for name, declared in cls.settings().items()
            if values.get(name) is not None
            for other in declared.type.claims(values[name])
        }

    def other_channels(self, key: str) -> dict[str, str]:
        """Return this role's claims, but for a rightful one to its own channel."""
        return {
            other: name
            for other, name in self.claims(vars(self)).items()
            if other != key or not self.settings()[name].type.claims_own
        }

    def references(self) -> References:
        """Yield what it wants of which channels. They may be on other boards."""
        for name, declared in self.settings().items():
            if value := getattr(self, name):
                yield from declared.type.references(name, value)

    def outside_targets(self) -> list[str]:
        """Return the entities, areas and labels that it works or follows."""
        return [
            named
            for name, declared in self.settings().items()
            if (value := getattr(self, name))
            for named in declared.type.outside(value)
        ]

    def can(self, action: Action) -> bool:
        """Whether a control can do this to a role with these settings."""
        return action in self.actions

    def check_on(self, channel: int) -> None:
        """Raise InvalidSetting if its settings do not fit this channel."""

    def policies(self, channel: int) -> dict[int, Policy]:
        """Return what may put its relays on, when it is on this channel."""
        return {}

    def memory_key(self, channel: int) -> str:
        """Return the key of the role's state in its board's store."""
        others = (
            str(getattr(self, name))
            for name in self.claims(vars(self)).values()
            if not self.settings()[name].type.claims_own
        )
        return "_".join([self.role, str(channel), *others])

    def moved_state(self, state: Any) -> Any:
        """Return as much of that state as holds on another channel."""
        return state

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
    supply: InputSupply
    links: InputLinks
    board_id: str
    directory: Directory[Host]
    # Returns the role that owns a channel of this board.
    role_at: Callable[[str], Role[Any] | None]
    # Tell whether the user has disabled the device of one, and if its role is damaged.
    is_disabled: Callable[[str], bool]
    is_damaged: Callable[[str], bool]
    # Gives the relays their policies anew, since a lock has changed.
    review_policies: Callable[[], None]


class Role[C: RoleConfig]:
    """One thing on a board, from start() to close()."""

    # It follows its channels even while nobody listens, as a meter must.
    works_unheard = False
    # Set by declare().
    config_type: ClassVar[type[RoleConfig]]

    def __init__(self, config: C, point: Point, host: Host) -> None:
        self.config = config
        self.point = point
        self.key = point.key
        self.channel = point.channel
        self.id = id_of((host.board_id, point.key))
        # Why it has come to be as it shows, if it has moved.
        self.cause: Cause | None = None
        self._host = host
        self._board, self._bank, self._memory = host.board, host.bank, host.memory
        self._loop = host.board.loop
        self._background: set[asyncio.Task[None]] = set()
        self._listeners = Listeners[()]()
        self._subscriptions = ExitStack()
        self._is_started = self._is_following = False

    @classmethod
    def variant_for(cls, config: C) -> type[Role[Any]]:
        """Return the class that works a role with these settings."""
        return cls

    @property
    def title(self) -> str:
        """What the user knows it by."""
        return self._host.directory.home.name_of(self.id)

    @property
    def label(self) -> str:
        """Its name and its place, for the log."""
        place = f"{self.key} of {self._board.name}"
        return f"{self.config.name} ({place})" if self.config.name else place

    @cached_property
    def _memory_key(self) -> str:
        return self.config.memory_key(self.channel)

    @property
    def available(self) -> bool:
        """Whether its channel can be read."""
        return self.key in self._board.values

    @property
    def is_disabled(self) -> bool:
        """Whether its device is disabled, so that it may start nothing."""
        return self._host.is_disabled(self.key)

    @property
    def chattered_at(self) -> float:
        """When it was last held back, since an input would not be quiet."""
        return -math.inf

    def holds(self) -> dict[int, Hold]:
        """Return what its locks demand of its relays now."""
        return {}

    def start(self) -> None:
        """Begin to work."""
        self._is_started = True
        self._review_following()

    def subscribe(self, listener: Listener) -> Unsubscribe:
        """Call back whenever what it shows may have changed."""
        unsubscribe = self._listeners.subscribe(listener)
        self._review_following()
        return together(unsubscribe, self._review_following)

    async def try_relay(self, relay: int) -> None:
        """Do what shows an installer the load on one of its relays, or end that."""
        await self._bank.switch({relay: None})

    async def park(self) -> None:
        """Bring to rest whatever must not go on without it."""

    async def leave(self) -> bool:
        """Switch off what must not stay on without us. Return whether it has."""
        return False

    def close(self) -> None:
        """Stop working, for good."""
        self._is_started = False
        self._review_following()
        for task in self._background:
            task.cancel()

    def spawn(
        self,
        work: Coroutine[Any, Any, None],
        what: str,
        cause: Cause = PRECAUTION,
        *,
        goes_first: bool = False,
    ) -> asyncio.Task[None]:
        """Do work that no caller waits for. If it fails, that is logged.

        With `goes_first` it begins at once, and so before other work of the same read.
        """

        def done(task: asyncio.Task[None]) -> None:
            self._background.discard(task)
            error = None if task.cancelled() else task.exception()
            if error is not None and not isinstance(error, (Superseded, Locked)):
                trace = None if isinstance(error, FieldbusError) else error
                _LOGGER.warning(
                    "%s could not %s: %s", self.label, what, error, exc_info=trace
                )

        with caused_by(cause):
            task = asyncio.Task(work, loop=self._loop, eager_start=goes_first)
        self._background.add(task)
        task.add_done_callback(done)
        return task

    def _follow(self) -> None:
        """Subscribe to its channels, with _watch()."""
        self._watch(self.key, self._listeners.notify)

    def _watch(self, key: str, listener: Listener, need: Need | None = None) -> None:
        self._subscriptions.callback(self._board.subscribe(key, listener, need))

    def _watch_relays(self, relays: Iterable[int], listener: Listener) -> None:
        """Watch its relays, and take the cause of each move first."""

        def changed(relay: int) -> None:
            self._moved(self._bank.cause_of(relay))
            listener()

        for relay in relays:
            self._watch(Kind.RELAY.key(relay), partial(changed, relay))

    def _moved(self, cause: Cause | None) -> None:
        self.cause = cause

    def _watch_availability(self) -> None:
        """Tell the listeners only when its own channel comes or goes."""
        was_readable = self.key in self._board.values

        def changed() -> None:
            nonlocal was_readable
            if (self.key in self._board.values) is not was_readable:
                was_readable = not was_readable
                self._listeners.notify()

        self._watch(self.key, changed)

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


def logic_for(config: RoleConfig) -> type[Role[Any]]:
    """Return the class that works a role with these settings."""
    return ROLE_LOGIC[type(config)].variant_for(config)


def roles_for(kind: Kind) -> list[type[RoleConfig]]:
    """Return the roles that a kind of channel can be given, in the menu's order."""
    roles = (config for config in ROLE_CONFIGS.values() if kind in config.kinds)
    return sorted(roles, key=lambda config: config.rank)
