"""The VDO (WZH-K-R4)."""

from functools import partial
from typing import Any, ClassVar

from ..framing import Framing, Message, vdo_checksum, vdo_request
from .base import Answer, Board, pack, unpack

# As printed. Its last two characters are not the checksum of the rest.
VERSION = b"WZH-K-R4 WA200-H200-S200-T4-1007n1\r"


def _sealed(text: bytes) -> bytes:
    return text + vdo_checksum(text) + b"\r"


class Vdo(Board):
    """Eight relays behind a text protocol."""

    model = "vdo"
    defaults: ClassVar[dict[str, Any]] = {"turnaround": 0.02}
    addresses = range(100)

    def hear(
        self, frame: bytes, message: Message | None, framing: Framing
    ) -> Answer | None:
        """Answer a request with this board's address and a right checksum."""
        text = vdo_request(frame)
        if not text or framing == "tcp" or int(text[1:3]) != self.address:
            return None
        command, data = text[:1] + text[3:5], text[5:]
        if command == b"#99" and not data:
            return VERSION, None
        if command == b"#00" and not data:
            high, low = divmod(pack(self._reported_relays()[:8]), 16)
            return _sealed(bytes((ord("="), 0x40 + high, 0x40 + low))), None
        if command == b"&00" and len(data) == 2:
            states = unpack((data[0] & 15) << 4 | data[1] & 15, len(self.relays))
            reply = _sealed(self.options.ack_mark.encode() + text[1:3])
            return reply, partial(self._set, states)
        return None
