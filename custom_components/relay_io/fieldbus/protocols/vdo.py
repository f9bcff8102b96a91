"""The VDO's protocol: lines of text with a byte sum."""

import re

from . import Decoded, Reply, Request, pack_bits, unpack_bits

_STATUS = re.compile(rb"(=([@-O]{2}))([`-o]{2})\r")
# The manual's own version reply has a wrong checksum, so its shape has to do.
_VERSION = re.compile(rb"(WZH[ -~]{4,44})[!-~]{2}\r")


class VdoRequest(Request):
    """A line for one address."""

    turnaround = 0.2

    def __init__(self, address: int, text: str) -> None:
        self.station = ("vdo", address)
        self._frame = text.encode() + _checksum(text.encode()) + b"\r"

    def frame(self, transaction: int = 0) -> bytes:
        """Return the bytes to send."""
        return self._frame


class ReadRelays(VdoRequest):
    """Asks for the eight relays."""

    reply_key = ("vdo", "relays")
    anonymous = True
    reply_size = 6

    def __init__(self, address: int) -> None:
        super().__init__(address, f"#{address:02}00")

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the two characters that hold the relays."""
        for match in _STATUS.finditer(received):
            if _checksum(match[1]) == match[3]:
                return Reply(match[2], self.reply_size)
        return None

    def decode(self, payload: bytes | None) -> Decoded:
        """Return the relays."""
        return Decoded("read", None, list(map(int, relays(payload) if payload else ())))


class ReadVersion(VdoRequest):
    """Asks for the version text."""

    reply_key = ("vdo", "version")
    anonymous = True
    reply_size = 50

    def __init__(self, address: int) -> None:
        super().__init__(address, f"#{address:02}99")

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the text."""
        match = _VERSION.search(received)
        return Reply(match[1], len(match[0])) if match else None


class WriteRelays(VdoRequest):
    """Sets all eight relays."""

    reply_size = 6
    writes = True

    def __init__(self, address: int, states: list[bool]) -> None:
        bits = _nibbles(pack_bits(states), 0x40).decode()
        super().__init__(address, f"&{address:02}00{bits}")
        self.reply_key = self.station
        self._states = states
        # The manual promises "!", and its example shows ">".
        texts = [f"{mark}{address:02}".encode() for mark in ">!"]
        self._acknowledgements = [text + _checksum(text) + b"\r" for text in texts]

    def find(self, received: bytes, transaction: int = 0) -> Reply | None:
        """Return the acknowledgement."""
        if any(line in received for line in self._acknowledgements):
            return Reply(b"", self.reply_size)
        return None

    def decode(self, payload: bytes | None) -> Decoded:
        """Return the relays."""
        return Decoded("write", None, list(map(int, self._states)))


def could_write(frame: bytes, address: int) -> bool:
    """Whether a frame holds the start of a write for an address."""
    # Unconfirmed: that the board insists on the checksum.
    return f"&{address:02}".encode() in frame


def relays(payload: bytes) -> list[bool]:
    """Decode the reply to ReadRelays."""
    return unpack_bits((payload[0] & 0x0F) << 4 | payload[1] & 0x0F, 8)


def _checksum(text: bytes) -> bytes:
    return _nibbles(sum(text) & 0xFF, 0x60)


def _nibbles(byte: int, base: int) -> bytes:
    return bytes([base + (byte >> 4), base + (byte & 0x0F)])
