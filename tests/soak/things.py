"""A seeded run of a line with one of each thing, and the checks that go with it.

The loads are simulated too, so that each check is of what a person would see.
"""

import asyncio
from collections import Counter
from contextlib import suppress
from itertools import pairwise
import math
import random

from homeassistant.exceptions import HomeAssistantError

from simulator import Fault, GateDrive, ImpulseRelay, StoringGateway
from tests.outputs.support import edit
from tests.soak import limits
from tests.soak.equipment import COUNTS

MODELS = ("dam0808ta", "generic_modbus", "waveshare_relay", "n4d8b08", "23io")
UP, DOWN, SPEEDS, IMPULSE, GATE, VALVE = 1, 2, (3, 4, 5), 6, 7, 8
LIGHT, STAIRS, PUMP = 1, 2, 3
TRAVEL, TILT, PAUSE, MAX_ON_TIME, AUTO_OFF, STOP_DELAY = 5, 1, 0.8, 6, 4, 1
EVENTS = {"blind": 5, "fan": 4, "impulse": 4, "gate": 3, "valve": 3, "stairs": 2}
EVENTS |= {"press": 5, "by_hand": 1}
MISHAPS = {"power_cut": 0.6, "reload": 0.3, "unplug": 0.3}
# On a clean line, from the cause until the relay has moved.
PROMPT = 0.6


