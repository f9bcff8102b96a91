"""One seeded run: a random line, abused in rounds, and checked after each."""

import asyncio
from collections import Counter
from dataclasses import dataclass, field
import random

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError

from simulator import Fault
from tests.soak.oracle import Oracle

MODELS = {
    "rtu": (
        "dam0808ta",
        "damt3232m",
        "n4d8b08",
        "waveshare_relay",
        "generic_modbus",
        "vdo",
        "m610",
    ),
    "ascii": ("damt3232m", "dam", "generic_modbus", "vdo", "m610"),
    "tcp": ("damt3232m", "dam_e3025", "waveshare_relay", "generic_modbus"),
}
COUNTS = {
    "damt3232m": {"relays": 8, "inputs": 8, "analog_inputs": 2},
    "dam": {"relays": 8, "inputs": 8},
    "generic_modbus": {"relays": 8, "inputs": 8},
    "waveshare_relay": {"relays": 16, "inputs": 8},
}
# On every board: relays 1 and 2 are a cover, and 3 is in the bus's interlock group.
OPEN, CLOSE, GROUPED, LIMITED, FIRST_PLAIN = 1, 2, 3, 4, 5
TRAVEL, MAX_ON_TIME = 4, 6
ROLES = {
    "relay_1": {
        "role": "cover",
        "close_relay": 2,
        "open_time": TRAVEL,
        "close_time": TRAVEL,
    },
    "relay_3": {"role": "switch", "interlock": "group"},
    "relay_4": {"role": "switch", "max_on_time": MAX_ON_TIME},
}
BUTTON, INPUTS = 1, (1, 2, 3)
DURATIONS = (0.1, 0.3, 0.5, 1, 2, 2.5, 5)
EVENTS_PER_ROUND = 100
REST = 25
EVERYTHING = {
    "switch": 20,
    "flash": 20,
    "overtake": 4,
    "set_relays": 8,
    "cover": 15,
    "group": 10,
    "limited": 5,
    "edge": 25,
    "hand": 3,
    "power_cut": 1.5,
    "link": 1,
    "reload": 1,
    "crash": 0.5,
}
COVERS_ONLY = {"cover": 96, "power_cut": 1, "link": 1, "reload": 1, "crash": 1}


@dataclass
class Settings:
    seed: int
    framing: str = "rtu"
    fault_rate: float = 0.2
    fault_kinds: tuple = tuple(Fault)
    models: tuple = ()
    weights: dict = field(default_factory=lambda: EVERYTHING)


