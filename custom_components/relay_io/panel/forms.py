"""The roles' forms for the page, from their declarations and their texts."""

from typing import Any

from homeassistant.core import HomeAssistant

from ..editing.decoding import ENCODINGS, MOST_BYTES
from ..editing.row_edit import is_kept
from ..editing.rows import NAME
from ..editing.texts import DEVICE_CLASSES, Texts, async_load_texts
from ..editing.wiring_list import MOST_CHARACTERS
from ..fieldbus import PLAIN_CONFIGS, ROLE_CONFIGS, RoleConfig, UnusedConfig
from .cover_timing import TIMED_SETTINGS


async def async_describe(hass: HomeAssistant, language: str) -> dict[str, Any]:
    """Return all that the page needs and that no edit changes."""
    roles = sorted(ROLE_CONFIGS.values(), key=lambda role: role.rank)
    texts = await async_load_texts(hass, language, DEVICE_CLASSES)
    exceptions = {f"exception_{key}": text for key, text in texts.exceptions.items()}
    holds = {f"hold_{k}": v for k, v in texts.under("selector.hold.options").items()}
    return {
        "texts": texts.phrases | texts.page | exceptions | holds,
        "plain_roles": {
            kind: each.role for kind, each in PLAIN_CONFIGS.items() if each.actions
        },
        "roles": [_role(role, texts) for role in roles],
        "most_characters": MOST_CHARACTERS,
        "most_bytes": MOST_BYTES,
        "encodings": ENCODINGS,
    }


def _role(role: type[RoleConfig], texts: Texts) -> dict[str, Any]:
    return {
        "role": role.role,
        "label": texts.role(role.role),
        "summary": texts.roles.get(f"{role.role}.summary", ""),
        "hint": texts.roles.get(f"{role.role}.hint", ""),
        "kinds": role.kinds,
        "actions": role.actions,
        "is_sensor": role.is_sensor,
        "is_free": role is UnusedConfig,
        "timed_runs": TIMED_SETTINGS if "open_time" in role.settings() else None,
        "fields": [
            {
                "name": name,
                "label": texts.setting(role.role, name),
                "hint": texts.roles.get(f"{role.role}.data_description.{name}", ""),
                "required": declared.required,
                "default": declared.default,
                "initial": declared.initial,
                "is_rare": declared.is_rare,
                "kept_from": [
                    key for key, old in ROLE_CONFIGS.items() if is_kept(name, old, role)
                ],
                **declared.type.describe(texts),
            }
            for name, declared in role.settings().items()
            if name != NAME
        ],
    }
