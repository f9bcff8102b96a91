"""Eletechsup boards, whose relays and inputs are registers or the bits of registers.

A meter or a thermostat whose registers happen to be 0 can show the same signs, so the
user is always asked. Of two models that fit, the one that writes least comes first.
"""

from dataclasses import replace

from ...values.types import Choice, Setting
from ..driver import BoardTimer
from ..model import Model
from ..probing import Answers, Count, Lacks
from ..register_map import (
    Bank,
    Coils,
    CommandFlash,
    Layout,
    Modes,
    RegisterMap,
    Registers,
    Timer,
)

INPUT_BITS = 0x00C0
_RELAY_BITS = 0x0070
_FIRST_INPUT = 0x0081
_ON, _OFF = 0x0100, 0x0200
# These differ on every model. One makes a board talk unasked, and others reset it.
_SETTINGS = frozenset(range(0x00FA, 0x0100))

_R421 = RegisterMap(
    relays=Bank(Layout.REGISTER, 1),
    writes=Registers(1, _ON, _OFF),
    timer=Timer(
        BoardTimer(step=1, longest=255, ends_on_too=False, may_block_writes=True),
        CommandFlash(0x0600),
    ),
    never_write=_SETTINGS,
)
_N4D8B08 = replace(
    _R421,
    inputs=Bank(Layout.REGISTER, _FIRST_INPUT),
    modes=Modes(0x00FD, {"normal": 0, "toggle": 1, "interlock": 2, "follow": 3}),
    never_write=_SETTINGS - {0x00FD},
)
# Bitmaps take a third of the time. Unconfirmed: whether its inputs can move its relays.
_N4D3E16 = replace(
    _R421,
    relays=Bank(Layout.BITS, _RELAY_BITS),
    inputs=Bank(Layout.BITS, INPUT_BITS),
    has_keys=True,
)
_23IO_MODES = ("normal", "toggle", "interlock", "momentary", "pair_interlock", "follow")
# Its timed commands are unconfirmed, so it has no timer here.
_23IO = replace(
    _N4D3E16,
    writes=Registers(0, _ON, _OFF),
    timer=None,
    modes=Modes(0x00FA, {name: n for n, name in enumerate(_23IO_MODES)}),
    never_write=_SETTINGS - {0x00FA},
    location=(_RELAY_BITS,),
)
_23IO_COILS = replace(
    _23IO,
    relays=Bank(Layout.COIL),
    writes=Coils(singly=True),
    inputs=Bank(Layout.DISCRETE),
    location=(0,),
)

_23IO_SIZES = (64, 48, 32, 24, 16, 8)
_23IO_COUNTS = dict.fromkeys(
    ("relays", "inputs"), Setting(Choice(_23IO_SIZES[::-1]), 8)
)

_NO_COILS = Lacks(Layout.COIL, 0, 8)
# No board of the family has register 0x3000: one that answers it answers any.
_BITMAPS = (
    _NO_COILS,
    Answers(Layout.REGISTER, INPUT_BITS),
    Lacks(Layout.REGISTER, 0x3000),
)
_SIXTEEN = Answers(Layout.REGISTER, 1, 16, among=(0, 1))
# The R4DCB08 has temperatures from register 0, and stores what is written after them.
_NOT_FROM_0 = Lacks(Layout.REGISTER, 0)
_COMMANDED = (
    _NO_COILS,
    Lacks(Layout.REGISTER, INPUT_BITS),
    Answers(Layout.REGISTER, 1, 8, among=(0, 1)),
    _NOT_FROM_0,
)
_NO_INPUTS = Lacks(Layout.REGISTER, _FIRST_INPUT, 8)

# Unconfirmed for these models: some of their relatives take a reset at 255.
_ELETECHSUP = Model(
    maker="Eletechsup", name="", driver=_R421, broadcast_addresses=(255,)
)

PROFILES = {
    "n4dih32": replace(
        _ELETECHSUP,
        name="N4DIH32",
        driver=replace(_N4D3E16, timer=None, location=(_RELAY_BITS,)),
        counts={"inputs": 32},
        known_by=(*_BITMAPS, Lacks(Layout.REGISTER, _RELAY_BITS)),
    ),
    "r421b16": replace(
        _ELETECHSUP,
        name="R421B16",
        counts={"relays": 16},
        known_by=(*_COMMANDED, _NO_INPUTS, _SIXTEEN),
    ),
    "r421a08": replace(
        _ELETECHSUP,
        name="R421A08",
        counts={"relays": 8},
        known_by=(*_COMMANDED, _NO_INPUTS),
    ),
    "n4d3e16": replace(
        _ELETECHSUP,
        name="N4D3E16",
        driver=_N4D3E16,
        counts={"relays": 16, "inputs": 16},
        known_by=(
            *(_NO_COILS, _SIXTEEN, _NOT_FROM_0),
            Lacks(Layout.REGISTER, _RELAY_BITS, 2),
        ),
    ),
    "n4d8b08": replace(
        _ELETECHSUP,
        name="N4D8B08",
        driver=_N4D8B08,
        counts={"relays": 8, "inputs": 8},
        known_by=_COMMANDED,
    ),
    "23io": replace(
        _ELETECHSUP,
        name="23IO",
        driver=_23IO,
        parameters=_23IO_COUNTS,
        known_by=_BITMAPS,
        counted=dict.fromkeys(
            _23IO_COUNTS, Count(Layout.BITS, _RELAY_BITS, (64, 48, 32, 16))
        ),
    ),
    "23io_coils": replace(
        _ELETECHSUP,
        name="23IO (M0 closed)",
        driver=_23IO_COILS,
        parameters=_23IO_COUNTS,
        known_by=[
            Answers(Layout.COIL, 0, 8),
            Answers(Layout.REGISTER, 0x00F7, among=[2300 + n for n in _23IO_SIZES]),
        ],
        counted=dict.fromkeys(_23IO_COUNTS, Count(Layout.COIL, among=_23IO_SIZES)),
    ),
}
