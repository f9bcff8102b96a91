"""Pulses for gates and door strikes, and a board's own commands."""

from collections.abc import Iterable
from functools import partial
from typing import override

from homeassistant.components.button import ButtonEntity, ButtonEntityDescription
from homeassistant.const import EntityCategory, Platform

from .entities.base import OutputEntity, PointEntity, command, described, shows
from .entities.manager import platform_setup
from .fieldbus import ONLINE, Kind, Pulse, Unsubscribe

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


@shows(Pulse, Platform.BUTTON)
class PulseButton(OutputEntity[Pulse], ButtonEntity):
    """Closes a relay for a moment."""

    shows_pulses = True

    @command
    @override
    async def async_press(self) -> None:
        await self.role.press()


class CommandButton(PointEntity, ButtonEntity):
    """Sends a command that has no value."""

    @override
    def subscribe(self) -> Iterable[Unsubscribe]:
        yield self.board.subscribe(ONLINE, self.async_write_ha_state)

    @command
    @override
    async def async_press(self) -> None:
        await self.async_set(1)


async_setup_entry = platform_setup(
    Platform.BUTTON, partial(described, CommandButton, COMMANDS)
)
