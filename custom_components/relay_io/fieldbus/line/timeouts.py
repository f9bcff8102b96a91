"""Learns how long each board takes to reply, and says how long to wait for it. Pure.

Each wait is in seconds beyond the time that the request and its reply take on the wire.
"""

from collections import defaultdict
from typing import Any

from ..protocols import Request, Station
from .endpoint import Endpoint
from .health import in_ms
from .quirks.gateway import LONGEST_USUAL_TIMEOUT, GatewayTimeout

# Until a reply shows the real delay.
_FIRST_TIMEOUT_LOCAL = 0.5
_FIRST_TIMEOUT_REMOTE = 1.0
_LONGEST_TIMEOUT = 1.5
_UNKNOWN_DEVICE_TIMEOUT = 0.3
# A USB adapter holds bytes for up to 16 ms, and Wi-Fi stalls for longer.
MARGIN_LOCAL = 0.05
_MARGIN_REMOTE = 0.1
# A read that is given up too soon is simply sent again.
_READ_MARGIN_LOCAL = 0.025
# The share of a past delay that is remembered after each prompt reply.
_LATENCY_MEMORY = 0.8


class Timeouts:
    """One link's. What it learns is kept apart for each setting of the line."""

    def __init__(self) -> None:
        self.least = 0.0
        self._latencies_at = defaultdict[Endpoint, dict[Station, float]](dict)

    def retune(self, endpoint: Endpoint, gateway: GatewayTimeout) -> None:
        """Go by these settings from now on."""
        self._endpoint, self._gateway = endpoint, gateway
        self.latencies = self._latencies_at[endpoint]

    def learn(self, request: Request, latency: float) -> None:
        """Take in how long a board took to reply."""
        before = self.latencies.get(request.station, 0.0)
        self.latencies[request.station] = max(latency, before * _LATENCY_MEMORY)

    def latency(self, request: Request) -> float | None:
        """Return the delay of this board, or else of the quickest, if one is known."""
        if (own := self.latencies.get(request.station)) is not None:
            return own
        return min(self.latencies.values(), default=None)

    def usual(self, request: Request) -> float:
        """Return the wait for a board that is set up."""
        remote = self._endpoint.remote
        if (latency := self.latency(request)) is None:
            learned = _FIRST_TIMEOUT_REMOTE if remote else _FIRST_TIMEOUT_LOCAL
        else:
            margin = MARGIN_LOCAL if request.writes else _READ_MARGIN_LOCAL
            margin = _MARGIN_REMOTE if remote else margin
            delay = max(1.5 * latency, request.turnaround)
            learned = min(delay + margin, _LONGEST_TIMEOUT)
        return max(learned, self.least, self._gateway.wait)

    def for_unknown(self, request: Request) -> float:
        """Return the wait for a board that may be slower than those that we know."""
        least = max(self.for_gateway(request), _UNKNOWN_DEVICE_TIMEOUT)
        return max(self.usual(request), least)

    def for_gateway(self, request: Request) -> float:
        """Return how long a gateway may be at work on a request to an absent board."""
        if request.numbered and self._gateway.is_undecided:
            return LONGEST_USUAL_TIMEOUT + _MARGIN_REMOTE
        return self._gateway.wait

    def describe(self, request: Request) -> dict[str, Any]:
        """Return how long this request's board takes, and how long we wait for it."""
        latency = self.latencies.get(request.station)
        timeout = self._endpoint.wire_time(request) + self.usual(request)
        return {
            "latency_ms": None if latency is None else in_ms(latency),
            "timeout_ms": in_ms(timeout),
        }
