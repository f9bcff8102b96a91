"""Pulses for gates and door strikes, and a board's own commands."""

from collections.abc import Iterator
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import CONF_DURATION, Role
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity, async_add_board_entities, command, described
from .fieldbus.board import ONLINE
from .fieldbus.boards.driver import Kind
from .runtime import BoardRuntime

PARALLEL_UPDATES = 0

COMMANDS = (
    ButtonEntityDescription(key=Kind.BLINK),
    ButtonEntityDescription(
        key=Kind.RESET_WATCHDOG, entity_category=EntityCategory.CONFIG
    ),
    ButtonEntityDescription(
        key=Kind.CLEAR_LATCHES, entity_registry_enabled_default=False
    ),
)


async def async_setup_entry(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
) -> None:
    """Add the buttons."""
    async_add_board_entities(entry, async_add_entities, Platform.BUTTON, _entities)


def _entities(board: BoardRuntime) -> Iterator[ButtonEntity]:
    for point in board.points(Kind.RELAY, Role.PULSE):
        yield PulseButton(board, point)
    for point, description in described(board, COMMANDS):
        yield CommandButton(board, point, description)


class PulseButton(PointEntity, ButtonEntity):
    """Closes a relay for a moment."""

    _shown_available = False

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._shown_available = self.available

    @callback
    @override
    def value_changed(self) -> None:
        if self.available != self._shown_available:
            self._shown_available = self.available
            self.async_write_ha_state()

    @command
    @override
    async def async_press(self) -> None:
        await self.runtime.bank.flash(self.channel, True, self.role[CONF_DURATION])


class CommandButton(PointEntity, ButtonEntity):
    """Sends a command that has no value."""

    @override
    async def async_added_to_hass(self) -> None:
        self.follow(ONLINE)

    @command
    @override
    async def async_press(self) -> None:
        await self.runtime.bank.set_value(self.point.key, 1)
