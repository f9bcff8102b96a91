"""From an analog input's counts to a reading. Pure."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Signal:
    """A standard range, in volts or milliamps."""

    low: float
    high: float
    unit: str
    # Where the range has a live zero: below this, the loop is broken.
    broken_below: float | None = None

    def scale(self, signal: float, low: float, high: float) -> float:
        """Return what a signal stands for, given what the two ends stand for."""
        share = (max(signal, self.low) - self.low) / (self.high - self.low)
        return low + share * (high - low)


SIGNALS = {
    "4-20mA": Signal(4, 20, "mA", broken_below=3.6),
    "0-20mA": Signal(0, 20, "mA"),
    "0-10V": Signal(0, 10, "V"),
    "0-5V": Signal(0, 5, "V"),
    "1-5V": Signal(1, 5, "V", broken_below=0.9),
}
OUTPUT_SIGNALS = ("4-20mA", "0-10V")


class Deadband:
    """Holds a value until the input has moved by more than its noise."""

    def __init__(self, width: float) -> None:
        self._width = width
        self.value: int | None = None

    def update(self, counts: int | None) -> bool:
        """Take in a reading, and return whether the held value changed."""
        if counts is None or self.value is None:
            moved = counts != self.value
        else:
            moved = abs(counts - self.value) > self._width
        if moved:
            self.value = counts
        return moved
