"""Work modes, and the other settings with a list of options."""

from functools import partial
from typing import override

from homeassistant.components.select import SelectEntity, SelectEntityDescription
from homeassistant.const import EntityCategory, Platform

from .entities.base import PointEntity, command, described
from .entities.manager import platform_setup
from .fieldbus import Kind

PARALLEL_UPDATES = 0

SETTINGS = (
    *(
        SelectEntityDescription(key=kind, entity_category=EntityCategory.CONFIG)
        for kind in (
            *(Kind.MODE, Kind.RELAY_MODE, Kind.INPUT_MODE),
            *(Kind.POWER_ON_MODE, Kind.ANALOG_RANGE),
        )
    ),
    SelectEntityDescription(
        key=Kind.COUNTER_EDGE,
        entity_category=EntityCategory.CONFIG,
        entity_registry_enabled_default=False,
    ),
)


class SettingSelect(PointEntity, SelectEntity):
    """A setting. A value that is none of its options is unknown, and is left alone."""

    @property
    @override
    def entity_registry_enabled_default(self) -> bool:
        return super().entity_registry_enabled_default and len(self.options) > 1

    @property
    @override
    def options(self) -> list[str]:
        return list(self.point.options)

    @property
    @override
    def current_option(self) -> str | None:
        return self.point.option_of(self.reported)

    @command
    @override
    async def async_select_option(self, option: str) -> None:
        await self.async_set(self.point.options[option])


async_setup_entry = platform_setup(
    Platform.SELECT, partial(described, SettingSelect, SETTINGS)
)
