"""Asks boards that are not set up, or not at the settings of their bus."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass

from ..boards.driver import Driver, Kind, Poll, Value, Values
from ..errors import FieldbusError, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..line.jobs import Priority
from ..polling.board import COMMAND_LIFE
from ..polling.lag import settle_time
from ..protocols import Request
from ..protocols.modbus import BUSY

_QUEUE_TIME = 30.0
_TRIES = 2
# A board may acknowledge a write some time before it has stored it.
_SETTLE_TIME = 0.3
_BANKS = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)


@dataclass(frozen=True)
class Elsewhere:
    """A bus at other line settings, which it takes for one exchange at a time."""

    bus: Bus
    endpoint: Endpoint


type Line = Bus | Elsewhere


async def read(line: Line, request: Request, tries: int = _TRIES) -> bytes:
    """Send a read until it is answered, with every guard against a late reply."""
    bus, endpoint = _unpack(line)
    while True:
        tries -= 1
        try:
            return await bus.send(
                request,
                bus.loop.time() + _QUEUE_TIME,
                timeout=bus.timeouts.for_unknown(request),
                endpoint=endpoint,
            )
        except (NoReply, Refused) as error:
            # A gateway that gives a board up has tried several times itself.
            is_final = (
                error.code != BUSY if isinstance(error, Refused) else error.by_gateway
            )
            if tries <= 0 or is_final:
                raise


async def write(line: Line, request: Request) -> None:
    """Send a write once. A board that it moves may not reply."""
    bus, endpoint = _unpack(line)
    with suppress(NoReply):
        await bus.send(request, bus.loop.time() + COMMAND_LIFE, endpoint=endpoint)
    await asyncio.sleep(_SETTLE_TIME)


async def wait_until_reads_follow(line: Line) -> None:
    """Wait until no board that acts late, and no gateway's copy, can hide a write."""
    await asyncio.sleep(settle_time(remote=_unpack(line)[0].is_remote))


async def read_in_background(bus: Bus, request: Request, timeout: float) -> bytes:
    """Send a read once, between those of the boards in use. No guard holds it up."""
    deadline = bus.loop.time() + 2 * _QUEUE_TIME
    return await bus.send(
        request, deadline, timeout=timeout, priority=Priority.BACKGROUND
    )


async def answers(bus: Bus, request: Request, tries: int = _TRIES) -> bool:
    """Whether any board answers a read, if only with an exception."""
    try:
        await read(bus, request, tries)
    except NoReply:
        return False
    except Refused:
        return True
    return True


async def answers_at(line: Line, driver: Driver) -> bool:
    """Whether a board answers the read that shows it to be alive, even by refusing."""
    with suppress(Refused):
        try:
            await read_poll(line, driver.ping)
        except NoReply:
            return False
    return True


async def check_board(bus: Bus, driver: Driver) -> Values:
    """Read each bank of channels once, or raise an error that says which failed."""
    values: dict[str, Value] = {}
    for kind in _BANKS:
        if (point := driver.points.get(kind.key(1))) is None:
            continue
        try:
            values |= await read_poll(bus, point.poll)
        except (NoReply, Refused) as error:
            if values or isinstance(error, Refused):
                raise FieldbusError(f"cannot_read_{kind}") from error
            garbled = error.garbled
            raise NotDelivered("garbled_answer" if garbled else "no_answer") from error
    return values


async def read_poll(line: Line, poll: Poll) -> Values:
    """Return a poll's values, by whichever of its reads the board answers."""
    for variant in poll.reads:
        with suppress(NoReply, Refused):
            return variant.decode(await read(line, variant.request, 1))
    # The usual read once more, in case its reply was merely lost.
    return poll.reads[0].decode(await read(line, poll.reads[0].request, 1))


def _unpack(line: Line) -> tuple[Bus, Endpoint | None]:
    return (line, None) if isinstance(line, Bus) else (line.bus, line.endpoint)
