"""The table of runs as plain data, and how much of it holds when it is read back."""

from collections.abc import Mapping
from typing import Any

from ..causes import PRECAUTION
from ..memory import Origin, is_number
from .runs import TIMER_SLACK, RelayRuns, Run, Timer

_LONGEST_BOARD_TIMER = 3300.0


def dump(table: Mapping[int, RelayRuns], offset: float) -> dict[str, Any]:
    """Return plain data, with an offset added to each time."""
    stored: dict[str, Any] = {}
    for relay, row in table.items():
        entry: dict[str, Any] = {}
        if run := (row.run if row.needs_off else row.announced or row.run):
            entry["run"] = {
                "ends_on": run.ends_on,
                "ends_at": run.ends_at + offset,
                "length": run.length,
                "by_board": run.timer_ends_at is not None,
                "backed": run.backed,
                "spare": None if run.limit is None else run.limit - run.ends_at,
            }
        if timers := [timer for timer in row.timers if not timer.lease]:
            entry["timers"] = [
                {"sets_on": timer.sets_on, "fired_by": timer.latest + offset}
                | ({"put_off": True} if timer.is_put_off else {})
                for timer in timers
            ]
            entry["asked"] = row.asked
        if entry:
            stored[str(relay)] = entry
    return stored


def dump_leases(table: Mapping[int, RelayRuns], offset: float) -> dict[str, Any]:
    """Return the leases, which change too often to be stored with the rest."""
    return {
        str(relay): {"fired_by": lease.latest + offset, "seconds": lease.lease}
        for relay, row in table.items()
        if (lease := row.lease)
    }


def load_lease(stored: object, offset: float, now: float) -> Timer | None:
    """Take one back. It may have been renewed since, so it is in doubt."""
    match stored:
        case {"fired_by": at, "seconds": seconds} if is_number(at) and is_number(
            seconds
        ):
            latest = min(at - offset, now + _LONGEST_BOARD_TIMER)
            return Timer(False, latest - TIMER_SLACK, latest, False, lease=seconds)
    return None


def load(
    stored: object, origin: Origin, offset: float, now: float
) -> dict[int, RelayRuns]:
    """Take back what dump() gave, skipping whatever is damaged.

    A file may lack a later command that cancelled an "on", so only a reload keeps one.
    After a reboot, no clock can be trusted to say what is left of a run, so it ends.
    """
    if origin is Origin.BACKUP or not isinstance(stored, dict):
        return {}
    table = {}
    for key, entry in stored.items():
        if not (str(key).isdecimal() and isinstance(entry, dict)):
            continue
        row = table[int(key)] = RelayRuns()
        timers = entry.get("timers")
        for timer in timers if isinstance(timers, list) else ():
            if isinstance(timer, dict) and is_number(at := timer.get("fired_by")):
                latest = min(at - offset, now + _LONGEST_BOARD_TIMER)
                earliest = now if origin is Origin.REBOOT else latest - TIMER_SLACK
                row.timers.append(Timer(timer.get("sets_on") is True, earliest, latest))
                row.timers[-1].is_put_off = timer.get("put_off") is True
        if row.timers and isinstance(asked := entry.get("asked"), bool):
            row.asked = asked
        if isinstance(run := entry.get("run"), dict):
            row.run = _load_run(run, offset, now)
        if origin is not Origin.RELOAD:
            _drop_ons(row)
        if origin is Origin.REBOOT and row.needs_off:
            row.end_now(False, now)
    return table


def _drop_ons(row: RelayRuns) -> None:
    if row.run is not None and row.run.ends_on:
        row.run = None
    if row.asked:
        row.asked = None


def _load_run(stored: dict[str, Any], offset: float, now: float) -> Run:
    ends_at, length, spare = map(stored.get, ("ends_at", "length", "spare"))
    if not is_number(ends_at) or not is_number(length):
        # Something was running, and off is the safe end.
        return Run(False, now)
    ends_at -= offset
    if ends_at > now + length + 2 * TIMER_SLACK:
        # Only a clock that is behind can put its end so far ahead.
        return Run(False, now)
    by_board = stored.get("by_board") is True
    return Run(
        stopped_by=None if length else PRECAUTION,
        ends_on=stored.get("ends_on") is True,
        due=ends_at + (TIMER_SLACK if by_board else 0.0),
        length=length,
        timer_ends_at=ends_at if by_board else None,
        backed=stored.get("backed") is True,
        limit=ends_at + spare if is_number(spare) else None,
    )
