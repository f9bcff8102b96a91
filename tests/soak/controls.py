"""What the controls of buttons and contacts allow, and what they must bring about."""

from collections import defaultdict
import math

from tests.soak import limits, permits
from tests.soak.equipment import read_age
from tests.soak.policy import FAN, FREE
from tests.soak.script import place_of

_SWITCHING = {"toggle": "toggle", "turn_on": "on", "turn_off": "off"}
_OF_VALVES = {"open": "on", "close": "off"}
_MOVING = ("open", "close", "stop", "step", "toggle", "move")
_OF_GATES = {"open": "on", "close": "set", "stop": "off"}
# A press of this length is seen, whatever else goes on on a clean line.
SURE_PRESS = 0.5


class Controls:
    def __init__(self, record, outcomes, modes):
        self._modes = modes
        self._record = record
        self._outcomes = outcomes
        # By the input's place: its last edge's time, and the asks of its "offs".
        self._edge_at = defaultdict(lambda: record.began_at)
        self._recent = []
        self._offs = []
        # A contact's "off" that takes an "on" is tried until it acts.
        self._closings = []
        self._expected = defaultdict(list)
        # The edges that come now are surely taken for those of the inputs' supply.
        self.is_supply = False
        # For how long each input had the level before its last edge.
        self._lasted = {}

    def changed(self, unit, edge):
        """Take in an input's edge."""
        record, place = self._record, (unit.number, edge.input)
        before, self._edge_at[place] = self._edge_at[place], edge.time
        self._outcomes.withdraw(self._expected.pop(place, ()))
        self._recent.append((unit, edge))
        self._lasted[place] = edge.time - before
        carried = self._modes.carried(unit, edge)
        for layout in record.layouts:
            self._allow(layout, unit, edge, only_offs=self.is_supply, carried=carried)
        self._expect_offs(unit, edge, before)

    def quiet_since(self, unit, channel):
        return self._edge_at[unit.number, channel]

    def rewire(self):
        """Take in new roles or modes, which an edge that is on its way will meet."""
        record, layout = self._record, self._record.layout
        self.withdraw()
        for unit, edge in self._recent:
            wait = self._wait(layout, unit, edge) + limits.LIFE
            is_on_its_way = edge.time + wait > record.now
            if is_on_its_way or record.unreachable_until(unit) > edge.time:
                self._allow(layout, unit, edge, only_offs=not is_on_its_way)

    def withdraw(self):
        """Expect nothing more of the edges so far."""
        self._outcomes.withdraw([o for each in self._expected.values() for o in each])
        self._expected.clear()

    def restarted(self):
        """Take in that the disk may lack a contact's last level."""
        for unit, edge in self._recent:
            self._allow(self._record.layout, unit, edge, only_offs=True)

    def review(self):
        """Close the "offs" of the contacts that must have been read by now."""
        record = self._record
        for unit, ask, wait in list(self._offs):
            if record.now > record.seen_by(unit, ask.began) + wait:
                ask.ended = record.now
                self._offs.remove((unit, ask, wait))
        for unit, track, ask, wait in list(self._closings):
            since = max(track.locked_at[False], record.disabled_until)
            since = max(since, record.seen_by(unit, ask.began) + wait)
            if record.now > max(since, record.troubled_until()) + limits.RETRY:
                ask.ended = record.now
                self._closings.remove((unit, track, ask, wait))

    def forget_old(self):
        self._recent = list(
            {(u.number, e.input): (u, e) for u, e in self._recent}.values()
        )

    def pressed(self, unit, channel, seconds, press):
        """Press a button, and expect what a plain press does to a plain relay."""
        record, layout = self._record, self._record.layout
        role = layout.inputs.get((unit.number, channel), {})
        counts = {track: len(track.asks) for track in layout.tracks.values()}
        delay = layout.delay(unit.number, f"input_{channel}")
        quiet_for = record.now - self._edge_at[unit.number, channel]
        press()
        seconds -= role.get("debounce") or 0
        is_sure = seconds >= SURE_PRESS + 1.2 * read_age(unit)
        is_sure &= quiet_for > 2 + read_age(unit) + delay
        if role.get("role") != "button" or role["invert"] or not is_sure:
            return
        controls = role["controls"] or ()
        if len(controls) != 1 or self._waits(layout, unit, role) or self._is_unsure():
            return
        (control,), verb = controls, _SWITCHING.get(controls[0]["do"])
        track = layout.track_at(*place_of(control["targets"][0], unit.number))
        if (
            verb
            and track
            and len(control["targets"]) == 1
            and self._is_there(layout, track)
            and track.policy.is_plain
        ):
            on = {"on": True, "off": False}.get(verb, not track.is_on)
            due = record.now + record.unseen(unit) + record.unseen(track.unit) + delay
            own = track.asks[counts[track] :]
            self._expected["presses"].append(
                self._outcomes.expect(
                    "press lost", track, on, lambda: due, own=own, needs_calm=True
                )
            )

    def _is_unsure(self):
        """Whether the roles may not all be at work yet, or are disabled."""
        record = self._record
        quiet_since = max(record.layout.since, record.disabled_until)
        return len(record.layouts) > 1 or record.now < quiet_since + limits.LIFE

    def _is_there(self, layout, track):
        """Whether a relay has a role, or its plain switch."""
        supplies = {
            place_of(role["relay"], board)
            for (board, _), role in layout.dimmers.items()
            if role["relay"]
        }
        is_lent = (track.unit.number, f"relay_{track.relay}") in supplies
        return track.policy.states_wiring or not (is_lent or track.policy.role)

    def _waits(self, layout, unit, role):
        """Whether a button may wait to tell one press from another."""
        return any(
            control["when"] != "press" or control["do"] in ("dim", "open", "close")
            for control in role["controls"]
        )

    def _waits_for_release(self, layout, unit, role, control, target):
        """Whether it is a normally closed button's pulse for a gate or a strike."""
        track = layout.track_at(*place_of(target, unit.number))
        is_door = track and track.policy.thing in ("gate", "pulse")
        return is_door and role["invert"] and control["do"] not in ("stop", "turn_off")

    def _wait(self, layout, unit, edge):
        seen = self._record.unseen(unit) + limits.GESTURE
        seen += layout.delay(unit.number, f"input_{edge.input}")
        if self._record.rig.line.fault_rate:
            seen += limits.UNSEEN_WITH_FAULTS
        return seen

    def _fired(self, layout, unit, edge):
        """Return the controls that an edge may set off."""
        role = layout.inputs.get((unit.number, edge.input), {})
        controls = role.get("controls") or ()
        is_active = edge.level is not role.get("invert")
        if role.get("role") == "contact":
            whens = ("change", "active" if is_active else "inactive")
            return [control for control in controls if control["when"] in whens]
        acts = bool(controls) and (is_active or self._waits(layout, unit, role))
        longest = limits.LONGEST_PRESS_AT_A_DOOR + self._wait(layout, unit, edge)
        is_let_go = not is_active and self._lasted[unit.number, edge.input] < longest

        def is_worked(control, target):
            if not self._waits_for_release(layout, unit, role, control, target):
                return acts
            # A lost supply may still stop a gate that is moving.
            return is_let_go or (is_active and control["do"] == "close")

        return [
            each | {"targets": [t for t in each["targets"] if is_worked(each, t)]}
            for each in controls
        ]

    def _allow(self, layout, unit, edge, *, only_offs=False, carried=()):
        record, wait = self._record, self._wait(layout, unit, edge)
        role = layout.inputs.get((unit.number, edge.input), {})
        if record.is_disabled(unit.number, f"input_{edge.input}", wait):
            # What a contact has come to meanwhile is found when it is enabled.
            only_offs = True
            wait += record.disabled_until - record.now
        for control in self._fired(layout, unit, edge):
            valves = self._valves_closed_by(layout, unit, control)
            owed = valves + self._lights_pulsed_off_by(layout, unit, control)
            for track in owed if role["role"] == "contact" else ():
                for permit in permits.for_role(layout, track, "on"):
                    ask = record.ask(*permit[:4], implied=True, life=math.inf)
                    self._closings.append((unit, track, ask, wait))
            wishes = [
                permit
                for target in control["targets"]
                for permit in self._permits(
                    layout, place_of(target, unit.number), control["do"]
                )
                # A late "off" is written all the same.
                if permit.track not in carried or control["do"] in ("turn_off", "close")
                if not only_offs
                or permit.kind == "off"
                or (control["do"] in ("stop", "close") and permit.track.policy.drive)
                or permit.track in valves
            ]
            traits = {"gave_up": True, "control": (unit.number, edge.input)}
            for ask in permits.grant(record, wishes, wait, **traits).values():
                if ask.kind in ("off", "toggle"):
                    ask.persists = True
                    self._offs.append((unit, ask, wait + limits.LIFE))

    def _valves_closed_by(self, layout, unit, control):
        """Return the closing relays of the motorised valves that a control closes."""
        return [
            layout.siblings(track)[1]
            for target in control["targets"]
            if (track := layout.track_at(*place_of(target, unit.number)))
            and (track.policy.role, track.policy.thing) == ("valve", "cover")
            and control["do"] in ("close", "turn_off")
        ]

    def _lights_pulsed_off_by(self, layout, unit, control):
        return [
            track
            for target in control["targets"]
            if (track := layout.track_at(*place_of(target, unit.number)))
            and (track.policy.thing, control["do"]) == ("impulse", "turn_off")
        ]

    def _permits(self, layout, place, action):
        if place in layout.dimmers:
            supply = layout.supply_of(place)
            verb = _SWITCHING.get(action) or (action == "dim" and "toggle")
            return permits.for_role(layout, supply, verb) if supply and verb else []
        if (track := layout.track_at(*place)) is None:
            return []
        policy = track.policy
        if policy.thing == "gate":
            first, verb = layout.siblings(track)[0], _OF_GATES.get(action, "toggle")
            return (
                permits.for_role(layout, first, verb) if action in _MOVING[:-1] else []
            )
        if policy.role == "valve" and policy.relays and action.startswith("turn"):
            way = layout.siblings(track)[action == "turn_off"]
            return permits.for_role(layout, way, "on")
        if policy.thing == "cover":
            verb = "off" if action == "stop" else "set"
            return permits.for_role(layout, track, verb) if action in _MOVING else []
        verbs = _SWITCHING | (_OF_VALVES if policy.role == "valve" else {})
        return permits.for_role(layout, track, verbs[action]) if action in verbs else []

    def _expect_offs(self, unit, edge, before):
        """Expect a contact's "offs", if its level before this edge was surely read."""
        record, layout = self._record, self._record.layout
        role = layout.inputs.get((unit.number, edge.input), {})
        if role.get("role") != "contact" or self._is_unsure():
            return
        since = max(before, layout.since + limits.LIFE)
        delay = layout.delay(unit.number, f"input_{edge.input}")
        wait = limits.UNSEEN_WITH_FAULTS + read_age(unit) + delay
        known_at = record.reached_for(unit, since, wait)
        if known_at == math.inf:
            return

        def due():
            return record.seen_by(unit, edge.time) + delay + limits.UNSEEN

        for control in self._fired(layout, unit, edge):
            for target in control["targets"]:
                track = layout.track_at(*place_of(target, unit.number))
                if not (
                    track
                    and track.policy.kind in (FREE, FAN)
                    and self._is_there(layout, track)
                ):
                    continue
                closes = (control["do"], track.policy.role) == ("close", "valve")
                if closes or control["do"] == "turn_off":
                    self._expected[unit.number, edge.input] += [
                        self._outcomes.expect(
                            "a contact's off was lost",
                            each,
                            False,
                            due,
                            stored_at=known_at,
                        )
                        for each in layout.siblings(track)
                    ]
