"""The events of a Wiren Board module: what is on, pending and unacknowledged."""

from collections.abc import Callable, Collection
from functools import partial
import struct

from ..arbitration import Bid
from ..framing import EVENTS, EVERY_MODULE, Message, wrap
from .modbus import ILLEGAL_VALUE, Refused, Served

# A type and an address.
type Register = tuple[int, int]

COIL, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4
REBOOT: Register = (0x0F, 0)
OFF, LOW, HIGH = range(3)
PACKET, NO_EVENTS = 0x11, 0x12
MOST_BYTES = 248

_DATA_SIZES = {COIL: 1, DISCRETE: 1, HOLDING: 2, INPUT: 2, REBOOT[0]: 0}
_NOTHING = wrap(Message(EVERY_MODULE, bytes((EVENTS, NO_EVENTS))))


def _size(register: Register) -> int:
    return 4 + _DATA_SIZES[register[0]]


class Events:
    """Keeps no values, only which registers have changed."""

    def __init__(
        self,
        value: Callable[[int, int], int | None],
        refused_types: Collection[int],
        repeats_stale: bool,
    ) -> None:
        self._value = value
        self._refused_types = refused_types
        self._repeats_stale = repeats_stale
        self.reboot()

    def reboot(self) -> None:
        """Forget everything, and report that."""
        self.enabled: dict[Register, int] = {}
        # A dictionary for its order, which is that of the changes.
        self._pending: dict[Register, None] = {REBOOT: None}
        self._unacknowledged: list[Register] = []
        self._last_frame = b""
        self._flag = 0

    def changed(self, kind: int, address: int) -> None:
        """Note a register's change, if its events are on."""
        if (kind, address) in self.enabled:
            self._pending[kind, address] = None

    def configure(self, pdu: bytes) -> Served:
        """Serve a request that switches events on and off."""
        ranges = pdu[3:]
        if len(pdu) < 3 or pdu[2] != len(ranges):
            raise Refused(ILLEGAL_VALUE)
        masks, wanted = b"", {}
        while ranges:
            if len(ranges) < 4 or len(ranges) < 4 + ranges[3]:
                raise Refused(ILLEGAL_VALUE)
            kind, first, count = struct.unpack_from(">BHB", ranges)
            mask = 0
            for index, priority in enumerate(ranges[4 : 4 + count]):
                register = kind, first + index
                if priority > HIGH:
                    raise Refused(ILLEGAL_VALUE)
                if register == REBOOT:
                    mask |= 1 << index
                elif self._can_report(register):
                    wanted[register] = priority
                    mask |= (priority != OFF) << index
            masks += mask.to_bytes((count + 7) // 8, "little")
            ranges = ranges[4 + count :]
        return pdu[:2] + bytes((len(masks),)) + masks, partial(self._enable, wanted)

    def bid(self, address: int, pdu: bytes) -> Bid:
        """Take a request's acknowledgement, and claim the line."""
        lowest, most, unit, flag = pdu[2:]
        if self._unacknowledged and (unit, flag) == (address, self._flag):
            self._unacknowledged = []
            self._flag ^= 1
        most = min(most, MOST_BYTES)
        sent = self._unacknowledged if address >= lowest else []
        if self._repeats_stale and sent and sum(map(_size, sent)) <= most:
            return Bid((-self._urgency(sent), address), lambda: self._last_frame)
        if address >= lowest and (chosen := self._choose(most)):
            speak = partial(self._send, address, chosen)
            return Bid((-self._urgency(chosen), address), speak)
        return Bid((OFF, address), lambda: _NOTHING)

    def _can_report(self, register: Register) -> bool:
        refused = register[0] in self._refused_types
        return not refused and self._value(*register) is not None

    def _enable(self, wanted: dict[Register, int]) -> None:
        for register, priority in wanted.items():
            if priority == OFF:
                self.enabled.pop(register, None)
                self._pending.pop(register, None)
            else:
                self.enabled[register] = priority

    def _urgency(self, registers: list[Register]) -> int:
        return max(self.enabled.get(register, LOW) for register in registers)

    def _owed(self) -> dict[Register, None]:
        return dict.fromkeys(self._unacknowledged) | self._pending

    def _choose(self, room: int) -> list[Register]:
        # The reboot gets its room first, or a busy input could keep it out for good.
        owed = sorted(
            self._owed(), key=lambda each: (each != REBOOT, -self._urgency([each]))
        )
        chosen = []
        for register in owed:
            if _size(register) <= room:
                room -= _size(register)
                chosen.append(register)
        return sorted(chosen, key=lambda each: each == REBOOT)

    def _send(self, address: int, chosen: list[Register]) -> bytes:
        self._pending = {each: None for each in self._owed() if each not in chosen}
        self._unacknowledged = chosen
        data = b"".join(map(self._encode, chosen))
        head = bytes((EVENTS, PACKET, self._flag, len(chosen), len(data)))
        self._last_frame = wrap(Message(address, head + data))
        return self._last_frame

    def _encode(self, register: Register) -> bytes:
        size, value = _DATA_SIZES[register[0]], self._value(*register) or 0
        return struct.pack(">BBH", size, *register) + value.to_bytes(size, "little")
