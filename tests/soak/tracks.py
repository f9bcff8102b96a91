"""Each relay's history under one policy, and the roles as they were at one time."""

from dataclasses import dataclass, field, replace
import math

from simulator.records import Move
from tests.soak import limits
from tests.soak.policy import (
    DAMAGED,
    FOLLOWER,
    FREE,
    Policy,
    locks_of,
    policies_of,
    read_role,
)
from tests.soak.script import number_of, place_of

ONS = ("on", "toggle", "flash_on", "flash_off")
_OTHER_WAY = {"flash_on": "flash_off", "flash_off": "flash_on"}
# To us these all look like a key: the relay has changed, and we did not write it.
_LIKE_A_KEY = ("input", "watchdog", "pulse")


@dataclass(eq=False)
class Ask:
    """What one command allows on one relay."""

    kind: str  # on, off, toggle, flash_on or flash_off
    began: float
    # The length of its run, from and to: a cover's depends on its position.
    shortest: float = 0.0
    longest: float = 0.0
    # Nobody named this relay: a role or a guard may switch it, as often as it must.
    implied: bool = False
    # Its last write may be sent this long after it began.
    life: float = limits.LIFE
    ended: float = math.inf
    succeeded: bool = False
    error: str | None = None
    # It is an "off" that is still being tried, though its caller has been let go.
    persists: bool = False
    # Home Assistant died, and the disk lacked what this had changed.
    forgotten: bool = False
    # Its caller was cancelled, or it had none, so its result is unknown.
    gave_up: bool = False
    # The place of the input whose control it stands for.
    control: tuple | None = None
    # The state that an impulse light is to have.
    wanted: bool | None = None
    # Once it has moved its relay, or sent its flash: all the asks that could have.
    moved: list = field(default_factory=list)
    flashed: list = field(default_factory=list)

    @property
    def closes(self):
        """When its last write may be sent."""
        return min(self.ended, self.began + self.life)

    def allows(self, on):
        return self.kind == "toggle" or self.kind.endswith("on") is on

    def __repr__(self):
        usual = vars(Ask("", 0))
        rest = [
            name
            if value is True or isinstance(value, list)
            else f"{name}={value:.3f}"
            if isinstance(value, float)
            else f"{name}={value}"
            for name, value in vars(self).items()
            if value != usual[name] and name != "kind"
        ]
        return f"<{self.kind} {' '.join(rest)}>"


class Track:
    """One relay under one policy. Its asks and moves speak of the load."""

    def __init__(self, unit, relay, policy, now):
        self.unit, self.relay, self.policy = unit, relay, policy
        self.sim = unit.sim
        self.place = (unit.number, relay)
        self.asks = []
        # Its coil is open at first, as after a power cut.
        self.moves = [Move(now - limits.OFF_LIFE, relay, policy.inverted, "power")]
        # When its policy was stored, and by when the edit had been carried out.
        self.since = self.settled_at = now
        # By when the next edit had been carried out, and the states to which what
        # was asked before may still switch it then.
        self.retired_at = math.inf
        self.outlasting = {False} if policy.thing == "load" else {False, True}
        # Those of the relay's earlier policies that may still have something to end.
        self.formers = []
        # The last time at which a work mode or pulse output had the relay in hand.
        self.driven_at = -math.inf
        # For on and for off, the last time at which a lock may have refused that.
        self.locked_at = {True: -math.inf, False: -math.inf}
        # The last time at which one may have held it on.
        self.held_on_at = -math.inf

    def __repr__(self):
        return f"<board {self.unit.number} relay {self.relay} {self.policy}>"

    @property
    def is_on(self):
        return self.sim.relays[self.relay - 1] is not self.policy.inverted

    @property
    def last_on(self):
        return next((move for move in reversed(self.moves) if move.on), None)

    def is_steady(self, since):
        """Whether it has been ours, under this policy alone, since a time."""
        return max(self.settled_at, self.driven_at) < since

    def of_load(self, move):
        cause = "hand" if move.cause in _LIKE_A_KEY else move.cause
        return replace(move, on=move.on is not self.policy.inverted, cause=cause)

    def write_of_load(self, write):
        """Return a write to the board as it acts on this load."""
        on, kind = write.states.get(self.relay), write.kind
        if on is not None and self.policy.inverted:
            on, kind = not on, _OTHER_WAY.get(kind, kind)
        return replace(write, kind=kind, states={self.relay: on})

    def follow(self, former):
        """Take the relay over from an earlier policy."""
        old, new = former.policy, self.policy
        self.settled_at, self.driven_at = math.inf, former.driven_at
        self.locked_at, self.held_on_at = dict(former.locked_at), former.held_on_at
        self.formers = [former, *former.formers]
        is_turned = old.inverted is not new.inverted
        self.moves = [replace(m, on=m.on is not is_turned) for m in former.moves]
        if new.kind in (FREE, FOLLOWER):
            # What was asked of the load may still be carried out.
            self.asks = [ask for ask in former.asks if ask.life < math.inf]
        for each in self.formers:
            is_same_way = each.policy.inverted is new.inverted
            if new.states_wiring and not is_same_way:
                each.outlasting.clear()
            elif new.kind in (FREE, DAMAGED) or each.policy.thing != new.thing:
                each.outlasting.discard(True)


