"""What it takes to put other hardware in a board's place, and what does not fit it."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ..boards.driver import MODE_NUMBERS, Value
from ..boards.models import MODELS
from ..discovery.access import DirectAccess
from ..errors import FieldbusError, Refused
from ..line.bus import Bus
from ..outputs import UnsafeSetting, settings_to_read, unsafe_settings
from ..roles.on_board import ON_BOARD
from ..roles.table import CHANNELS, RoleTable
from .config import REPLACEMENTS, BoardConfig


class Replacement:
    """A board's roles on a new board. prepare() alone writes."""

    def __init__(self, old: BoardConfig, data: Mapping[str, Any]) -> None:
        """Take the new board's model, address and settings."""
        framing = old.spec.framing
        if old.spec.mode_numbers and MODELS[data["model"]] is old.model:
            # They are likelier than our guess, and with roles it cannot be checked.
            data = {**data, MODE_NUMBERS: dict(old.spec.mode_numbers)}
        self.driver = BoardConfig.read(old.name, data, framing).build_driver()
        stored = old.roles.stored
        # The keys of the roles whose channels it lacks, or their fail-safe.
        damaged = RoleTable(stored, self.driver).damaged
        self.unfit = [key for key in old.roles.configs if key in damaged]
        kept = {key: role for key, role in stored.items() if key not in self.unfit}
        # The keys of the inputs whose controls it cannot carry out itself.
        self.off_board: list[str] = []
        while faults := (roles := RoleTable(kept, self.driver)).on_board.faults:
            self.off_board += faults
            for key in faults:
                kept[key] = {k: v for k, v in kept[key].items() if k != ON_BOARD}
        self.roles = roles
        self.data = {**data, REPLACEMENTS: old.replacements + 1}
        if kept and old.roles.is_readable:
            self.data[CHANNELS] = kept

    async def unsafe_settings(self, bus: Bus) -> list[UnsafeSetting]:
        """Return the new board's settings that would get round a policy."""
        return (await self._read(bus))[0]

    async def prepare(self, bus: Bus) -> None:
        """Give those settings their safe values, or raise an error."""
        board = DirectAccess(bus, self.driver)

        async def is_safe() -> bool:
            return not await self.unsafe_settings(bus)

        for key in dict.fromkeys(s.point.key for s in await self.unsafe_settings(bus)):
            # Several settings may share a register, so each has a read of its own.
            unsafe, values = await self._read(bus)
            setting = next((each for each in unsafe if each.point.key == key), None)
            if setting and (write := setting.point.write):
                for request in write(setting.safe_value, values):
                    await board.write(request)
        if not await board.confirm(is_safe):
            raise FieldbusError("setting_ignored")

    async def _read(self, bus: Bus) -> tuple[list[UnsafeSetting], dict[str, Value]]:
        driver, policies = self.driver, self.roles.policies()
        values: dict[str, Value] = {}
        for poll in dict.fromkeys(p.poll for p in settings_to_read(driver, policies)):
            # A board that lacks a setting cannot act on it.
            with suppress(Refused):
                values |= await DirectAccess(bus, driver).read_poll(poll)
        # These we set ourselves, once it runs.
        wanted = driver.settings_for(self.roles.on_board.wishes, values) or {}
        found = unsafe_settings(driver, policies, values | wanted)
        return [each for each in found if not each.is_watchdog], values
