"""One board that is set up: its polls, its relay bank and its roles."""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import ExitStack, suppress
from dataclasses import asdict
from functools import partial
from itertools import zip_longest
from typing import Any

from ..boards.driver import Driver, Kind, Point
from ..boards.fitting import Misfit
from ..boards.mapped import MappedDriver
from ..discovery.readdressing import OWN_ADDRESS
from ..errors import FieldbusError
from ..line.bus import Bus
from ..line.health import in_ms
from ..listeners import Unsubscribe
from ..memory import Memory
from ..outputs import (
    FINDINGS,
    OWN_BOARD,
    SETTINGS_BEFORE_TRIAL,
    Alert,
    Interlock,
    RelayBank,
    UnsafeSetting,
    forget_outputs,
)
from ..polling.board import LEARNED, Board
from ..polling.demand import BUTTON, CONTACT
from ..polling.events import EventLine
from ..polling.joint import JointReading
from ..polling.requests import refresh
from ..roles.base import ROLE_CONFIGS, Host, Role, RoleConfig, logic_for
from ..roles.button import Button
from ..roles.directory import Directory
from ..roles.hours import HOURS
from ..roles.input_links import InputLinks
from ..roles.input_supply import InputSupply
from ..roles.lock_setting import LOCKS
from ..roles.table import RoleTable
from ..roles.unused import UnusedConfig
from .address_watch import AddressWatch
from .config import REPLACEMENTS, BoardConfig
from .model_check import ModelCheck

type OnBoardAlert = Callable[[InstalledBoard, Alert, Collection[int]], None]

# After a longer gap between two reads, a change may be old.
_LONGEST_PRESS_GAP = 2.0
# A planned board that has turned up has this long to take the "offs" that waited.
_TIME_TO_SETTLE = 5.0
_UNUSED = UnusedConfig()
# What a role may store beside its own state, and keeps if it becomes another role.
_PARTS = (LOCKS, HOURS)


