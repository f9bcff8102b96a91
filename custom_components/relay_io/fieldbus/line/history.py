"""What has gone wrong on a line, and when. It outlives the bus that writes to it.

Nothing here runs for an exchange that works. Its times are the event loop's, and become
dates only when they are shown, so that a step of the wall clock cannot disorder them.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from itertools import count
from typing import Any

from ..errors import FieldbusError, NoReply, Refused
from ..protocols import Station
from .frames import Excerpt, FrameLog, as_date

_MOST_ENTRIES = 150
# Of one device, and one sort of trouble.
_MOST_ALIKE = 20
_MOST_ALIKE_WITH_FRAMES = 3
# Repeats that come this soon are counted in one entry, for this long at the most.
_LONGEST_PAUSE = 60.0
_LONGEST_RUN = 3600.0


class Topic(StrEnum):
    """What an entry tells of."""

    OUTAGE = auto()
    ERROR = auto()
    LEARNED = auto()


@dataclass(eq=False)
class Entry:
    """An outage, a run of errors of one sort, or something that was learned."""

    id: int
    topic: Topic
    # With None it is the link's.
    station: Station | None
    # The cause, the error, or the name of what was learned.
    what: str
    # An exception's code, or the value that was learned.
    value: object
    began: float
    # None while an outage lasts.
    ended: float | None
    count: int = 1
    excerpt: Excerpt = field(default_factory=Excerpt)

    @property
    def state(self) -> object:
        """All of it that can change."""
        frames = self.excerpt.frames
        return self.ended, self.count, [(f, f.received, f.error) for f in frames]

    def describe(self, clock_offset: float) -> dict[str, Any]:
        """Return it with dates, given how far the wall clock is ahead of the loop's."""
        protocol, address = self.station or (None, None)
        return {
            "began": as_date(self.began + clock_offset),
            "ended": self.ended and as_date(self.ended + clock_offset),
            "topic": self.topic,
            "protocol": protocol,
            "address": address,
            "what": self.what,
            "value": self.value,
            "count": self.count,
            "frames": [frame.describe(clock_offset) for frame in self.excerpt.frames],
        }


class History:
    """When it is full, whatever has the most entries loses its oldest."""

    def __init__(self, now: float) -> None:
        self.since = now
        self.frames = FrameLog()
        self._alike = defaultdict[object, list[Entry]](list)
        self._outages: dict[Station | None, Entry] = {}
        self._ids = count()

    @property
    def entries(self) -> list[Entry]:
        """All of them, the oldest first."""
        entries = (entry for alike in self._alike.values() for entry in alike)
        return sorted(entries, key=lambda entry: (entry.began, entry.id))

    def describe(self, clock_offset: float) -> dict[str, Any]:
        """Return it for the diagnostics."""
        return {
            "since": as_date(self.since + clock_offset),
            "entries": [entry.describe(clock_offset) for entry in self.entries],
        }

    def begin_outage(self, station: Station | None, cause: str, since: float) -> None:
        """Note that a board or the link is away, unless that is known."""
        if station not in self._outages:
            entry = Entry(
                next(self._ids), Topic.OUTAGE, station, cause, None, since, None
            )
            self._outages[station] = self._add(entry, (Topic.OUTAGE, station))
            self.frames.copy_to(entry.excerpt)

    def end_outage(self, station: Station | None, now: float) -> None:
        """Note that it is back, if it was away."""
        if entry := self._outages.pop(station, None):
            entry.ended = now
            self.frames.copy_to(entry.excerpt)

    def follow_only(self, stations: Collection[Station], now: float) -> None:
        """End the outages of boards that are no longer set up."""
        for station in self._outages.keys() - {None, *stations}:
            self._outages.pop(station).ended = now

    def note_error(self, error: FieldbusError, now: float) -> None:
        """Count the latest frame as failed. During an outage that is no news."""
        frame = self.frames.latest[-1]
        frame.error, station = error_name(error), frame.request.station
        if station not in self._outages:
            code = error.code if isinstance(error, Refused) else None
            entry = self._count(Topic.ERROR, station, frame.error, code, now)
            self.frames.copy_to(entry.excerpt)

    def note_reconnection(self, now: float) -> None:
        """Count a connection that ended, and was opened again at once."""
        entry = self._count(Topic.ERROR, None, "dropped", None, now)
        self.frames.copy_to(entry.excerpt)

    def note_learned(
        self,
        station: Station | None,
        before: Mapping[str, object],
        after: Mapping[str, object],
        now: float,
    ) -> None:
        """Note each fact that differs. One that no longer holds has the value None."""
        for name in {**before, **after}:
            if before.get(name) != after.get(name):
                self._count(Topic.LEARNED, station, name, after.get(name), now)

    def _count(
        self,
        topic: Topic,
        station: Station | None,
        what: str,
        value: object,
        now: float,
    ) -> Entry:
        """Count a repeat in the latest entry of its sort, or else begin one."""
        sort = (topic, station, what, value if topic is Topic.ERROR else None)
        entry = self._alike[sort][-1] if sort in self._alike else None
        if (
            entry is None
            or now - (entry.ended or now) > _LONGEST_PAUSE
            or now - entry.began > _LONGEST_RUN
        ):
            entry = Entry(next(self._ids), topic, station, what, value, now, now)
            return self._add(entry, sort)
        entry.value, entry.ended = value, now
        entry.count += 1
        return entry

    def _add(self, entry: Entry, sort: object) -> Entry:
        alike = self._alike[sort]
        alike.append(entry)
        del alike[:-_MOST_ALIKE]
        for older in alike[:-_MOST_ALIKE_WITH_FRAMES]:
            older.excerpt = Excerpt()
        if sum(map(len, self._alike.values())) > _MOST_ENTRIES:
            sort, alike = max(self._alike.items(), key=lambda pair: _surplus(pair[1]))
            del alike[0]
            if not alike:
                del self._alike[sort]
        return entry


def _surplus(alike: list[Entry]) -> tuple[int, bool, int]:
    """Rank by what is most easily spared. An outage that still lasts is not."""
    return len(alike), alike[0].ended is not None, -alike[0].id


def error_name(error: FieldbusError) -> str:
    """Return the word for how an exchange has failed."""
    if isinstance(error, NoReply):
        return "garbled" if error.garbled else "timeout"
    return "exception" if isinstance(error, Refused) else "not_sent"
