"""Reads from an address that is not polled, or where no board may be."""

from collections.abc import Awaitable, Callable, Sequence

from ..errors import FieldbusError, NoReply, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..line.jobs import Priority
from ..protocols import Framing, Request, modbus
from .scan_plan import UNLIKELY_ADDRESSES

type Failures = Sequence[FieldbusError]
# Given how the tries so far have failed, tells the next one's timeout, or None to stop.
type Patience = Callable[[Failures], float | None]

# One lost reply changes nothing.
TRIES = 2
# No such function, address or count. Any other exception may be a passing fault.
LASTING_REFUSALS = (0x01, 0x02, 0x03)
_QUEUE_TIME = 30.0


async def ask(
    bus: Bus,
    request: Request,
    patience: Patience,
    *,
    in_background: bool = False,
    endpoint: Endpoint | None = None,
) -> bytes:
    """Send a read until it is answered, or else raise the last failure.

    In the background it gives way to the boards in use, and waits for no late reply.
    """
    priority = Priority.BACKGROUND if in_background else Priority.COMMAND
    queue_time = 2 * _QUEUE_TIME if in_background else _QUEUE_TIME
    failures: list[FieldbusError] = []
    while (timeout := patience(failures)) is not None:
        deadline = bus.loop.time() + queue_time
        try:
            return await bus.send(
                request, deadline, timeout=timeout, priority=priority, endpoint=endpoint
            )
        except FieldbusError as error:
            failures.append(error)
    raise failures[-1]


async def read(
    bus: Bus, request: Request, tries: int = TRIES, endpoint: Endpoint | None = None
) -> bytes:
    """Ask with the usual patience, and with every guard against a late reply."""

    def patience(failures: Failures) -> float | None:
        match failures:
            # A gateway that gives a board up has tried several times itself.
            case [] | [*_, NoReply(by_gateway=False) | Refused(code=modbus.BUSY)]:
                if len(failures) < tries:
                    return bus.timeouts.for_unknown(request)
        return None

    return await ask(bus, request, patience, endpoint=endpoint)


async def is_answered(reading: Awaitable[object]) -> bool:
    """Whether any board answers a read, if only with an exception."""
    try:
        await reading
    except (NoReply, Refused) as error:
        return isinstance(error, Refused)
    return True


def may_be_one_board(bus: Bus) -> bool:
    """Whether the endpoint could be an Ethernet board, and not a gateway to a line."""
    return bus.endpoint.framing is Framing.TCP and not bus.quirks.gateway.timeout


async def answers_everywhere(
    bus: Bus, answers_at: Callable[[int], Awaitable[bool]], *, on_suspicion: bool
) -> bool:
    """Whether the endpoint is one Ethernet board, which ignores the address.

    It must answer at each of the addresses where nobody puts a board. `on_suspicion`,
    one is enough.
    """
    for address in UNLIKELY_ADDRESSES:
        if not may_be_one_board(bus):
            return False
        has_answered = await answers_at(address)
        if has_answered is on_suspicion:
            break
    return has_answered
