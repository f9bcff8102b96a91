"""From an analog input's counts to a reading. Pure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """A standard range, in volts or milliamps."""

    low: float
    high: float
    unit: str
    # Where the range has a live zero: outside these, the loop or its transmitter has
    # failed. They are the limits of NAMUR NE 43.
    valid: tuple[float, float] | None = None

    def scale(self, signal: float, low: float, high: float) -> float:
        """Return what a signal stands for, given what the two ends stand for."""
        share = (max(signal, self.low) - self.low) / (self.high - self.low)
        return low + share * (high - low)


SIGNALS = {
    "4-20mA": Signal(4, 20, "mA", valid=(3.6, 21)),
    "0-20mA": Signal(0, 20, "mA"),
    "0-10V": Signal(0, 10, "V"),
    "0-5V": Signal(0, 5, "V"),
    "1-5V": Signal(1, 5, "V", valid=(0.9, 5.25)),
}
OUTPUT_SIGNALS = ("4-20mA", "0-10V")


class Deadband:
    """Holds a value until the input has moved by more than its noise."""

    def __init__(self, width: float) -> None:
        self._width = width
        self.value: float | None = None

    def update(self, counts: float | None) -> bool:
        """Take in a reading, and return whether the held value changed."""
        if counts is None or self.value is None:
            moved = counts != self.value
        else:
            moved = abs(counts - self.value) > self._width
        if moved:
            self.value = counts
        return moved


class Gauge:
    """An analog input with a signal, and with the values at the signal's two ends."""

    def __init__(
        self,
        signal: Signal,
        ends: tuple[float, float],
        *,
        signal_per_count: float,
        noise: int,
        deadband: float | None = None,
    ) -> None:
        self._signal = signal
        self._ends = ends
        self._signal_per_count = signal_per_count
        value_per_count = (
            abs(ends[1] - ends[0]) / (signal.high - signal.low) * signal_per_count
        )
        self._shown = Deadband(
            noise if deadband is None else deadband / value_per_count
        )
        # A wide deadband must not hide a broken wire.
        self._watched = Deadband(noise)

    @property
    def broken(self) -> bool | None:
        """Whether a live-zero loop carries too little or too much."""
        if (counts := self._watched.value) is None:
            return None
        valid, signal = self._signal.valid, round(counts * self._signal_per_count, 6)
        return valid is not None and not valid[0] <= signal <= valid[1]

    @property
    def value(self) -> float | None:
        """The reading, or None while the loop is broken."""
        if (counts := self._shown.value) is None:
            return None
        return self._signal.scale(counts * self._signal_per_count, *self._ends)

    def update(self, counts: float | None) -> bool:
        """Take in a reading, and return whether the value or the fault changed."""
        was_broken = self.broken
        self._watched.update(counts)
        moved = self._shown.update(None if self.broken else counts)
        return moved or self.broken != was_broken
