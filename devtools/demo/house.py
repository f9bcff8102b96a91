"""The demo's boards, the lines that they are on, and what is wired to them."""

from ..energy_meter import METER
from ..simulation import Board, Line


def _button(name: str, do: str, target: str) -> dict[str, object]:
    control = {"when": "press", "do": do, "targets": [target]}
    return {"role": "button", "name": name, "controls": [control]}


HALL = Board(
    "Hall DAM0808TA",
    {
        "model": "dam0808ta",
        "address": 254,
        "channels": {
            "input_1": _button("Wall button", "toggle", "relay_1"),
            "relay_1": {"role": "light", "name": "Hall light"},
            "relay_2": {"role": "light", "name": "Stairs", "auto_off": 10},
            "input_6": _button("Blind up", "open", "relay_6"),
            "input_7": _button("Blind down", "close", "relay_6"),
            "relay_6": {
                "role": "cover",
                "name": "Blind",
                "device_class": "blind",
                "close_relay": 7,
                "open_time": 8,
                "close_time": 7,
                "tilt_time": 1.5,
            },
            "relay_8": {"role": "light", "name": "Landing", "feedback": "input_8"},
            "input_2": {
                "role": "contact",
                "name": "Front door",
                "device_class": "door",
            },
            "relay_3": {
                "role": "cover",
                "name": "Shutter",
                "device_class": "shutter",
                "close_relay": 4,
                "open_time": 8,
                "close_time": 7,
            },
            "relay_5": {
                "role": "gate",
                "name": "Garage door",
                "closed_contact": "input_4",
                "open_contact": "input_5",
                "travel_time": 8,
            },
        },
    },
    # As from the factory. A lone Juying board answers 254, whatever its address.
    hardware={"address": 1},
)
PORCH = Board(
    "Porch VDO",
    {
        "model": "vdo",
        "address": 1,
        "channels": {
            "relay_2": {"role": "pulse", "name": "Door strike", "duration": 2}
        },
    },
)
GARDEN = Board(
    "Garden DAMT3232M",
    {
        "model": "damt3232m",
        "address": 1,
        "channels": {
            "relay_1": {"role": "valve", "name": "Irrigation", "max_on_time": 20},
            "relay_2": {
                "role": "switch",
                "name": "Pump",
                "follows": ["relay_1"],
                "start_delay": 1,
                "stop_delay": 2,
            },
            "relay_3": {"role": "fan", "name": "Fan", "speed_relays": [3, 4, 5]},
            "input_1": _button("Dimmer button", "dim", "analog_output_1"),
            "input_2": {"role": "contact", "name": "Wind"},
            "relay_7": {
                "role": "cover",
                "name": "Awning",
                "device_class": "awning",
                "close_relay": 8,
                "open_time": 6,
                "close_time": 6,
                "locks": [{"by": "input_2", "hold": "close", "release_delay": 10}],
            },
            "input_3": {"role": "contact", "name": "Leak", "device_class": "moisture"},
            "relay_9": {
                "role": "valve",
                "name": "Main valve",
                "locks": [{"by": "input_3", "hold": "close"}],
            },
            "relay_10": {"role": "switch", "name": "Well pump", "fail_safe": 10},
            "analog_output_1": {
                "role": "dimmer",
                "name": "Terrace",
                "signal": "0-10V",
                "minimum": 1,
                "relay": "relay_6",
            },
            "analog_input_1": {
                "role": "scaled",
                "name": "Tank level",
                "signal": "4-20mA",
                "low": 0,
                "high": 100,
                "unit": "%",
                "precision": 0,
            },
        },
    },
)
CELLAR = Board(
    "Cellar DAM-E3025",
    {
        "model": "dam_e3025",
        "address": 1,
        "channels": {
            "input_1": {
                "role": "meter",
                "name": "Electricity",
                "pulses_per_unit": 1000,
                "unit": "kWh",
            }
        },
    },
    hardware={"counter_mask": 0x3F, "rising_mask": 0x3F},
)
KITCHEN = Board(
    "Kitchen WB-MR6C",
    {
        "model": "wb_mr6c",
        "address": 21,
        "channels": {
            "input_1": _button("Kitchen button", "toggle", "relay_2")
            | {"on_board": True},
            "relay_2": {"role": "light", "name": "Kitchen light"},
            "input_3": {"role": "contact", "name": "Motion", "device_class": "motion"},
            "relay_3": {
                "role": "light",
                "name": "Pantry",
                "follows": ["input_3"],
                "stop_delay": 5,
            },
            "relay_5": {
                "role": "valve",
                "name": "Mixer",
                "close_relay": 6,
                "open_time": 6,
                "close_time": 6,
            },
        },
    },
    # Its inputs move no relay, until we say so.
    hardware={"mode": 3},
)
WORKSHOP = Board("Workshop M610", {"model": "m610", "address": 1})

_AT_THE_HALL = {"board": HALL.title, "inputs": HALL.title}
_GATE = {"relay": 5, "closed_contact": 4, "open_contact": 5, "travel_time": 8}
_LOADS = [
    {"kind": "gate", **_GATE, **_AT_THE_HALL},
    {"kind": "impulse_relay", "relay": 8, "feedback": 8, **_AT_THE_HALL},
]

# Core's `modbus` reads the meter through this bus.
GARDEN_LINE = Line("Garden", [GARDEN], guests=[METER])
LINES = (
    Line("House", [HALL, PORCH], hardware={"loads": _LOADS}),
    Line("Kitchen", [KITCHEN]),
    Line("Cellar", [CELLAR], tcp=True, paced=False),
    Line("Workshop", [WORKSHOP], baudrate=1200),
    GARDEN_LINE,
)
BOARDS = tuple(board for line in LINES for board in line.boards)

# Simulated, but left for the visitor to add.
SPARE_LINE = Line(
    "Spare line",
    [
        Board("Spare DAM0808TA", {"model": "dam0808ta", "address": 37}),
        Board("Spare VDO", {"model": "vdo", "address": 41}),
        Board("Spare Waveshare", {"model": "waveshare_relay", "address": 113}),
    ],
)

# 1.8 kW, at 1000 pulses to the kWh.
METER_PULSES = {"channel": 1, "frequency": 0.5, "width": 0.2}
# 14.4 mA, which is 65%.
TANK_SIGNAL = {"channel": 1, "raw": 14400}
# The kWh of the past hours, the latest first.
HOURLY_ENERGY = (1.8, 1.1, 0.6, 0.9, 1.4, 0.5) * 4
