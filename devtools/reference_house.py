"""A house as an installer would wire it to one line, as the integration stores it."""

from collections.abc import Iterable
from typing import Any

type Stored = dict[str, Any]

LIGHTS = range(1, 22)
# The board with thirty wall buttons, and those buttons.
BUTTON_BOARD, BUTTONS = "Buttons", range(1, 31)

_PULSE = {"role": "pulse", "duration": 0.5}


def _each(kind: str, channels: Iterable[int], **role: Any) -> Stored:
    return {f"{kind}_{channel}": role for channel in channels}


def _shutters(address: int) -> Stored:
    times = {"role": "cover", "open_time": 20, "close_time": 18}
    covers = {f"relay_{n}": times | {"close_relay": n + 1} for n in (1, 3, 5, 7)}
    channels = covers | _each("input", range(1, 9), role="button")
    return {"model": "dam0808ta", "address": address, "channels": channels}


def contacts(address: int) -> Stored:
    """Return a further board, of eight window contacts."""
    channels = _each("input", range(1, 9), role="contact")
    return {"model": "dam0808ta", "address": address, "channels": channels}


BOARDS: dict[str, Stored] = {
    # Lights, two of them on impulse relays, heating valves, a pump and a door strike.
    "Lights": {
        "model": "waveshare_relay",
        "address": 1,
        "relays": 32,
        "channels": _each("relay", (23, 24, 32), **_PULSE),
    },
    "Shutters east": _shutters(2),
    "Shutters west": _shutters(3),
    "Utility": {
        "model": "dam0808ta",
        "address": 4,
        "channels": {
            **_each("relay", (1, 2, 3), role="switch", interlock="Fan"),
            **_each("relay", (4, 5, 6, 7), role="switch", max_on_time=1800),
            **_each("input", (1, 2, 3, 4, 5, 7, 8), role="contact"),
            "input_6": {
                "role": "meter",
                "pulses_per_unit": 1,
                "unit": "L",
                "shortest_pulse": 0.25,
            },
        },
    },
    BUTTON_BOARD: {
        "model": "damt3232m",
        "address": 5,
        "inputs": 32,
        "channels": {
            **_each("input", BUTTONS, role="button"),
            **_each("input", (31, 32), role="contact"),
            **_each("relay", (1, 2), **_PULSE),
            "analog_output_1": {"role": "range", "signal": "0-10V"},
        },
    },
    "Tank": {
        "model": "waveshare_analog",
        "address": 6,
        "channels": {
            "analog_input_1": {
                "role": "scaled",
                "signal": "4-20mA",
                "low": 0,
                "high": 100,
            }
        },
    },
}
