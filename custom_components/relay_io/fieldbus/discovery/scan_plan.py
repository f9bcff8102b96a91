"""What a scan asks, and in which order. Pure. Every request here is a read."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..boards.models import MODELS
from ..boards.profiles.eletechsup import INPUT_BITS
from ..line.endpoint import Endpoint
from ..protocols import Framing, Request
from ..protocols.m610 import M610Request, Opcode
from ..protocols.modbus import Modbus
from ..protocols.vdo import ReadVersion

# The likeliest first.
BAUDRATES = (
    *(9600, 115200, 19200, 38400, 4800, 57600, 2400, 1200),
    *(14400, 56000, 128000, 256000),
)
_VDO_BAUDRATES = (9600, 19200, 4800, 2400)
_M610_BAUDRATE = 1200
# The boards of these protocols have no other, and neither parity nor a second stop bit.
PROTOCOL_BAUDRATES = {"vdo": _VDO_BAUDRATES, "m610": (_M610_BAUDRATE,)}
_ANY_WRITE = (0x05, 0x06, 0x0F, 0x10, 0x15, 0x16, 0x17)
# Nobody puts boards at both: whatever answers there answers everywhere.
UNLIKELY_ADDRESSES = (233, 246)
# Where people put their boards, when not at the factory's address.
LIKELY_ADDRESSES = range(2, 9)
# So many addresses are tried in one framing, before the other has its turn.
_TURN = 16
# Few boards need a ping of their own, and it is not worth the time above these.
_LOW_ADDRESSES = range(1, 64)

type Ping = Callable[[Framing, int], Request]


def _modbus(
    read: Callable[[Modbus, int, int], Request], first: int, count: int
) -> Ping:
    return lambda framing, address: read(Modbus(framing, address), first, count)


USUAL_PING = _modbus(Modbus.read_coils, 0, 8)
_FIRST_COIL = _modbus(Modbus.read_coils, 0, 1)
_FIRST_REGISTER = _modbus(Modbus.read_holding, 1, 1)
_VERSION_REGISTER = _modbus(Modbus.read_holding, 0x8000, 1)
_INPUT_BITS = _modbus(Modbus.read_holding, INPUT_BITS, 1)
_REAL_ADDRESS = _modbus(Modbus.read_input_registers, 1000, 1)
# Most boards answer the first, if only with an exception. The others are for boards
# that meet a read they do not know with silence.
PINGS: dict[str, tuple[Ping, ...]] = {
    "modbus": (
        *(USUAL_PING, _FIRST_REGISTER, _FIRST_COIL),
        *(_VERSION_REGISTER, _INPUT_BITS, _REAL_ADDRESS),
    ),
    "m610": (lambda _, address: M610Request(address, Opcode.STATUS),),
    "vdo": (lambda _, address: ReadVersion(address),),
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
        for ping in self.pings:
            request = ping(self.endpoint.framing, address)
            if self.endpoint.remote and _is_write_to_a_tcp_gateway(request):
                request = _FIRST_COIL(self.endpoint.framing, address)
            if not (self.endpoint.remote and _is_write_to_a_tcp_gateway(request)):
                yield request


def _is_write_to_a_tcp_gateway(request: Request) -> bool:
    """Whether an RTU read, taken for a Modbus TCP header, would begin a write."""
    frame = request.frame()
    return len(frame) == 8 and frame[2:4] == b"\0\0" and frame[7] in _ANY_WRITE


def factory_sweep(endpoint: Endpoint, *, for_slow_boards: bool = False) -> Sweep:
    """Return the Modbus addresses at which boards leave the factory."""
    # On a serial line, 0 is a broadcast.
    addresses = (1, 254, 255, 0) if endpoint.framing is Framing.TCP else (254, 1, 255)
    pings = PINGS["modbus"][: None if for_slow_boards else 2]
    return Sweep(endpoint, "modbus", addresses, pings, for_slow_boards)


def full_sweeps(endpoint: Endpoint) -> list[Sweep]:
    """Return every address of every protocol, at one setting."""
    sweeps = [Sweep(endpoint, "modbus", range(1, 254), PINGS["modbus"][:2])]
    if endpoint.framing is not Framing.TCP:
        sweeps += [_whole(endpoint, "m610"), _whole(endpoint, "vdo")]
    return [
        *sweeps,
        Sweep(endpoint, "modbus", _LOW_ADDRESSES, [_INPUT_BITS]),
        Sweep(endpoint, "modbus", range(1, 254), [_VERSION_REGISTER]),
    ]


def first_sweeps(endpoint: Endpoint, *, is_empty: bool) -> list[Sweep]:
    """Return the likeliest places. Only an empty bus is tried at other settings."""
    thorough = factory_sweep(endpoint, for_slow_boards=True)
    if not is_empty:
        return [thorough]
    other, *rare = _reframed(endpoint)
    if endpoint.tunable:
        speeds = _others(endpoint, BAUDRATES[:6], "N")
        slow = _tuned(replace(endpoint, bytesize=8), _M610_BAUDRATE, "N")
        return [
            thorough,
            *map(factory_sweep, speeds),
            Sweep(slow, "m610", (0, 1), PINGS["m610"]),
            *(
                replace(factory_sweep(each), addresses=(254, 1))
                for each in (other, *rare)
            ),
            *map(_likely, speeds[:3]),
        ]
    return [
        *(
            Sweep(each, "modbus", (1, 254), PINGS["modbus"][:2], for_slow_boards=True)
            for each in (endpoint, other)
        ),
        *map(_likely, (other, endpoint)),
        *in_both_framings(endpoint)[:2],
        thorough,
        *(factory_sweep(each, for_slow_boards=True) for each in (other, *rare)),
    ]


def in_both_framings(endpoint: Endpoint) -> list[Sweep]:
    """Return the rest of the addresses behind a gateway whose framing is in doubt."""
    addresses = range(LIKELY_ADDRESSES.stop, 254)
    return [
        Sweep(each, "modbus", addresses[first : first + _TURN], PINGS["modbus"][:2])
        for first in range(0, len(addresses), _TURN)
        for each in (_reframed(endpoint)[0], endpoint)
    ]


def last_sweeps(endpoint: Endpoint) -> list[Sweep]:
    """Return what is left to try when nothing has been found on an empty bus."""
    reframed = _reframed(endpoint)
    if not endpoint.tunable:
        return [
            *full_sweeps(reframed[0])[1:-2],
            *(sweep for other in reframed[1:] for sweep in full_sweeps(other)[:-2]),
            replace(full_sweeps(endpoint)[0], for_slow_boards=True),
        ]
    everywhere = _others(endpoint, BAUDRATES, "NEO")
    return [
        *(factory_sweep(other) for other in everywhere),
        *(_whole(other, "m610") for other in _others(endpoint, [_M610_BAUDRATE], "N")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[:6], "N")),
        # Wiren Board's modules come so, each with an address of its own.
        full_sweeps(replace(_tuned(endpoint, 9600, "N"), stopbits=2))[0],
        *(_whole(other, "vdo") for other in _others(endpoint, _VDO_BAUDRATES, "N")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[:3], "EO")),
        *(full_sweeps(other)[0] for other in _others(endpoint, BAUDRATES[6:8], "N")),
        *(
            factory_sweep(replace(other, baudrate=baudrate))
            for other in reframed
            for baudrate in BAUDRATES[:6]
        ),
        *(full_sweeps(other)[0] for other in reframed),
    ]


def _likely(endpoint: Endpoint) -> Sweep:
    return Sweep(endpoint, "modbus", LIKELY_ADDRESSES, PINGS["modbus"][:2])


def _reframed(endpoint: Endpoint) -> list[Endpoint]:
    """Return the endpoint with each other framing, and with the usual 7E1 of ASCII."""
    others = [replace(endpoint, framing=each, bytesize=8) for each in endpoint.framings]
    if endpoint.tunable:
        others.append(replace(endpoint, framing=Framing.ASCII, bytesize=7, parity="E"))
    return [other for other in others if other != endpoint]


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
