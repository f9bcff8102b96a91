"""Texts in the language of whoever has a dialog open.

The frontend translates a dialog for its user, but what we put into its placeholders is
ours to translate, and the server's language may be another.
"""

from homeassistant.components.frontend.storage import async_user_store
from homeassistant.components.http import KEY_HASS_USER
from homeassistant.core import HomeAssistant
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers.http import current_request

from ..editing.texts import Texts, async_load_texts


async def async_texts(hass: HomeAssistant) -> Texts:
    """Return all our texts."""
    return await async_load_texts(hass, await _async_language(hass))


async def async_phrases(hass: HomeAssistant) -> dict[str, str]:
    """Return the pieces from which labels and placeholders are built."""
    return (await async_texts(hass)).phrases


async def _async_language(hass: HomeAssistant) -> str:
    """Choose as the frontend does: by the user's profile, or else by the browser."""
    if (request := current_request.get()) is None:
        return hass.config.language
    wanted = []
    if user := request.get(KEY_HASS_USER):
        profile = (await async_user_store(hass, user.id)).data.get("language")
        wanted.append(profile.get("language") if isinstance(profile, dict) else None)
    accepted = request.headers.get("Accept-Language", "").split(",")
    wanted += [each.partition(";")[0].strip() for each in accepted]
    for each in wanted:
        if isinstance(each, str) and (match := _match(each)):
            return match
    return hass.config.language


def _match(wanted: str) -> str | None:
    if wanted in LANGUAGES:
        return wanted
    language, _, region = wanted.lower().partition("-")
    if language == "zh":
        # A browser names the region, and Home Assistant the script.
        is_traditional = region.startswith(("tw", "hk", "mo", "hant"))
        return "zh-Hant" if is_traditional else "zh-Hans"
    return language if language in LANGUAGES else None
