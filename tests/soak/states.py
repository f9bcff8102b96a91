"""Hands the checker what Home Assistant shows."""

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback

from tests.soak import limits
from tests.soak.equipment import BUTTON, CLOSE, GROUPED, INPUTS, LIMITED, SPARE_INPUT


class States:
    def __init__(self, scenario):
        self._scenario = scenario
        self._rig = scenario.rig
        self._checker = scenario.checker
        self._entities = {}
        self._last_press = {}
        self._outages = {}

    def entity(self, unit, key):
        if (unit.title, key) not in self._entities:
            self._entities[unit.title, key] = unit.entity(key)
        return self._entities[unit.title, key]

    def get(self, unit, key):
        state = self._rig.hass.states.get(self.entity(unit, key))
        return state.state if state else "unavailable"

    def watch(self):
        handlers = {}
        for unit in self._rig.units:
            for relay, handler in ((GROUPED, self._presence), (LIMITED, self._limited)):
                handlers[self.entity(unit, f"relay_{relay}")] = (handler, unit)
            for channel in INPUTS if unit.sim.inputs else ():
                entity_id = self.entity(unit, f"input_{channel}")
                handlers[entity_id] = (self._input, unit, channel)

        @callback
        def changed(event):
            if handler := handlers.get(event.data["entity_id"]):
                old, new = (
                    state.state if (state := event.data[key]) else "unavailable"
                    for key in ("old_state", "new_state")
                )
                handler[0](*handler[1:], old, new)

        self._rig.hass.bus.async_listen(EVENT_STATE_CHANGED, changed)

    def check_position(self, unit):
        state = self._rig.hass.states.get(self.entity(unit, "relay_1"))
        if state is not None and state.state != "unavailable":
            shown = state.attributes.get("current_position")
            is_tight = self._checker.positions[unit.title].check(shown)
            self._scenario.tally["positions checked to under 20 points"] += is_tight

    def compare(self, unit):
        """Check a board's entities against the board, at rest."""
        record, relays = self._checker.record, unit.sim.relays
        count = unit.data.get("relays", len(relays))
        real = {f"relay_{n}": relays[n - 1] for n in range(CLOSE + 1, count + 1)}
        real |= {
            f"input_{n}": on
            for n, on in enumerate(unit.sim.inputs, 1)
            if n not in (BUTTON, SPARE_INPUT)
        }
        real = {key: ("on" if on else "off",) for key, on in real.items()}
        moving = {(True, False): ("opening",), (False, True): ("closing",)}
        real["relay_1"] = moving.get(
            tuple(relays[:CLOSE]), ("open", "closed", "unknown")
        )
        for key, states in real.items():
            if (state := self.get(unit, key)) not in states:
                record.report("entity disagrees", unit.title, key, state)
        self.check_position(unit)

    def _presence(self, unit, old, new):
        """Note the times in which the integration has given a board up."""
        record = self._checker.record
        if new == "unavailable" and unit.title not in self._outages:
            is_calm = record.troubled_until() < record.now - limits.RECOVERY
            if is_calm and record.now < record.edited_at + limits.LIFE:
                record.report("disturbed by an edit", unit.title)
            self._outages[unit.title] = record.outage(unit)
        elif new != "unavailable" and unit.title in self._outages:
            self._outages.pop(unit.title).end = record.now

    def _limited(self, unit, old, new):
        if new == "on":
            self._checker.deadlines.limited_shown_on(unit)

    def _input(self, unit, channel, old, new):
        edges, tally = self._checker.edges, self._scenario.tally
        if new == "unavailable":
            return
        baseline = old == "unavailable"
        if channel != BUTTON:
            tally["edges seen"] += not baseline
            edges.shown(unit, channel, new == "on", baseline=baseline)
            return
        if baseline:
            edges.forget(unit, channel)
        # After a crash, the time of an earlier press is restored.
        if new != "unknown" and new > self._last_press.get(unit.title, ""):
            self._last_press[unit.title] = new
            tally["edges seen"] += 1
            edges.shown(unit, channel, True, baseline=False)
