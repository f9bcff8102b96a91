"""From a button's edges to presses. Pure: the time is passed in."""

from typing import NamedTuple

PRESS_START = "press_start"
SINGLE_PRESS = "single_press"
MULTI_PRESS = "multi_press"
LONG_PRESS_START = "long_press_start"
LONG_PRESS_END = "long_press_end"

LONG_PRESS_TIME = 0.6
MULTI_PRESS_GAP = 0.4


class Gesture(NamedTuple):
    """Something that a person did."""

    type: str
    presses: int = 1


class Gestures:
    """Waits only for what it has been asked to tell apart."""

    def __init__(
        self, *, multi_press: bool, long_press: bool, press_start: bool = False
    ) -> None:
        self._press_start = press_start
        self._multi_press = multi_press
        self.long_press = long_press
        self.reset()

    @property
    def types(self) -> list[str]:
        """The gestures that can come."""
        if not self._multi_press and not self.long_press:
            return [PRESS_START]
        return [
            *([PRESS_START] if self._press_start else []),
            SINGLE_PRESS,
            *([MULTI_PRESS] if self._multi_press else []),
            *([LONG_PRESS_START, LONG_PRESS_END] if self.long_press else []),
        ]

    def reset(self) -> None:
        """Forget what was under way. A button that is down now was not pressed."""
        self._down = self._held = False
        self._presses = 0
        # When to call expire(), if no edge has come by then.
        self.deadline: float | None = None

    def press(self, now: float) -> list[Gesture]:
        """Take in the edge that begins a press."""
        if not self._multi_press and not self.long_press:
            return [Gesture(PRESS_START)]
        late = self.deadline is not None and now > self.deadline
        earlier = self._flush() if late else []
        self._down = True
        self.deadline = now + LONG_PRESS_TIME if self.long_press else None
        return [*earlier, Gesture(PRESS_START)] if self._press_start else earlier

    def release(self, now: float) -> list[Gesture]:
        """Take in the edge that ends a press."""
        if not self._down:
            return []
        self._down, self.deadline = False, None
        if self._held:
            self._held = False
            return [Gesture(LONG_PRESS_END)]
        self._presses += 1
        if not self._multi_press:
            return self._flush()
        self.deadline = now + MULTI_PRESS_GAP
        return []

    def expire(self) -> list[Gesture]:
        """Take in that the deadline passed with no edge."""
        self.deadline = None
        gestures = self._flush()
        if self._down:
            self._held = True
            gestures.append(Gesture(LONG_PRESS_START))
        return gestures

    def _flush(self) -> list[Gesture]:
        presses, self._presses = self._presses, 0
        if not presses:
            return []
        return [Gesture(SINGLE_PRESS if presses == 1 else MULTI_PRESS, presses)]
