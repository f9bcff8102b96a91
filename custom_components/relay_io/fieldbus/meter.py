"""From pulses to a total and a rate. Pure: the time is passed in."""

COUNTER_RANGE = 1 << 32
# A counter that falls has wrapped if this is the most that it would have counted.
_LONGEST_WRAP = 1 << 24
# A rate is taken over at least this long, or the poll's jitter would be most of it.
RATE_WINDOW = 5.0
# With no pulse for this many of its last intervals, the flow has stopped.
_INTERVALS_TO_STOP = 8


def counted_since(before: int, now: int) -> int:
    """Return what a board's counter has counted, through a wrap or a reset to 0."""
    pulses = (now - before) % COUNTER_RANGE
    return pulses if now >= before or pulses <= _LONGEST_WRAP else now


class Rate:
    """Pulses a second, or None until there is something to go by."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Forget the past, in which pulses may have been missed."""
        self.value: float | None = None
        # When to call expire(), if no pulse has come by then.
        self.deadline: float | None = None
        self._window_start: float | None = None
        self._pulses = 0
        self._last_pulse = self._interval = 0.0

    def add(self, pulses: int, now: float) -> None:
        """Take in pulses that have just been seen."""
        self._last_pulse = now
        if self._window_start is None:
            self._window_start = now
            return
        self._pulses += pulses
        if now - self._window_start >= RATE_WINDOW or not self.value:
            self._close_window()
        self.deadline = now + max(2 * self._interval, RATE_WINDOW)

    def expire(self, now: float) -> None:
        """Take in that a pulse is overdue: the rate is at most one in all that time."""
        if self._pulses:
            self._close_window()
        silence = now - self._last_pulse
        if silence >= _INTERVALS_TO_STOP * self._interval:
            self.value, self.deadline, self._window_start = 0.0, None, self._last_pulse
        else:
            self.value, self.deadline = 1 / silence, now + silence

    def _close_window(self) -> None:
        assert self._window_start is not None
        if (elapsed := self._last_pulse - self._window_start) > 0:
            self.value = self._pulses / elapsed
            self._interval = 1 / self.value
            self._window_start, self._pulses = self._last_pulse, 0
