"""A push button on an input."""

from dataclasses import dataclass
import math
from typing import override

from ..boards.driver import Kind, Point
from ..listeners import Listeners, Unsubscribe
from ..polling.demand import BUTTON
from .base import Host, RoleConfig, Stored, declare
from .gestures import Gesture, Gestures
from .inputs import InputRole
from .settings import Flag, setting

# Counts closer together than this are one press that bounced.
_SHORTEST_PRESS_PERIOD = 0.15
# A contact may still bounce, and be counted, this long after a read saw its edge.
_BOUNCE_TIME = 0.03


@dataclass(frozen=True, kw_only=True)
class ButtonConfig(RoleConfig):
    """Which presses it tells apart. With neither kind, it reports each start."""

    role = "button"
    kinds = (Kind.INPUT,)
    rank = 1
    uses_counter = True

    multi_press: bool = setting(Flag(), False)
    long_press: bool = setting(Flag(), False)
    press_start: bool = setting(Flag(), False)
    invert: bool = setting(Flag(), False)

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
        self.gesture_types = self._recognizer.types
        self._was_active, self._last_count = self._active, self._count
        # What was counted before now is no news.
        self._last_edge = host.board.loop.time()
        self._recovered_at = -math.inf
        self._cancel_recovery: Unsubscribe = lambda: None

    @override
    def close(self) -> None:
        self._cancel_recovery()
        super().close()

    @override
    def _follow(self) -> None:
        super()._follow()
        self._watch(self.key, self._changed, BUTTON)
        if self._has_counter:
            self._watch(self._counter_key, self._counted, BUTTON)

    def _changed(self) -> None:
        before, self._was_active = self._was_active, self._active
        now = self._last_edge = self._read_at(self.key)
        if before is None or self._active is None:
            self._recognizer.reset()
            self._send([])
            self._listeners.notify()
        else:
            self._send(
                self._recognizer.press(now)
                if self._active
                else self._recognizer.release(now)
            )

    def _counted(self) -> None:
        before, self._last_count = self._last_count, self._count
        reading = self._board.reading(self._counter_key)
        since, now = reading.read_before, self._read_at(self._counter_key)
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
                    self._send(
                        self._recognizer.press(now) + self._recognizer.release(now)
                    )

        self._cancel_recovery()
        self._cancel_recovery = self._board.after_read(self.key, now, recover)

    def _send(self, gestures: list[Gesture]) -> None:
        self._wait(
            self._recognizer.deadline, lambda: self._send(self._recognizer.expire())
        )
        for gesture in gestures:
            self.gestures.notify(gesture)
