"""Carries out what a button or a contact does to other things.

Each control acts on its targets as one: it looks at them all, and then tells each the
same. Every target gets a task of its own, so that one failure stops no other, and the
commands of one board come together in one write. Those of a release go first, so that
a switch that is flipped from "down" to "up" stops its shutter and then starts it.
"""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
import logging
from typing import Any, TypeGuard, TypeIs

from ..causes import Cause, Why
from .actions import STOPPING, Action, Control, When
from .actuator import Actuator
from .base import Host, Role
from .chatter import MOST_PULSES, MOST_SWITCHINGS, Chatter
from .dimmer import Dimmer
from .directory import is_outside, is_reference
from .handle import ChannelHandle
from .light import ImpulseLight
from .motor import Direction
from .outsider import Outsider
from .settings import TARGET_KINDS
from .things import Movable, Switchable

_LOGGER = logging.getLogger(__name__)

type Switched = Switchable[Any] | Outsider
type Moved = Movable[Any] | Outsider
type Thing = Switched | Moved

_DIRECTIONS = {Action.OPEN: Direction.OPENING, Action.CLOSE: Direction.CLOSING}
_STATES = {
    Action.TURN_ON: True,
    Action.OPEN: True,
    Action.TURN_OFF: False,
    Action.CLOSE: False,
}


