"""A push button on an input."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
import math
from typing import override

from ..boards.driver import Kind, Point
from ..listeners import Listeners, Unsubscribe
from ..polling.demand import BUTTON
from .actions import When
from .base import Host, RoleConfig, Stored, declare, read_controls
from .controls import Controller
from .gestures import LONG_PRESS_END, LONG_PRESS_START, MULTI_PRESS, Gesture, Gestures
from .inputs import InputRole
from .settings import Controls, Flag, setting

# Counts closer together than this are one press that bounced.
_SHORTEST_PRESS_PERIOD = 0.15
# A contact may still bounce, and be counted, this long after a read saw its edge.
_BOUNCE_TIME = 0.03
_FAILURES_TO_RELEASE = 2
_SILENCE_CHECK_INTERVAL = 0.1


@dataclass(frozen=True, kw_only=True)
class ButtonConfig(RoleConfig):
    """Which presses it tells apart. With neither kind, it reports each start."""

    role = "button"
    kinds = (Kind.INPUT,)
    rank = 1
    uses_counter = True

    controls: list[Stored] | None = setting(
        Controls((When.PRESS, When.DOUBLE_PRESS, When.LONG_PRESS)), None
    )
    multi_press: bool = setting(Flag(), False)
    long_press: bool = setting(Flag(), False)
    press_start: bool = setting(Flag(), False, is_rare=True)
    invert: bool = setting(Flag(), False, is_rare=True)

    @classmethod
    @override
    def to_form(cls, stored: Stored) -> Stored:
        """Show that it reports starts, so that it still does once it has gestures."""
        return stored if _has_gestures(stored) else stored | {"press_start": True}

    @classmethod
    @override
    def from_form(cls, form: Stored) -> Stored:
        """Store that only where it makes a difference."""
        if _has_gestures(form) and form.get("press_start"):
            return form
        return {name: value for name, value in form.items() if name != "press_start"}


def _has_gestures(stored: Stored) -> bool:
    return bool(stored.get("multi_press") or stored.get("long_press"))


@declare(ButtonConfig)
class Button(InputRole[ButtonConfig]):
    """Gestures, with presses that fell between two reads taken from a counter."""

    works_unheard = True

    def __init__(self, config: ButtonConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host, invert=config.invert)
        self.gestures = Listeners[Gesture]()
        self._recognizer = Gestures(
            multi_press=config.multi_press,
            long_press=config.long_press,
            press_start=config.press_start,
        )
        self._controller = Controller(self, host, read_controls(config.controls))
        # Controls may tell more presses apart than the event entity is to report.
        self._control_recognizer = Gestures(
            multi_press=config.multi_press or self._controller.has(When.DOUBLE_PRESS),
            long_press=config.long_press,
        )
        self._recognizers: dict[Gestures, Callable[[Gesture], None]] = {
            self._recognizer: self.gestures.notify
        }
        if config.controls:
            self._recognizers[self._control_recognizer] = self._control
        self.gesture_types = self._recognizer.types
        self._was_active, self._last_count = self._active, self._count
        # What was counted before now is no news.
        self._last_edge = self._loop.time()
        self._recovered_at = -math.inf
        # When the last read was sent that showed that count.
        self._count_read_at: float | None = None
        self._cancel_recovery: Unsubscribe = lambda: None

    @override
    def close(self) -> None:
        self._cancel_recovery()
        self._controller.release()
        super().close()

    @override
    def _follow(self) -> None:
        super()._follow()
        self._watch(self.key, self._changed, BUTTON)
        if self._has_counter:
            self._watch(self._counter_key, self._counted, BUTTON)
            reading = self._board.reading(self._counter_key)
            self._count_read_at = reading.read_at
            self._subscriptions.callback(reading.reads.subscribe(self._counter_read))

    def _counter_read(self, read_at: float) -> None:
        if self._board.is_settled(self._counter_key):
            self._count_read_at = read_at

    def _changed(self) -> None:
        before, self._was_active = self._was_active, self._active
        now = self._last_edge = self._read_at(self.key)
        if before is None or self._active is None or not self._is_live:
            for recognizer in self._recognizers:
                recognizer.reset()
            self._controller.release()
            self._feed(lambda _: [])
            self._listeners.notify()
        elif self._active:
            self._press(now)
        else:
            self._feed(lambda recognizer: recognizer.release(now))

    def _press(self, now: float) -> None:
        # That depends on its targets, which an edit of another board can change.
        self._control_recognizer.long_press = (
            self.config.long_press or self._controller.needs_long_press
        )
        self._feed(lambda recognizer: recognizer.press(now))

    def _counted(self) -> None:
        before, self._last_count = self._last_count, self._count
        since, now = self._count_read_at, self._read_at(self._counter_key)
        if (
            before is None
            or self._count is None
            or self._count < before
            or since is None
            or now - self._recovered_at < _SHORTEST_PRESS_PERIOD
        ):
            return
        fit = max(1, int((now - since) / _SHORTEST_PRESS_PERIOD))
        presses = min(self._count - before, fit)

        def recover() -> None:
            # Had any read seen the press, an edge would have shown by now.
            if self._last_edge + _BOUNCE_TIME < since and self._active is False:
                self._recovered_at = now
                for _ in range(presses):
                    self._press(now)
                    self._feed(lambda recognizer: recognizer.release(now))

        self._cancel_recovery()
        self._cancel_recovery = self._board.after_read(self.key, now, recover)

    def _feed(self, step: Callable[[Gestures], list[Gesture]]) -> None:
        found = [(send, step(each)) for each, send in self._recognizers.items()]
        deadlines = [each.deadline for each in self._recognizers if each.deadline]
        first = min(deadlines, default=None)
        self._wait(
            first,
            lambda: self._feed(lambda r: r.expire() if r.deadline == first else []),
        )
        # The controls come first, since somebody is waiting for the light.
        for send, gestures in reversed(found):
            for gesture in gestures:
                send(gesture)

    async def _release_on_silence(self) -> None:
        """End a dimming long before a silent board is given up."""
        streak = self._board.reading(self.key).streak
        while self._controller.is_dimming:
            if streak.failures >= _FAILURES_TO_RELEASE:
                self._controller.release()
            await asyncio.sleep(_SILENCE_CHECK_INTERVAL)

    def _control(self, gesture: Gesture) -> None:
        if gesture.type == LONG_PRESS_START:
            self._controller.hold()
            self.spawn(self._release_on_silence(), "watch its board")
        elif gesture.type == LONG_PRESS_END:
            self._controller.release()
        elif gesture.type != MULTI_PRESS:
            self._controller.fire(When.PRESS)
        elif gesture.presses == 2:
            self._controller.fire(When.DOUBLE_PRESS)
