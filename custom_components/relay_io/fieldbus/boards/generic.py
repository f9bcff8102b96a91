"""Any other Modbus board, by its counts and first addresses."""

from collections.abc import Mapping, Sequence, Set

from ..protocols import Request
from .driver import Spec
from .probing import Guess, Probe
from .standard import ModbusDriver


class GenericModbus(ModbusDriver):
    """Coils, discrete inputs and input registers."""

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.first_relay = spec.parameters["first_relay"]
        self.add_relays()
        self.add_inputs(spec.parameters["first_input"])
        scale = spec.parameters["analog_scale"]
        self.add_analog_inputs(
            spec.parameters["first_analog_input"],
            scale=scale,
            signal_scale=scale,
            noise=2,
        )

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Each write names one relay."""
        return False

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Use only function 05, which every board with coils knows."""
        return self.switch_singly(states)


async def identify(probe: Probe) -> Guess:
    """Count what can be read. A bank may be larger than what is fitted, so ask."""
    return Guess("generic_modbus", probe.address, await probe.count_all(), sure=False)
