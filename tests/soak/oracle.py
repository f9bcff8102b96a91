"""Judges what the simulated boards really did against what was asked of them."""

from collections import defaultdict
from dataclasses import dataclass
import math

# A command is sent within this many seconds, an interlock's pause included, or never.
LIFE = 4.5
# From the master's write to the relay: the wire, and a board that applies it late.
TRANSIT = 0.35
ON_GRACE = 5.0
PAUSE = 0.5
# A write that repeats its neighbours cannot know of a key pressed since its read.
RACE = 0.5
# The age that a reading can have: a late reply, and the reads that must agree with it.
STALE = 2.0


@dataclass
class Ask:
    """What one command allows on one relay."""

    kind: str  # on, off, toggle, flash_on or flash_off
    began: float
    seconds: float = 0.0
    # It does not name this relay: a cover or an interlock needs it off.
    implied: bool = False
    ended: float = math.inf
    succeeded: bool = False
    moved: bool = False
    flashed: bool = False

    @property
    def closes(self):
        return min(self.ended, self.began + LIFE) + TRANSIT

    def is_open(self, time):
        return self.began <= time <= self.closes

    def allows(self, on):
        return self.kind == "toggle" or self.kind.endswith("on") is on


class Oracle:
    """Collects violations, each as (rule, details)."""

    def __init__(self, clock):
        self.violations = []
        self.asks = defaultdict(list)
        self.exclusive = []
        self.limited = set()
        self._clock = clock
        self._moves = defaultdict(list)
        self._edges = defaultdict(list)
        self._edges_seen = defaultdict(int)

    def watch(self, unit):
        unit.sim.on_move = lambda move: self._moved(unit, move)
        unit.sim.on_write = lambda write: self._written(unit, write)
        unit.sim.on_input = lambda edge: self._edges[unit.title, edge.input].append(
            edge
        )

    def report(self, rule, *details):
        self.violations.append((rule, f"at {self._clock():.3f}", *details))

    def ask(self, unit, relay, kind, seconds=0.0, *, implied=False):
        ask = Ask(kind, self._clock(), seconds, implied)
        self.asks[unit.title, relay].append(ask)
        return ask

    def returned(self, unit, relay, ask, state):
        """Check an "on" or an "off" that has just returned without an error."""
        place, on = (unit.title, relay), ask.kind == "on"
        moves = self._moves[place]
        contested = any(
            move.time >= ask.began - STALE and move.cause != "write"
            for move in moves[-5:]
        ) or any(
            other is not ask and other.closes >= ask.began for other in self.asks[place]
        )
        if not contested and (
            unit.sim.relays[relay - 1] is not on
            or state not in (ask.kind, "unavailable")
        ):
            self.report("wrong on return", place, ask, state)

    def input_shown(self, unit, channel, level, *, baseline):
        """Check a state or a press against the edges that it could stand for."""
        place, now = (unit.title, channel), self._clock()
        edges, seen = self._edges[place], self._edges_seen[place]
        matches = [
            n
            for n in range(0 if baseline else seen, len(edges))
            if edges[n].level is level
        ]
        number = matches[-1] + 1 if matches else 0
        outlived = number < len(edges) and edges[number].time < now - STALE
        if outlived or (not matches and (level or not baseline)):
            self.report("invented edge", place, level)
        self._edges_seen[place] = max(number, seen)

    def press_shown(self, unit, channel):
        """Check a press, which only an edge that we could have watched may cause."""
        self.input_shown(unit, channel, True, baseline=False)

    def forget_edges(self, unit, channel):
        """Take in that edges until a moment ago can no longer be presses."""
        place, before = (unit.title, channel), self._clock() - STALE
        past = sum(edge.time < before for edge in self._edges[place])
        self._edges_seen[place] = max(self._edges_seen[place], past)

    def at_rest(self, unit):
        """Check a board once the faults have stopped and every run has had its time."""
        for relay, on in enumerate(unit.sim.relays, 1):
            place = (unit.title, relay)
            if on and place in self.limited:
                self.report("run never ended", place)
            elif on and (ask := self._last_word(place)):
                self.report(
                    "run never ended" if ask.kind == "flash_on" else "off did not last",
                    place,
                    ask,
                )
            self.asks[place].clear()
            del self._moves[place][:-1]

    def _last_word(self, place):
        """Return the command by which a relay must be off now, if there is one."""
        hand = max((m.time for m in self._moves[place] if m.cause == "hand"), default=0)
        for ask in reversed(self.asks[place]):
            binding = (ask.kind == "flash_on" and (ask.succeeded or ask.moved)) or (
                ask.kind == "off" and ask.succeeded
            )
            if binding and not ask.implied:
                lifted = hand > ask.began - STALE or any(
                    other.kind in ("on", "toggle", "flash_off")
                    and other.closes >= ask.began
                    for other in self.asks[place]
                )
                return None if lifted else ask
        return None

    def _written(self, unit, write):
        if write.kind == "set":
            return
        (relay,) = write.states
        place = (unit.title, relay)
        for ask in self.asks[place]:
            if ask.kind == write.kind and ask.is_open(write.time) and not ask.flashed:
                ask.flashed = True
                return
        # A maximum on-time is handed to the board whenever we find the relay on.
        if place not in self.limited:
            self._unexplained(place, write.time, write.kind == "flash_on", write)

    def _moved(self, unit, move):
        place = (unit.title, move.relay)
        if move.cause == "write" and not self._explain(place, move):
            self._unexplained(place, move.time, move.on, move)
        self._moves[place].append(move)
        for group in self.exclusive if move.on else ():
            if any(member is unit and relay == move.relay for member, relay in group):
                self._check_alone(unit, move, group)

    def _check_alone(self, unit, move, group):
        for other, relay in group:
            if other is unit and relay == move.relay:
                continue
            moves = self._moves[other.title, relay]
            if other.sim.relays[relay - 1]:
                self.report(
                    "on together", (unit.title, move.relay), (other.title, relay)
                )
            elif moves and move.time - moves[-1].time < PAUSE - 1e-6:
                self.report("no pause", (unit.title, move.relay), moves[-1])

    def _explain(self, place, move):
        asks = self.asks[place]
        if self._undoes_another(asks, move, self._moves[place][-2:]):
            return True
        if any(self._ends_run(ask, asks, move) for ask in asks):
            return True
        # Commands act in their order, and each may move its relay once.
        for ask in asks:
            if ask.is_open(move.time) and ask.allows(move.on) and not ask.moved:
                ask.moved = not ask.implied
                return True
        return not move.on and place in self.limited

    def _undoes_another(self, asks, move, earlier):
        """Whether a move rightly undoes what the board or a hand has just done."""
        if not earlier:
            return False
        if earlier[-1].cause == "write":
            # An "on" with an unknown outcome looks just like an overtaken timer's.
            ons = [ask for ask in asks if ask.moved and ask.allows(True)]
            if move.on or not ons or ons[-1].succeeded:
                return False
        elif earlier[-1].cause != "timer":
            # Our read was just before it.
            if move.time - earlier[-1].time < RACE:
                return True
            # It hid that a write with no reply had acted, so that was sent again.
            under_way = any(
                ask.is_open(move.time) and ask.allows(move.on) and ask.moved
                for ask in asks
            )
            if under_way and earlier[0].cause == "write":
                return True
        overtaken = "flash_on" if move.on else "flash_off"
        return any(
            flash.kind == overtaken
            and move.time >= flash.began + flash.seconds
            and (not move.on or move.time < flash.closes + flash.seconds + 1 + ON_GRACE)
            and any(ask.allows(move.on) and ask.closes > flash.began for ask in asks)
            for flash in asks
        )

    def _ends_run(self, ask, asks, move):
        if ask.kind != ("flash_off" if move.on else "flash_on"):
            return False
        if move.time < ask.began + ask.seconds - 0.01:
            return False
        if move.on and move.time > ask.closes + ask.seconds + ON_GRACE + TRANSIT:
            return False
        return not any(
            newer.succeeded
            and not newer.implied
            and newer.kind == ("off" if move.on else "on")
            and ask.ended < newer.began
            and newer.ended + TRANSIT < move.time
            for newer in asks
        )

    def _unexplained(self, place, time, on, record):
        fitting = [
            ask for ask in self.asks[place] if ask.allows(on) and not ask.implied
        ]
        if any(ask.is_open(time) for ask in fitting):
            rule = "acted twice"
        elif fitting and not (fitting[-1].succeeded or fitting[-1].moved):
            rule = "delivered late"
        else:
            rule = "moved unasked"
        self.report(rule, place, record, self.asks[place][-4:])
