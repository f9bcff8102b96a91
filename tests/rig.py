"""Home Assistant, the integration and a simulated line, on a virtual clock."""

import asyncio
from copy import deepcopy
from dataclasses import dataclass
import math
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntryState, ConfigSubentryData
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.relay_io import backup
from custom_components.relay_io.const import DOMAIN
from custom_components.relay_io.runtime.edit_lock import (
    async_between_edits,
    async_wait_for_edits,
)
from simulator import Board, Line, create_board
from tests.wiring import DEVICE, HOST, PORT

_SHARED_WITH_THE_SIMULATOR = (
    *("relays", "inputs", "analog_inputs", "analog_outputs"),
    *("first_relay", "first_input", "first_analog_input", "first_analog_output"),
    *("relay_table", "on_value", "off_value", "input_table"),
    *("state_table", "first_state", "state_on", "state_off"),
    *("analog_table", "analog_type", "word_order"),
)

# One frame of these boards sets a whole byte of relays.
_REPEAT_NEIGHBOURS = ("m610", "vdo")


class _Timer(NamedTuple):
    """A model's timer. It is kept apart from the drivers, which it checks."""

    step: float
    longest: float
    flashes_off: bool = True
    needs_cancel: bool = False


_TENTHS = _Timer(0.1, 3276.7)
_SECONDS = _Timer(1, 255, flashes_off=False, needs_cancel=True)
_TIMERS = {
    "dam": _TENTHS,
    "dam0808ta": _TENTHS,
    "damt3232m": _TENTHS,
    "waveshare_relay": _TENTHS,
    "r421a08": _SECONDS,
    "r421b16": _SECONDS,
    "n4d8b08": _SECONDS,
    "n4d3e16": _SECONDS,
}


def _name(write):
    """Return a write's name in full."""
    if write.kind == "set":
        return write.states
    if write.seconds is None:
        return (write.kind, *write.states)
    return (write.kind, *write.states, write.seconds)


def _can_pair(names, writes, fits):
    """Whether each name can have a write of its own, though it may fit several."""
    owners = {}

    def place(name, tried):
        for write in writes:
            if write not in tried and fits(name, write):
                tried.add(write)
                if write not in owners or place(owners[write], tried):
                    owners[write] = name
                    return True
        return False

    return all(place(name, set()) for name in names)


