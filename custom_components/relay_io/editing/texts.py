"""Our translations in one language, as the panel and the wiring list need them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from enum import StrEnum
from typing import override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.components.cover import CoverDeviceClass
from homeassistant.components.sensor import SensorDeviceClass
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..const import DOMAIN
from ..fieldbus import Channel, FieldbusError, Kind, settings

DEVICE_CLASSES: dict[str, type[StrEnum]] = {
    Platform.BINARY_SENSOR: BinarySensorDeviceClass,
    Platform.COVER: CoverDeviceClass,
    Platform.SENSOR: SensorDeviceClass,
}
_CATEGORIES = ("common", "config_panel", "config_subentries", "exceptions", "selector")


class Texts(settings.Vocabulary):
    """The texts by their paths, which are also the vocabulary of a form."""

    def __init__(self, found: Mapping[str, str]) -> None:
        self._found = found
        self.phrases = self.under("common")
        self.page = self.under("config_panel.page")
        self.roles = self.under("config_panel.roles")
        self.variants = self.under("config_panel.variants")
        self._selectors = self.under("selector")
        form = "config_subentries.board.step.board"
        self._board_fields = self.under(f"{form}.data") | {
            path.rpartition(".")[2]: text
            for path, text in self.under(f"{form}.sections").items()
            if ".data." in path
        }
        self.exceptions = {
            path.removesuffix(".message"): text
            for path, text in self.under("exceptions").items()
        }
        self._errors = {
            **self.exceptions,
            **self.under("config_subentries.board.error"),
            **self.under("config_panel.error"),
        }

    def under(self, path: str) -> dict[str, str]:
        """Return the texts below a path, by the rest of theirs."""
        prefix = f"component.{DOMAIN}.{path}."
        return {
            key.removeprefix(prefix): text
            for key, text in self._found.items()
            if key.startswith(prefix)
        }

    def role(self, role: str) -> str:
        """Return a role's name in the menu."""
        return self.roles.get(f"{role}.label", role)

    def setting(self, role: str, name: str) -> str:
        """Return the label of a role's field."""
        return self.roles.get(f"{role}.data.{name}", name)

    def board_setting(self, name: str) -> str:
        """Return the label of a field in a board's form."""
        return self._board_fields.get(name, name)

    @override
    def label(self, option: object, key: str | None) -> str:
        label = self._selectors.get(f"{key}.options.{option}")
        # The keywords of controls are among the phrases.
        return label or self.phrases.get(f"{key}_{option}", str(option))

    @override
    def device_classes(self, platform: str) -> Mapping[str, str]:
        path = f"component.{platform}.entity_component"
        return {
            each.value: self._found.get(f"{path}.{each}.name", each.value)
            for each in DEVICE_CLASSES[platform]
        }

    def terminal(self, key: str) -> str:
        """Return a channel as it is printed on its board."""
        with suppress(ValueError, KeyError):
            return self.channel_label(*Channel.parse(key))
        # A damaged role may be stored under any key.
        return key

    def channel_label(self, kind: Kind, number: object = "") -> str:
        """Return what a kind of channel is called, with a number or without."""
        return self.phrases[f"channel_{kind}"].format(channel=number)

    def error(self, error: FieldbusError, board: str = "") -> str:
        """Return the cause of an error."""
        return self._errors[error.key].format_map({"board": board} | error.placeholders)


async def async_load_texts(
    hass: HomeAssistant, language: str, platforms: Iterable[str] = ()
) -> Texts:
    """Return the texts in a language, and in English where it lacks them.

    Home Assistant's own names of these platforms' device classes come with them.
    """
    found: dict[str, str] = {}
    found |= await translation.async_get_translations(
        hass, language, "entity_component", platforms
    )
    for category in _CATEGORIES:
        found |= await translation.async_get_translations(
            hass, language, category, [DOMAIN]
        )
    return Texts(found)
