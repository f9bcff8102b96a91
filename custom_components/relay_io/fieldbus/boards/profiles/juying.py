"""Juying DAM boards: the DAM0808TA, the DAMT3232M and their relatives."""

from dataclasses import replace

from ..driver import BoardTimer, LineSetup
from ..model import ANY_FRAMING, Model, count
from ..probing import Count, Guess, Probe
from ..register_map import (
    Address,
    Analog,
    Coils,
    Layout,
    Masks,
    Modes,
    PairFlash,
    RegisterMap,
    Timer,
)

# Every Juying board answers here, besides its own address.
UNIVERSAL_ADDRESS = 254

_ANALOG_OUTPUTS = 400
_REAL_ADDRESS = 1000
# Unconfirmed: the manual lists the modes in this order, and gives no numbers.
_MODES = ("normal", "follow", "toggle", "interlock", "paired_follow", "paired_toggle")
_BAUDRATES = {2400: 1, 4800: 2, 9600: 3, 19200: 4, 38400: 5}
# Unconfirmed, but for 115200.
_MORE_BAUDRATES = {115200: 6, 57600: 7, 56000: 8, 14400: 9, 1200: 10}

_DAM = RegisterMap(
    # The DAM0808TA's manual acknowledges ten relays for a write of eight.
    writes=Coils(misreports_quantity=True),
    timer=Timer(BoardTimer(step=0.1, longest=3276.7), PairFlash(3, 5, on=4, off=2)),
    modes=Modes(1003, {name: n for n, name in enumerate(_MODES)}, takes_raw=True),
    analog_inputs=Analog(Layout.INPUT_REGISTER, scale=0.001),
    analog_outputs=Analog(
        Layout.REGISTER, _ANALOG_OUTPUTS, scale=0.01, limits=(0, 2000)
    ),
    address=Address(1002, real=_REAL_ADDRESS, is_offset=True),
    line=LineSetup(
        {"rs485": 1000}, _BAUDRATES, {"N": 0}, {1: 0}, needs_power_cycle=True
    ),
    never_write=[1001],
    has_keys=True,
)
_DAMT3232M = replace(
    _DAM,
    masks=Masks(1050),
    modes=None,
    address=Address(1002, real=_REAL_ADDRESS),
    line=LineSetup(
        registers={"rs485": 1001, "rs232": 1000},
        baudrates=_BAUDRATES | _MORE_BAUDRATES,
        parities={"N": 0, "E": 1 << 8, "O": 2 << 8},
        stopbits={1: 0, 2: 1 << 10},
        needs_power_cycle=True,
    ),
    never_write=(),
)
_JUYING = Model(
    maker="Juying",
    name="DAM",
    driver=_DAM,
    addresses=range(1, 255),
    factory_address=UNIVERSAL_ADDRESS,
    universal_address=UNIVERSAL_ADDRESS,
)

PROFILES = {
    "dam0808ta": replace(
        _JUYING,
        name="DAM0808TA",
        driver=replace(_DAM, joint_read=1, remembers_relays=True),
        counts={"relays": 8, "inputs": 8},
    ),
    "damt3232m": replace(
        _JUYING,
        name="DAMT3232M",
        driver=_DAMT3232M,
        framings=ANY_FRAMING,
        counts={"analog_outputs": 2},
        parameters={
            "relays": count(32, 32),
            "inputs": count(16, 32),
            "analog_inputs": count(16, 32),
        },
    ),
    "dam": replace(
        _JUYING,
        framings=ANY_FRAMING,
        parameters={
            "relays": count(8, 32),
            "inputs": count(0, 32),
            "analog_inputs": count(0, 32),
            "analog_outputs": count(0, 12),
        },
    ),
}

# Relays, inputs, analog inputs and analog outputs, of the models with no entry of ours.
_KNOWN_COUNTS = (
    *((4, 0, 0, 0), (8, 0, 0, 0), (32, 0, 0, 0), (16, 24, 0, 0)),
    *((4, 0, 8, 0), (4, 4, 4, 4), (8, 8, 8, 0)),
)
# The DAM0808TA shows its relays and its inputs again, in input registers 1 and 2.
_DAM0808TA_COUNTS = ((8, 8, 0, 0), (8, 8, 3, 0))


async def identify(probe: Probe) -> Guess | None:
    """Know a board by the register with its real address, and its model by its counts.

    No list of signs can do this, since it may be at another address than it answers.
    """
    real = await probe.registers(probe.modbus.read_input_registers(_REAL_ADDRESS, 1))
    if real is None or real[0] > 255 or probe.address not in (*real, UNIVERSAL_ADDRESS):
        return None
    # Some leave the factory with 0, and answer only at the universal address.
    address = real[0] or UNIVERSAL_ADDRESS
    counts = await probe.count_all()
    outputs = await Count(Layout.REGISTER, _ANALOG_OUTPUTS, (4, 2, 1)).of(probe)
    found = (*counts.values(), outputs)
    if not probe.counts_are_sure or found in _DAM0808TA_COUNTS:
        return Guess("dam0808ta", address, sure=probe.counts_are_sure)
    if counts["relays"] and counts["inputs"] >= 16 and counts["analog_inputs"] >= 16:
        return Guess("damt3232m", address, counts)
    counts["analog_outputs"] = outputs
    return Guess("dam", address, counts, sure=found in _KNOWN_COUNTS)
