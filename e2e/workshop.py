"""Two buses for the tests of the panel that share one Home Assistant."""

from devtools.simulation import Board, Line


def _board(title, address, channels):
    return Board(
        title, {"model": "dam0808ta", "address": address, "channels": channels}
    )


LONG_NAME = "Living room ceiling by the window"
LIGHTS = Board(
    "Lights",
    {
        "model": "waveshare_relay",
        "address": 1,
        "relays": 32,
        "channels": {
            "relay_1": {"role": "light", "name": LONG_NAME},
            "relay_2": {"role": "switch", "name": "Pump", "max_on_time": 60},
        },
    },
)
SHUTTERS = _board(
    "Shutters",
    2,
    {
        "relay_1": {
            "role": "cover",
            "name": "Blind",
            "close_relay": 2,
            "open_time": 500,
            "close_time": 500,
        },
        "input_8": {"role": "contact", "name": "Window"},
    },
)
DAMAGED = _board(
    "Damaged",
    1,
    {
        "relay_1": {"role": "switch", "name": "Heater", "max_on_time": "soon"},
        "relay_99": {"role": "light"},
    },
)
UNREADABLE = _board("Unreadable", 2, "oops")
LINES = [
    Line("House", [LIGHTS, SHUTTERS]),
    Line("Garage", [DAMAGED, UNREADABLE, _board("Spare", 3, {})]),
]
