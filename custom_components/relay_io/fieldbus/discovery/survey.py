"""Asks boards that are not set up. Only reads."""

from contextlib import suppress

from ..boards.driver import Driver, Kind, Poll
from ..errors import FieldbusError, NoReply, NotDelivered, Refused
from ..line.bus import Bus
from ..line.schedule import Priority
from ..protocols import Request
from ..protocols.modbus import BUSY

_QUEUE_TIME = 30.0
_TRIES = 2
_BANKS = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)


async def read(bus: Bus, request: Request, tries: int = _TRIES) -> bytes:
    """Send a read until it is answered, with every guard against a late reply."""
    while True:
        tries -= 1
        try:
            return await bus.send(
                request,
                bus.loop.time() + _QUEUE_TIME,
                timeout=bus.link.timeout_for_unknown(request),
            )
        except (NoReply, Refused) as error:
            if tries <= 0 or (isinstance(error, Refused) and error.code != BUSY):
                raise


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


async def check_board(bus: Bus, driver: Driver) -> None:
    """Read each bank of channels once, or raise an error that says which failed."""
    answered = False
    for kind in _BANKS:
        if (point := driver.points.get(kind.key(1))) is None:
            continue
        try:
            await _read_poll(bus, point.poll)
        except (NoReply, Refused) as error:
            if answered or isinstance(error, Refused):
                raise FieldbusError(f"cannot_read_{kind}") from error
            garbled = error.garbled
            raise NotDelivered("garbled_answer" if garbled else "no_answer") from error
        answered = True


async def _read_poll(bus: Bus, poll: Poll) -> None:
    for variant in poll.reads:
        with suppress(NoReply, Refused):
            await read(bus, variant.request, 1)
            return
    # The usual read once more, in case its reply was merely lost.
    await read(bus, poll.reads[0].request, 1)
