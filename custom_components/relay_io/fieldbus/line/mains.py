"""Keeps the reads of an input on AC out of step with the mains. Pure.

Such an input is on for about half of each period. Reads that are 50 ms apart, which is
three periods at 60 Hz, all meet it at the same phase, and may all see it off. Reads
47 ms apart move on by a sixth of a period each time, so one in five at least sees it.
"""

READS_TO_SEE_AC = 5

_PERIODS = (1 / 50, 1 / 60)
_LEAST_SHIFT = 1 / 6
_STEP = 0.0005


def out_of_step(gap: float, *, longer: bool) -> float:
    """Return the nearest time between two reads that shifts their phase enough."""
    while gap > 0 and any(
        not _LEAST_SHIFT <= gap / period % 1 <= 1 - _LEAST_SHIFT for period in _PERIODS
    ):
        gap += _STEP if longer else -_STEP
    return max(gap, 0.0)
