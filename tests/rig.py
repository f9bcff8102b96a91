"""Home Assistant, the integration and a simulated line, on a virtual clock."""

import asyncio
from copy import deepcopy
from dataclasses import dataclass

from homeassistant.config_entries import ConfigEntryState, ConfigSubentryData
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.relay_io import backup
from custom_components.relay_io.const import DOMAIN
from simulator import Board, Line, create_board
from tests.wiring import DEVICE, HOST, PORT

_SHARED_WITH_THE_SIMULATOR = (
    *("relays", "inputs", "analog_inputs", "analog_outputs"),
    *("first_relay", "first_input", "first_analog_input"),
)


@dataclass
class Unit:
    """A simulated board, and its subentry."""

    rig: Rig
    sim: Board
    data: dict
    title: str
    _writes_seen: int = 0

    @property
    def id(self):
        subentries = self.rig.entry.subentries.values()
        return next(s.subentry_id for s in subentries if s.title == self.title)

    @property
    def device(self):
        registry = dr.async_get(self.rig.hass)
        devices = dr.async_entries_for_config_entry(registry, self.rig.entry.entry_id)
        return next(d for d in devices if (DOMAIN, self.id) in d.identifiers)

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

    def writes(self):
        """Return the relay writes since the last call, and so expect them.

        A plain write is its states: {1: True}. A flash is (kind, relay, seconds).
        """
        new, self._writes_seen = (
            list(self.sim.writes)[self._writes_seen :],
            len(self.sim.writes),
        )
        return [
            w.states if w.kind == "set" else (w.kind, *w.states, w.seconds) for w in new
        ]

    async def call(self, action, key, **data):
        """Call an action, such as "switch.turn_on", on one or several keys."""
        keys = [key] if isinstance(key, str) else key
        await self.rig.call(action, entity_id=[self.entity(k) for k in keys], **data)

    async def act(self, action, **data):
        """Call one of our actions on the board's device."""
        await self.rig.call(f"{DOMAIN}.{action}", device_id=self.device.id, **data)


class Rig:
    """One bus. Its test fails on any relay write that it did not take with writes()."""

    def __init__(self, hass, lines, host):
        self.hass = hass
        self.lines = lines
        self.host = host
        self.disk = host.disk
        self.units = []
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

    async def crash(self):
        """Stop as if killed: nothing more reaches the line or the disk."""
        async with self.entry.setup_lock:
            await asyncio.sleep(0.001)
        await self._kill()

    async def shut_down(self):
        """Stop as Home Assistant does, but so that start() can follow."""
        async with self.entry.setup_lock:
            coordinator = getattr(self.entry, "runtime_data", None)
            if self.entry.state is ConfigEntryState.LOADED:
                await coordinator._async_leave()
                for task in self.entry._background_tasks:
                    task.cancel()
                await coordinator._async_halt(None)
        await self._wait_for_disk()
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
            if storage._writer is not None:
                await storage._writer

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
