"""What it takes to put other hardware in a board's place, and what does not fit it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..boards.driver import NORMAL_MODE, Point, Value
from ..discovery import survey
from ..errors import FieldbusError, Refused
from ..line.bus import Bus
from ..roles.table import CHANNELS, RoleTable
from .config import REPLACEMENTS, BoardConfig


class Replacement:
    """A board's roles on a new board. prepare() alone writes."""

    def __init__(self, old: BoardConfig, data: Mapping[str, Any]) -> None:
        """Take the new board's model, address and settings."""
        framing = old.spec.framing
        self.driver = BoardConfig.read(old.name, data, framing).build_driver()
        stored, points = old.roles.stored, self.driver.points
        # The keys of the roles whose channels it lacks.
        self.unfit = [
            key
            for key, config in old.roles.configs.items()
            if not {key, *config.other_channels(key)} <= points.keys()
        ]
        kept = {key: role for key, role in stored.items() if key not in self.unfit}
        self.roles = RoleTable(kept, points)
        self.data = {**data, REPLACEMENTS: old.replacements + 1}
        if kept and old.roles.is_readable:
            self.data[CHANNELS] = kept

    async def unsafe_settings(self, bus: Bus) -> list[Point]:
        """Return the new board's settings that would get round a guard."""
        return list((await self._find_unsafe(bus))[0].values())

    async def prepare(self, bus: Bus) -> None:
        """Switch those settings off, or raise an error."""
        for key in (await self._find_unsafe(bus))[0]:
            # Several settings may share a register, so each has a read of its own.
            unsafe, values = await self._find_unsafe(bus)
            if (point := unsafe.get(key)) and point.write is not None:
                for request in point.write(NORMAL_MODE, values):
                    await survey.write(bus, request)
        if await self.unsafe_settings(bus):
            raise FieldbusError("setting_ignored")

    async def _find_unsafe(self, bus: Bus) -> tuple[dict[str, Point], dict[str, Value]]:
        driver, guards = self.driver, self.roles.guards()
        values: dict[str, Value] = {}
        unsafe = {}
        for relay, guard in guards.items():
            for point in guard.settings_at_odds(driver, relay):
                if point.key not in values:
                    # A board that lacks a setting cannot act on it.
                    with suppress(Refused):
                        values |= await survey.read_poll(bus, point.poll)
                if driver.switches_by_itself(point, relay, values):
                    unsafe[point.key] = point
        return unsafe, values