class Controller:
    """The controls of one input."""

    def __init__(
        self,
        role: Role[Any],
        host: Host,
        controls: Sequence[Control],
        switch_off: Callable[[str], None] | None = None,
    ) -> None:
        """Have `switch_off` take each channel that is to go off, if it is given."""
        self.chatter = Chatter()
        self._role, self._host = role, host
        self._cause = Cause(Why.CONTROL, role.id)
        self._switch_off = switch_off
        self._controls = controls
        self._ramping: list[Dimmer] = []
        self._outside_ramps: list[asyncio.Task[None]] = []
        self._last_ramp_was_up = self._is_release = False

    def has(self, when: When) -> bool:
        """Whether any control is for this."""
        return any(control.when is when for control in self._controls)

    def may_stop(self, channel: object) -> bool:
        """Whether a control can switch this channel off, as far as its targets show."""
        return is_reference(channel, TARGET_KINDS) and any(
            channel in each.targets or any(map(is_outside, each.targets))
            for each in self._controls
            if each.do in STOPPING
        )

    @property
    def needs_long_press(self) -> bool:
        """Whether a long press does something other than a short one."""
        return self.has(When.LONG_PRESS) or any(map(self._has_hold, self._controls))

    @property
    def opens_a_door(self) -> bool:
        """Whether a control may give a gate or a door strike its pulse."""
        return any(
            thing and thing.takes_pulses and not isinstance(thing, ImpulseLight)
            for control in self._controls
            if control.do not in (Action.STOP, Action.TURN_OFF)
            for thing in self._look_up(control).values()
        )

    @property
    def is_dimming(self) -> bool:
        """Whether it waits for release()."""
        return bool(self._ramping or self._outside_ramps)

    def fire(
        self, when: When, *, is_late: bool = False, is_release: bool = False
    ) -> None:
        """Carry out the controls for what has happened. A late one starts nothing."""
        self.chatter.note_event(self._host.board.loop.time())
        self._is_release = is_release
        for control in self._controls:
            if control.when is when:
                self._carry_out(control, is_short=when is When.PRESS, is_late=is_late)

    def hold(self) -> None:
        """Take in that the button is being held."""
        self.chatter.note_event(self._host.board.loop.time())
        for control in self._controls:
            is_hold = control.when is When.LONG_PRESS or (
                self._has_hold(control) and not self.has(When.LONG_PRESS)
            )
            if is_hold:
                self._carry_out(control, is_short=False, is_late=False)

    def release(self) -> None:
        """Take in that it is held no more, or can no longer be read."""
        while self._ramping:
            dimmer = self._ramping.pop()
            dimmer.spawn(dimmer.end_ramp(), "stop dimming", self._cause)
        while self._outside_ramps:
            self._outside_ramps.pop().cancel()

    def _has_hold(self, control: Control) -> bool:
        """Whether a control for a press does something else when it is held."""
        return control.when is When.PRESS and (
            control.do is Action.DIM
            or (
                control.do in _DIRECTIONS
                and any(map(_is_blind, self._look_up(control).values()))
            )
        )

    def _look_up(self, control: Control) -> dict[str, Thing | None]:
        """Return what its targets stand for now, with None where that is not there."""
        home, found = self._host.directory.home, dict[str, Thing | None]()
        for target in control.targets:
            members = home.members(target, control.do) if is_outside(target) else None
            for member in [target] if members is None else members:
                if is_outside(member):
                    found[member] = Outsider(home, member)
                    continue
                role = ChannelHandle(self._host, member).role
                if isinstance(role, (Switchable, Movable)) and role.config.can(
                    control.do
                ):
                    found[member] = role
                elif role is None or members is None:
                    found[member] = None
        return found

    def _carry_out(self, control: Control, *, is_short: bool, is_late: bool) -> None:
        action = control.do
        if self._role.is_disabled or (is_late and action not in STOPPING):
            return
        found = self._look_up(control)
        things = list(dict.fromkeys(filter(None, found.values())))
        may_start = not is_late and self._is_quiet_enough(things, action)
        if not (may_start or action in STOPPING):
            return
        for name, thing in found.items():
            is_ours = isinstance(thing, Switchable)
            if thing is None:
                _LOGGER.warning("%s could not find %s", self._role.label, name)
                # Its bus may not be running yet.
                is_ours = ChannelHandle(self._host, name).host is None
            if self._switch_off and is_ours and _STATES.get(action) is False:
                self._switch_off(name)
                things = [other for other in things if other is not thing]
        if action is Action.DIM and not is_short:
            self._dim(things)
            return
        moved = [each for each in things if _is_moved(each, action, may_start)]
        self._switch(
            [t for t in things if t not in moved and not _only_travels(t)], action
        )
        if moved:
            self._move(moved, control, is_short=is_short, may_start=may_start)

    def _is_quiet_enough(self, things: Sequence[Thing], action: Action) -> bool:
        admitted = [
            self.chatter.admits(
                thing.id, MOST_PULSES if thing.takes_pulses else MOST_SWITCHINGS
            )
            for thing in things
            if action not in (Action.TURN_OFF, Action.STOP) or thing.takes_pulses
        ]
        return all(admitted)

    def _switch(self, things: Sequence[Switched], action: Action) -> None:
        on = _STATES.get(action)
        if on is None and len(things) > 1:
            free = (thing for thing in things if not thing.is_locked)
            on = not any(thing.is_on or thing.is_starting for thing in free)
        for thing in things:
            self._start(thing, thing.set(on), "switch")

    def _move(
        self, things: list[Moved], control: Control, *, is_short: bool, may_start: bool
    ) -> None:
        action, position = control.do, control.position
        free = [thing for thing in things if not thing.is_locked]
        stoppable = things if position is None else []
        if action in _DIRECTIONS:
            # A contact states a wish, where a button takes turns. Neither leaves out in
            # the wind an awning that its lock is bringing in.
            takes_turns = control.when not in (When.ACTIVE, When.INACTIVE)
            stoppable = [thing for thing in free if takes_turns and thing.can_stop]
        if action in (Action.STEP, Action.TOGGLE) and len(things) == 1:
            self._start(things[0], things[0].step(), "move")
        elif action is Action.STOP or any(thing.is_moving for thing in stoppable):
            for thing in stoppable:
                self._start(thing, thing.stop(), "stop")
        elif may_start:
            direction = _DIRECTIONS.get(action) or (free or things)[0].next_direction
            tilts = is_short and action in _DIRECTIONS
            for thing in things:
                if position is not None and isinstance(thing, (Actuator, Outsider)):
                    self._start(thing, thing.move_to(position), "move")
                elif tilts and isinstance(thing, Actuator) and _is_blind(thing):
                    self._start(thing, thing.tilt_step(direction), "tilt")
                else:
                    self._start(thing, thing.move(direction), "move")

    def _dim(self, things: Sequence[Thing]) -> None:
        dimmers = [thing for thing in things if isinstance(thing, Dimmer)]
        lamps = [thing for thing in things if isinstance(thing, Outsider)]
        if lit := [dimmer for dimmer in dimmers if dimmer.is_on]:
            up = lit[0].ramps_up_next
        else:
            up = not (self._last_ramp_was_up and any(lamp.is_on for lamp in lamps))
        self._last_ramp_was_up = up
        for dimmer in dimmers:
            self._start(dimmer, dimmer.start_ramp(up=up), "dim")
        self._ramping += dimmers
        self._outside_ramps += (self._start(e, e.dim(up=up), "dim") for e in lamps)

    def _start(
        self, thing: Thing, work: Coroutine[Any, Any, None], verb: str
    ) -> asyncio.Task[None]:
        return self._role.spawn(
            work, f"{verb} {thing.label}", self._cause, goes_first=self._is_release
        )


def _only_travels(thing: Thing) -> TypeIs[Movable[Any]]:
    return not isinstance(thing, (Switchable, Outsider))


def _is_moved(thing: Thing, action: Action, may_start: bool) -> TypeGuard[Moved]:
    """Whether the action is a move for this thing. A valve is also switched."""
    is_valve = thing.is_valve if isinstance(thing, Outsider) else thing.is_load
    is_switched = action in (Action.TURN_ON, Action.TURN_OFF) or (
        action is Action.CLOSE and is_valve and not may_start
    )
    return thing.travels and not is_switched


def _is_blind(thing: Thing | None) -> bool:
    return isinstance(thing, Actuator) and bool(thing.settings.tilt_time)
