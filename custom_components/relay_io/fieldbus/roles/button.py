"""A push button on an input."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
import math
from typing import override

from ..boards.driver import Kind, Point
from ..listeners import Listeners
from ..polling.demand import BUTTON
from .actions import When
from .base import Host, RoleConfig, Stored, declare, read_controls
from .controls import Controller
from .gestures import LONG_PRESS_END, LONG_PRESS_START, MULTI_PRESS, Gesture, Gestures
from .input_filter import InputFilter
from .inputs import InputRole, ReadWait
from .on_board import OnBoardChoice
from .press_counts import CountedPresses, MissedPresses
from .settings import Controls, Flag, Number, setting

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
    on_board: bool | str = setting(OnBoardChoice(), False, sparse=True)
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
    """Gestures, from its level and from the board's counter where there is one."""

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
        # What was counted before now is no news.
        self.last_edge = self._loop.time()
        # A counter counts closings, which on a normally closed button are no presses.
        is_exact = host.board.driver.counts_presses and not config.invert
        self._is_counted = self._has_counter and is_exact

    @property
    @override
    def chattered_at(self) -> float:
        return self._controller.chatter.rested_at

    @override
    def close(self) -> None:
        self._controller.release()
        super().close()

    @override
    def _follow(self) -> None:
        super()._follow()
        self._subscriptions.callback(self._gesture_wait.cancel)
        need = None if self._is_counted else BUTTON
        self._subscriptions.callback(self._watch_level(need))
        if self._has_counter:
            counts = CountedPresses if self._is_counted else MissedPresses
            self._subscriptions.callback(
                counts(self._board, self._counter_key, self).close
            )

    @override
    def _take_baseline(self) -> None:
        super()._take_baseline()
        self.last_edge = self._read_at(self.key)
        for recognizer in self._recognizers:
            recognizer.reset()
        self._controller.release()
        self._feed(lambda _: [])
        self._listeners.notify()

    @override
    def _take_level(self, *, has_changed: bool) -> None:
        if not has_changed or self._is_counted:
            return
        now = self.last_edge = self._read_at(self.key)
        if self.is_late:
            if self._filter.level and self._is_of_supply:
                # A stop button is normally closed so that it acts then.
                self._controller.fire(When.PRESS, is_late=True)
            self._take_baseline()
        elif self._filter.level:
            self.press(now)
        else:
            self.release(now)

    def press(self, now: float) -> None:
        """Take in that it has gone down."""
        self._controller.note_edge(is_closing=not self.config.invert)
        # These depend on its targets, which an edit of another board can change.
        self._control_recognizer.long_press = self._controller.needs_long_press
        # A broken wire or a lost supply holds a normally closed button down.
        if self.config.invert:
            self._pressed_at = now
            self._controller.withhold_doors()
        self._feed(lambda recognizer: recognizer.press(now))

    def release(self, now: float) -> None:
        """Take in that it has come up."""
        self._controller.note_edge(is_closing=self.config.invert)
        self._feed(lambda recognizer: recognizer.release(now))
        if now <= self._pressed_at + _LONGEST_PRESS_AT_A_DOOR:
            self._controller.let_doors_go()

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
