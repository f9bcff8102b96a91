"""The line monitor: the latest exchanges, each device's use, and what went wrong."""

from collections import defaultdict, deque
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, override
from weakref import WeakKeyDictionary

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.event import async_track_time_interval

from ..fieldbus import (
    AskForEvents,
    Exchange,
    InstalledBoard,
    Refused,
    Request,
    error_name,
    stations_of,
)
from ..runtime.config import boards_of
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.history import clock_offset, history_of
from .subscription import Send, Subscription, running_boards

_INTERVAL = timedelta(seconds=1)
# Each message has the latest exchanges, and the latest of those that wrote or failed.
_MOST_EXCHANGES = 50
_MOST_VALUES = 32


@dataclass
class _Traffic:
    """One device's exchanges since the last message."""

    busy: float = 0.0
    errors: int = 0
    # The longest time between two answers to each read.
    gaps: dict[Request, float] = field(default_factory=dict)


class Monitor(Subscription):
    """Listens to one bus. While there is none, the bus prepares nothing for it."""

    def __init__(
        self, hass: HomeAssistant, send: Send, entry: RelayIoConfigEntry
    ) -> None:
        super().__init__(hass, send)
        self._entry = entry
        self._latest = deque[Exchange](maxlen=_MOST_EXCHANGES)
        self._notable = deque[Exchange](maxlen=_MOST_EXCHANGES)
        # By station, and whether a guest's request was for it.
        self._uses = defaultdict[tuple[tuple[str, int], bool], _Traffic](_Traffic)
        self._answered_at = WeakKeyDictionary[Request, float]()
        self._since = hass.loop.time()
        self._history = history_of(hass, entry)
        # The state of each entry of that, as the page has it.
        self._shown: dict[int, object] | None = None

    @callback
    @override
    def async_start(self) -> None:
        self._lasting.callback(
            async_track_time_interval(self._hass, self._async_report, _INTERVAL)
        )
        super().async_start()

    @override
    def _follow(self, subscriptions: ExitStack) -> None:
        if self._entry.state is ConfigEntryState.LOADED:
            exchanges = self._entry.runtime_data.bus.exchanges
            subscriptions.callback(exchanges.subscribe(self._note))

    def _note(self, exchange: Exchange) -> None:
        request, has_failed = exchange.request, not isinstance(exchange.outcome, bytes)
        is_notable = has_failed or request.writes
        (self._notable if is_notable else self._latest).append(exchange)
        use = self._uses[request.station, request.for_guest]
        use.busy += exchange.busy
        use.errors += has_failed
        if not is_notable:
            if (before := self._answered_at.get(request)) is not None:
                gap = exchange.started - before
                use.gaps[request] = max(use.gaps.get(request, 0.0), gap)
            self._answered_at[request] = exchange.started

    @callback
    def _async_report(self, _: object) -> None:
        now = self._hass.loop.time()
        elapsed, self._since = max(now - self._since, 1e-3), now
        boards = {b.driver.station: b.id for b in running_boards(self._entry)}
        self._share_out_events(running_boards(self._entry))
        exchanges = sorted((*self._latest, *self._notable), key=lambda e: e.started)
        self._send(
            {
                "exchanges": [
                    _describe(each, clock_offset(self._hass))
                    | {"board": boards.get(each.request.station)}
                    for each in exchanges
                ],
                "boards": {
                    board_id: {
                        "share": min(use.busy / elapsed, 1.0),
                        "cycle": min(use.gaps.values(), default=None),
                        "errors": use.errors,
                    }
                    for station, board_id in boards.items()
                    for use in [self._uses[station, False]]
                },
                "guests": [
                    guest | {"share": min(use.busy / elapsed, 1.0)}
                    for guest in self._guests()
                    for use in [self._uses[("modbus", guest["address"]), True]]
                ],
                **self._history_news(),
            }
        )
        for gathered in (self._latest, self._notable, self._uses):
            gathered.clear()

    def _history_news(self) -> dict[str, Any]:
        """Return the history if it has changed, with a bare id for what has not."""
        entries, before = self._history.entries, self._shown
        self._shown = {entry.id: entry.state for entry in entries}
        if self._shown == before:
            return {}
        offset = clock_offset(self._hass)
        # From what is stored, since the bus may not be loaded.
        boards: dict[object, str] = {
            station: board.subentry_id
            for board in boards_of(self._entry)
            for station in stations_of(board.data)[:1]
        }
        news = [
            {"id": entry.id}
            if before and before.get(entry.id) == self._shown[entry.id]
            else {
                "id": entry.id,
                "board": boards.get(entry.station),
                **entry.describe(offset),
            }
            for entry in entries
        ]
        return {"history": {"since": self._history.since + offset, "entries": news}}

    def _share_out_events(self, boards: list[InstalledBoard]) -> None:
        """Count the request that asks all modules at once toward each of them."""
        events = self._uses[AskForEvents.station, False]
        modules = [board for board in boards if board.driver.event_setup]
        for board in modules:
            use = self._uses[board.driver.station, False]
            use.busy += events.busy / len(modules)
            use.gaps |= events.gaps

    def _guests(self) -> list[dict[str, Any]]:
        is_loaded = self._entry.state is ConfigEntryState.LOADED
        return self._entry.runtime_data.guests.describe() if is_loaded else []


def _describe(exchange: Exchange, offset: float) -> dict[str, Any]:
    request, outcome = exchange.request, exchange.outcome
    decoded = request.decode(outcome if isinstance(outcome, bytes) else None)
    return {
        "time": exchange.started + offset,
        "seconds": exchange.busy,
        "address": request.station[1],
        "writes": request.writes,
        "for_guest": request.for_guest,
        "operation": decoded.operation,
        "first": decoded.first,
        "values": list(decoded.values[:_MOST_VALUES]),
        "error": None if isinstance(outcome, bytes) else error_name(outcome),
        "code": outcome.code if isinstance(outcome, Refused) else None,
        "sent": exchange.sent.hex(" ").upper(),
        "received": exchange.received.hex(" ").upper(),
    }
