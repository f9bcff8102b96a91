"""Inputs, latches, and what shows a problem."""

from collections.abc import Iterable, Iterator
from typing import Any, override

from homeassistant.components.binary_sensor import (
    BinarySensorDeviceClass,
    BinarySensorEntity,
    BinarySensorEntityDescription,
)
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import callback
from homeassistant.util.enum import try_parse_enum

from .entities.base import BoardEntity, PointEntity, RoleEntity, described, shows
from .entities.manager import platform_setup
from .fieldbus import (
    LOCKS,
    ONLINE,
    Contact,
    Gate,
    InstalledBoard,
    Kind,
    Output,
    RoleConfig,
    Scaled,
    ScaledConfig,
    Unsubscribe,
)

PARALLEL_UPDATES = 0

FLAGS = (
    BinarySensorEntityDescription(
        key=Kind.WATCHDOG_TRIPPED,
        device_class=BinarySensorDeviceClass.PROBLEM,
        entity_category=EntityCategory.DIAGNOSTIC,
    ),
    *(
        BinarySensorEntityDescription(key=kind, entity_registry_enabled_default=False)
        for kind in (Kind.RISING_LATCH, Kind.FALLING_LATCH)
    ),
)


@shows(Contact, Platform.BINARY_SENSOR)
class InputSensor(RoleEntity[Contact], BinarySensorEntity):
    """An input, plain or as a contact."""

    @override
    def configure(self) -> None:
        self._attr_device_class = try_parse_enum(
            BinarySensorDeviceClass, self.role.config.device_class
        )

    @property
    @override
    def is_on(self) -> bool | None:
        return self.role.is_active


@shows(Scaled, Platform.BINARY_SENSOR)
class LoopFaultSensor(RoleEntity[Scaled], BinarySensorEntity):
    """On while a 4-20 mA or 1-5 V loop has failed."""

    aspect = "fault"
    _attr_device_class = BinarySensorDeviceClass.PROBLEM
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    @classmethod
    @override
    def is_for(cls, config: RoleConfig) -> bool:
        return isinstance(config, ScaledConfig) and config.detects_faults

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.subscribe(self._show_if_changed)
        self._attr_is_on = self.role.has_fault

    @callback
    def _show_if_changed(self) -> None:
        if self.role.has_fault is not self._attr_is_on:
            self._attr_is_on = self.role.has_fault
            self.async_write_ha_state()


@shows(Gate, Platform.BINARY_SENSOR)
class GateFaultSensor(RoleEntity[Gate], BinarySensorEntity):
    """On while a gate has not moved or not arrived, or is at both contacts."""

    aspect = "fault"
    _attr_device_class = BinarySensorDeviceClass.PROBLEM

    @override
    def configure(self) -> None:
        self._attr_translation_key = "gate_fault"

    @property
    @override
    def is_on(self) -> bool:
        return self.role.fault is not None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, str | None]:
        return {"cause": self.role.fault}


@shows(Output, Platform.BINARY_SENSOR)
class LockSensor(RoleEntity[Output[Any]], BinarySensorEntity):
    """On while a lock holds its thing, and unknown until the causes have been read."""

    aspect = "locked"

    @classmethod
    @override
    def is_for(cls, config: RoleConfig) -> bool:
        return bool(getattr(config, LOCKS, None))

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.role.lock_changes.subscribe(self.async_write_ha_state)

    @property
    @override
    def available(self) -> bool:
        return True

    @property
    @override
    def is_on(self) -> bool | None:
        hold = self.role.locks.hold
        return hold is not None and (hold.is_active or None)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, str | None]:
        hold = self.role.locks.hold
        return {"cause": hold.name() if hold and hold.is_active else None}


class FlagSensor(PointEntity, BinarySensorEntity):
    """A bit that the board sets."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self.reported)


class ConnectivitySensor(BoardEntity, BinarySensorEntity):
    """On while the board answers."""

    _attr_device_class = BinarySensorDeviceClass.CONNECTIVITY
    _attr_entity_category = EntityCategory.DIAGNOSTIC

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.board.subscribe(ONLINE, self.async_write_ha_state)

    @property
    @override
    def is_on(self) -> bool | None:
        return self.board.is_online


def _of_board(board: InstalledBoard) -> Iterator[BoardEntity]:
    yield ConnectivitySensor(board, "connectivity")
    yield from described(FlagSensor, FLAGS, board)


async_setup_entry = platform_setup(Platform.BINARY_SENSOR, _of_board)
