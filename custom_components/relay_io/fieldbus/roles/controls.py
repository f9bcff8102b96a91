"""Carries out what a button or a contact does to other things.

Each control acts on its targets as one: it looks at them all, and then tells each the
same. Every target gets a task of its own, so that one failure stops no other, and the
commands of one board come together in one write.
"""

from collections.abc import Callable, Coroutine, Sequence
import logging
from typing import Any

from ..causes import Cause, Why
from .actions import STOPPING, Action, Control, When
from .base import Host, Role
from .cover import Cover
from .dimmer import Dimmer
from .handle import ChannelHandle
from .motor import Direction
from .things import Movable, Switchable

_LOGGER = logging.getLogger(__name__)

_DIRECTIONS = {Action.OPEN: Direction.OPENING, Action.CLOSE: Direction.CLOSING}
_STATES = {
    Action.TURN_ON: True,
    Action.OPEN: True,
    Action.TURN_OFF: False,
    Action.CLOSE: False,
}
_TILTING = (Action.OPEN, Action.CLOSE)


class Controller:
    """The controls of one input."""

    def __init__(
        self,
        role: Role[Any],
        host: Host,
        controls: Sequence[Control],
        switch_off: Callable[[str], None] | None = None,
    ) -> None:
        """Have `switch_off` take each target that is to go off, if it is given."""
        self._role = role
        self._cause = Cause(Why.CONTROL, role.id)
        self._switch_off = switch_off
        self._controls = controls
        self._targets = {
            target: ChannelHandle(host, target)
            for each in controls
            for target in each.targets
        }
        self._ramping: list[Dimmer] = []

    def has(self, when: When) -> bool:
        """Whether any control is for this."""
        return any(control.when is when for control in self._controls)

    @property
    def needs_long_press(self) -> bool:
        """Whether a long press does something other than a short one."""
        return self.has(When.LONG_PRESS) or any(map(self._has_hold, self._controls))

    @property
    def is_dimming(self) -> bool:
        """Whether it waits for release()."""
        return bool(self._ramping)

    def fire(self, when: When, *, is_late: bool = False) -> None:
        """Carry out the controls for what has happened. A late one starts nothing."""
        for control in self._controls:
            if control.when is when and not is_late:
                self._carry_out(control, is_short=when is When.PRESS)
            elif control.when is when and control.do in STOPPING:
                self._carry_out(control, is_short=False, may_move=False)

    def hold(self) -> None:
        """Take in that the button is being held."""
        for control in self._controls:
            is_hold = control.when is When.LONG_PRESS or (
                self._has_hold(control) and not self.has(When.LONG_PRESS)
            )
            if is_hold:
                self._carry_out(control, is_short=False)

    def release(self) -> None:
        """Take in that it is held no more, or can no longer be read."""
        while self._ramping:
            dimmer = self._ramping.pop()
            dimmer.spawn(dimmer.end_ramp(), "stop dimming", self._cause)

    def _has_hold(self, control: Control) -> bool:
        """Whether a control for a press does something else when it is held."""
        if control.when is not When.PRESS:
            return False
        roles = (self._targets[target].role for target in control.targets)
        return control.do is Action.DIM or (
            control.do in _TILTING and any(map(_is_blind, roles))
        )

    def _carry_out(
        self, control: Control, *, is_short: bool, may_move: bool = True
    ) -> None:
        if self._role.is_disabled:
            return
        roles, action = self._find(control), control.do
        if action is Action.DIM and not is_short:
            self._dim([role for role in roles if isinstance(role, Dimmer)])
            return
        if self._switch_off is not None and _STATES.get(action) is False:
            for target in control.targets:
                if self._targets[target].role in (None, *roles):
                    self._switch_off(target)
        else:
            self._switch([r for r in roles if isinstance(r, Switchable)], action)
        movables = [role for role in roles if isinstance(role, Movable)]
        # A contact states a wish, as a wind alarm does, where a button takes turns.
        takes_turns = control.when not in (When.ACTIVE, When.INACTIVE)
        free = [role for role in movables if not role.is_locked]
        # "Open" must not leave out in the wind an awning that its lock is bringing in.
        stoppable = (free if takes_turns else []) if action in _DIRECTIONS else movables
        if action is Action.STOP or any(role.is_moving for role in stoppable):
            for role in stoppable:
                self._start(role, role.stop(), "stop")
        elif movables and may_move:
            direction = _DIRECTIONS.get(action) or (free or movables)[0].next_direction
            tilts = is_short and action in _TILTING
            for role in movables:
                if tilts and isinstance(role, Cover) and _is_blind(role):
                    self._start(role, role.tilt_step(direction), "tilt")
                else:
                    self._start(role, role.move(direction), "move")

    def _find(self, control: Control) -> list[Role[Any]]:
        found: list[Role[Any]] = []
        for target in control.targets:
            role = self._targets[target].role
            if role is None or control.do not in role.config.actions:
                _LOGGER.warning("%s could not find %s", self._role.label, target)
            elif role not in found:
                found.append(role)
        return found

    def _switch(self, roles: Sequence[Switchable[Any]], action: Action) -> None:
        on = _STATES.get(action)
        if on is None and len(roles) > 1:
            free = (role for role in roles if not role.is_locked)
            on = not any(role.is_on or role.is_starting for role in free)
        for role in roles:
            self._start(role, role.set(on), "switch")

    def _dim(self, dimmers: list[Dimmer]) -> None:
        lit = [dimmer for dimmer in dimmers if dimmer.is_on]
        up = not lit or lit[0].ramps_up_next
        for dimmer in dimmers:
            self._start(dimmer, dimmer.start_ramp(up=up), "dim")
        self._ramping += dimmers

    def _start(
        self, target: Role[Any], work: Coroutine[Any, Any, None], verb: str
    ) -> None:
        self._role.spawn(work, f"{verb} {target.label}", self._cause)


def _is_blind(role: Role[Any] | None) -> bool:
    return isinstance(role, Cover) and bool(role.config.tilt_time)