class InstalledBoard(Board):
    """A board whose roles can be changed while it runs."""

    def __init__(
        self,
        board_id: str,
        config: BoardConfig,
        bus: Bus,
        memory: Memory,
        *,
        neighbours: Mapping[str, InstalledBoard],
        events: EventLine,
        directory: Directory[Host],
        interlock_of: Callable[[str], Interlock],
        on_alert: OnBoardAlert,
        on_move: Callable[[InstalledBoard, int], None],
        on_fit: Callable[[], None],
    ) -> None:
        """Build it. It works from the first configure() on."""
        super().__init__(
            bus, config.name, config.build_driver(), is_planned=config.is_planned
        )
        self.id = board_id
        self.config = config
        # By the key of the channel. One with no role has the default of its kind.
        self.roles: dict[str, Role[Any]] = {}
        self._disabled: set[str] = set()
        self._memory = memory
        self._interlock_of = interlock_of
        self._raise_alert = partial(on_alert, self)
        self._on_fit = on_fit
        self._model_check = (
            ModelCheck(self, config, neighbours, self._take_into_use)
            if config.is_planned
            else None
        )
        self._settling: asyncio.Task[None] | None = None
        # The relays whose "off" waits for a planned board. None once that has settled.
        self._waiting_offs: Collection[int] | None = () if config.is_planned else None
        # The addresses that it has been told to take, or has been found at.
        self._moving_to: set[int] = set()
        self._on_move = partial(on_move, self)
        self._address_watch: AddressWatch | None = None
        self.replacements = config.replacements
        # The longest time between two reads of its inputs, in the last lap.
        self.longest_cycle: float | None = None
        if (memory.get(REPLACEMENTS) or 0) != config.replacements:
            # These were true of the hardware that it replaces.
            memory.set(LEARNED, None)
            memory.set(SETTINGS_BEFORE_TRIAL, None)
            forget_outputs(memory)
            memory.set(REPLACEMENTS, config.replacements)
        if isinstance(learned := memory.get(LEARNED), dict):
            self.driver.learned.update(learned)
        self._learned = dict(self.driver.learned)
        self.subscribe(LEARNED, self._keep_learned)
        self.bank = RelayBank(self, memory, self._on_alert)
        self._links = InputLinks(self, self.bank, self._on_alert)
        self._leave_events = events.join(self)
        if self.driver.joint_read is not None and not bus.is_remote:
            JointReading(self, self.driver.joint_read)
        self.host = Host(
            self,
            self.bank,
            memory,
            InputSupply(self, self._config_at),
            self._links,
            board_id,
            directory,
            self.role_at,
            self._is_disabled,
            self._is_damaged,
            self._set_policies,
        )

    @property
    def misfit(self) -> Misfit | None:
        """What answers in its place, if it is planned and that does not fit."""
        return self._model_check.misfit if self._model_check else None

    @property
    def lookalikes(self) -> list[str]:
        """The names of the other planned boards that the one in its place may be."""
        return self._model_check.lookalikes if self._model_check else []

    def role_at(self, key: str) -> Role[Any] | None:
        """Return the role that owns a channel."""
        return self.roles.get(self.config.roles.owners.get(key, key))

    async def prepare(self, config: BoardConfig) -> None:
        """Bring the roles to rest that this config has no more, or has otherwise."""
        await asyncio.gather(*(role.park() for role in self._outdated_roles(config)))

    def configure(self, config: BoardConfig) -> None:
        """Take a config for the same board. What has not changed goes on as it is."""
        self.config, self.name = config, config.name
        self.set_aside(config.is_set_aside)
        self._moving_to.update(config.pending_addresses)
        if self._model_check is not None and not config.is_planned:
            self._take_into_use()
        self._watch_address(config)
        self.pacing.set_priority(config.priority)
        for role in self._outdated_roles(config):
            self.roles.pop(role.key).close()
        self._forget_removed_roles()
        self.bank.set_restoring(config.restore_outputs)
        self._links.configure(config.roles.on_board)
        self._set_policies()
        for key, role_config in config.roles.with_plain_channels().items():
            if key in self.roles:
                self.roles[key].config = role_config
            else:
                logic = logic_for(role_config)
                self.roles[key] = logic(role_config, self.driver.points[key], self.host)
                self.roles[key].start()

    def disable(self, keys: Iterable[str]) -> None:
        """Let the roles under just these keys start nothing."""
        before, self._disabled = self._disabled, set(keys)
        if self._disabled != before:
            self._set_policies()

    def hand_over(self, key: str) -> list[Any]:
        """Close a role that is to move, and return the state that goes with it."""
        if (role := self.roles.pop(key, None)) is None:
            return []
        role.close()
        keys = _memory_keys(role.config, role.point)
        own, *others = map(self._memory.get, keys)
        for each in keys:
            self._memory.set(each, None)
        return [role.config.moved_state(own), *others]

    def take_over(self, key: str, config: BoardConfig, states: list[Any]) -> None:
        """Store that state for the role that this config has under a key."""
        if (role := config.roles.configs.get(key)) is not None:
            keys = _memory_keys(role, self.driver.points[key])
            for each, state in zip_longest(keys, states):
                self._memory.set(each, state)

    async def try_relay(self, relay: int) -> None:
        """Work a relay as its role would, so that its load can be seen."""
        role = self.role_at(Kind.RELAY.key(relay))
        await (role.try_relay(relay) if role else self.bank.switch({relay: None}))

    def subscribe_to_presses(self, listener: Callable[[str], None]) -> Unsubscribe:
        """Call back with each input that a person may just have worked.

        Meanwhile the inputs that have no role are read as often as buttons.
        """
        table, subscriptions = self.config.roles, ExitStack()

        def changed(key: str) -> None:
            if self.reading(key).last_cycle < _LONGEST_PRESS_GAP:
                listener(key)

        for key, point in table.channels().items():
            config = table.configs.get(key, _UNUSED)
            if point.kind is Kind.INPUT and not (
                config.counts_pulses or key in table.lent
            ):
                need = BUTTON if isinstance(config, UnusedConfig) else CONTACT
                subscriptions.callback(self.subscribe(key, partial(changed, key), need))
        return subscriptions.close

    def shortest_sure_press(self) -> float | None:
        """Return the shortest press that its wall buttons are sure to see, if any."""
        for key, role in self.roles.items():
            is_counted = Kind.COUNTER.key(role.channel) in self.driver.points
            if isinstance(role, Button) and not is_counted:
                slot = self.reading(key).slot
                return self.shortest_pulse(key) if slot.fast else None
        return None

    async def refresh(self, point: Point) -> None:
        """Read a point's value now."""
        await refresh(self, point.poll)

    async def read_unsafe_settings(self, roles: RoleTable) -> list[UnsafeSetting]:
        """Return its settings that would get round what these roles newly demand."""
        if self.identity.is_planned:
            # They get a repair once it is there, and until then nothing moves.
            return []
        present = self.config.roles.policies()
        new = {
            relay: policy
            for relay, policy in roles.policies().items()
            # A board that is away holds up only a guard. The rest get a repair.
            if policy != present.get(relay) and (self.is_online or policy.is_guarded)
        }
        return await self.bank.settings.read_unsafe(new, roles.on_board.wishes)

    async def enable_counter(self, key: str, config: RoleConfig) -> None:
        """Switch on the counter that a role counts on, if there is one."""
        points = self.driver.points
        enabled = Kind.COUNTER_ENABLED.key(points[key].channel)
        is_off = enabled in points and not self.values.get(enabled)
        if config.uses_counter and is_off and not self.identity.is_planned:
            await self.bank.settings.set_value(enabled, True)

    async def enable_counters(self) -> None:
        """Do so for every role. One that stays off leaves its input to be polled."""
        with suppress(FieldbusError):
            for key, config in self.config.roles.configs.items():
                await self.enable_counter(key, config)

    async def make_safe(self, *, on_board_too: bool = False) -> None:
        """Stop the covers, and end the runs that only we would end, or all runs."""
        await asyncio.gather(
            self._park(), self.bank.end_runs(on_board_too=on_board_too)
        )

    async def leave(self) -> bool:
        """Let each role do what cannot wait. Return whether any has switched."""
        leaving = (role.leave() for role in self.roles.values())
        return any(await asyncio.gather(*leaving))

    async def wind_down(
        self, successor: BoardConfig | None, *, moves: bool = False
    ) -> None:
        """Finish all work. Runs go on only if a successor has the very same relays.

        With `moves`, the successor is on another line.
        """
        driver = successor.build_driver() if successor else None
        is_same_hardware = successor and successor.replacements == self.replacements
        if driver is None:
            await self.make_safe()
            await self.bank.let_go()
            await self.bank.give_back_watchdog()
        elif driver.spec.address in self._moving_to and is_same_hardware:
            self.bank.follow_board(driver)
            await self._park()
        elif moves or _wiring(driver) != _wiring(self.driver):
            await self.make_safe(on_board_too=True)
            stays = not moves and driver.relay_location == self.driver.relay_location
            await self.bank.let_go(driver.channels(Kind.RELAY) if stays else ())
        else:
            await self._park()
        await self.bank.drain()
        await self.bank.close()
        if moves:
            self.bank.withdraw_ons()

    def remove(self, *, abandoned: bool) -> None:
        """Take it off the bus, once it has wound down."""
        self.bank.leave_interlocks()
        for role in self.roles.values():
            role.close()
        self._watch_address(None)
        if self._model_check is not None:
            self._model_check.close()
        if self._settling is not None:
            self._settling.cancel()
        self._links.close()
        self._leave_events()
        self.close()
        if abandoned:
            self.report_abandoned()

    def report_abandoned(self) -> None:
        """Report each "off" that we leave unconfirmed."""
        if relays := self.bank.left_on():
            self._on_alert(Alert.OFF_ABANDONED, relays)

    def describe(self) -> dict[str, Any]:
        """Return its health, what it has been found to be, and its runs."""
        return {
            "online": self.is_online,
            "found_instead": self.misfit and self.misfit.describe(),
            "longest_cycle_ms": self.longest_cycle and in_ms(self.longest_cycle),
            **asdict(self.health.counts),
            **self.bus.timeouts.describe(self.driver.ping.reads[0].request),
            "polls": [reading.describe() for reading in self.readings.values()],
            "values": dict(self.values),
            "learned": self.driver.learned,
            **self.bank.describe(),
        }

    def _on_alert(self, alert: Alert, relays: Collection[int]) -> None:
        """Pass it on. But we cannot have left a relay on that we have never written."""
        if alert is Alert.OFF_UNCONFIRMED and self._waiting_offs is not None:
            self._waiting_offs = relays
        elif not self.identity.is_planned:
            self._raise_alert(alert, relays)

    def _take_into_use(self) -> None:
        assert self._model_check is not None
        self._model_check.close()
        self._model_check = None
        self._watch_address(self.config)
        self.confirm_model()
        self._settling = self.loop.create_task(self._settle())
        self._on_fit()

    async def _settle(self) -> None:
        """Do what was left undone while it was planned."""
        await asyncio.sleep(_TIME_TO_SETTLE)
        waiting, self._waiting_offs = self._waiting_offs, None
        self._on_alert(Alert.OFF_UNCONFIRMED, waiting or ())
        await self.enable_counters()

    def _keep_learned(self) -> None:
        before, self._learned = self._learned, dict(self.driver.learned)
        self._memory.set(LEARNED, self._learned)
        station, now = self.driver.station, self.loop.time()
        # A check shows its findings itself.
        quirks = {**self._learned, FINDINGS: before.get(FINDINGS)}
        self.bus.history.note_learned(station, before, quirks, now)

    def _is_disabled(self, key: str) -> bool:
        return self.config.roles.owners.get(key, key) in self._disabled

    def _config_at(self, key: str) -> RoleConfig | None:
        return self.config.roles.configs.get(key)

    def _is_damaged(self, key: str) -> bool:
        return self.config.roles.owners.get(key) in self.config.roles.damaged

    def _set_policies(self) -> None:
        holds = {n: hold for r in self.roles.values() for n, hold in r.holds().items()}
        lent, policies = self.host.directory.holds, {}
        for relay, policy in self.config.roles.policies().items():
            key = Kind.RELAY.key(relay)
            policies[relay] = policy.under(
                holds.get(relay) or lent.get((self.id, key)),
                is_lent_to_locks=(self.id, key) in lent,
                is_disabled=self._is_disabled(key),
            )
        self.bank.set_policies(policies, self._find_interlock)

    def _watch_address(self, config: BoardConfig | None) -> None:
        watch = self._address_watch
        if config and not config.is_at_universal_address:
            self.learn(OWN_ADDRESS, None)
        # Until it fits, the address that a watch would learn may be another board's.
        is_universal = (
            config and config.is_at_universal_address and not self._model_check
        )
        if not (config and (config.pending_addresses or is_universal)):
            self._address_watch = None
            if watch is not None:
                watch.close()
        elif watch is None:
            self._address_watch = AddressWatch(self, config, self._found_at)
        else:
            watch.config = config

    def _found_at(self, address: int) -> None:
        self._moving_to.add(address)
        self._on_move(address)

    async def _park(self) -> None:
        await asyncio.gather(*(role.park() for role in self.roles.values()))

    def _outdated_roles(self, config: BoardConfig) -> list[Role[Any]]:
        wanted = config.roles.with_plain_channels()
        return [
            role
            for key, role in self.roles.items()
            if key not in wanted or not role.config.works_like(wanted[key])
        ]

    def _forget_removed_roles(self) -> None:
        """Drop the stored state of roles that are gone. A damaged one keeps its own."""
        table, points = self.config.roles, self.driver.points
        owned = {
            each
            for key, config in table.configs.items()
            for each in _memory_keys(config, points[key])
        }
        damaged = table.damaged_numbers()
        for key in self._memory.keys():  # noqa: SIM118
            role, channel, *_ = [*key.split("_"), ""]
            is_left = (role in ROLE_CONFIGS and channel not in damaged) or (
                role in _PARTS and key.partition("_")[2] not in table.damaged
            )
            if is_left and key not in owned:
                self._memory.set(key, None)

    def _find_interlock(self, key: str) -> Interlock:
        is_own = key.startswith(OWN_BOARD)
        return self._interlock_of(f"{self.id}_{key.lstrip()}" if is_own else key)


def _memory_keys(config: RoleConfig, point: Point) -> list[str]:
    """Return all that a role may store under, first the key of its own state."""
    return [
        config.memory_key(point.channel),
        *(f"{part}_{point.key}" for part in _PARTS),
    ]


def _wiring(driver: Driver) -> object:
    """Return all that decides which contacts a board's relays are."""
    kind = driver.map.writes if isinstance(driver, MappedDriver) else type(driver)
    return (kind, driver.relay_location, driver.spec.relays)
