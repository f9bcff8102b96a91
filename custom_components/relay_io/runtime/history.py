"""Holds each bus's history through its reloads. It is never written to the disk."""

import time

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..fieldbus import History

_HISTORIES: HassKey[dict[str, History]] = HassKey(f"{DOMAIN}_histories")


def history_of(hass: HomeAssistant, entry: ConfigEntry) -> History:
    """Return what has gone wrong on a bus, whether or not that is loaded."""
    histories = hass.data.setdefault(_HISTORIES, {})
    return histories.setdefault(entry.entry_id, History(hass.loop.time()))


def forget_history(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Drop that of a bus which is deleted."""
    hass.data.get(_HISTORIES, {}).pop(entry.entry_id, None)


def clock_offset(hass: HomeAssistant) -> float:
    """Return what turns a time of the event loop into one of the wall clock."""
    return time.time() - hass.loop.time()
