"""What boards with ordinary Modbus coils, inputs and registers have in common."""

from collections.abc import Callable, Mapping, Sequence, Set
from functools import partial
from itertools import groupby
from typing import Any

from ..protocols import Framing, Request, modbus
from .driver import Driver, Kind, Pace, Poll, Read, Spec, Value, Values

_USUAL_BANKS = (8, 16, 32)
# A read of this many registers takes 30 ms at 9600 baud.
_PIECE = 4


def bank_poll(
    kind: Kind,
    read: Callable[[int, int], Request],
    unpack: Callable[[bytes], Sequence[Value]],
    first: int,
    count: int,
    *,
    whole_banks: bool = False,
    pace: Pace = Pace.STATE,
    width: int = 1,
) -> Poll:
    """Read channels at consecutive addresses, each `width` of them wide.

    Some boards answer only a read of a whole bank from 0, so those come next.
    """

    def decode(skip: int, payload: bytes) -> Values:
        return kind.values(unpack(payload)[skip : skip + count])

    def piece(start: int, size: int) -> Read:
        return Read(
            read(first + start * width, size * width),
            lambda payload: {
                kind.key(channel): value
                for channel, value in enumerate(unpack(payload), start + 1)
            },
        )

    if not count:
        return Poll([])
    reads = [Read(read(first, count * width), partial(decode, 0))]
    if whole_banks:
        reads += [
            Read(read(0, size), partial(decode, first))
            for size in _USUAL_BANKS
            if size >= first + count and size != count
        ]
    step = _PIECE // width
    if kind not in (Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT) or count <= step:
        return Poll(reads, pace)
    starts = range(0, count, step)
    return Poll(reads, pace, [piece(n, min(step, count - n)) for n in starts])


def flags(payload: bytes) -> list[bool]:
    """Return the registers in a reply, each as whether it is other than 0."""
    return [bool(register) for register in modbus.registers(payload)]


def contiguous_runs(relays: Mapping[int, bool]) -> list[list[int]]:
    """Group relay numbers into runs without a hole."""
    grouped = groupby(enumerate(sorted(relays)), lambda pair: pair[1] - pair[0])
    return [[relay for _, relay in pairs] for _, pairs in grouped]


class ModbusDriver(Driver):
    """A driver whose board speaks Modbus, with its relays as coils."""

    first_relay = 0
    misreports_quantity = False

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.modbus = modbus.Modbus(spec.framing, spec.address)

    @property
    def relay_location(self) -> list[int]:
        """The address, and the first coil."""
        return [self.spec.address, self.first_relay]

    def add_relays(self) -> None:
        """Declare the relays."""
        count = self.spec.relays
        poll = bank_poll(
            Kind.RELAY,
            self.modbus.read_coils,
            modbus.bits,
            self.first_relay,
            count,
            whole_banks=True,
        )
        self.add_bank(Kind.RELAY, poll, count)

    def add_inputs(self, first: int = 0) -> None:
        """Declare the inputs."""
        count = self.spec.inputs
        poll = bank_poll(
            Kind.INPUT,
            self.modbus.read_discrete,
            modbus.bits,
            first,
            count,
            whole_banks=True,
        )
        self.add_bank(Kind.INPUT, poll, count)

    def add_analog_inputs(self, first: int = 0, **traits: float) -> None:
        """Declare the analog inputs."""
        count = self.spec.analog_inputs
        poll = bank_poll(
            Kind.ANALOG_INPUT,
            self.modbus.read_input_registers,
            modbus.registers,
            first,
            count,
            whole_banks=True,
        )
        self.add_bank(Kind.ANALOG_INPUT, poll, count, **traits)

    def add_register(self, kind: Kind, register: int, **traits: Any) -> None:
        """Declare a setting of the whole board that has a register to itself."""
        read = Read(
            self.modbus.read_holding(register, 1),
            lambda payload: {kind.key(): modbus.registers(payload)[0]},
        )
        write = self.register_writer(register)
        self.add(kind, Poll([read], Pace.SETTING), write=write, **traits)

    def add_registers(
        self, kind: Kind, first: int, count: int, pace: Pace, **traits: Any
    ) -> None:
        """Declare a setting that has a register for each channel."""
        poll = bank_poll(
            kind, self.modbus.read_holding, modbus.registers, first, count, pace=pace
        )
        for index in range(count):
            write = self.register_writer(first + index)
            self.add(kind, poll, index + 1, write=write, **traits)

    def register_writer(self, register: int) -> Callable[[int, Values], list[Request]]:
        """Return a point's writer for one register."""
        return lambda value, _: [self.write_register(register, value)]

    def write_register(self, register: int, value: int) -> Request:
        """Build the write of one register."""
        return self.modbus.write_register(register, value)

    def needs_current(self, states: Mapping[int, bool]) -> bool:
        """Scattered relays go in one write, which repeats those between them.

        Not on Modbus TCP, where a gateway may tell those from an old copy.
        """
        return self.spec.framing is not Framing.TCP and len(contiguous_runs(states)) > 2

    def switch(
        self, states: Mapping[int, bool], current: Mapping[int, bool], busy: Set[int]
    ) -> Sequence[Request]:
        """Write each run of neighbours at once."""
        if self.needs_current(states):
            between = set(range(min(states), max(states))) - states.keys()
            if between <= current.keys() - busy:
                states = {**{relay: current[relay] for relay in between}, **states}
        return [self.write_run(run, states) for run in contiguous_runs(states)]

    def switch_singly(self, states: Mapping[int, bool]) -> list[Request]:
        """Write each relay alone, those that go off first."""
        return [
            self.write_run([relay], states)
            for relay in sorted(states, key=lambda relay: (states[relay], relay))
        ]

    def write_run(self, run: list[int], states: Mapping[int, bool]) -> Request:
        """Build the write for relays with no hole between them."""
        coil = self.first_relay + run[0] - 1
        if len(run) == 1:
            return self.modbus.write_coil(coil, states[run[0]])
        return self.modbus.write_coils(
            coil,
            [states[relay] for relay in run],
            any_quantity=self.misreports_quantity,
        )
