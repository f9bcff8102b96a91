"""One kind of board, as the user picks it and as a scan knows it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..protocols import Framing
from ..values.types import Number, Setting
from .driver import MODE_NUMBERS, Driver, Spec
from .mapped import MappedDriver
from .probing import Answers, Count, Guess, Probe
from .register_map import Coils, RegisterMap

COUNTS = ("relays", "inputs", "analog_inputs", "analog_outputs")

ANY_FRAMING = frozenset(Framing)
ETHERNET = frozenset({Framing.TCP})
# Modbus TCP reaches an RTU board through a gateway that converts.
_RTU = frozenset({Framing.RTU, Framing.TCP})

FIRST_ADDRESS = Setting(Number(0, 0xFFFF - 64, digits=0, is_hexadecimal=True), 0)


def count(default: int, most: int, *, is_rare: bool = False) -> Setting:
    """Return a parameter that is a number of channels."""
    return Setting(Number(0, most, digits=0), default, is_rare)


@dataclass(frozen=True, kw_only=True)
class Model:
    """One kind of board. With a register map for its driver, it is a profile."""

    maker: str | None
    name: str
    driver: RegisterMap | Callable[[Spec], Driver]
    protocol: str = "modbus"
    framings: frozenset[Framing] = _RTU
    addresses: range = range(1, 256)
    factory_address: int = 1
    # All boards of the family answer here, so only a lone one can use it.
    universal_address: int | None = None
    # Its boards may obey a write to these too.
    broadcast_addresses: tuple[int, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    # What varies among its boards. A rare one is stored only if it is not the default.
    parameters: Mapping[str, Setting] = field(default_factory=dict)
    # Its settings come from the user alone, who is shown what they read.
    needs_preview: bool = False
    # A scan takes a board for this model if all of these hold.
    known_by: Sequence[Answers] = ()
    # It then finds these parameters out.
    counted: Mapping[str, Count] = field(default_factory=dict)
    # No other device gives the same answers, so the user need not be asked.
    is_unmistakable: bool = False

    @property
    def label(self) -> str:
        """Its name with its maker."""
        return f"{self.maker} {self.name}" if self.maker else self.name

    def build(self, framing: Framing, data: Mapping[str, Any]) -> Driver:
        """Return the driver for a board with this address and these parameters."""
        parameters = {
            name: data.get(name, parameter.default)
            for name, parameter in self.parameters.items()
        }
        counts = {
            name: parameters.pop(name, self.counts.get(name, 0)) for name in COUNTS
        }
        return self.driver_for(
            Spec(
                address=data["address"],
                framing=framing,
                parameters=parameters,
                mode_numbers=_mode_numbers(data.get(MODE_NUMBERS)),
                **counts,
            )
        )

    def driver_for(self, spec: Spec) -> Driver:
        """Return a new driver for one of its boards."""
        if isinstance(self.driver, RegisterMap):
            board_map = self.driver
            if (first := spec.parameters.get("first_relay")) is not None:
                writes = Coils(first, singly=True)
                board_map = replace(board_map, writes=writes, location=(first,))
            return MappedDriver(board_map, spec)
        return self.driver(spec)


def _mode_numbers(stored: object) -> dict[str, int]:
    """Return them, unless they are damaged."""
    numbers = dict(stored) if isinstance(stored, Mapping) else {}
    is_sound = all(
        type(each) is int and 0 <= each <= 0xFFFF for each in numbers.values()
    )
    return numbers if is_sound and "normal" in numbers else {}


async def recognise(models: Mapping[str, Model], probe: Probe) -> Guess | None:
    """Return the first of these models whose signs a board shows."""
    for key, model in models.items():
        may_be = model.known_by and probe.framing in model.framings
        if may_be and await _all_hold(model.known_by, probe):
            counts = {name: await how.of(probe) for name, how in model.counted.items()}
            if counts.get("relays") != 0:
                is_sure = model.is_unmistakable and probe.counts_are_sure
                return Guess(key, probe.address, counts, is_sure)
    return None


async def _all_hold(signs: Sequence[Answers], probe: Probe) -> bool:
    for sign in signs:
        if not await sign.holds(probe):
            return False
    return True
