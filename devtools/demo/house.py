"""The demo's boards, the lines that they are on, and what is wired to them."""

from ..simulation import Board, Line

HALL = Board(
    "Hall DAM0808TA",
    {
        "model": "dam0808ta",
        "address": 254,
        "channels": {
            "input_1": {"role": "button", "name": "Wall button"},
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
            "relay_5": {"role": "pulse", "name": "Gate", "duration": 0.5},
        },
    },
    # As from the factory. A lone Juying board answers 254, whatever its address.
    hardware={"address": 1},
)
PORCH = Board("Porch VDO", {"model": "vdo", "address": 1})
GARDEN = Board(
    "Garden DAMT3232M",
    {
        "model": "damt3232m",
        "address": 1,
        "channels": {
            "relay_1": {"role": "switch", "name": "Irrigation", "max_on_time": 20},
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
WORKSHOP = Board("Workshop M610", {"model": "m610", "address": 1})

LINES = (
    Line("House", [HALL, PORCH]),
    Line("Cellar", [CELLAR], tcp=True, paced=False),
    Line("Workshop", [WORKSHOP], baudrate=1200),
    Line("Garden", [GARDEN]),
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
