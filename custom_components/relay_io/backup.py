"""Marks our files while a backup is made, so that a restored one is known."""

from homeassistant.core import HomeAssistant

from .runtime.storage import async_mark_backup


async def async_pre_backup(hass: HomeAssistant) -> None:
    """Write the files, with the mark."""
    await async_mark_backup(hass, is_backing_up=True)


async def async_post_backup(hass: HomeAssistant) -> None:
    """Take the mark off again."""
    await async_mark_backup(hass, is_backing_up=False)