class Scenario:
    def __init__(self, rig, hass_storage, settings):
        self.rig = rig
        self.settings = settings
        self.oracle = Oracle(lambda: rig.now)
        self.tally = Counter()
        self._storage = hass_storage
        self._random = random.Random(settings.seed)
        # Home Assistant draws on this for the time of its next try at a set-up.
        random.seed(settings.seed)
        self._tasks = set()
        self._restarting = False
        self._last_edge = Counter()
        self._entities = {}

    async def start(self):
        rig, settings, choice = self.rig, self.settings, self._random.choice
        models = settings.models or self._random.choices(MODELS[settings.framing], k=3)
        for address, model in enumerate(models, 1):
            self._add_board(model, address)
        self.oracle.exclusive.append([(unit, GROUPED) for unit in rig.units])
        rig.wire(
            framing=settings.framing,
            network=choice((False, True)),
            baudrate=choice((9600, 19200, 115200)),
            seed=settings.seed,
        )
        line = rig.line
        if rig.entry_data["type"] == "network":
            rig.entry_data["baudrate"] = line.baudrate
        line.echo = settings.framing != "tcp" and choice((False, False, True))
        line.reorder = choice((False, True))
        line.fault_kinds = list(settings.fault_kinds)
        # With no checksum, the M610 obeys a corrupt request, and nothing can stop that.
        line.fault_filter = lambda fault, request: (
            not (fault is Fault.FLIPPED_REQUEST and request[:3] == b"\xaa\x00\x0a")
        )
        await rig.start()
        self._watch_inputs()

    async def round(self):
        """Abuse the line, then let it rest and check it."""
        rig, weights = self.rig, self.settings.weights
        rig.line.fault_rate = self.settings.fault_rate
        before = rig.line.exchanges
        for event in self._random.choices(
            list(weights), list(weights.values()), k=EVENTS_PER_ROUND
        ):
            task = asyncio.ensure_future(
                getattr(self, f"_{event}")(self._random.choice(rig.units))
            )
            self._tasks.add(task)
            await asyncio.sleep(
                self._random.choice((0, 0.02, 0.2, 1)) * self._random.random() * 2
            )
        await asyncio.gather(*self._tasks)
        self._tasks.clear()
        self.tally["exchanges under faults"] += rig.line.exchanges - before
        rig.line.fault_rate = 0
        await rig.settle(REST)
        for unit in rig.units:
            self.oracle.at_rest(unit)
            self._compare(unit)
            unit.writes()

    def _add_board(self, model, address):
        choice = self._random.choice
        sim = {"write_cancels_timer": choice((False, True))}
        if model == "n4d8b08":
            sim["mode"] = 0
        if model == "waveshare_relay":
            sim["reversed_coils"] = choice((False, True))
        roles = ROLES | ({} if model == "vdo" else {"input_1": {"role": "button"}})
        unit = self.rig.board(
            model, address, sim=sim, channels=roles, **COUNTS.get(model, {})
        )
        self.oracle.watch(unit)
        self.oracle.exclusive.append([(unit, OPEN), (unit, CLOSE)])
        self.oracle.limited.add((unit.title, LIMITED))

    def _entity(self, unit, key):
        if (unit.title, key) not in self._entities:
            self._entities[unit.title, key] = unit.entity(key)
        return self._entities[unit.title, key]

    def _state(self, unit, key):
        state = self.rig.hass.states.get(self._entity(unit, key))
        return state.state if state else "unavailable"

    def _watch_inputs(self):
        inputs = {
            self._entity(unit, f"input_{channel}"): (unit, channel)
            for unit in self.rig.units
            for channel in INPUTS
            if unit.sim.inputs
        }
        last_press = {}

        @callback
        def changed(event):
            entity_id, old, new = map(
                event.data.get, ("entity_id", "old_state", "new_state")
            )
            if entity_id not in inputs or new is None or new.state == "unavailable":
                return
            unit, channel = inputs[entity_id]
            baseline = old is None or old.state == "unavailable"
            if channel != BUTTON:
                self.tally["edges seen"] += not baseline
                self.oracle.input_shown(
                    unit, channel, new.state == "on", baseline=baseline
                )
                return
            if baseline:
                self.oracle.forget_edges(unit, channel)
            # After a crash, the time of an earlier press is restored.
            if new.state != "unknown" and new.state > last_press.get(entity_id, ""):
                last_press[entity_id] = new.state
                self.tally["edges seen"] += 1
                self.oracle.press_shown(unit, channel)

        self.rig.hass.bus.async_listen(EVENT_STATE_CHANGED, changed)

    def _compare(self, unit):
        real = {
            f"relay_{n}": on for n, on in enumerate(unit.sim.relays, 1) if n > CLOSE
        }
        real |= {
            f"input_{n}": on for n, on in enumerate(unit.sim.inputs, 1) if n != BUTTON
        }
        for key, on in real.items():
            if self._state(unit, key) != ("on" if on else "off"):
                self.oracle.report(
                    "entity disagrees", unit.title, key, self._state(unit, key)
                )
        moving = self._state(unit, "relay_1") in ("opening", "closing", "unavailable")
        if moving or any(unit.sim.relays[:CLOSE]):
            self.oracle.report("run never ended", unit.title, "cover")

    async def _command(self, action, asks, **data):
        """Call an action, now and then giving up on it. Return whether it succeeded."""
        self.tally["commands"] += 1
        patience = self._random.random() * 0.2 if self._random.random() < 0.1 else None
        try:
            async with asyncio.timeout(patience):
                await self.rig.call(action, **data)
        except TimeoutError:
            self.tally["cancelled"] += 1
            return False
        except HomeAssistantError as error:
            self.tally[f"failed: {error.translation_key}"] += 1
            succeeded = False
        else:
            succeeded = True
        for ask in asks:
            ask.ended, ask.succeeded = self.rig.now, succeeded
        return succeeded

    async def _on_entity(self, action, unit, relay, ask, *implied, **data):
        key = f"relay_{relay}"
        # Home Assistant skips an unavailable entity without a word.
        if self._restarting or self._state(unit, key) == "unavailable":
            return
        asks = [self.oracle.ask(unit, *ask)]
        asks += [self.oracle.ask(*place, "off", implied=True) for place in implied]
        succeeded = await self._command(
            action, asks, entity_id=self._entity(unit, key), **data
        )
        if (
            succeeded
            and action.startswith("switch.turn")
            and relay != LIMITED
            and not self._restarting
        ):
            self.oracle.returned(unit, relay, asks[0], self._state(unit, key))

    def _plain_relays(self, unit):
        return range(FIRST_PLAIN, min(len(unit.sim.relays), 12) + 1)

    async def _switch(self, unit):
        relay = self._random.choice(self._plain_relays(unit))
        kind = self._random.choice(("on", "off", "toggle"))
        action = "switch.toggle" if kind == "toggle" else f"switch.turn_{kind}"
        await self._on_entity(action, unit, relay, (relay, kind))

    async def _flash(self, unit):
        relay = self._random.choice(self._plain_relays(unit))
        kind = self._random.choice(("flash_on", "flash_on", "flash_off"))
        seconds = self._random.choice(DURATIONS)
        await self._on_entity(
            f"relay_io.{kind}", unit, relay, (relay, kind, seconds), duration=seconds
        )

    async def _overtake(self, unit):
        relay = self._random.choice(self._plain_relays(unit))
        state = self._random.choice(("on", "off"))
        flash = (relay, f"flash_{state}", 2)
        await self._on_entity(f"relay_io.flash_{state}", unit, relay, flash, duration=2)
        await asyncio.sleep(0.5)
        await self._on_entity(f"switch.turn_{state}", unit, relay, (relay, state))

    async def _set_relays(self, unit):
        lists, asks = {"turn_on": [], "turn_off": [], "toggle": []}, []
        for relay in self._plain_relays(unit):
            if not asks or self._random.random() < 0.5:
                lists[name := self._random.choice(list(lists))].append(relay)
                asks.append(self.oracle.ask(unit, relay, name.removeprefix("turn_")))
        await self._command(
            "relay_io.set_relays", asks, device_id=unit.device.id, **lists
        )

    async def _cover(self, unit):
        if self._restarting or self._state(unit, "relay_1") == "unavailable":
            return
        self.tally["cover commands"] += 1
        action, relays, data = self._random.choice(
            (
                ("open_cover", [OPEN], {}),
                ("close_cover", [CLOSE], {}),
                ("stop_cover", [], {}),
                (
                    "set_cover_position",
                    [OPEN, CLOSE],
                    {"position": self._random.randint(1, 99)},
                ),
            )
        )
        asks = [self.oracle.ask(unit, relay, "flash_on") for relay in relays]
        asks += [
            self.oracle.ask(unit, relay, "off", implied=True) for relay in (OPEN, CLOSE)
        ]
        await self._command(
            f"cover.{action}", asks, entity_id=self._entity(unit, "relay_1"), **data
        )

    async def _group(self, unit):
        others = [(other, GROUPED) for other in self.rig.units if other is not unit]
        await self._guarded(unit, GROUPED, others, "on")

    async def _limited(self, unit):
        await self._guarded(unit, LIMITED, [], "flash_on")

    async def _guarded(self, unit, relay, others, meaning_of_on):
        action, ask, data = self._random.choice(
            (
                ("switch.turn_on", (relay, meaning_of_on), {}),
                ("switch.turn_off", (relay, "off"), {}),
                ("relay_io.flash_on", (relay, "flash_on", 2), {"duration": 2}),
            )
        )
        implied = [] if action == "switch.turn_off" else others
        await self._on_entity(action, unit, relay, ask, *implied, **data)

    async def _edge(self, unit):
        channel = self._random.choice(INPUTS)
        # Far enough apart for each state that is shown to belong to one edge.
        if (
            unit.sim.inputs
            and self.rig.now - self._last_edge[unit.title, channel] > 2.5
        ):
            self._last_edge[unit.title, channel] = self.rig.now
            unit.sim.set_input(channel, not unit.sim.inputs[channel - 1])

    async def _hand(self, unit):
        # These have no keys.
        if unit.sim.model not in ("m610", "vdo") and unit.sim.powered:
            relay = self._random.choice([LIMITED, *self._plain_relays(unit)])
            unit.sim.switch_by_hand(relay, not unit.sim.relays[relay - 1])

    async def _power_cut(self, unit):
        if unit.sim.powered:
            self.tally["power cuts"] += 1
            unit.sim.power_off()
            await asyncio.sleep(self._random.choice((0, 0.3, 1, 3, 8)))
            unit.sim.power_on()

    async def _link(self, unit):
        line = self.rig.line
        self.tally["link faults"] += 1
        fault = self._random.choice(("unplug", "drop_connection", "freeze"))
        if fault != "freeze" or self.rig.entry_data["type"] == "network":
            getattr(line, fault)()
        if fault == "unplug":
            await asyncio.sleep(self._random.choice((0.5, 3, 10)))
            line.plug_in()

    async def _reload(self, unit):
        if not self._restarting:
            self._restarting = True
            self.tally["reloads"] += 1
            await self.rig.hass.config_entries.async_reload(self.rig.entry.entry_id)
            self._restarting = False

    async def _crash(self, unit):
        if not self._restarting:
            self._restarting = True
            self.tally["crashes"] += 1
            await self.rig.crash(self._storage)
            await asyncio.sleep(self._random.choice((2, 10)))
            await self.rig.hass.config_entries.async_reload(self.rig.entry.entry_id)
            self._restarting = False
