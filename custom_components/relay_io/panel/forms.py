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
from .variants import VARIANTS, Variant


async def async_describe(hass: HomeAssistant, language: str) -> dict[str, Any]:
    """Return all that the page needs and that no edit changes."""
    roles = sorted(ROLE_CONFIGS.values(), key=lambda role: role.rank)
    texts = await async_load_texts(hass, language, DEVICE_CLASSES)
    exceptions = {f"exception_{key}": text for key, text in texts.exceptions.items()}
    options = {
        f"{selector}_{option}": label
        for selector in ("hold", "mode", "coil_order")
        for option, label in texts.under(f"selector.{selector}.options").items()
    }
    return {
        "texts": texts.phrases | texts.page | exceptions | options,
        "plain_roles": {
            kind: each.role for kind, each in PLAIN_CONFIGS.items() if each.actions
        },
        "roles": [_role(role, texts) for role in roles],
        "most_characters": MOST_CHARACTERS,
        "most_bytes": MOST_BYTES,
        "encodings": ENCODINGS,
    }


def _role(role: type[RoleConfig], texts: Texts) -> dict[str, Any]:
    *others, usual = VARIANTS.get(role.role, [None])
    return _form(role, usual, texts) | {
        "variants": [
            _form(role, each, texts) | {"setting": each.setting, "value": each.value}
            for each in others
            if each
        ]
    }


def _form(
    role: type[RoleConfig], variant: Variant | None, texts: Texts
) -> dict[str, Any]:
    actions = role.actions
    if variant:
        actions = tuple(filter(role.read(variant.example).can, actions))
    variant = variant or Variant()

    def text(path: str) -> str:
        own = texts.variants.get(f"{variant.texts}_{path.replace('.', '_')}")
        return own or texts.roles.get(f"{role.role}.{path}", "")

    return {
        "role": role.role,
        "label": texts.role(role.role),
        "summary": text("summary"),
        "hint": text("hint"),
        "kinds": role.kinds,
        "actions": actions,
        "is_sensor": role.is_sensor,
        "is_free": role is UnusedConfig,
        "timed_runs": TIMED_SETTINGS if variant.has_motor else None,
        "can_swap": variant.can_swap,
        "fields": [
            {
                "name": name,
                "label": text(f"data.{name}") or name,
                "hint": text(f"data_description.{name}"),
                "required": declared.required,
                "default": declared.default,
                "initial": declared.initial,
                "is_rare": declared.is_rare,
                "is_hidden": name in variant.hides,
                "kept_from": [
                    key for key, old in ROLE_CONFIGS.items() if is_kept(name, old, role)
                ],
                **declared.type.describe(texts),
            }
            for name, declared in role.settings().items()
            if name != NAME
        ],
    }
