"""Builds a running bus from an entry: its boards, their guards and their roles."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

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
from .fieldbus.board import Board
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.boards.models import MODELS
from .fieldbus.bus import Bus
from .fieldbus.controls import Controls
from .fieldbus.interlock import Interlock, Member
from .fieldbus.metering import PulseMeter
from .fieldbus.shutter import Shutter
from .fieldbus.tasks import Tasks
from .storage import BoardMemory, BusStorage
from .text import one_line

# Called with an id for the cover or group, its name, and the relays found on together.
type OnConflict = Callable[[str, str, list[Member]], None]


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
        self.controls = Controls(
            self.board,
            BoardMemory(bus.storage, self.id),
            bus.tasks,
            restore_outputs=subentry.data.get(CONF_RESTORE_OUTPUTS, False),
        )
        self.roles = {
            key: role
            for key, role in roles_of(subentry.data).items()
            if key in self.driver.points
        }
        self.shutters: dict[str, Shutter] = {}
        self.meters: dict[str, PulseMeter] = {}
        # Set once the board is in the device registry.
        self.device_id = ""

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
        self, entry: ConfigEntry, storage: BusStorage, on_conflict: OnConflict
    ) -> None:
        self.bus = Bus(endpoint_of(entry.data), options_of(entry))
        self.storage = storage
        self.tasks = Tasks()
        self._on_conflict = on_conflict
        self._groups: dict[str, Interlock] = {}
        self.boards = {
            subentry.subentry_id: BoardRuntime(entry, subentry, self)
            for subentry in boards_of(entry)
        }
        for runtime in self.boards.values():
            for key, role in runtime.roles.items():
                self._apply_role(runtime, runtime.driver.points[key], role)

    async def async_wait_for_first_reads(self, patience: float) -> None:
        """Give the boards a moment to answer, but let none hold up the rest."""
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                for runtime in self.boards.values():
                    await runtime.board.wait_for_first_reads()

    async def async_make_safe(self, leaving: Callable[[str], bool]) -> None:
        """Stop the covers, and end our own runs on the boards that we leave."""
        boards = self.boards.values()
        await asyncio.gather(
            *(
                shutter.park()
                for runtime in boards
                for shutter in runtime.shutters.values()
            ),
            *(
                runtime.controls.relays.timekeeper.end_own_runs()
                for runtime in boards
                if leaving(runtime.id)
            ),
        )

    async def async_stop(self) -> None:
        """Finish the commands that have begun, close the link, and store."""
        await self.tasks.close()
        await self.bus.stop()
        await self.storage.async_close()

    def _apply_role(
        self, runtime: BoardRuntime, point: Point, role: RoleConfig
    ) -> None:
        channel, controls = point.channel, runtime.controls
        assert channel is not None
        if role[CONF_ROLE] == Role.COVER:
            name = role.get(CONF_NAME) or runtime.name
            runtime.shutters[point.key] = Shutter(
                controls,
                self._interlock(f"{runtime.id}_{point.key}", name),
                (channel, role[CONF_CLOSE_RELAY]),
                (role[CONF_OPEN_TIME], role[CONF_CLOSE_TIME]),
            )
        elif role[CONF_ROLE] == Role.METER:
            runtime.meters[point.key] = PulseMeter(
                runtime.board,
                channel,
                controls.memory,
                role[CONF_PULSES_PER_UNIT],
                invert=role.get(CONF_INVERT, False),
            )
        elif role[CONF_ROLE] == Role.SWITCH:
            if max_on_time := role.get(CONF_MAX_ON_TIME):
                controls.relays.limits.add(channel, max_on_time)
            if group := role.get(CONF_INTERLOCK):
                controls.join(channel, self._interlock(group_key(group), group))

    def _interlock(self, key: str, name: str) -> Interlock:
        if key not in self._groups:
            self._groups[key] = Interlock(
                self.tasks, partial(self._on_conflict, key, name)
            )
        return self._groups[key]
