"""Measures from inside Home Assistant, so that no figure includes the websocket.

Times are `time.monotonic()`, which all processes of a machine share.
"""

import asyncio
from collections import Counter
import gc
import sys
import time
from typing import Any

from homeassistant.components.websocket_api import (
    ActiveConnection,
    async_register_command,
    async_response,
    websocket_command,
)
from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import (
    Event,
    EventStateChangedData,
    EventStateReportedData,
    HomeAssistant,
    callback,
)
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.typing import ConfigType

DOMAIN = "benchmark_probe"
CONFIG_SCHEMA = cv.empty_config_schema(DOMAIN)

_changes: list[tuple[float, str, str]] = []
# Writes that changed nothing count too.
_writes: Counter[str] = Counter()


async def async_setup(hass: HomeAssistant, _config: ConfigType) -> bool:
    """Record every state write, and offer the commands."""

    @callback
    def note_change(event: Event[EventStateChangedData]) -> None:
        if state := event.data["new_state"]:
            _changes.append((time.monotonic(), state.entity_id, state.state))
            _writes[state.entity_id] += 1

    @callback
    def note_repeat(data: EventStateReportedData) -> bool:
        # Counted in the filter, which spares the bus from building an event.
        _writes[data["entity_id"]] += 1
        return False

    hass.bus.async_listen(EVENT_STATE_CHANGED, note_change)
    hass.bus.async_listen(EVENT_STATE_REPORTED, lambda _event: None, note_repeat)
    for command in (_take, _call_at, _edit, _weigh):
        async_register_command(hass, command)
    return True


@websocket_command({"type": f"{DOMAIN}/take"})
@callback
def _take(_hass: HomeAssistant, client: ActiveConnection, msg: dict[str, Any]) -> None:
    """Hand over what was recorded since the last call."""
    record = {"changes": _changes, "writes": _writes, "cpu": time.process_time()}
    client.send_result(msg["id"], record)
    _changes.clear()
    _writes.clear()


@websocket_command({"type": f"{DOMAIN}/call_at", "calls": list})
@async_response
async def _call_at(
    hass: HomeAssistant, client: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Run actions at given times, and report when each began and returned."""
    spans = []
    for due, action, data in msg["calls"]:
        await asyncio.sleep(due - time.monotonic())
        domain, service = action.split(".")
        began = time.monotonic()
        await hass.services.async_call(domain, service, data, blocking=True)
        spans.append((began, time.monotonic()))
    client.send_result(msg["id"], spans)


@websocket_command({"type": f"{DOMAIN}/edit", "board": str, "channels": dict})
@async_response
async def _edit(
    hass: HomeAssistant, client: ActiveConnection, msg: dict[str, Any]
) -> None:
    """Store a board's roles, and report the CPU seconds until all of it has applied."""
    began = time.process_time()
    for entry in hass.config_entries.async_entries():
        if subentry := entry.subentries.get(msg["board"]):
            data = {**subentry.data, "channels": msg["channels"]}
            hass.config_entries.async_update_subentry(entry, subentry, data=data)
    # Long enough for the entities to be added, and the registries to be told.
    await asyncio.sleep(2)
    client.send_result(msg["id"], time.process_time() - began)


@websocket_command({"type": f"{DOMAIN}/weigh"})
@callback
def _weigh(_hass: HomeAssistant, client: ActiveConnection, msg: dict[str, Any]) -> None:
    """Add up the bytes of all live objects: resident size is too coarse for a board."""
    gc.collect()
    # The collector lists only containers, so follow them to their contents.
    pending = gc.get_objects()
    seen = {id(pending)}
    total = 0
    while pending:
        item = pending.pop()
        if id(item) not in seen:
            seen.add(id(item))
            # Asked for their size, pytz's lazy lists would go and read files.
            if not type(item).__name__.startswith("Lazy"):
                total += sys.getsizeof(item, 0)
            pending += gc.get_referents(item)
    client.send_result(msg["id"], total)
