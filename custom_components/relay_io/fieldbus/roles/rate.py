"""From pulses to a total and a rate. Pure: the time is passed in."""

# A counter that falls has wrapped if it would have counted at most this share of all.
_LONGEST_WRAP = 1 / 256
# A rate is taken over at least this long, or the poll's jitter would be most of it.
RATE_WINDOW = 5.0
# While it is steady as far as the polls can tell, it is taken over this long.
_STEADY_WINDOW = 30.0
# With no pulse for this many of its last intervals, the flow has stopped.
_INTERVALS_TO_STOP = 8
# The same, in seconds, where no interval is known yet.
_FIRST_TIMEOUT = 300.0


def counted_since(before: int, now: int, highest: int) -> int:
    """Return what a board's counter has counted, through a wrap or a reset to 0."""
    pulses = (now - before) % (highest + 1)
    return pulses if now >= before or pulses <= _LONGEST_WRAP * (highest + 1) else now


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
        self._last_pulse = self._interval = self._steady_time = self._blur = 0.0

    def begin(self, now: float) -> None:
        """Take in that no pulse is missed from now on."""
        self.reset()
        self.deadline = now + _FIRST_TIMEOUT

    def add(self, pulses: int, now: float, blur: float) -> None:
        """Take in pulses that came in the last `blur` seconds."""
        self._last_pulse, self._blur = now, blur
        if self._window_start is None:
            self._window_start, self.deadline = now, now + _FIRST_TIMEOUT
            return
        self._pulses += pulses
        if now - self._window_start >= RATE_WINDOW or not self.value:
            self._close_window()
        # Pulses in an open window may have ended a long rest, and then stopped.
        timeout = 0 if self._pulses else 2 * self._interval
        self.deadline = now + max(timeout, RATE_WINDOW)

    def expire(self, now: float) -> None:
        """Take in that the deadline passed with no pulse."""
        if self._pulses:
            self._close_window()
        silence = now - self._last_pulse
        if silence >= _INTERVALS_TO_STOP * self._interval:
            self.value, self.deadline = 0.0, None
        elif now < (overdue := self._last_pulse + 2 * self._interval):
            self.deadline = overdue
        else:
            # The rate is at most one pulse in all that time.
            self.value, self.deadline = 1 / silence, now + silence

    def _close_window(self) -> None:
        assert self._window_start is not None
        elapsed = self._last_pulse - self._window_start
        surprise = abs(elapsed - self._pulses * self._interval)
        pulses, time = float(self._pulses), elapsed
        if self._interval and surprise <= 2 * min(self._blur, self._interval):
            pulses += self._steady_time / self._interval
            time += self._steady_time
        if time > 0:
            self.value, self._interval = pulses / time, time / pulses
            self._steady_time = min(time, _STEADY_WINDOW)
            self._window_start, self._pulses = self._last_pulse, 0
