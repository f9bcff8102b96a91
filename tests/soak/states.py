"""Hands the checker what Home Assistant shows."""

from itertools import compress

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er

from custom_components.relay_io.const import DOMAIN
from tests.soak import limits
from tests.soak.policy import DAMAGED
from tests.soak.script import board_id, number_of, place_of

DOMAINS = ("switch", "light", "valve", "cover", "fan", "button")
DOMAINS += ("binary_sensor", "event", "select")
_IS_ON = {"on": True, "open": True, "off": False, "closed": False}


class States:
    def __init__(self, scenario):
        self._tally = scenario.tally
        self._rig = scenario.rig
        self._checker = scenario.checker
        self._record = scenario.record
        self._registry = er.async_get(scenario.rig.hass)
        self._last_press = {}
        self._bridged = set()

    def get(self, unit, key):
        """Return the state of a channel's entity, if it has one that is available."""
        unique_id = f"{board_id(unit.number)}_{key}"
        for domain in DOMAINS:
            if entity_id := self._registry.async_get_entity_id(
                domain, DOMAIN, unique_id
            ):
                state = self._rig.hass.states.get(entity_id)
                if state and state.state != "unavailable":
                    return state
        return None

    def of_track(self, track):
        return self.get(track.unit, track.policy.owner or f"relay_{track.relay}")

    def shows_on(self, track):
        state = self.of_track(track)
        return state and _IS_ON.get(state.state)

    def watch(self):
        self._rig.hass.bus.async_listen(EVENT_STATE_CHANGED, self._changed)

    def check_position(self, position):
        if state := self.of_track(position.tracks[0]):
            shown = (f"current{what}_position" for what in ("", "_tilt"))
            is_tight = position.check(*map(state.attributes.get, shown))
            self._tally["positions checked to under 20 points"] += is_tight

    def compare(self):
        """Check the entities against the boards, at rest."""
        record, layout = self._record, self._record.layout
        for track in layout.tracks.values():
            unit, policy = track.unit, track.policy
            is_shown = policy.kind != DAMAGED and policy.role != "unused"
            is_shown &= track.relay <= unit.data.get("relays", track.relay)
            changed_at = max(each.moves[-1].time for each in layout.siblings(track))
            is_still = record.now > record.seen_by(unit, changed_at) + 1
            if is_shown and is_still and not self._agrees(track, self.of_track(track)):
                record.report("entity disagrees", track, self.of_track(track))
        for position in self._checker.positions.values():
            self.check_position(position)
        for unit in self._rig.units:
            for channel in range(1, len(unit.sim.inputs) + 1):
                self._compare_input(unit, channel)

    def _agrees(self, track, state):
        layout, policy = self._record.layout, track.policy
        levels = [layout.level(self._rig.units, *each) for each in policy.contacts]
        ons = [*map(layout.drives, layout.siblings(track))]
        if state is None:
            return None in levels or self._is_supply(track)
        match policy.thing:
            case "load":
                return _IS_ON.get(state.state) is track.is_on
            case "impulse":
                return _IS_ON.get(state.state) is levels[0]
            case "gate" if policy.ends[0]:
                return levels == [True, True] or (state.state == "closed") is levels[0]
            case "gate":
                return levels != [True] or state.state == "open"
            case "fan":
                on = {*compress(policy.relays, ons)}
                speeds = [{*each} for each in policy.speeds]
                if on not in speeds or len(speeds) == 1:
                    return _IS_ON.get(state.state) is bool(on)
                percentage = (speeds.index(on) + 1) * 100 // len(speeds)
                return state.attributes["percentage"] == percentage
            case "cover":
                moving = {(True, False): ("opening",), (False, True): ("closing",)}
                return state.state in moving.get((*ons,), ("open", "closed", "unknown"))
        return True

    def _is_supply(self, track):
        return track.policy.role is None and any(
            place_of(role["relay"], board)
            == (track.unit.number, f"relay_{track.relay}")
            for (board, _), role in self._record.layout.dimmers.items()
            if role["relay"]
        )

    def _compare_input(self, unit, channel):
        layout, key = self._record.layout, f"input_{channel}"
        role = layout.inputs.get((unit.number, channel))
        is_lent = any(
            (unit.number, key) in track.policy.contacts
            for track in layout.tracks.values()
        )
        if role["role"] == "contact" if role else not is_lent:
            state, level = (
                self.get(unit, key),
                layout.level(self._rig.units, unit.number, key),
            )
            edges = [edge.time for edge in unit.sim.edges if edge.input == channel]
            is_still = max(edges, default=0) < self._record.now - 15
            if is_still and (state and _IS_ON.get(state.state)) is not level:
                self._record.report("entity disagrees", unit.title, key, state)

    @callback
    def _changed(self, event):
        entry = self._registry.async_get(event.data["entity_id"])
        if entry is None or entry.config_subentry_id is None:
            return
        board, key = place_of(entry.unique_id, None)
        kind, _, number = key.rpartition("_")
        old, new = (
            state.state if (state := event.data[name]) else "unavailable"
            for name in ("old_state", "new_state")
        )
        if new in (old, "unavailable") or not number.isdigit():
            return
        if kind == "relay":
            track = self._record.layout.tracks.get((board, int(number)))
            if track and track.policy.max_on_time and _IS_ON.get(new):
                self._checker.deadlines.limited_shown_on(track)
            elif track and _IS_ON.get(new) is False:
                self._checker.leases.shown_off(track)
        elif kind == "input" and entry.domain in ("binary_sensor", "event"):
            self._input(self._rig.units[board - 1], key, entry.domain, old, new)

    def _input(self, unit, key, domain, old, new):
        record, edges, channel = self._record, self._checker.edges, number_of(key)
        place, baseline = (unit.number, channel), old == "unavailable"
        if domain == "event":
            if baseline:
                edges.forget(unit, channel)
            elif new != "unknown":
                self._checker.bursts.press_shown(place)
                self._checker.counts.shown(unit, channel)
            # After a crash, the time of an earlier press is restored.
            if new == "unknown" or new <= self._last_press.get(place, ""):
                return
            self._last_press[place] = new
        role = record.layout.inputs.get(place, {})
        is_edited = record.now < record.layout.since + limits.LIFE
        if is_edited or len(record.layouts) > 1 or place in self._checker.loads.inputs:
            return
        self._tally["edges seen"] += not baseline
        is_inverted = role.get("invert", False)
        if domain != "event":
            level = (new == "on") is not is_inverted
            if baseline and new == "on" and role.get("release_delay"):
                # A gap in the reads is bridged like any other.
                self._bridged.add(place)
                return
            # Its end may be that of an "on" which was shown to end before the gap.
            baseline |= place in self._bridged
            self._bridged.discard(place)
            edges.shown(unit, channel, level, baseline=baseline)
        elif role.get("multi_press") or role.get("long_press"):
            edges.gesture(unit, channel)
        elif not self._checker.counts.is_counted(unit, channel):
            edges.shown(unit, channel, not is_inverted, baseline=False, is_press=True)
