"""The soak's steps that are actions in Home Assistant."""

import asyncio
from functools import partial

from homeassistant.exceptions import HomeAssistantError

from custom_components.relay_io.fieldbus import FieldbusError
from tests.soak import limits, permits
from tests.soak.script import board_id

STILL_TRYING = ("off_unconfirmed", "off_waits_for_board", "superseded")
SWITCHING = {"on": "turn_on", "off": "turn_off", "toggle": "toggle"}
SWITCHING |= {"set": "turn_on", "tilt": "turn_off"}
OF_VALVES = {"turn_on": "open_valve", "turn_off": "close_valve", "toggle": "toggle"}


class Commands:
    def __init__(self, scenario):
        self._scenario = scenario
        self._rig = scenario.rig
        self._checker = scenario.checker
        self._record = scenario.record
        self._states = scenario.states
        self._tally = scenario.tally

    async def command(self, unit, relay, verb, amount=None, patience=None):
        """Ask something of whatever a relay is by now. See permits.for_role()."""
        track = self._record.layout.tracks.get((unit.number, relay))
        if track is None or self._scenario.restarting or self._is_between(track):
            return
        # Home Assistant skips an unavailable entity without a word.
        state = self._states.of_track(track)
        if verb == "try":
            call = self._try(unit, relay)
        else:
            call = state and self._call_of(track, state, verb, amount)
        if not call:
            return
        # In mid-edit, the entity may still be the old role's.
        is_plain_sailing = len(self._record.layouts) == 1
        wishes = [
            permit
            for layout in self._record.layouts
            if (each := layout.tracks.get(track.place))
            for one in ([verb] if is_plain_sailing else _verbs_like(verb))
            for permit in permits.for_role(layout, each, one, amount)
        ]
        position = self._checker.position_of(track) if wishes else None
        if position:
            self._tally["cover commands"] += 1
            self._states.check_position(position)
            position.asked()
        asks = self._grant(wishes)
        own = [ask for p, ask in asks.items() if p.track is track and not p.implied]
        if track.policy.thing == "impulse" and own:
            own[0].wanted = {"turn_on": True, "turn_off": False}.get(
                SWITCHING.get(verb)
            )
        if verb == "off" and is_plain_sailing:
            self._note_stop(track, state)
        succeeded = await self._call(call, asks, patience)
        for ask in own[:1] if is_plain_sailing else ():
            self._checker.locks.answered(track, ask)
            self._checker.rests.answered(track, ask)
        if position:
            self._check_cover(position, track, verb, amount, asks, succeeded)
        elif succeeded and len(own) == 1 and track.policy.thing == "load":
            self._check_load(track, verb, own[0])

    async def flood(self, unit, relay):
        """Send one relay 50 commands a second."""
        self._tally["floods"] += 1
        await self._repeat(unit, relay, ("off", "on") * 50, 0.02)

    async def hurry(self, unit, relay):
        """Give a gate or an impulse light more commands than it has time for."""
        await self._repeat(unit, relay, ("toggle", "off") + ("toggle",) * 20, 0.01)

    async def travel(self, unit, relay, percent):
        """Send a cover to one end and then to a position, and look at it after each."""
        for verb in ("on", "set", "off"):
            await self.command(unit, relay, verb, percent)
            track = self._record.layout.tracks.get((unit.number, relay))
            if verb == "off" or not track or track.policy.thing != "cover":
                return
            await asyncio.sleep(min(track.policy.limit, 8) + limits.LIFE + 4)

    async def set_relays(self, unit, **lists):
        record = self._record
        if self._scenario.restarting:
            return
        wishes = [
            permit
            for layout in record.layouts
            for name, relays in lists.items()
            for relay in relays
            if (track := layout.tracks.get((unit.number, relay)))
            for permit in permits.for_relay(layout, track, name.removeprefix("turn_"))
        ]
        await self._call(partial(unit.act, "set_relays", **lists), self._grant(wishes))

    async def dim(self, unit, percent):
        record, key = self._record, "analog_output_1"
        state = self._states.get(unit, key)
        if self._scenario.restarting or not (state and state.domain == "light"):
            return
        wishes = [
            permit
            for layout in record.layouts
            if (track := layout.supply_of((unit.number, key)))
            for permit in permits.for_role(layout, track, "on" if percent else "off")
        ]
        data = {"entity_id": state.entity_id, "brightness_pct": percent}
        # Its relay's turn comes after the level's, and a newer command may take it.
        asks = self._grant(wishes, limits.LIFE, gave_up=True)
        began = record.now
        if await self._call(partial(self._rig.call, "light.turn_on", **data), {}):
            self._checker.locks.dimmed((unit.number, key), bool(percent), began)
        for ask in asks.values():
            ask.ended = record.now
            ask.persists |= ask.kind == "off"

    async def _repeat(self, unit, relay, verbs, interval):
        calls = []
        for verb in verbs:
            calls.append(asyncio.ensure_future(self.command(unit, relay, verb)))
            await asyncio.sleep(interval)
        await asyncio.gather(*calls)

    def _is_between(self, track):
        """Whether an edit that is under way gives the relay to another entity."""
        own = f"relay_{track.relay}"
        tracks = (layout.tracks.get(track.place) for layout in self._record.layouts)
        return len({each and (each.policy.owner or own) for each in tracks}) > 1

    def _try(self, unit, relay):
        coordinator = getattr(self._rig.entry, "runtime_data", None)
        if self._rig.entry.state.value != "loaded":
            return None
        board = coordinator.boards.get(board_id(unit.number))
        is_there = board and f"relay_{relay}" in board.driver.points
        return is_there and partial(board.try_relay, relay)

    def _call_of(self, track, state, verb, amount):
        action, data = self._action_of(track, state.domain, verb, amount)
        return action and partial(
            self._rig.call, action, entity_id=state.entity_id, **data
        )

    def _action_of(self, track, domain, verb, amount):
        relays = track.policy.relays or (track.relay,)
        index = relays.index(track.relay)
        match domain, verb:
            case _, "flash_on" | "flash_off":
                return f"relay_io.{verb}", {"duration": amount}
            case "button", _:
                return None if verb == "off" else "button.press", {}
            case "valve", _ if track.policy.thing == "cover":
                if verb == "set":
                    return "valve.set_valve_position", {"position": amount}
                way = "close_valve" if index else "open_valve"
                others = {"off": "stop_valve", "toggle": "toggle"}
                return f"valve.{others.get(verb, way)}", {}
            case "valve", _:
                return f"valve.{OF_VALVES[SWITCHING[verb]]}", {}
            case "fan", "set" if (count := len(track.policy.speeds)) > 1:
                percentage = 100 * (amount % count + 1) // count
                return "fan.set_percentage", {"percentage": percentage}
            case "cover", "set" if track.policy.thing == "cover":
                return "cover.set_cover_position", {"position": amount}
            case "cover", "tilt" if any(track.policy.travel[2:]):
                return "cover.set_cover_tilt_position", {"tilt_position": amount}
            case "cover", _:
                way = "close_cover" if index or verb == "set" else "open_cover"
                others = {"off": "stop_cover", "toggle": "toggle"}
                return f"cover.{others.get(verb, way)}", {}
        return f"{domain}.{SWITCHING[verb]}", {}

    def _grant(self, wishes, *wait, **traits):
        for track in dict.fromkeys(permit.track for permit in wishes):
            if self._record.layout.tracks.get(track.place) is track:
                self._checker.moves.check_lasting(track)
        asks = permits.grant(self._record, wishes, *wait, **traits)
        for permit, ask in asks.items():
            is_leaving = permit.track.unit.title in self._checker.being_replaced
            is_edited = len(self._record.layouts) > 1
            ask.persists |= ask.kind == "flash_on" and (is_leaving or is_edited)
        return asks

    def _note_stop(self, track, state):
        policy = track.policy
        if policy.thing == "cover":
            layout = self._record.layout
            for each in dict.fromkeys(map(layout.feeder, layout.siblings(track))):
                is_moving = state.state in ("opening", "closing")
                self._checker.deadlines.stop_asked(each, shows_on=is_moving)
        elif policy.thing == "load" and track.locked_at[False] < self._record.now - 1:
            shows_on = self._states.shows_on(track)
            self._checker.deadlines.stop_asked(track, shows_on=shows_on)

    def _check_load(self, track, verb, ask):
        if verb == "flash_on":
            self._checker.deadlines.run_confirmed(track, ask)
        elif ask.kind == "on":
            self._checker.deadlines.on_confirmed(track, ask)
        if ask.kind in ("on", "off") and not self._scenario.restarting:
            self._checker.moves.returned(track, ask, self._states.shows_on(track))

    def _check_cover(self, position, track, verb, amount, asks, succeeded):
        mine = list(asks.values())
        if any(ask.error == "outcome_unknown" for ask in mine):
            position.lose(0)
        is_last = all(each.asks[-1] in mine for each in position.tracks if each.asks)
        ends = {position.tracks[0]: 100, position.tracks[1]: 0}
        target = {"on": ends[track], "set": amount}.get(verb)
        if succeeded and is_last and target is not None:
            position.reached_for(target, mine[0])

    async def _call(self, call, granted, patience=None):
        """Call an action, and perhaps give up on it. Return whether it succeeded."""
        asks = [ask for permit, ask in granted.items() if not permit.is_later]
        self._tally["commands"] += 1
        error = None
        try:
            async with asyncio.timeout(patience):
                await call()
        except TimeoutError:
            self._tally["cancelled"] += 1
            for ask in asks:
                ask.gave_up = True
                ask.persists |= ask.kind in ("off", "toggle")
            return False
        except HomeAssistantError as raised:
            error = raised.translation_key or "untranslated"
        except FieldbusError as raised:
            error = raised.key
        if error:
            self._tally[f"failed: {error}"] += 1
        is_single = len({ask for ask in asks if not ask.implied}) == 1
        for ask in asks:
            ask.ended, ask.error = self._rig.now, error
            ask.succeeded = error is None
            # A call for several relays raises only its first error.
            is_trying = error in STILL_TRYING or (error and len(asks) > 1)
            ask.persists |= bool(is_trying) and ask.kind in ("off", "toggle")
        if not is_single:
            self._doubt_toggles(granted)
        return error is None

    def _doubt_toggles(self, granted):
        """Note that of two asks for one relay, neither is known to have acted."""
        own = [(p.track, ask) for p, ask in granted.items() if not p.implied]
        tracks = [track for track, _ in own]
        for track, ask in own:
            is_one_of_speeds = track.policy.thing == "fan" and ask.kind == "on"
            if tracks.count(track) > 1 or is_one_of_speeds:
                ask.succeeded, ask.gave_up = False, True


def _verbs_like(verb):
    """Return what the verb's action may come to, on the entity of another role."""
    return [verb] if verb.startswith("flash") or verb == "off" else [verb, "toggle"]
