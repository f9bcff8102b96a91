"""Keeps the device and entity registries in step with a bus."""

from collections.abc import Set
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_NAME
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr, entity_registry as er

from .const import CONF_ROLE, DOMAIN, Role
from .fieldbus.boards.driver import FIRMWARE, SERIAL_NUMBER, Point
from .runtime import BoardRuntime, BusRuntime


@callback
def async_register_devices(
    hass: HomeAssistant, entry: ConfigEntry, runtime: BusRuntime
) -> None:
    """Register the bus, and its boards under it."""
    registry = dr.async_get(hass)
    bus_device = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={(DOMAIN, entry.entry_id)},
        name=entry.title,
    )
    for board in runtime.boards.values():
        board.device_id = registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            config_subentry_id=board.id,
            identifiers={(DOMAIN, board.id)},
            name=board.name,
            manufacturer=board.model.maker,
            model=board.model.name,
            via_device_id=bus_device.id,
        ).id
        board.board.subscribe(
            FIRMWARE, partial(_async_update_identity, registry, board)
        )


@callback
def _async_update_identity(registry: dr.DeviceRegistry, board: BoardRuntime) -> None:
    firmware, serial = map(board.board.values.get, (FIRMWARE, SERIAL_NUMBER))
    # The board may have been removed a moment ago.
    if firmware is not None and registry.async_get(board.device_id):
        registry.async_update_device(
            board.device_id,
            sw_version=str(firmware),
            serial_number=None if serial is None else str(serial),
        )


def device_info(
    board: BoardRuntime, point: Point | None
) -> dr.DeviceInfo | dr.ChildDeviceInfo:
    """Return the board's device, or the child device of a channel that has a role."""
    if point is None or point.key not in board.roles:
        return dr.DeviceInfo(identifiers={(DOMAIN, board.id)})
    identifiers = {(DOMAIN, f"{board.id}_{point.key}")}
    if name := board.roles[point.key].get(CONF_NAME):
        return dr.ChildDeviceInfo(
            identifiers=identifiers, parent_device_id=board.device_id, name=name
        )
    return dr.ChildDeviceInfo(
        identifiers=identifiers,
        parent_device_id=board.device_id,
        translation_key=point.kind.value,
        translation_placeholders={"channel": str(point.channel)},
    )


@callback
def async_remove_leftovers(
    hass: HomeAssistant,
    entry: ConfigEntry,
    runtime: BusRuntime,
    entities: Set[tuple[str, str]],
) -> None:
    """Remove the entities and child devices of roles and channels that are gone."""
    entity_registry = er.async_get(hass)
    for entity in er.async_entries_for_config_entry(entity_registry, entry.entry_id):
        if (
            entity.config_subentry_id
            and (entity.domain, entity.unique_id) not in entities
        ):
            entity_registry.async_remove(entity.entity_id)
    wanted = {
        (DOMAIN, f"{board.id}_{key}")
        for board in runtime.boards.values()
        for key, role in board.roles.items()
        if role[CONF_ROLE] != Role.UNUSED
    }
    registry = dr.async_get(hass)
    for child in dr.async_child_entries_for_config_entry(registry, entry.entry_id):
        if wanted.isdisjoint(child.identifiers):
            registry.async_remove_device(child.id)
