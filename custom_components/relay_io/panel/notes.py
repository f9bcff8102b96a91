"""What a role's form says of how it will work on one board."""

from collections.abc import Iterator, Mapping
import math

from ..fieldbus import InstalledBoard, Kind, Point, RoleConfig


def role_notes(
    phrases: Mapping[str, str],
    role: type[RoleConfig],
    board: InstalledBoard,
    point: Point,
) -> Iterator[str]:
    """Yield who will time its runs, how its pulses will be counted, and the like."""
    driver = board.driver
    if role.is_timed and driver.timer and driver.timer.is_trusted:
        yield phrases["timed_by_board"]
        longest = driver.timer.longest
        if any(each.fits(longest + 0.5) for each in role.settings().values()):
            yield phrases["beyond_the_timer"].format(seconds=f"{longest:g}")
    elif role.is_timed:
        yield phrases["timed_with_watchdog" if driver.keepalive else "timed_by_us"]
    if role.uses_counter and driver.counts_presses:
        yield phrases["counted_when_debounced"]
    elif role.uses_counter and Kind.COUNTER.key(point.channel) in driver.points:
        yield phrases[
            "counted_by_board" if role.counts_pulses else "button_uses_counter"
        ]
    elif role.counts_pulses:
        milliseconds = math.ceil(board.shortest_pulse(point.key) * 100) * 10
        yield phrases["counted_by_polling"].format(milliseconds=milliseconds)
