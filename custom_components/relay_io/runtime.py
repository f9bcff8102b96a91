"""Builds a running bus from an entry: its boards, their guards and their roles."""

import asyncio
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import Protocol

from homeassistant.config_entries import ConfigEntry, ConfigSubentry
from homeassistant.const import CONF_MODEL, CONF_NAME

from .config import (
    RoleConfig,
    boards_of,
    close_relays,
    driver_of,
    endpoint_of,
    group_key,
    options_of,
    roles_of,
)
from .const import (
    CONF_CLOSE_RELAY,
    CONF_CLOSE_TIME,
    CONF_INTERLOCK,
    CONF_INVERT,
    CONF_MAX_ON_TIME,
    CONF_OPEN_TIME,
    CONF_PULSES_PER_UNIT,
    CONF_RESTORE_OUTPUTS,
    CONF_ROLE,
    Role,
)
from .fieldbus.board import LEARNED, Board
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.boards.models import MODELS
from .fieldbus.bus import Bus
from .fieldbus.metering import PulseMeter
from .fieldbus.outputs import Alert, Interlock, Member, RelayBank
from .fieldbus.shutter import Shutter
from .fieldbus.tasks import Tasks
from .storage import BoardMemory, BusStorage
from .text import one_line


class Reporter(Protocol):
    """Tells the user of what the bus cannot put right."""

    def async_conflict(self, key: str, name: str, members: list[Member]) -> None:
        """Say that these relays of a cover or a group were on together."""

    def async_alert(
        self, board: BoardRuntime, alert: Alert, relays: Collection[int]
    ) -> None:
        """Say what is wrong with these relays."""


class BoardRuntime:
    """One board, as its entities and the actions see it."""

    def __init__(
        self, entry: ConfigEntry, subentry: ConfigSubentry, bus: BusRuntime
    ) -> None:
        self.id = subentry.subentry_id
        self.name = one_line(subentry.title)
        self.model = MODELS[subentry.data[CONF_MODEL]]
        self.driver = driver_of(entry, subentry.data)
        self.board = Board(bus.bus, self.name, self.driver)
        self.roles = {
            key: role
            for key, role in roles_of(subentry.data).items()
            if key in self.driver.points
        }
        self.memory = memory = BoardMemory(bus.storage, self.id)
        if isinstance(learned := memory.get(LEARNED), dict):
            self.driver.learned.update(learned)
        self.board.subscribe(
            LEARNED, lambda: memory.set(LEARNED, dict(self.driver.learned))
        )
        self.bank = RelayBank(
            self.board,
            memory,
            bus.tasks,
            partial(bus.reporter.async_alert, self),
            restore_outputs=subentry.data.get(CONF_RESTORE_OUTPUTS, False),
        )
        self.shutters: dict[str, Shutter] = {}
        self.meters: dict[str, PulseMeter] = {}
        # Set once the board is in the device registry.
        self.device_id = ""

    def relay_name(self, relay: int) -> str | None:
        """Return the name of the role that a relay belongs to, if it has one."""
        key = Kind.RELAY.key(relay)
        role = self.roles.get(close_relays(self.roles).get(key, key), {})
        return role.get(CONF_NAME)

    def points(self, kind: Kind, *roles: Role | None) -> Iterator[Point]:
        """Yield the points of a kind that have one of these roles. None is no role."""
        second_relays = close_relays(self.roles)
        for point in self.driver.points.values():
            if point.kind is kind and point.key not in second_relays:
                role = self.roles.get(point.key, {}).get(CONF_ROLE)
                if role in (roles or (None,)):
                    yield point


class BusRuntime:
    """A bus with everything on it."""

    def __init__(
        self, entry: ConfigEntry, storage: BusStorage, reporter: Reporter
    ) -> None:
        self.bus = Bus(endpoint_of(entry.data), options_of(entry))
        self.storage = storage
        self.tasks = Tasks()
        self.reporter = reporter
        self._groups: dict[str, Interlock] = {}
        self.boards = {
            subentry.subentry_id: BoardRuntime(entry, subentry, self)
            for subentry in boards_of(entry)
        }
        for runtime in self.boards.values():
            for key, role in runtime.roles.items():
                self._apply_role(runtime, runtime.driver.points[key], role)
            runtime.bank.start()

    async def async_wait_for_first_reads(self, patience: float) -> None:
        """Give the boards a moment to answer, but let none hold up the rest."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                for runtime in self.boards.values():
                    await runtime.board.wait_for_first_reads()

    async def async_make_safe(
        self, *, leaving: Collection[str] = (), rewired: Collection[str] = ()
    ) -> None:
        """Stop the covers, and end the runs that we could not end later.

        Those are our own on the boards that we leave, and all on the boards whose
        numbers are about to stand for other relays.
        """
        boards = self.boards.values()
        await asyncio.gather(
            *(
                shutter.park()
                for runtime in boards
                for shutter in runtime.shutters.values()
            ),
            *(
                runtime.bank.end_runs(on_board_too=runtime.id in rewired)
                for runtime in boards
                if runtime.id in leaving or runtime.id in rewired
            ),
        )

    def report_abandoned(self, board_ids: Collection[str]) -> None:
        """Report each "off" that we leave unconfirmed on these boards."""
        for runtime in map(self.boards.__getitem__, board_ids):
            if relays := runtime.bank.pending_offs(on_board_too=False):
                self.reporter.async_alert(runtime, Alert.OFF_ABANDONED, relays)

    async def async_stop(self) -> None:
        """Finish the commands that have begun, close the link, and store."""
        boards = self.boards.values()
        await asyncio.gather(
            self.tasks.close(), *(runtime.bank.drain() for runtime in boards)
        )
        for runtime in boards:
            runtime.bank.close()
        await self.bus.stop()
        for runtime in boards:
            for shutter in runtime.shutters.values():
                shutter.store()
        self.storage.async_close()

    def _apply_role(
        self, runtime: BoardRuntime, point: Point, role: RoleConfig
    ) -> None:
        channel, bank = point.channel, runtime.bank
        assert channel is not None
        if role[CONF_ROLE] == Role.COVER:
            name = role.get(CONF_NAME) or runtime.name
            runtime.shutters[point.key] = Shutter(
                runtime.board,
                bank,
                runtime.memory,
                self.tasks,
                interlock=self._interlock(f"{runtime.id}_{point.key}", name),
                relays=(channel, role[CONF_CLOSE_RELAY]),
                times=(role[CONF_OPEN_TIME], role[CONF_CLOSE_TIME]),
            )
        elif role[CONF_ROLE] == Role.PULSE:
            bank.reserve(channel)
        elif role[CONF_ROLE] == Role.METER:
            runtime.meters[point.key] = PulseMeter(
                runtime.board,
                channel,
                runtime.memory,
                role[CONF_PULSES_PER_UNIT],
                invert=role.get(CONF_INVERT, False),
            )
        elif role[CONF_ROLE] == Role.SWITCH:
            if max_on_time := role.get(CONF_MAX_ON_TIME):
                bank.limit(channel, max_on_time)
            if group := role.get(CONF_INTERLOCK):
                bank.join(channel, self._interlock(group_key(group), group))

    def _interlock(self, key: str, name: str) -> Interlock:
        if key not in self._groups:
            self._groups[key] = Interlock(
                partial(self.reporter.async_conflict, key, name)
            )
        return self._groups[key]