@dataclass
class Unit:
    """A simulated board, and its subentry.

    A test must name every relay write that reaches the board:

        {1: True, 2: False}     a plain write
        ("flash_on", 1, 2.5)    a flash, or "flash_off"; the seconds may be an approx
        ("cancel_timer", 1)     Eletechsup's delay of 0

    Where frames repeat neighbours, a name may leave out relays that did not move.
    """

    rig: Rig
    sim: Board
    data: dict
    title: str
    _named: int = 0
    _at_unload: tuple = ()
    _has_checker: bool = False

    @property
    def id(self):
        subentries = self.rig.entry.subentries.values()
        return next(s.subentry_id for s in subentries if s.title == self.title)

    @property
    def device(self):
        registry = dr.async_get(self.rig.hass)
        devices = dr.async_entries_for_config_entry(registry, self.rig.entry.entry_id)
        return next(d for d in devices if (DOMAIN, self.id) in d.identifiers)

    def channel(self, key):
        """Return how a role on another board names one of its channels."""
        return f"{self.id}_{key}"

    def entity(self, key):
        """Return the entity id of a key, or None."""
        return self.rig.entity(f"{self.id}_{key}")

    def full_state(self, key):
        return self.rig.hass.states.get(self.entity(key))

    def state(self, key):
        return self.full_state(key).state

    def on(self):
        """Return the relays that are really on."""
        return [relay for relay, on in enumerate(self.sim.relays, 1) if on]

    def history(self, key):
        """Return a list that grows by each new state of an entity."""
        entity_id, states = self.entity(key), []

        @callback
        def note(event):
            if event.data["entity_id"] == entity_id and event.data["new_state"]:
                states.append(event.data["new_state"].state)

        self.rig.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
        return states

    def assert_writes(self, *expected, any_order=False):
        """Assert that the relay writes since the last call are exactly these."""
        __tracebackhide__ = True
        fault = self._mismatch(expected, any_order=any_order)
        assert fault is None, fault
        self._named += len(expected)

    def assert_repeated_writes(self, write, least, most):
        """Assert how often a write is repeated, up to the first different one."""
        __tracebackhide__ = True
        new = self._unnamed()
        count = next(
            (n for n, index in enumerate(new) if not self._fits(write, index)), len(new)
        )
        assert least <= count <= most, self._report(
            f"{write} {least} to {most} times, not {count}"
        )
        self._named += count

    def assert_writes_of(self, *relays):
        """Assert that the writes since the last call were all for these relays."""
        __tracebackhide__ = True
        for index in self._unnamed():
            states = self.sim.writes[index].states
            own = {relay: states[relay] for relay in relays if relay in states}
            assert own == states or self._fits(own, index), self._report(
                f"only writes of {relays}"
            )
        self._named = len(self.sim.writes)

    def expect_at_unload(self, *expected):
        """Name the writes that the fixture's final unload must send."""
        self._at_unload += expected

    def hand_writes_to_checker(self):
        """Exempt this board. For the soak alone, which judges each write itself."""
        self._has_checker = True

    def run_start(self, relay, seconds, on=True):
        """Return the writes that start a timed run."""
        if (timed := self._timer_seconds(seconds, on)) is None:
            return [{relay: on}]
        return [("flash_on" if on else "flash_off", relay, pytest.approx(timed))]

    def run_end(self, relay, seconds, on=True):
        """Return the writes that end a timed run at its time."""
        if (timed := self._timer_seconds(seconds, on)) is None:
            return [{relay: not on}]
        if math.isclose(timed, seconds):
            return []
        return self.stop_writes(relay) if on else [{relay: True}]

    def stop_writes(self, relay):
        """Return the writes that stop a run early, on a clean and direct line."""
        timer = _TIMERS.get(self.sim.model)
        cancel = [("cancel_timer", relay)] if timer and timer.needs_cancel else []
        return [*cancel, {relay: False}]

    def _timer_seconds(self, seconds, on):
        """Return what the board's timer is set to for a run, if it is used."""
        timer = _TIMERS.get(self.sim.model)
        if timer is None or seconds > timer.longest or not (on or timer.flashes_off):
            return None
        return math.ceil(round(seconds / timer.step, 6)) * timer.step

    def _unnamed(self):
        """Return the places in the board's log of the writes not yet named."""
        return range(self._named, len(self.sim.writes))

    def _fits(self, name, index):
        full = _name(self.sim.writes[index])
        is_bitmap = self.sim.options.relay_table == "bits"
        if (
            (is_bitmap or self.sim.model in _REPEAT_NEIGHBOURS)
            and name
            and isinstance(name, dict)
        ):
            return name.items() <= full.items() and self._moved(index) <= name.keys()
        return name == full

    def _moved(self, index):
        """Return the relays that a write moved."""
        write, *later = self.sim.writes[index : index + 2]
        end = later[0].time if later else math.inf
        return {
            move.relay
            for move in self.sim.moves
            if move.cause == "write"
            and write.states.get(move.relay) is move.on
            and (move.time == write.time or write.time < move.time < end)
        }

    def _mismatch(self, expected, *, any_order=False):
        """Say how the writes not yet named differ from these, if they do."""
        new = self._unnamed()
        if len(new) == len(expected) and (
            _can_pair(expected, new, self._fits)
            if any_order
            else all(map(self._fits, expected, new, strict=True))
        ):
            return None
        return self._report(list(expected))

    def _report(self, expected):
        writes = self.sim.writes[self._named :]
        lines = [f"\n  {write.time:.3f}  {_name(write)}" for write in writes]
        return f"{self.title} should have got {expected}, and got:" + (
            "".join(lines) or " nothing"
        )

    def _take_mismatch(self, *, unloaded):
        """Return what is wrong before or after the unload, and report it only once."""
        expected = ()
        if unloaded:
            expected, self._at_unload = self._at_unload, ()
        fault = None if self._has_checker else self._mismatch(expected)
        self._named = len(self.sim.writes)
        return fault

    async def call(self, action, key, **data):
        """Call an action, such as "switch.turn_on", on one or several keys."""
        keys = [key] if isinstance(key, str) else key
        await self.rig.call(action, entity_id=[self.entity(k) for k in keys], **data)

    async def act(self, action, **data):
        """Call one of our actions on the board's device."""
        await self.rig.call(f"{DOMAIN}.{action}", device_id=self.device.id, **data)


