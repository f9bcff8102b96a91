"""Keeps the device registry in step with a bus."""

from collections.abc import Mapping
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from .const import DOMAIN
from .fieldbus import FIRMWARE, SERIAL_NUMBER, InstalledBoard, UnusedConfig


class Devices:
    """The bus, its boards under it, and a child for each channel that has a role."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._registry = dr.async_get(hass)
        self._entry = entry
        self._registered: dict[str, tuple[InstalledBoard, str]] = {}

    @callback
    def async_register(self, boards: Mapping[str, InstalledBoard]) -> None:
        """Register the bus and these boards, under their present names."""
        entry = self._entry
        bus_device = self._registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={(DOMAIN, entry.entry_id)},
            name=entry.title,
        )
        before, self._registered = self._registered, {}
        for board in boards.values():
            device = self._registry.async_get_or_create(
                config_entry_id=entry.entry_id,
                config_subentry_id=board.id,
                identifiers={(DOMAIN, board.id)},
                name=board.name,
                manufacturer=board.config.model.maker,
                model=board.config.model.name,
                via_device_id=bus_device.id,
            )
            self._registered[board.id] = (board, device.id)
            if before.get(board.id) != (board, device.id):
                update = partial(self._async_update_identity, board, device.id)
                board.subscribe(FIRMWARE, update)
                update()

    @callback
    def async_device_for(
        self, board: InstalledBoard, channel: str | None
    ) -> dr.AnyDeviceEntry | None:
        """Return the board's device, or the child of a channel that has a role."""
        parent_id = self._registered[board.id][1]
        if (config := board.config.roles.configs.get(channel or "")) is None:
            return self._registry.async_get(parent_id)
        point = board.driver.points[channel or ""]
        return self._registry.async_get_or_create_child(
            config_entry_id=self._entry.entry_id,
            config_subentry_id=board.id,
            identifiers={(DOMAIN, f"{board.id}_{channel}")},
            parent_device_id=parent_id,
            name=config.name,
            translation_key=None if config.name else point.kind.value,
            translation_placeholders={"channel": str(point.channel)},
        )

    @callback
    def async_move_child(self, board_id: str, old_key: str, new_key: str) -> None:
        """Keep a role's device when it is stored under another of its channels."""
        children = {
            identifier: child.id
            for child in self._children()
            for _, identifier in child.identifiers
        }
        old, new = f"{board_id}_{old_key}", f"{board_id}_{new_key}"
        if old in children and new not in children:
            self._registry.async_update_child_device(
                children[old], new_identifiers={(DOMAIN, new)}
            )

    @callback
    def async_remove_leftovers(self, boards: Mapping[str, InstalledBoard]) -> None:
        """Remove these boards' children whose roles are gone. Damaged ones stay."""
        wanted = {
            (DOMAIN, f"{board.id}_{key}")
            for board in boards.values()
            for key in board.config.roles.stored
            if not isinstance(board.config.roles.configs.get(key), UnusedConfig)
        }
        for child in self._children():
            if child.config_subentry_id in boards and wanted.isdisjoint(
                child.identifiers
            ):
                self._registry.async_remove_device(child.id)

    def _children(self) -> list[dr.ChildDeviceEntry]:
        return dr.async_child_entries_for_config_entry(
            self._registry, self._entry.entry_id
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
