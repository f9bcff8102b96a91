"""The roles' forms for the page, from their declarations and the dialogs' texts."""

from collections.abc import Mapping
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import translation

from ..fieldbus import PLAIN_CONFIGS, ROLE_CONFIGS, Action, RoleConfig, settings
from .cells import DEVICE_CLASSES
from .decoding import ENCODINGS, MOST_BYTES
from .rows import NAME
from .texts import Texts
from .wiring_list import MOST_CHARACTERS


async def async_describe(
    hass: HomeAssistant, language: str, texts: Texts
) -> dict[str, Any]:
    """Return all that the page needs and that no edit changes."""
    roles = sorted(ROLE_CONFIGS.values(), key=lambda role: role.rank)
    platforms = {
        declared.type.platform
        for role in roles
        for declared in role.settings().values()
        if isinstance(declared.type, settings.DeviceClass)
    }
    classes = await translation.async_get_translations(
        hass, language, "entity_component", platforms
    )
    exceptions = {f"exception_{key}": text for key, text in texts.exceptions.items()}
    return {
        "texts": texts.phrases | texts.page | exceptions,
        "plain_actions": {kind: each.actions for kind, each in PLAIN_CONFIGS.items()},
        "roles": [_role(role, texts, classes) for role in roles],
        "most_characters": MOST_CHARACTERS,
        "most_bytes": MOST_BYTES,
        "encodings": ENCODINGS,
    }


def _role(
    role: type[RoleConfig], texts: Texts, classes: Mapping[str, str]
) -> dict[str, Any]:
    return {
        "role": role.role,
        "label": texts.role(role.role),
        "kinds": role.kinds,
        "actions": role.actions,
        "fields": [
            {
                "name": name,
                "label": texts.setting(role.role, name),
                "hint": texts.steps.get(f"{role.role}.data_description.{name}", ""),
                "required": declared.required,
                "default": declared.default,
                "initial": declared.initial,
                **_field(declared.type, texts, classes),
            }
            for name, declared in role.settings().items()
            if name != NAME
        ],
    }


def _field(
    setting: settings.SettingType, texts: Texts, classes: Mapping[str, str]
) -> dict[str, Any]:
    match setting:
        case settings.Flag():
            return {"type": "flag"}
        case settings.Number():
            return {"type": "number", "unit": setting.unit}
        case settings.Choice():
            path = f"{setting.translation_key}.options"
            options = [
                (each, texts.selectors.get(f"{path}.{each}", str(each)))
                for each in setting.options
            ]
            return {"type": "choice", "options": options}
        case settings.DeviceClass():
            path = f"component.{setting.platform}.entity_component"
            options = [
                (each, classes.get(f"{path}.{each}.name", each))
                for each in DEVICE_CLASSES[setting.platform]
            ]
            return {"type": "choice", "options": sorted(options, key=lambda o: o[1])}
        case settings.Channel():
            return {"type": "channel", "kinds": [setting.kind]}
        case settings.Channels():
            return {"type": "channels", "kinds": [setting.kind]}
        case settings.Link():
            return {"type": "link", "kinds": [setting.kind]}
        case settings.Leaders():
            return {"type": "leaders", "action": Action.TURN_OFF}
        case settings.Controls():
            return {"type": "controls", "whens": setting.whens, "actions": list(Action)}
        case _:
            return {"type": "text"}
