"""Reads and writes a board that is not set up, or not at the settings of its bus."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from ..boards.driver import AddressSetup, Driver, Kind, Poll, Value, Values
from ..errors import FieldbusError, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..polling.board import COMMAND_LIFE
from ..polling.lag import settle_time
from ..protocols import Request, modbus
from . import asking
from .scan_plan import PINGS

# A board may acknowledge a write some time before it has stored it.
_STORING_TIME = 0.3
_BANKS = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)


@dataclass(frozen=True)
class DirectAccess:
    """Whatever answers at a driver's address. Its polls and its health play no part."""

    bus: Bus
    driver: Driver
    # Other line settings, which the bus takes for one exchange at a time.
    endpoint: Endpoint | None = None

    @property
    def address_setup(self) -> AddressSetup:
        """How its address is read and changed. Only for a family that has a way."""
        assert self.driver.address_setup is not None
        return self.driver.address_setup

    async def answers(self) -> bool:
        """Whether it answers the read that shows it to be alive, even by refusing."""
        return await asking.is_answered(self.read_poll(self.driver.ping))

    async def read_channels(self) -> Values:
        """Read each bank of channels once, or raise an error that says which failed."""
        values: dict[str, Value] = {}
        for kind in _BANKS:
            if (point := self.driver.points.get(kind.key(1))) is None:
                continue
            try:
                values |= await self.read_poll(point.poll)
            except (NoReply, Refused) as error:
                if values or isinstance(error, Refused):
                    raise FieldbusError(f"cannot_read_{kind}") from error
                raise NotDelivered(
                    "garbled_answer" if error.garbled else "no_answer"
                ) from error
        return values

    async def read_poll(self, poll: Poll) -> Values:
        """Return a poll's values, by whichever of its reads the board answers."""
        for variant in poll.reads:
            with suppress(NoReply, Refused):
                return variant.decode(await self._fetch(variant.request, tries=1))
        # The usual read once more, in case its reply was merely lost.
        return poll.reads[0].decode(await self._fetch(poll.reads[0].request, tries=1))

    async def read_register(self, register: int, width: int = 1) -> int:
        """Read one holding register, or several as one number."""
        request = self._modbus.read_holding(register, width)
        return int.from_bytes(modbus.data(await self._fetch(request)))

    async def real_address(self) -> int:
        """Ask it for its own address, which a universal one hides."""
        return modbus.registers(await self._fetch(self.address_setup.read_real))[0]

    async def is_there(self) -> bool:
        """Whether a board of the driver's family has the driver's address."""
        bus, request = self.bus, self.address_setup.read_real

        def patience(failures: asking.Failures) -> float | None:
            has_tries = len(failures) < asking.TRIES
            return bus.timeouts.for_unknown(request) if has_tries else None

        with suppress(FieldbusError):
            # The reply names the address, so a late one cannot mislead.
            payload = await asking.ask(
                bus, request, patience, in_background=True, endpoint=self.endpoint
            )
            return modbus.registers(payload)[0] == self.driver.spec.address
        return False

    async def is_alone_there(self) -> bool:
        """Whether it is there, and no other device talks over it."""
        if not await self.is_there():
            return False
        spec = self.driver.spec
        # A device may keep silent at every read but those of its own kind.
        for ping in PINGS["modbus"]:
            try:
                await self._fetch(ping(spec.framing, spec.address))
            except (NoReply, Refused) as error:
                if isinstance(error, NoReply) and error.garbled:
                    return False
        return True

    async def write(self, request: Request) -> None:
        """Send a write, once only. A board that it moves may not reply."""
        deadline = self.bus.loop.time() + COMMAND_LIFE
        with suppress(NoReply):
            await self.bus.send(request, deadline, endpoint=self.endpoint)
        await asyncio.sleep(_STORING_TIME)

    async def write_register(self, register: int, value: int, width: int = 1) -> None:
        """Write one holding register in that way, or a number to several."""
        if width == 1:
            await self.write(self._modbus.write_register(register, value))
        else:
            words = [value >> 16 * place & 0xFFFF for place in reversed(range(width))]
            await self.write(self._modbus.write_registers(register, words))

    async def confirm[T](self, look: Callable[[], Awaitable[T]]) -> T:
        """Return what a look at the outcome of a write finds.

        If it finds nothing, look again once no board that acts late, and no gateway's
        copy, can hide the write.
        """
        if found := await look():
            return found
        await asyncio.sleep(settle_time(remote=self.bus.is_remote))
        return await look()

    @property
    def _modbus(self) -> modbus.Modbus:
        spec = self.driver.spec
        return modbus.Modbus(spec.framing, spec.address, self.driver.never_write)

    async def _fetch(self, request: Request, tries: int = asking.TRIES) -> bytes:
        return await asking.read(self.bus, request, tries, self.endpoint)