class Things:
    """Board 1 has the loads, and board 2 their contacts and what a button controls."""

    def __init__(self, rig, seed, fault_rate=0.2):
        self.rig, self.seed, self.fault_rate = rig, seed, fault_rate
        self.random = draw = random.Random(seed)
        self.tally, self.violations = Counter(), []
        self.a, self.b = (self._board(address) for address in (1, 2))
        self.copy_age = draw.choice((0, 0, 1.0))
        gateway = StoringGateway(self.copy_age) if self.copy_age else None
        framing = "tcp" if gateway else draw.choice(("rtu", "tcp"))
        rig.wire(framing=framing, seed=seed, gateway=gateway)
        rig.line.fault_kinds = list(Fault)
        self.lamp = rig.load(ImpulseRelay, self.a, IMPULSE, self.b, 1)
        self.drive = rig.load(
            GateDrive, self.a, GATE, self.b, 2, open_contact=3, travel_time=TRAVEL
        )
        # For each pulsed relay, the commands that have not been matched with a pulse.
        self._open = {IMPULSE: [], GATE: []}
        self._handled_at = 0.0
        self._presses, self._is_calm, self._round_began = [], False, 0.0

    def _board(self, address):
        model = self.random.choice(MODELS)
        sim = {"mode": 0} if model == "n4d8b08" else None
        unit = self.rig.board(model, address, sim=sim, **COUNTS.get(model, {}))
        unit.hand_writes_to_checker()
        return unit

    async def start(self):
        a, b = self.a, self.b
        await self.rig.start()
        feedback, closed, opened = (b.channel(f"input_{n}") for n in (1, 2, 3))
        toggle = {"when": "press", "do": "toggle", "targets": [b.channel("relay_1")]}
        times = {"open_time": TRAVEL, "close_time": TRAVEL, "tilt_time": TILT}
        contacts = {"closed_contact": closed, "open_contact": opened}
        roles = {
            "relay_1": {"role": "cover", "close_relay": DOWN, "pause": PAUSE, **times},
            "relay_3": {"role": "fan", "speed_relays": [*SPEEDS]},
            "relay_6": {"role": "light", "feedback": feedback},
            "relay_7": {"role": "gate", "travel_time": TRAVEL, **contacts},
            "relay_8": {"role": "valve", "invert": True, "max_on_time": MAX_ON_TIME},
            "input_1": {"role": "button", "controls": [toggle]},
        }
        await edit(a, channels=roles)
        follows = {"follows": [a.channel("relay_8")], "stop_delay": STOP_DELAY}
        roles = {
            "relay_2": {"role": "light", "invert": True, "auto_off": AUTO_OFF},
            "relay_3": {"role": "switch", **follows},
        }
        await edit(b, channels=roles)
        await self.rig.settle(20)
        a.sim.on_move = self._moved

    async def round(self, *, calm=False):
        """Abuse the line, or only use it. Then let it rest, and check it."""
        rig, draw = self.rig, self.random
        if calm:
            await self._call(self.a, "cover.close_cover", UP)
            await rig.settle(15)
        self._is_calm, self._round_began, self._presses = calm, rig.now, []
        weights = EVENTS if calm else EVENTS | MISHAPS
        rig.line.fault_rate = 0 if calm else self.fault_rate
        before, tasks = rig.line.exchanges, []
        for name in draw.choices(list(weights), [*weights.values()], k=60):
            tasks.append(asyncio.ensure_future(getattr(self, f"_{name}")()))
            await asyncio.sleep(draw.choice((0.02, 0.3, 1.5)) * draw.random() * 2)
        await asyncio.wait_for(asyncio.gather(*tasks), limits.LONGEST_CALL)
        kind = "on a clean line" if calm else "under faults"
        self.tally[f"exchanges of things {kind}"] += rig.line.exchanges - before
        rig.line.fault_rate = 0
        await rig.settle(40)
        self._check_pauses()
        self._check_presses()
        self._check_at_rest()
        if calm:
            self._check_times()
            self._check_blind()

    def _report(self, rule, *details):
        self.violations.append((rule, f"at {self.rig.now:.3f}", *details))

    async def _call(self, unit, action, relay, **data):
        self.tally["commands to things"] += 1
        with suppress(HomeAssistantError):
            await unit.call(action, f"relay_{relay}", **data)
            return True
        return False

    async def _blind(self):
        percent = self.random.randrange(101)
        action, data = self.random.choice(
            [
                ("set_cover_position", {"position": percent}),
                ("set_cover_tilt_position", {"tilt_position": percent}),
                *((f"{verb}_cover", {}) for verb in ("open", "close", "stop")),
            ]
        )
        await self._call(self.a, f"cover.{action}", UP, **data)

    async def _fan(self):
        percentage = self.random.choice((0, 33, 66, 100))
        await self._call(self.a, "fan.set_percentage", SPEEDS[0], percentage=percentage)

    async def _valve(self):
        verb = self.random.choice(("open", "open", "close"))
        await self._call(self.a, f"valve.{verb}_valve", VALVE)

    async def _stairs(self):
        await self._call(self.b, "light.turn_on", STAIRS)

    async def _impulse(self):
        on = self.random.random() < 0.5
        await self._pulsing(IMPULSE, "light.turn_on" if on else "light.turn_off", on)

    async def _gate(self):
        verb = self.random.choice(("open", "close", "stop"))
        await self._pulsing(GATE, f"cover.{verb}_cover", verb)

    async def _pulsing(self, relay, action, wanted):
        ask = {"wanted": wanted, "began": self.rig.now, "ended": math.inf}
        self._open[relay].append(ask)
        await self._call(self.a, action, relay)
        ask["ended"] = self.rig.now

    async def _press(self):
        if not self._presses or self.rig.now > self._presses[-1] + 2 * self._press_time:
            self._presses.append(self.rig.now)
            self.a.sim.press(1, self._press_time)

    @property
    def _press_time(self):
        return 0.3 + 1.2 * self.copy_age

    async def _by_hand(self):
        self._handled_at = self.rig.now
        self.random.choice((self.lamp, self.drive)).pulse()

    async def _power_cut(self):
        sim = self.random.choice((self.a, self.b)).sim
        sim.power_off()
        await asyncio.sleep(self.random.choice((0.3, 2, 6)))
        sim.power_on()

    async def _unplug(self):
        self.rig.line.unplug()
        await asyncio.sleep(self.random.choice((0.3, 2)))
        self.rig.line.plug_in()

    async def _reload(self):
        await self.rig.reload()

    def _moved(self, move):
        relays = self.a.sim.relays
        for group in ((UP, DOWN), SPEEDS):
            if sum(relays[relay - 1] for relay in group) > 1:
                self._report("on together", group)
        if move.relay in self._open and move.on and self._is_pulse(move):
            self._check_pulse(move)

    def _is_pulse(self, move):
        """Whether it is no repeat of a neighbour, or return, after a power cut."""
        earlier = [m for m in self.a.sim.moves[-60:-1] if m.relay == move.relay]
        return move.cause == "write" and not (earlier and earlier[-1].cause == "power")

    def _check_pulse(self, move):
        late = limits.LATEST_WRITE + limits.LONGEST_TIMEOUT
        asks = [a for a in self._open[move.relay] if move.time <= a["ended"] + late]
        if not asks:
            self._report("pulse unasked", move)
        elif move.relay == IMPULSE and self._is_calm and not self.copy_age:
            # The lamp has turned over already.
            is_sure = self._handled_at < move.time - 0.3
            if is_sure and all(ask["wanted"] is not self.lamp.on for ask in asks):
                self._report("pulse the wrong way", move)
        ongoing = [ask for ask in asks if ask["ended"] >= move.time]
        self._open[move.relay] = [a for a in asks if a is not (ongoing or asks)[0]]

    def _moves(self, unit, *relays):
        moves = (move for move in unit.sim.moves if move.relay in relays)
        return [move for move in moves if move.time >= self._round_began]

    def _check_pauses(self):
        for group, pause in (((UP, DOWN), PAUSE), (SPEEDS, limits.PAUSE)):
            for off, on in pairwise(self._moves(self.a, *group)):
                is_change = on.on and on.relay != off.relay and off.cause != "power"
                if is_change and on.time - off.time < pause - 0.01:
                    self._report("no pause", off, on)

    def _check_presses(self):
        moves = self._moves(self.b, LIGHT)
        after_cuts = sum(move.cause == "power" for move in moves)
        moved = sum(move.cause == "write" for move in moves)
        if moved > len(self._presses) + after_cuts:
            self._report("control unasked", moved, len(self._presses))
        elif self._is_calm and moved < len(self._presses):
            self._report("press lost", moved, len(self._presses))

    def _check_at_rest(self):
        a, b = self.a, self.b
        loads_on = {
            "blind": a.sim.relays[UP - 1] or a.sim.relays[DOWN - 1],
            "pulse": a.sim.relays[IMPULSE - 1] or a.sim.relays[GATE - 1],
            "valve": not a.sim.relays[VALVE - 1],
            "stairs": not b.sim.relays[STAIRS - 1],
            "pump": b.sim.relays[PUMP - 1],
        }
        for name in filter(loads_on.get, loads_on):
            self._report("left on", name)
        speed = max((n for n, r in enumerate(SPEEDS, 1) if r in a.on()), default=0)
        shown = {
            "fan": a.full_state("relay_3").attributes["percentage"] == speed * 100 // 3,
            "impulse": (a.state("relay_6") == "on") is self.lamp.on,
            "gate": a.state("relay_7") == ("closed" if b.sim.inputs[1] else "open"),
        }
        for name in (name for name, is_right in shown.items() if not is_right):
            self._report("entity disagrees", name)

    def _check_times(self):
        late = PROMPT + self.copy_age
        valve = [(m.time, not m.on) for m in self._moves(self.a, VALVE)]
        pump = [(m.time, m.on) for m in self._moves(self.b, PUMP)]
        for (opened, is_on), (closed, _) in pairwise(valve):
            if is_on and closed - opened > MAX_ON_TIME + PROMPT:
                self._report("beyond maximum", opened, closed)
            pumping = [on for at, on in pump if at <= closed]
            if is_on and closed - opened > 2 * late and pumping[-1:] != [True]:
                self._report("follower off", opened, closed)

    def _check_blind(self):
        """Move a blind by the relays' moves, from closed, and compare."""
        position, tilt, moves = 0.0, 0.0, self._moves(self.a, UP, DOWN)
        for on, off in zip(moves[::2], moves[1::2], strict=True):
            way, seconds = 1 if on.relay == UP else -1, off.time - on.time
            turned = min(max(tilt + way * seconds / TILT, 0), 1)
            seconds -= abs(turned - tilt) * TILT
            position, tilt = min(max(position + way * seconds / TRAVEL, 0), 1), turned
        shown = self.a.full_state("relay_1").attributes
        # Where a timer was ended with a flash, the relay opened that much later.
        error = len(moves) * (limits.MOVE_ERROR + 0.1 * bool(self.copy_age)) / 2
        for name, real, seconds in (("", position, TRAVEL), ("_tilt", tilt, TILT)):
            value = shown.get(f"current{name}_position")
            if value is None or abs(value / 100 - real) > 0.01 + error / seconds:
                self._report("wrong position", name, value, real)