class Rig:
    """One bus. Its test fails on any relay write that it did not name."""

    def __init__(self, hass, lines, host):
        self.hass = hass
        self.lines = lines
        self.host = host
        self.disk = host.disk
        self.units = []
        self.loads = []
        self.line = self.entry = self.entry_data = None

    def board(self, model="dam0808ta", address=1, *, sim=None, **data):
        """Describe a board: `data` goes to its subentry, and `sim` to the simulator."""
        shared = {key: data[key] for key in _SHARED_WITH_THE_SIMULATOR if key in data}
        if model in ("dam", "generic_modbus"):
            shared = {"relays": 8, "inputs": 0} | shared
        board = create_board(model, address, **(shared | (sim or {})))
        data = {"model": model, "address": address, **data}
        self.units.append(
            unit := Unit(self, board, data, f"Board {len(self.units) + 1}")
        )
        return unit

    def load(self, kind, unit, relay, inputs, *channels, **options):
        """Wire an impulse relay or a gate to a relay, and to inputs of a board."""
        self.loads.append(kind(unit.sim, relay, inputs.sim, *channels, **options))
        return self.loads[-1]

    def wire(self, *, network=False, framing="rtu", baudrate=9600, **line):
        """Put the boards on a line, with no entry yet."""
        boards = [unit.sim for unit in self.units]
        self.line = Line(boards, baudrate=baudrate, framing=framing, **line)
        if network or framing == "tcp":
            self.lines[HOST, PORT] = self.line
            self.entry_data = {"type": "network", "host": HOST, "port": PORT}
        else:
            self.lines[DEVICE] = self.line
            self.entry_data = {"type": "serial", "device": DEVICE, "baudrate": baudrate}
            self.entry_data |= {"parity": "N", "stopbits": 1}
        self.entry_data["framing"] = framing

    def add_entry(self, units=None, **entry):
        """Add the entry, with all the boards or only these."""
        subentries = [
            ConfigSubentryData(
                data=unit.data, subentry_type="board", title=unit.title, unique_id=None
            )
            for unit in (self.units if units is None else units)
        ]
        self.entry = MockConfigEntry(
            domain=DOMAIN,
            title="Bus",
            data=self.entry_data,
            subentries_data=subentries,
            **entry,
        )
        self.entry.add_to_hass(self.hass)

    async def start(self, units=None, *, options=None, **line):
        """Do whichever of wire() and add_entry() is left, set up, and let it settle."""
        if self.line is None:
            self.wire(**line)
        if self.entry is None:
            self.add_entry(units, options=options or {})
        await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()

    async def settle(self, seconds=1):
        await self.hass.async_block_till_done()
        await asyncio.sleep(seconds)
        await self.hass.async_block_till_done()

    async def reload(self):
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def finish(self, seconds=5):
        """Unload and wait. Fail on any write, before or after, that was not named."""
        __tracebackhide__ = True
        await self.hass.async_block_till_done()
        faults = self._take_mismatches(unloaded=False)
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            await self.hass.config_entries.async_unload(entry.entry_id)
        await asyncio.sleep(seconds)
        await self.hass.async_block_till_done()
        for load in self.loads:
            load.close()
        faults += self._take_mismatches(unloaded=True)
        assert not faults, "\n".join(faults)

    def _take_mismatches(self, *, unloaded):
        when = "At the unload" if unloaded else "Before the unload"
        faults = [unit._take_mismatch(unloaded=unloaded) for unit in self.units]
        return [f"{when}, {fault}" for fault in faults if fault]

    async def crash(self):
        """Stop as if killed: nothing more reaches the line or the disk."""
        async with async_between_edits(self.hass, self.entry):
            await asyncio.sleep(0.001)
        await self._kill()

    async def shut_down(self):
        """Stop as Home Assistant does, but so that start() can follow."""
        async with async_between_edits(self.hass, self.entry):
            coordinator = getattr(self.entry, "runtime_data", None)
            if self.entry.state is ConfigEntryState.LOADED:
                await coordinator._async_leave()
                for task in self.entry._background_tasks:
                    task.cancel()
                await coordinator._async_halt(None)
        await self._wait_for_disk()
        await async_wait_for_edits(self.hass, self.entry)
        await self._kill()

    async def back_up(self):
        """Return our files as a backup would hold them."""
        await backup.async_pre_backup(self.hass)
        files = {k: v for k, v in self.disk.files.items() if k.startswith(DOMAIN)}
        await backup.async_post_backup(self.hass)
        return deepcopy(files)

    async def _kill(self):
        was_plugged = self.line.plugged
        with self.disk.cut_off():
            self.line.unplug()
            await self.hass.config_entries.async_unload(self.entry.entry_id)
            await self._wait_for_disk()
            del self.hass.data[DOMAIN]
        if was_plugged:
            self.line.plug_in()

    async def _wait_for_disk(self):
        for storage in self.hass.data[DOMAIN].storages.values():
            await storage.async_wait_for_writes()

    async def call(self, action, **data):
        await self.hass.services.async_call(*action.split("."), data, blocking=True)

    def entity(self, unique_id):
        entries = er.async_get(self.hass).entities.values()
        return next((e.entity_id for e in entries if e.unique_id == unique_id), None)

    async def enable(self, unit, *keys):
        """Enable entities that are disabled by default."""
        for key in keys:
            er.async_get(self.hass).async_update_entity(
                unit.entity(key), disabled_by=None
            )
        await self.reload()
        # Home Assistant reloads once more, half a minute after such a change.
        await self.settle(31)

    @property
    def now(self):
        return self.hass.loop.time()
