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
from .input_filter import InputFilter
from .inputs import InputRole, ReadWait
from .settings import Controls, Flag, Number, setting

# Counts closer together than this are one press that bounced.
_SHORTEST_PRESS_PERIOD = 0.15
# A contact may still bounce, and be counted, this long after a read saw its edge.
_BOUNCE_TIME = 0.03
_LONGEST_PRESS_AT_A_DOOR = 2.0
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
    debounce: float = setting(Number(0, 5, "s"), 0, sparse=True, is_rare=True)
    release_delay: float = setting(Number(0, 60, "s"), 0, sparse=True, is_rare=True)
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
        level = InputFilter(config.debounce, config.release_delay)
        super().__init__(config, point, host, invert=config.invert, level=level)
        self._gesture_wait = ReadWait(host.board, self.key)
        self.gestures = Listeners[Gesture]()
        self._recognizer = Gestures(
            multi_press=config.multi_press,
            long_press=config.long_press,
            press_start=config.press_start,
        )
        self._controller = Controller(self, host, read_controls(config.controls))
        # The controls tell apart just the presses that they use.
        self._control_recognizer = Gestures(
            multi_press=self._controller.has(When.DOUBLE_PRESS), long_press=False
        )
        self._pressed_at = -math.inf
        self._recognizers: dict[Gestures, Callable[[Gesture], None]] = {
            self._recognizer: self.gestures.notify
        }
        if config.controls:
            self._recognizers[self._control_recognizer] = self._control
        self.gesture_types = self._recognizer.types
        self._last_count = self._count
        # What was counted before now is no news.
        self._last_edge = self._loop.time()
        self._recovered_at = -math.inf
        # When the last read was sent that showed that count.
        self._count_read_at: float | None = None
        self._cancel_recovery: Unsubscribe = lambda: None

    @property
    @override
    def chattered_at(self) -> float:
        return self._controller.chatter.rested_at

    @override
    def close(self) -> None:
        self._cancel_recovery()
        self._controller.release()
        super().close()

    @override
    def _follow(self) -> None:
        super()._follow()
        self._subscriptions.callback(self._gesture_wait.cancel)
        self._subscriptions.callback(self._watch_level(BUTTON))
        if self._has_counter:
            self._watch(self._counter_key, self._counted, BUTTON)
            reading = self._board.reading(self._counter_key)
            self._count_read_at = reading.read_at
            self._subscriptions.callback(reading.reads.subscribe(self._counter_read))

    def _counter_read(self, read_at: float) -> None:
        if self._board.is_settled(self._counter_key):
            self._count_read_at = read_at

    @override
    def _take_baseline(self) -> None:
        super()._take_baseline()
        self._last_edge = self._read_at(self.key)
        for recognizer in self._recognizers:
            recognizer.reset()
        self._controller.release()
        self._feed(lambda _: [])
        self._listeners.notify()

    @override
    def _take_level(self, *, has_changed: bool) -> None:
        if not has_changed:
            return
        now = self._last_edge = self._read_at(self.key)
        if self.is_late:
            if self._filter.level and self._is_of_supply:
                # A stop button is normally closed so that it acts then.
                self._controller.fire(When.PRESS, is_late=True)
            self._take_baseline()
        elif self._filter.level:
            self._press(now)
        else:
            self._release(now)

    def _press(self, now: float) -> None:
        # These depend on its targets, which an edit of another board can change.
        self._control_recognizer.long_press = self._controller.needs_long_press
        # A broken wire or a lost supply holds a normally closed button down.
        if self.config.invert:
            self._pressed_at = now
            self._controller.withhold_doors()
        self._feed(lambda recognizer: recognizer.press(now))

    def _release(self, now: float) -> None:
        self._feed(lambda recognizer: recognizer.release(now))
        if now <= self._pressed_at + _LONGEST_PRESS_AT_A_DOOR:
            self._controller.let_doors_go()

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
                    self._release(now)

        self._cancel_recovery()
        self._cancel_recovery = self._board.after_read(self.key, now, recover)

    def _feed(self, step: Callable[[Gestures], list[Gesture]]) -> None:
        found = [(send, step(each)) for each, send in self._recognizers.items()]
        deadlines = [each.deadline for each in self._recognizers if each.deadline]
        first = min(deadlines, default=None)
        self._gesture_wait.set(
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
