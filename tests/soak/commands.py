"""The soak's events that are actions in Home Assistant."""

import asyncio

from homeassistant.exceptions import HomeAssistantError

from tests.soak.equipment import (
    CLOSE,
    FIRST_PLAIN,
    GROUPED,
    LIMITED,
    MAX_ON_TIME,
    OPEN,
    TRAVEL,
)

DURATIONS = (0.1, 0.3, 0.5, 1, 2, 2.5, 5)
STILL_TRYING = ("off_unconfirmed", "off_waits_for_board", "superseded")


def plain_relays(unit):
    """Return the relays with no role, but for the last, which an edit may take away."""
    return range(FIRST_PLAIN, min(max(len(unit.sim.relays), 6), 13))


class Commands:
    def __init__(self, scenario):
        self._scenario = scenario
        self._rig = scenario.rig
        self._random = scenario.random
        self._checker = scenario.checker
        self._states = scenario.states
        self._tally = scenario.tally

    async def switch(self, unit):
        relay = self._random.choice(plain_relays(unit))
        await self._switch(unit, relay, self._random.choice(("on", "off", "toggle")))

    async def flash(self, unit):
        relay = self._random.choice(plain_relays(unit))
        kind = self._random.choice(("flash_on", "flash_on", "flash_off"))
        await self._flash(unit, relay, kind, self._random.choice(DURATIONS))

    async def overtake(self, unit):
        relay = self._random.choice(plain_relays(unit))
        await self._flash(
            unit, relay, self._random.choice(("flash_on", "flash_off")), 2
        )
        await asyncio.sleep(0.5)
        await self._switch(unit, relay, self._random.choice(("on", "off")))

    async def flood(self, unit):
        """Send one relay 50 commands a second."""
        relay, calls = self._random.choice(plain_relays(unit)), []
        self._tally["floods"] += 1
        for turn in range(100):
            kind = "on" if turn % 2 else "off"
            calls.append(asyncio.ensure_future(self._switch(unit, relay, kind)))
            await asyncio.sleep(0.02)
        await asyncio.gather(*calls)

    async def set_relays(self, unit):
        lists, asks = {"turn_on": [], "turn_off": [], "toggle": []}, []
        for relay in plain_relays(unit):
            if not asks or self._random.random() < 0.5:
                lists[name := self._random.choice(list(lists))].append(relay)
                asks.append(self._checker.ask(unit, relay, name.removeprefix("turn_")))
        await self._call("relay_io.set_relays", asks, device_id=unit.device.id, **lists)

    async def cover(self, unit):
        if not self._is_available(unit, OPEN):
            return
        self._tally["cover commands"] += 1
        self._states.check_position(unit)
        checker, position = self._checker, self._checker.positions[unit.title]
        middle = self._random.randint(1, 99)
        action, relays, target = self._random.choice(
            (
                ("open_cover", [OPEN], 100),
                ("close_cover", [CLOSE], 0),
                ("stop_cover", [], None),
                ("set_cover_position", [OPEN, CLOSE], middle),
            )
        )
        position.asked()
        asks = [checker.ask(unit, n, "flash_on", 0, 1.1 * TRAVEL) for n in relays]
        asks += [checker.ask(unit, n, "off", implied=True) for n in (OPEN, CLOSE)]
        if target is None:
            moving = self._states.get(unit, "relay_1") in ("opening", "closing")
            for relay in (OPEN, CLOSE):
                checker.deadlines.stop_asked(unit, relay, shows_on=moving)
        data = {"position": middle} if len(relays) == 2 else {}
        entity_id = self._states.entity(unit, "relay_1")
        succeeded = await self._call(
            f"cover.{action}", asks, entity_id=entity_id, **data
        )
        if asks[0].error == "outcome_unknown":
            position.lose(0)
        is_last = checker.record.asks[unit.title, CLOSE][-1] is asks[-1]
        if succeeded and is_last and target is not None:
            position.reached_for(target, asks[0])

    async def group(self, unit):
        others = [(other, GROUPED) for other in self._rig.units if other is not unit]
        kind = self._random.choice(("on", "off", "flash_on"))
        if kind == "flash_on":
            await self._flash(unit, GROUPED, kind, 2, others)
        else:
            await self._switch(unit, GROUPED, kind, others if kind == "on" else ())

    async def limited(self, unit):
        match self._random.choice(("on", "off", "flash_on")):
            case "on":
                ask = ("flash_on", 0, MAX_ON_TIME)
                await self._on_entity("switch.turn_on", unit, LIMITED, ask)
            case "off":
                await self._switch(unit, LIMITED, "off")
            case "flash_on":
                await self._flash(unit, LIMITED, "flash_on", 2)

    def _is_available(self, unit, relay):
        # Home Assistant skips an unavailable entity without a word.
        state = self._states.get(unit, f"relay_{relay}")
        return not self._scenario.restarting and state != "unavailable"

    async def _switch(self, unit, relay, kind, others=()):
        action = "switch.toggle" if kind == "toggle" else f"switch.turn_{kind}"
        key = f"relay_{relay}"
        if kind == "off" and self._is_available(unit, relay):
            shows_on = self._states.get(unit, key) == "on"
            self._checker.deadlines.stop_asked(unit, relay, shows_on=shows_on)
        ask = await self._on_entity(action, unit, relay, (kind,), others)
        if ask and kind != "toggle" and not self._scenario.restarting:
            self._checker.moves.returned(unit, relay, ask, self._states.get(unit, key))

    async def _flash(self, unit, relay, kind, seconds, others=()):
        ask = (kind, seconds, seconds)
        action = f"relay_io.{kind}"
        ask = await self._on_entity(action, unit, relay, ask, others, duration=seconds)
        if ask and kind == "flash_on":
            self._checker.deadlines.run_confirmed(unit, relay, ask)

    async def _on_entity(self, action, unit, relay, ask, others=(), **data):
        """Call an action. Return what it asked of its relay, if it succeeded."""
        if not self._is_available(unit, relay):
            return None
        asks = [self._checker.ask(unit, relay, *ask)]
        asks += [self._checker.ask(*other, "off", implied=True) for other in others]
        entity_id = self._states.entity(unit, f"relay_{relay}")
        succeeded = await self._call(action, asks, entity_id=entity_id, **data)
        return asks[0] if succeeded else None

    async def _call(self, action, asks, **data):
        """Call an action, now and then giving up on it. Return whether it succeeded."""
        self._tally["commands"] += 1
        wait = self._random.random() * 0.2 if self._random.random() < 0.1 else None
        error = None
        try:
            async with asyncio.timeout(wait):
                await self._rig.call(action, **data)
        except TimeoutError:
            self._tally["cancelled"] += 1
            for ask in asks:
                ask.gave_up = True
                ask.persists |= ask.kind in ("off", "toggle")
            return False
        except HomeAssistantError as raised:
            error = raised.translation_key
            self._tally[f"failed: {error}"] += 1
        for ask in asks:
            ask.ended, ask.succeeded, ask.error = self._rig.now, error is None, error
            # A call for several relays raises only its first error.
            is_trying = error in STILL_TRYING or (error and len(asks) > 1)
            ask.persists |= bool(is_trying) and ask.kind in ("off", "toggle")
        return error is None