class Layout:
    """The roles of all boards between two edits."""

    def __init__(self, units, now, before=None):
        self.since = now
        self.tracks, self.inputs, self.dimmers = {}, {}, {}
        self.stored = {unit.number: unit.data.get("channels", {}) for unit in units}
        for unit in units:
            for key, stored in self.stored[unit.number].items():
                role = read_role(stored) or {"role": None}
                if key.startswith("input"):
                    self.inputs[unit.number, number_of(key)] = role
                elif role["role"] == "dimmer":
                    self.dimmers[unit.number, key] = role
        for unit in units:
            self._add_relays(unit, before.tracks if before else {}, now)
        self.groups = {}
        for track in self.tracks.values():
            if track.policy.group is not None:
                self.groups.setdefault(track.policy.group, []).append(track)

    def track_at(self, board, key):
        is_relay = key.startswith("relay")
        return self.tracks.get((board, number_of(key))) if is_relay else None

    def siblings(self, track):
        """Return the tracks of all the relays of a track's role."""
        relays = track.policy.relays or (track.relay,)
        return [self.tracks[track.unit.number, relay] for relay in relays]

    def leaders(self, track):
        """Return the tracks of a follower's leaders, with None for what is no relay."""
        names = track.policy.leaders
        return [None if isinstance(e, str) else self.track_at(*e) for e in names]

    def feeder(self, track):
        """Return the track of the relay that gives power for this one's way."""
        return self.siblings(track)[0] if track.policy.has_selector else track

    def drives(self, track):
        """Whether a motor is driven this relay's way. A power relay's is to open."""
        if not track.policy.has_selector:
            return track.is_on
        power, selector = self.siblings(track)
        return power.is_on and selector.is_on is (track is selector)

    def rivals(self, track):
        """Return the other relays of a track's interlock."""
        return [t for t in self.groups.get(track.policy.group, ()) if t is not track]

    def supply_of(self, place):
        """Return the track of a dimmer's relay, if it has one."""
        relay = self.dimmers.get(place, {}).get("relay")
        return relay and self.track_at(*place_of(relay, place[0]))

    def level(self, units, board, key):
        """Return an input as its contact's role has it, or None if none or damaged."""
        inputs, channel = units[board - 1].sim.inputs, number_of(key)
        role = self.inputs.get((board, channel), {})
        if channel > len(inputs) or role == {"role": None}:
            return None
        return inputs[channel - 1] is not role.get("invert", False)

    def delay(self, board, key):
        """Return for how long an input's filter may hold a change back."""
        role = self.inputs.get((board, number_of(key)), {})
        return max(role.get("debounce") or 0, role.get("release_delay") or 0)

    def _add_relays(self, unit, earlier, now):
        board = unit.number
        before = {n: track.policy for (b, n), track in earlier.items() if b == board}
        policies = policies_of(board, self.stored[board], before)
        for (own, _), role in self.dimmers.items():
            if role["relay"] and (place := place_of(role["relay"], own))[0] == board:
                policy = policies.get(relay := number_of(place[1]), Policy())
                locks = policy.locks + locks_of(own, role)
                policies[relay] = replace(policy, locks=locks)
        for relay in range(1, len(unit.sim.relays) + 1):
            policy, track = policies.get(relay, Policy()), earlier.get((board, relay))
            if track and track.policy == policy and track.sim is unit.sim:
                track.policy = policy
            else:
                former, track = track, Track(unit, relay, policy, now)
                if former:
                    track.follow(former)
            self.tracks[board, relay] = track
