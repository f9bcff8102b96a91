"""Keeps the device registry in step with a bus."""

from collections.abc import Mapping
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN, PANEL_PATH, unique_id
from ..fieldbus import (
    FIRMWARE,
    SERIAL_NUMBER,
    BoardConfig,
    InstalledBoard,
    Place,
    UnusedConfig,
)

_BY_USER = dr.DeviceEntryDisabler.USER


def children_of(
    hass: HomeAssistant, entry: ConfigEntry
) -> dict[Place, dr.ChildDeviceEntry]:
    """Return the devices of a bus's roles, by the channel of each."""
    children = dr.async_child_entries_for_config_entry(
        dr.async_get(hass), entry.entry_id
    )
    return {
        (board_id, identifier.removeprefix(f"{board_id}_")): child
        for child in children
        if (board_id := child.config_subentry_id)
        for _, identifier in child.identifiers
    }


def disabled_devices(hass: HomeAssistant, entry: ConfigEntry) -> set[str]:
    """Return the identifiers of a bus's devices that the user has disabled."""
    devices: list[dr.AnyDeviceEntry] = [
        *dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id),
        *children_of(hass, entry).values(),
    ]
    return {
        identifier
        for device in devices
        if device.disabled_by is _BY_USER
        for _, identifier in device.identifiers
    }


class Devices:
    """The bus, its boards under it, and a child for each channel that has a role."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._registry = dr.async_get(hass)
        self._entry = entry
        self._device_ids: dict[str, str] = {}
        self._followed: dict[str, tuple[InstalledBoard, str]] = {}

    @callback
    def async_register(self, boards: Mapping[str, InstalledBoard]) -> None:
        """Register the bus and these boards, under their present names."""
        self._async_register_bus()
        before, self._followed = self._followed, {}
        for board in boards.values():
            device_id = self.async_register_board(board.id, board.config)
            self._followed[board.id] = (board, device_id)
            if before.get(board.id) != (board, device_id):
                update = partial(self._async_update_identity, board, device_id)
                board.subscribe(FIRMWARE, update)
                update()

    @callback
    def async_register_board(self, board_id: str, config: BoardConfig) -> str:
        """Register a board, which need not be running. Return its device's id."""
        device = self._registry.async_get_or_create(
            config_entry_id=self._entry.entry_id,
            config_subentry_id=board_id,
            identifiers={(DOMAIN, board_id)},
            name=config.name,
            manufacturer=config.model.maker,
            model=config.model.name,
            via_device_id=self._async_register_bus().id,
            configuration_url=f"homeassistant://{PANEL_PATH}?board={board_id}",
        )
        self._device_ids[board_id] = device.id
        return device.id

    @callback
    def async_device_for(
        self, board_id: str, board: BoardConfig, channel: str | None
    ) -> dr.AnyDeviceEntry | None:
        """Return the board's device, or the child of a channel that has a role."""
        parent_id = self._device_ids[board_id]
        if (config := board.roles.configs.get(channel or "")) is None:
            return self._registry.async_get(parent_id)
        point = board.roles.channels()[channel or ""]
        return self._registry.async_get_or_create_child(
            config_entry_id=self._entry.entry_id,
            config_subentry_id=board_id,
            identifiers={(DOMAIN, unique_id(board_id, point.key))},
            parent_device_id=parent_id,
            name=config.name,
            translation_key=None if config.name else point.kind.value,
            translation_placeholders={"channel": str(point.channel)},
        )

    @callback
    def async_move(
        self, old: Place, board: InstalledBoard, key: str
    ) -> dr.AnyDeviceEntry | None:
        """Return the device of a role that has moved, with what the user set on it."""
        registry, children = self._registry, children_of(self._hass, self._entry)
        child = children.get(old)
        if child and old[0] == board.id and (board.id, key) not in children:
            identifiers = {(DOMAIN, unique_id(board.id, key))}
            registry.async_update_child_device(child.id, new_identifiers=identifiers)
        device = self.async_device_for(board.id, board.config, key)
        if child and isinstance(device, dr.ChildDeviceEntry):
            # A child cannot change its parent, so on another board it is a new one.
            registry.async_update_child_device(
                device.id,
                area_id=child.area_id,
                labels=set(child.labels),
                name_by_user=child.name_by_user,
                disabled_by=device.disabled_by
                or (child.disabled_by if child.disabled_by is _BY_USER else None),
            )
        return device

    @callback
    def async_remove_leftovers(self, boards: Mapping[str, BoardConfig]) -> None:
        """Remove these boards' children whose roles are gone. Damaged ones stay."""
        wanted = {
            (board_id, key)
            for board_id, board in boards.items()
            for key in board.roles.stored
            if not isinstance(board.roles.configs.get(key), UnusedConfig)
        }
        for place, child in children_of(self._hass, self._entry).items():
            if place[0] in boards and place not in wanted:
                self._registry.async_remove_device(child.id)

    @callback
    def _async_register_bus(self) -> dr.DeviceEntry:
        entry = self._entry
        return self._registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, entry.entry_id)},
            name=entry.title,
            configuration_url=f"homeassistant://{PANEL_PATH}?bus={entry.entry_id}",
        )

    @callback
    def _async_update_identity(self, board: InstalledBoard, device_id: str) -> None:
        firmware, serial = map(board.values.get, (FIRMWARE, SERIAL_NUMBER))
        # The board may have been removed a moment ago.
        if firmware is not None and self._registry.async_get(device_id):
            self._registry.async_update_device(
                device_id,
                sw_version=str(firmware),
                serial_number=None if serial is None else str(serial),
            )
