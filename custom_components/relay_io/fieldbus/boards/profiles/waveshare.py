"""Waveshare's Modbus relay boards, and its Analog Input and Output 8CH."""

from dataclasses import replace
from functools import partial

from ...values.types import Choice, Setting
from ..driver import BoardTimer, LineSetup
from ..model import Model, count
from ..probing import Answers, Count
from ..register_map import (
    Address,
    Analog,
    CoilFlash,
    Layout,
    Modes,
    Ranges,
    RegisterMap,
    Timer,
)
from ..waveshare import WaveshareRelay
from ..waveshare_order import CoilOrder

_ADDRESS, _FIRMWARE = 0x4000, 0x8000
_BAUDRATES = (4800, 9600, 19200, 38400, 57600, 115200, 128000, 256000)
_RELAY_COUNTS = (4, 8, 16, 30, 32)

_COMMON = RegisterMap(
    firmware=_FIRMWARE,
    address=Address(_ADDRESS),
    line=LineSetup(
        registers={"rs485": 0x2000},
        baudrates={baudrate: code for code, baudrate in enumerate(_BAUDRATES)},
        # Unconfirmed: which number is even and which odd.
        parities={"N": 0, "E": 1 << 8, "O": 2 << 8},
        stopbits={1: 0},
        needs_power_cycle=False,
    ),
)
_RELAYS = replace(
    _COMMON,
    timer=Timer(
        # Unconfirmed: one owner's board ignores a plain write while a flash runs.
        BoardTimer(step=0.1, longest=3276.7, may_block_writes=True),
        CoilFlash(on=0x0200, off=0x0400),
    ),
    modes=Modes(
        0x1000,
        {"normal": 0, "follow": 1, "toggle": 2, "toggle_on_edge": 3},
        per_relay=True,
        needs_input=True,
    ),
)
_RANGES = Ranges(
    0x1000,
    {"0_5v": 0, "1_5v": 1, "0_20ma": 2, "4_20ma": 3, "raw": 4},
    units={"0_5v": "mV", "1_5v": "mV", "0_20ma": "μA", "4_20ma": "μA"},
)
# In µA, or on the B model in mV. No register tells which.
_OUTPUTS = Analog(Layout.REGISTER, scale=0.001, limits=(0, 20000))

_FAMILY = (
    Answers(Layout.REGISTER, _FIRMWARE),
    Answers(Layout.REGISTER, _ADDRESS, is_own_address=True),
)
_waveshare = partial(Model, maker="Waveshare", is_unmistakable=True)

PROFILES = {
    "waveshare_relay": _waveshare(
        name="Modbus Relay",
        driver=partial(WaveshareRelay, _RELAYS),
        parameters={
            "relays": Setting(Choice(_RELAY_COUNTS), 8),
            "inputs": count(0, 8),
            "coil_order": Setting(
                Choice(tuple(map(str, CoilOrder)), "coil_order"), "automatic"
            ),
        },
        known_by=_FAMILY,
        counted={
            "relays": Count(Layout.COIL, among=_RELAY_COUNTS[::-1]),
            "inputs": Count(Layout.DISCRETE, among=(8, 4)),
        },
    ),
    "waveshare_analog": _waveshare(
        name="Analog Input 8CH",
        driver=replace(_COMMON, ranges=_RANGES),
        counts={"analog_inputs": 8},
        known_by=(*_FAMILY, Answers(Layout.INPUT_REGISTER, 0, 8)),
    ),
    "waveshare_analog_output": _waveshare(
        name="Analog Output 8CH",
        driver=replace(_COMMON, analog_outputs=_OUTPUTS),
        counts={"analog_outputs": 8},
        known_by=(*_FAMILY, Answers(Layout.REGISTER, 0, 8)),
    ),
}
