"""The Ruibohua M610."""

from functools import partial
from random import Random
from typing import Any, ClassVar

from ..framing import M610_REQUEST, Framing, Message
from .base import Answer, Board, pack, unpack
from .options import Options

LAMP_OFF, RELAY_OFF = 0x01, 0x08
# The manual gives no rate.
BLINK_SECONDS = 0.5


class M610(Board):
    """Sixteen outputs, a power relay, eighteen inputs and a lamp. No checksum."""

    model = "m610"
    defaults: ClassVar[dict[str, Any]] = {"relays": 17, "inputs": 18}
    addresses = range(256)

    def __init__(self, address: int, options: Options) -> None:
        if (options.relays, options.inputs) != (17, 18):
            raise ValueError("An m610 has 17 relays and 18 inputs")
        super().__init__(address, options)
        self.lamp = False
        self.blinking = False
        self._noise = Random(address)

    def hear(
        self, frame: bytes, message: Message | None, framing: Framing
    ) -> Answer | None:
        """Obey a request anywhere in the bytes, even inside another's frame."""
        match = M610_REQUEST.search(frame)
        if not match or framing == "tcp":
            return None
        station, command, data = b"".join(match.groups())
        if station != self.address:
            return None
        if command == 0:
            return self._status(), None
        if command in {1, 2}:
            return None, partial(self._set, unpack(data, 8, 8 * command - 7))
        if command == 3 and data <= 1:
            return None, partial(self._set, {17: bool(data)})
        if command == 5 or (command == 6 and data <= 1):
            return None, partial(self._write_lamp, command, data)
        return None

    def _lose_power(self) -> None:
        self.lamp = self.blinking = False
        super()._lose_power()

    def _status(self) -> bytes:
        relays = self._reported_relays()
        status = self._noise.getrandbits(8) & ~(LAMP_OFF | RELAY_OFF)
        status |= (0 if self.lamp else LAMP_OFF) | (0 if relays[16] else RELAY_OFF)
        return (
            bytes((0xAA, 0x0A, self.address, status))
            + pack(relays[:16]).to_bytes(2)
            + pack(self.inputs).to_bytes(3)
            + b"\x55"
        )

    def _write_lamp(self, command: int, data: int) -> None:
        self._log_setting("lamp", command, data)
        self.blinking = command == 5
        if self.blinking:
            self._blink()
        else:
            self._cancel("lamp")
            self.lamp = bool(data)

    def _blink(self) -> None:
        self.lamp = not self.lamp
        self._later("lamp", BLINK_SECONDS, self._blink)
