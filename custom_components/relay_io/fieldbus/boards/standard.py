"""What boards with ordinary Modbus coils, inputs and registers have in common."""

from collections.abc import Callable, Mapping, Sequence, Set
from itertools import groupby
from typing import Any

from ..protocols import Framing, Request, modbus
from .bitmap import Bitmap
from .driver import Driver, Kind, Pace, Poll, Read, Spec, Values
from .register_map import Bank, Layout, RegisterMap
from .table import Table, read_of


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
        self.modbus = modbus.Modbus(spec.framing, spec.address, self.never_write)
        self.holding = Table(
            self.modbus.read_holding, modbus.registers, self.write_register
        )

    @property
    def relay_location(self) -> list[int]:
        """The address, and the first coil."""
        return [self.spec.address, self.first_relay]

    def add_relays(self, bank: Bank | None = None) -> Bitmap | None:
        """Declare the relays, which by default are read as they are written."""
        bank = bank or Bank(Layout.COIL, self.first_relay)
        return self.add_flags(Kind.RELAY, bank, self.spec.relays)

    def add_inputs(self, bank: Bank = RegisterMap.inputs) -> None:
        """Declare the inputs."""
        self.add_flags(Kind.INPUT, bank, self.spec.inputs)

    def add_flags(self, kind: Kind, bank: Bank, count: int) -> Bitmap | None:
        """Declare channels that are on or off. Return their bitmap, if they are one."""
        read = read_of(self.modbus, bank.layout)
        if bank.layout in (Layout.BITS, Layout.INPUT_BITS):
            bitmap = Bitmap(kind, read, bank, count)
            self.add_bank(kind, bitmap.poll, count)
            return bitmap
        is_bits = bank.layout in (Layout.COIL, Layout.DISCRETE)
        unpack = modbus.bits if is_bits else modbus.registers
        table = Table(
            read, lambda payload: [*map(bank.is_on, unpack(payload))], None, is_bits
        )
        self.add_table(kind, table, bank.first, count)
        return None

    def add_table(
        self,
        kind: Kind,
        table: Table,
        first: int,
        count: int,
        pace: Pace = Pace.STATE,
        *,
        from_channel: int = 1,
        **traits: Any,
    ) -> None:
        """Declare `count` channels, which stand in a table from `first` on."""
        poll = table.poll(kind, first, count, pace, from_channel)
        for index in range(count):
            write = table.writer(first + index)
            self.add(kind, poll, from_channel + index, write=write, **traits)

    def add_register(
        self, kind: Kind, register: int, pace: Pace = Pace.SETTING, **traits: Any
    ) -> None:
        """Declare a setting of the whole board that has a register to itself."""
        poll = self.holding_poll(
            register, 1, lambda words: {kind.key(): words[0]}, pace
        )
        self.add(kind, poll, write=self.holding.writer(register), **traits)

    def holding_poll(
        self, first: int, count: int, decode: Callable[[list[int]], Values], pace: Pace
    ) -> Poll:
        """Return a poll of holding registers that have a layout of their own."""
        request = self.modbus.read_holding(first, count)
        read = Read(request, lambda payload: decode(modbus.registers(payload)))
        return Poll([read], pace)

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
            self.write_relay(relay, states[relay])
            for relay in sorted(states, key=lambda relay: (states[relay], relay))
        ]

    def write_relay(self, relay: int, on: bool) -> Request:
        """Build the write for one relay."""
        return self.modbus.write_coil(self.first_relay + relay - 1, on)

    def write_run(self, run: Sequence[int], states: Mapping[int, bool]) -> Request:
        """Build the write for relays with no hole between them."""
        if len(run) == 1:
            return self.write_relay(run[0], states[run[0]])
        return self.modbus.write_coils(
            self.first_relay + run[0] - 1,
            [states[relay] for relay in run],
            misreports_quantity=self.misreports_quantity,
        )
