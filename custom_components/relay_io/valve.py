"""Valves and heating actuators."""

from typing import override

from homeassistant.components.valve import ValveEntity, ValveEntityFeature
from homeassistant.const import Platform

from .entities.base import OutputEntity, command, shows
from .entities.manager import platform_setup
from .fieldbus import Direction, MotorValve, Valve

PARALLEL_UPDATES = 0


@shows(Valve, Platform.VALVE)
class RelayValve(OutputEntity[Valve], ValveEntity):
    """A valve that is open or closed."""

    _attr_reports_position = False
    _attr_supported_features = ValveEntityFeature.OPEN | ValveEntityFeature.CLOSE

    @property
    @override
    def is_closed(self) -> bool | None:
        return None if (is_on := self.role.is_on) is None else not is_on

    @command
    @override
    async def async_open_valve(self) -> None:
        await self.role.set(True)

    @command
    @override
    async def async_close_valve(self) -> None:
        await self.role.set(False)

    @command
    @override
    async def async_toggle(self) -> None:
        await self.role.set(None)


@shows(MotorValve, Platform.VALVE)
class MotorisedValve(OutputEntity[MotorValve], ValveEntity):
    """A valve whose position is reckoned from its travel times."""

    _attr_reports_position = _attr_assumed_state = True
    _attr_supported_features = (
        ValveEntityFeature.OPEN
        | ValveEntityFeature.CLOSE
        | ValveEntityFeature.STOP
        | ValveEntityFeature.SET_POSITION
    )

    @property
    @override
    def current_valve_position(self) -> int | None:
        return None if (position := self.role.position) is None else round(position)

    @property
    @override
    def is_opening(self) -> bool:
        return self.role.direction is Direction.OPENING

    @property
    @override
    def is_closing(self) -> bool:
        return self.role.direction is Direction.CLOSING

    @command
    @override
    async def async_set_valve_position(self, position: int) -> None:
        # "Open" and "close" come here too, and must reach their end whatever we reckon.
        ends = {direction.end: direction for direction in Direction}
        if position in ends:
            await self.role.move(ends[position])
        else:
            await self.role.move_to(position)

    @command
    @override
    async def async_stop_valve(self) -> None:
        await self.role.stop()


async_setup_entry = platform_setup(Platform.VALVE)
