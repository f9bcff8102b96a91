"""What a scan asks, and in which order. Pure. Every request here is a read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..boards.models import MODELS
from ..line.endpoint import Endpoint
from ..protocols import Framing, Request
from ..protocols.m610 import Command, M610Request
from ..protocols.modbus import Modbus
from ..protocols.vdo import ReadVersion

# The likeliest first.
BAUDRATES = (
    *(9600, 115200, 19200, 38400, 4800, 57600, 2400, 1200),
    *(14400, 56000, 128000, 256000),
)
_VDO_BAUDRATES = (9600, 19200, 4800, 2400)
_M610_BAUDRATE = 1200

type Ping = Callable[[Framing, int], Request]


def _coils(framing: Framing, address: int) -> Request:
    return Modbus(framing, address).read_coils(0, 8)


def _first_register(framing: Framing, address: int) -> Request:
    return Modbus(framing, address).read_holding(1, 1)


def _version_register(framing: Framing, address: int) -> Request:
    return Modbus(framing, address).read_holding(0x8000, 1)


def _real_address(framing: Framing, address: int) -> Request:
    return Modbus(framing, address).read_input_registers(1000, 1)


def _first_coil(framing: Framing, address: int) -> Request:
    return Modbus(framing, address).read_coils(0, 1)


def _m610(_: Framing, address: int) -> Request:
    return M610Request(address, Command.STATUS)


def _vdo(_: Framing, address: int) -> Request:
    return ReadVersion(address)


# Most boards answer the first, if only with an exception. The others are for boards
# that meet a read they do not know with silence.
PINGS: dict[str, tuple[Ping, ...]] = {
    "modbus": (_coils, _first_register, _version_register, _real_address, _first_coil),
    "m610": (_m610,),
    "vdo": (_vdo,),
}


@dataclass(frozen=True)
class Sweep:
    """Some addresses of one protocol, at one setting of the line."""

    endpoint: Endpoint
    protocol: str
    addresses: Sequence[int]
    pings: Sequence[Ping]
    # Wait long enough for a slow gateway that we have not heard yet.
    for_slow_boards: bool = False

    def requests(self, address: int) -> Iterator[Request]:
        """Yield the requests for one address."""
        return (ping(self.endpoint.framing, address) for ping in self.pings)


def factory_sweep(endpoint: Endpoint, *, for_slow_boards: bool = False) -> Sweep:
    """Return the Modbus addresses at which boards leave the factory."""
    # On a serial line, 0 is a broadcast.
    addresses = (254, 1, 255, 0) if endpoint.framing is Framing.TCP else (254, 1, 255)
    pings = PINGS["modbus"][: None if for_slow_boards else 2]
    return Sweep(endpoint, "modbus", addresses, pings, for_slow_boards)


def full_sweeps(endpoint: Endpoint) -> list[Sweep]:
    """Return every address of every protocol, at one setting."""
    usual, rare = PINGS["modbus"][:2], PINGS["modbus"][2:3]
    sweeps = [Sweep(endpoint, "modbus", range(1, 254), usual)]
    if endpoint.framing is not Framing.TCP:
        sweeps += [_whole(endpoint, "m610"), _whole(endpoint, "vdo")]
    return [*sweeps, Sweep(endpoint, "modbus", range(1, 254), rare)]


def first_sweeps(endpoint: Endpoint, *, may_retune: bool) -> list[Sweep]:
    """Return a few seconds of the likeliest places."""
    sweeps = [factory_sweep(endpoint, for_slow_boards=True)]
    if may_retune:
        sweeps += [
            factory_sweep(other) for other in _others(endpoint, BAUDRATES[:6], "N")
        ]
        slow = _tuned(endpoint, _M610_BAUDRATE, "N")
        sweeps.append(Sweep(slow, "m610", (0, 1), PINGS["m610"]))
    return sweeps


def last_sweeps(endpoint: Endpoint, *, may_retune: bool) -> list[Sweep]:
    """Return what is left to try when nothing has been found."""
    if not may_retune:
        slow = replace(full_sweeps(endpoint)[0], for_slow_boards=True)
        return [slow] if endpoint.remote else []
    everywhere = _others(endpoint, BAUDRATES, "NEO")
    return [
        *(factory_sweep(other) for other in everywhere),
        *(_whole(other, "m610") for other in _others(endpoint, [_M610_BAUDRATE], "N")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[:6], "N")),
        *(_whole(other, "vdo") for other in _others(endpoint, _VDO_BAUDRATES, "N")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[:3], "EO")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[6:8], "N")),
    ]


def _whole(endpoint: Endpoint, protocol: str) -> Sweep:
    return Sweep(endpoint, protocol, MODELS[protocol].addresses, PINGS[protocol])


def _tuned(endpoint: Endpoint, baudrate: int, parity: str) -> Endpoint:
    return replace(endpoint, baudrate=baudrate, parity=parity, stopbits=1)


def _others(
    endpoint: Endpoint, baudrates: Sequence[int], parities: str
) -> list[Endpoint]:
    tuned = (
        _tuned(endpoint, baudrate, parity)
        for parity in parities
        for baudrate in baudrates
    )
    return [other for other in tuned if other != endpoint]
