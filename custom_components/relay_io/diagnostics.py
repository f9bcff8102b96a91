"""The diagnostics download: settings, each board's health, and the last frames."""

from dataclasses import asdict
from typing import Any

from homeassistant.components.diagnostics import REDACTED, async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant

from .config import boards_of
from .coordinator import RelayIoConfigEntry, RelayIoCoordinator
from .fieldbus.boards.driver import SERIAL_NUMBER
from .fieldbus.reading import Reading
from .runtime import BoardRuntime


async def async_get_config_entry_diagnostics(
    hass: HomeAssistant, entry: RelayIoConfigEntry
) -> dict[str, Any]:
    """Return what is needed to find a fault, without hosts or keys."""
    data = async_redact_data(dict(entry.data), {CONF_HOST})
    scheme, is_url, _ = data.get(CONF_DEVICE, "").partition("://")
    if is_url:
        data[CONF_DEVICE] = f"{scheme}://{REDACTED}"
    report: dict[str, Any] = {
        "data": data,
        "options": dict(entry.options),
        "boards": [{"data": dict(subentry.data)} for subentry in boards_of(entry)],
    }
    if entry.state is ConfigEntryState.LOADED:
        coordinator = entry.runtime_data
        report |= _bus(coordinator)
        for subentry, board in zip(boards_of(entry), report["boards"], strict=True):
            if runtime := coordinator.boards.get(subentry.subentry_id):
                board.update(_board(runtime))
    return report


def _bus(coordinator: RelayIoCoordinator) -> dict[str, Any]:
    bus, now = coordinator.bus, coordinator.hass.loop.time()
    receiver = bus.link.receiver
    return {
        "link": {
            "error": bus.link_error and bus.link_error.key,
            "echoes": receiver.echoes,
            "pause_ms": _ms(bus.link.pause.seconds),
            "gateway_wait_ms": _ms(bus.link.gateway.wait),
            "stray_bytes": receiver.stray_bytes,
            "late_replies": receiver.late_replies,
            **asdict(bus.counts),
            "timing": coordinator.data and coordinator.data._asdict(),
        },
        "frames": [
            {"ms_ago": _ms(now - time), direction: data.hex(" ").upper()}
            for time, direction, data in bus.link.frames
        ],
    }


def _board(runtime: BoardRuntime) -> dict[str, Any]:
    board, link = runtime.board, runtime.board.bus.link
    request = runtime.driver.probe.reads[0].request
    latency = link.latencies.get(request.station)
    return {
        "online": board.health.online,
        **asdict(board.health.counts),
        "latency_ms": None if latency is None else _ms(latency),
        "timeout_ms": _ms(link.wire_time(request) + link.allowance(request)),
        "polls": [_poll(reading) for reading in board.readings.values()],
        "values": async_redact_data(dict(board.values), {SERIAL_NUMBER}),
        "learned": runtime.driver.learned,
        **runtime.bank.describe(),
    }


def _poll(reading: Reading) -> dict[str, Any]:
    last, before = reading.read_at, reading.read_before
    return {
        "request": reading.slot.request.frame().hex(" ").upper(),
        "fast": reading.slot.fast,
        "last_cycle_ms": None if last is None or before is None else _ms(last - before),
        "failures_in_a_row": reading.streak.failures,
    }


def _ms(seconds: float) -> float:
    return round(seconds * 1000, 1)
