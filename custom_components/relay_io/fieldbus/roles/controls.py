"""Carries out what a button or a contact does to other things.

Each control acts on its targets as one: it looks at them all, and then tells each the
same. Every target gets a task of its own, so that one failure stops no other, and the
commands of one board come together in one write. Those of a release go first, so that
a switch that is flipped from "down" to "up" stops its shutter and then starts it.
"""

import asyncio
from collections.abc import Callable, Coroutine, Sequence
from functools import partial
import logging
from typing import Any, TypeGuard, TypeIs

from ..causes import Cause, Why
from .actions import STATES, STOPPING, Action, Control, When
from .actuator import Actuator
from .base import Host, Role, RoleConfig
from .chatter import MOST_PULSES, MOST_SWITCHINGS, Chatter
from .dimmer import Dimmer
from .directory import is_entity_id, is_outside, is_reference
from .handle import ChannelHandle
from .light import ImpulseLight
from .motor import Direction
from .on_board import LATE
from .outsider import Outsider
from .settings import TARGET_KINDS
from .things import Movable, Switchable

_LOGGER = logging.getLogger(__name__)

type Switched = Switchable[Any] | Outsider
type Moved = Movable[Any] | Outsider
type Thing = Switched | Moved

_DIRECTIONS = {Action.OPEN: Direction.OPENING, Action.CLOSE: Direction.CLOSING}


class Controller:
    """The controls of one input."""

    def __init__(
        self,
        role: Role[Any],
        host: Host,
        controls: Sequence[Control],
        switch_off: Callable[[str, bool], None] | None = None,
    ) -> None:
        """Have `switch_off` take each thing that is to go off, and if it goes first."""
        self.chatter = Chatter()
        self._role, self._host = role, host
        self._cause = Cause(Why.CONTROL, role.id)
        self._switch_off = switch_off
        self._controls = controls
        self._ramping: list[Dimmer] = []
        self._outside_ramps: list[asyncio.Task[None]] = []
        self._withheld: list[Callable[[], None]] | None = None
        self._last_ramp_was_up = self._is_release = False

    def has(self, when: When) -> bool:
        """Whether any control is for this."""
        return any(control.when is when for control in self._controls)

    def may_stop(self, named: object) -> bool:
        """Whether a control can switch this off, as far as its targets show."""
        return (is_reference(named, TARGET_KINDS) or is_entity_id(named)) and any(
            named in each.targets or any(map(is_outside, each.targets))
            for each in self._controls
            if each.do in STOPPING
        )

    @property
    def needs_long_press(self) -> bool:
        """Whether a long press does something other than a short one."""
        return self.has(When.LONG_PRESS) or any(map(self._has_hold, self._controls))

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

    def note_edge(self, *, is_closing: bool) -> None:
        """Take in an edge of its contact, on which the board may have acted."""
        self._host.links.note_edge(
            self._role.channel, self._cause, is_closing=is_closing
        )

    def hold(self) -> None:
        """Take in that the button is being held."""
        self.chatter.note_event(self._host.board.loop.time())
        for control in self._controls:
            is_hold = control.when is When.LONG_PRESS or (
                self._has_hold(control) and not self.has(When.LONG_PRESS)
            )
            if is_hold:
                self._carry_out(control, is_short=False, is_late=False)

    def withhold_doors(self) -> None:
        """Give no gate or door strike its pulse from now on, until let_doors_go()."""
        self._withheld = []

    def let_doors_go(self) -> None:
        """Give them the pulses that have been withheld."""
        withheld, self._withheld = self._withheld or (), None
        for work in withheld:
            work()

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
                is_in_group = members is not None and not is_entity_id(target)
                if isinstance(role, (Switchable, Movable)) and _takes(
                    role, control.do, is_in_group=is_in_group
                ):
                    found[member] = role
                elif role is None or not is_in_group:
                    found[member] = None
        return found

    def _carry_out(self, control: Control, *, is_short: bool, is_late: bool) -> None:
        action = control.do
        if self._role.is_disabled or (is_late and action not in STOPPING):
            return
        if not is_late and control.when not in LATE:
            carried = self._host.links.carried(self._role.channel)
            targets = tuple(each for each in control.targets if each not in carried)
            control = control._replace(targets=targets)
        found = self._look_up(control)
        things = list(dict.fromkeys(filter(None, found.values())))
        may_start = not is_late and self._is_quiet_enough(things, action)
        if not (may_start or action in STOPPING):
            return
        for name in (name for name, thing in found.items() if thing is None):
            _LOGGER.warning("%s could not find %s", self._role.label, name)
        if action is Action.TURN_OFF and not (may_start or is_late):
            # While it chatters, other integrations are spared the needless "offs".
            things = [t for t in things if not isinstance(t, Outsider) or t.is_on]
        if self._switch_off is not None and STATES.get(action) is False:
            ended = {thing.id for thing in things if _is_ended_by(thing, action)}
            things = [thing for thing in things if thing.id not in ended]
            for name, thing in found.items():
                # Its bus may not be running yet.
                is_away = not (thing or ChannelHandle(self._host, name).host)
                if is_away or (thing and thing.id in ended):
                    self._switch_off(name, self._is_release)
        work = partial(self._work, control, is_short=is_short, may_start=may_start)
        if self._withheld is not None and action not in (Action.STOP, Action.TURN_OFF):
            self._withheld.append(partial(work, [*filter(_is_door, things)]))
            things = [thing for thing in things if not _is_door(thing)]
        work(things)

    def _work(
        self, control: Control, things: list[Thing], *, is_short: bool, may_start: bool
    ) -> None:
        action = control.do
        if action is Action.DIM and not is_short:
            self._dim(things)
            return
        moved = {each.id: each for each in things if _is_moved(each, action, may_start)}
        self._switch(
            [t for t in things if t.id not in moved and not _only_travels(t)], action
        )
        if moved:
            self._move(
                [*moved.values()], control, is_short=is_short, may_start=may_start
            )

    def _is_quiet_enough(self, things: Sequence[Thing], action: Action) -> bool:
        admitted = [
            self.chatter.admits(
                thing.id, MOST_PULSES if thing.takes_pulses else MOST_SWITCHINGS
            )
            for thing in things
        ]
        return all(admitted)

    def _switch(self, things: Sequence[Switched], action: Action) -> None:
        on = STATES.get(action)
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


def _takes(role: Role[Any], action: Action, *, is_in_group: bool) -> bool:
    """Whether an action is for a role. An area or a label never stands for a gate."""
    config: RoleConfig = role.config
    if not is_in_group:
        return config.can(action)
    is_gate = isinstance(role, Movable) and role.takes_pulses
    return not is_gate and config.can(Action.TOGGLE if action is Action.DIM else action)


def _is_door(thing: Thing) -> bool:
    return thing.takes_pulses and not isinstance(thing, ImpulseLight)


def _is_ended_by(thing: Thing, action: Action) -> bool:
    """Whether this "off" or "close" ends something, and does not start a motor."""
    if isinstance(thing, Outsider):
        return action is Action.TURN_OFF or thing.is_valve
    return isinstance(thing, Switchable)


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
