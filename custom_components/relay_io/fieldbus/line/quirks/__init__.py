"""All that is learned of a link and is worth keeping, and its stored form. Pure."""

from dataclasses import dataclass, field
from typing import Any

from ...memory import is_number
from ...protocols import HeaderField
from ..health import in_ms
from .copies import Copies
from .gateway import GatewayTimeout
from .hang_ups import HangUps
from .header import Header
from .pause import Pause

# No stored time is believed beyond this many seconds.
_LONGEST = 8.0


@dataclass
class Quirks:
    """One link's."""

    pause: Pause = field(default_factory=Pause)
    gateway: GatewayTimeout = field(default_factory=GatewayTimeout)
    copies: Copies = field(default_factory=Copies)
    hang_ups: HangUps = field(default_factory=HangUps)
    header: Header = field(default_factory=Header)

    def describe(self) -> dict[str, Any]:
        """Return them for the diagnostics."""
        return {
            "pause_ms": in_ms(self.pause.seconds),
            "gateway_wait_ms": in_ms(self.gateway.wait),
            "answers_from_a_copy": self.copies.judge(),
            "read_age_ms": in_ms(self.copies.read_age),
            "hangs_up": self.hang_ups.expected,
            "odd_header_fields": sorted(self.header.odd),
        }

    def summary(self) -> dict[str, object]:
        """Return those that an owner would want to hear of."""
        return {
            "pause": in_ms(max(self.pause.needs.values(), default=0)),
            "gateway_timeout": round(self.gateway.timeout, 1),
            "copies": self.copies.judge(),
            "hangs_up": self.hang_ups.expected,
            "odd_header": bool(self.header.odd),
        }

    def dump(self) -> dict[str, Any]:
        """Return what differs from an ideal link, rounded so as to hold still."""
        stored = {
            "pauses": [[*station, need] for station, need in self.pause.needs.items()],
            "gateway_timeout": round(self.gateway.timeout, 1),
            "no_queue": not self.gateway.may_queue,
            "passing_time": round(self.copies.passing_time, 3),
            "read_age": round(self.copies.read_age, 1),
            "hangs_up": self.hang_ups.expected,
            "odd_header": sorted(field.value for field in self.header.odd),
        }
        return {key: value for key, value in stored.items() if value}

    def load(self, stored: object) -> None:
        """Take back what dump() gave, skipping whatever is damaged."""
        if not isinstance(stored, dict):
            return
        for entry in _items(stored.get("pauses")):
            match entry:
                case [str(protocol), int(address), need]:
                    self.pause.set_need((protocol, address), _seconds(need))
        self.gateway.timeout = _seconds(stored.get("gateway_timeout"))
        self.gateway.may_queue = stored.get("no_queue") is not True
        self.copies.passing_time = _seconds(stored.get("passing_time"))
        if read_age := _seconds(stored.get("read_age")):
            self.copies.lags.append(read_age)
        self.hang_ups.expected = stored.get("hangs_up") is True
        odd = _items(stored.get("odd_header"))
        self.header.overlook(frozenset(each for each in HeaderField if each in odd))


def _seconds(stored: object) -> float:
    return stored if is_number(stored) and 0 < stored <= _LONGEST else 0.0


def _items(stored: object) -> list[object]:
    return stored if isinstance(stored, list) else []
