"""What a family needs in order to recognise its boards by reading."""

from collections.abc import Awaitable, Callable, Container, Mapping, Sequence
from dataclasses import dataclass, field

from ..protocols import Framing, Request, modbus
from .register_map import Layout
from .table import ReadBuilder, read_of

# Some boards answer only a read of all their channels.
_WHOLE_BANKS = (8, 16, 32, 4, 2)
# No board of ours has this many: one that accepts it accepts any count.
_TOO_MANY = 40


@dataclass(frozen=True)
class Guess:
    """A board that a scan found."""

    model: str
    address: int
    counts: Mapping[str, int] = field(default_factory=dict)
    # The reads leave no doubt about the model and the counts.
    sure: bool = True
    # It answers at every address, so it is the only board.
    alone: bool = False


class Probe:
    """Reads one Modbus address that is known to answer."""

    def __init__(
        self,
        ask: Callable[[Request], Awaitable[bytes | None]],
        framing: Framing,
        address: int,
    ) -> None:
        self.ask = ask
        self.framing = framing
        self.address = address
        self.modbus = modbus.Modbus(framing, address)
        self.counts_are_sure = True

    async def registers(self, request: Request) -> list[int] | None:
        """Return the registers in the reply, or None if the board has none there."""
        payload = await self.ask(request)
        return None if payload is None else modbus.registers(payload)

    async def count(self, read: ReadBuilder, counts: Sequence[int] = ()) -> int:
        """Return the most channels that can be read from address 0, among `counts`."""
        # A board that refuses in silence makes each wrong count cost two timeouts.
        if not counts and not await self._has(read, 1):
            return await self._first(read, _WHOLE_BANKS)
        if await self._has(read, max(_TOO_MANY, max(counts, default=0) + 8)):
            self.counts_are_sure = False
            return 8
        if counts:
            return await self._first(read, counts)
        most, too_many = 1, _TOO_MANY
        while (middle := (most + too_many) // 2) > most:
            if await self._has(read, middle):
                most = middle
            else:
                too_many = middle
        return most

    async def count_all(self) -> dict[str, int]:
        """Count the coils, the discrete inputs and the input registers."""
        return {
            "relays": await self.count(self.modbus.read_coils),
            "inputs": await self.count(self.modbus.read_discrete),
            "analog_inputs": await self.count(self.modbus.read_input_registers),
        }

    async def _first(self, read: ReadBuilder, counts: Sequence[int]) -> int:
        for count in counts:
            if await self._has(read, count):
                return count
        return 0

    async def _has(self, read: ReadBuilder, count: int) -> bool:
        return await self.ask(read(0, count)) is not None


@dataclass(frozen=True)
class Answers:
    """The sign that a board answers a read, perhaps with certain values."""

    layout: Layout
    first: int
    count: int = 1
    # What each register holds.
    among: Container[int] | None = None
    # How the registers begin as text, with one character to each or two.
    text: tuple[bytes, ...] = (b"",)
    is_own_address: bool = False

    async def holds(self, probe: Probe) -> bool:
        """Ask the board."""
        read = read_of(probe.modbus, self.layout)
        if (payload := await probe.ask(read(self.first, self.count))) is None:
            return False
        among = [probe.address] if self.is_own_address else self.among
        return modbus.data(payload).replace(b"\0", b"").startswith(self.text) and (
            among is None or all(each in among for each in modbus.registers(payload))
        )


@dataclass(frozen=True)
class Lacks(Answers):
    """The sign that it does not."""

    async def holds(self, probe: Probe) -> bool:
        """Ask the board."""
        return not await super().holds(probe)


@dataclass(frozen=True)
class Count:
    """How a scan finds the number of a board's channels: as a rule, by reading them."""

    layout: Layout
    first: int = 0
    # The only numbers to try, the greatest first.
    among: Sequence[int] = ()
    # The register holds the number itself.
    is_told: bool = False

    async def of(self, probe: Probe) -> int:
        """Ask the board."""
        read = read_of(probe.modbus, self.layout)
        if self.is_told:
            return (await probe.registers(read(self.first, 1)) or [0])[0]
        per_address = 16 if self.layout is Layout.BITS else 1
        return await probe.count(
            lambda _, count: read(self.first, -(-count // per_address)), self.among
        )
