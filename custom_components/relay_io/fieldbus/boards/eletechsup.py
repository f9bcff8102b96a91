"""The Eletechsup R421A08 and N4D8B08, whose relays and inputs are registers."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request, modbus
from .driver import BoardTimer, Kind, Spec, TimerEnd
from .probing import Guess, Probe
from .standard import ModbusDriver, bank_poll

CHANNELS = 8

_FIRST_RELAY = 0x0001
_FIRST_INPUT = 0x0081
# Its neighbours differ from model to model, and one of them is a factory reset.
_MODE = 0x00FD
_ON, _OFF, _DELAY = 0x0100, 0x0200, 0x0600
_MODES = {"normal": 0, "toggle": 1, "interlock": 2, "follow": 3}


class Eletechsup(ModbusDriver):
    """Eight relays, and on the N4D8B08 eight inputs and a mode."""

    timer = BoardTimer(step=1, longest=255, ends_on_too=False, may_block_writes=True)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._add_flags(Kind.RELAY, _FIRST_RELAY)
        if spec.inputs:
            self._add_flags(Kind.INPUT, _FIRST_INPUT)
            self.add_register(Kind.MODE, _MODE, options=_MODES)

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Each write names one relay."""
        return False

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each relay's register."""
        return [
            self.modbus.write_register(relay, _ON if on else _OFF)
            for relay, on in sorted(states.items(), key=lambda state: state[::-1])
        ]

    def flash(self, relay: int, on: bool, steps: int) -> Request:
        """Switch on for whole seconds."""
        return self.modbus.write_register(relay, _DELAY | steps)

    def end_timer(self, relay: int, on: bool) -> TimerEnd | None:
        """Start a delay of 0, which on a related board switches off at once."""
        return None if on else TimerEnd(self.flash(relay, True, 0))

    def _add_flags(self, kind: Kind, first: int) -> None:
        poll = bank_poll(kind, self.modbus.read_holding, _flags, first, CHANNELS)
        self.add_bank(kind, poll, CHANNELS)


def _flags(payload: bytes) -> list[bool]:
    return [bool(register) for register in modbus.registers(payload)]


async def identify(probe: Probe) -> Guess | None:
    """Know these boards by eight registers that hold only 0 or 1, and no coils."""
    relays = await probe.registers(probe.modbus.read_holding(_FIRST_RELAY, CHANNELS))
    if relays is None or max(relays) > 1:
        return None
    if await probe.ask(probe.modbus.read_coils(0, CHANNELS)) is not None:
        return None
    inputs = await probe.ask(probe.modbus.read_holding(_FIRST_INPUT, CHANNELS))
    # A meter or a thermostat whose registers happen to be 0 looks the same.
    return Guess("r421a08" if inputs is None else "n4d8b08", probe.address, sure=False)
