"""The soak's steps that change roles, boards and their settings. Commands go on."""

import asyncio
from contextlib import contextmanager, suppress
import csv
from functools import partial
from io import StringIO
import json

from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import UnknownFlow
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import device_registry as dr

from custom_components.relay_io.const import DOMAIN
from custom_components.relay_io.editing.plan import Plan
from custom_components.relay_io.editing.saving import Step, async_edit
from custom_components.relay_io.editing.texts import async_load_texts
from custom_components.relay_io.fieldbus import MODELS, ROLE_CONFIGS
from custom_components.relay_io.runtime.edit_lock import async_wait_for_edits
from simulator import create_board
from tests.panel.support import take
from tests.soak import limits
from tests.soak.equipment import RELAY_MODES, copy_inputs, preset
from tests.soak.policy import channels_of, read_role
from tests.soak.script import Hardware, board_id

COLUMNS = sorted({name for c in ROLE_CONFIGS.values() for name in c.settings()})
FIRST_SPARE_ADDRESS = 20
_ONLY_OURS = ("restore_outputs", "analog_offset")


class Edits:
    def __init__(self, scenario):
        self._scenario = scenario
        self._rig = scenario.rig
        self._checker = scenario.checker
        self._record = scenario.record
        self._tally = scenario.tally
        # How many changes have begun, and how many of those are under way.
        self._begun = self._under_way = 0
        self._spare_address = FIRST_SPARE_ADDRESS

    async def edit(self, unit, key, role):
        """Import a channel's role. The roles that have its channels are removed."""
        await self.edit_several(unit, {key: role})

    async def edit_several(self, unit, roles):
        wanted = {each for item in roles.items() for each in channels_of(*item)}
        rows = {
            other: {}
            for other, stored in self._roles(unit).items()
            if wanted.intersection(channels_of(other, stored))
        }
        rows |= {key: role or {} for key, role in roles.items()}
        await self._import(unit, rows, COLUMNS)

    async def rename(self, unit, key, name):
        if role := read_role(self._roles(unit).get(key)):
            rows = {key: {"role": role["role"], "name": name}}
            await self._import(unit, rows, ["name"])

    async def move(self, unit, key, to_board, to):
        keys = channels_of(key, self._roles(unit).get(key))
        if self._is_running and len(keys) == len(to):
            hass = self._rig.hass
            places = {
                k: (board_id(to_board), new) for k, new in zip(keys, to, strict=True)
            }
            origin = (board_id(unit.number), key)
            fill = partial(Plan.move, origin=origin, destinations=places)
            with self._changing_roles():
                texts = await async_load_texts(hass, "en")
                report = await async_edit(hass, self._rig.entry, fill, texts, Step.SAVE)
                self._tally["moves" if report.is_saved else "moves refused"] += 1

    async def damage(self, unit, key, how):
        roles = self._roles(unit)
        # Until the disk has a new wiring, only the role itself tells of it.
        is_only_witness = how == "all" and any(
            former.policy.inverted is not track.policy.inverted
            for track in self._record.layout.tracks.values()
            if (track.unit, track.policy.owner) == (unit, key)
            for former in track.formers
        )
        if read_role(roles.get(key)) and not is_only_witness:
            role = {"all": "damaged"}.get(how) or roles[key] | {how: 13}
            self._tally["roles damaged"] += 1
            with self._changing():
                await self._store(unit, channels=roles | {key: role})

    async def change_options(self, unit, interval):
        if self._is_running:
            entry = self._rig.entry
            options = entry.options | {"input_interval": interval}
            self._rig.hass.config_entries.async_update_entry(entry, options=options)
            await self._wait()

    async def recount(self, unit):
        """Change a board's count of relays. That ends its runs, and no other's."""
        parameter = MODELS[unit.data["model"]].parameters.get("relays")
        is_countable = unit.data.get("relays") in (7, 8) and parameter.fits(7)
        last = self._record.layout.tracks.get((unit.number, 8))
        is_named = "relay_8" in str(self._record.layout.stored)
        if self._is_running and is_countable and not (is_named or last.policy.role):
            with self._leaving(unit), self._changing():
                await self._store(unit, relays=15 - unit.data["relays"])

    async def replace(self, unit, hardware):
        """Put another board in the place of one that has died, through the dialog."""
        if not self._is_running or unit.title in self._checker.spares:
            return
        new, old, line = Hardware(**hardware), unit.sim, self._rig.line
        self._spare_address += 1
        counts = {k: v for k, v in new.data.items() if k not in _ONLY_OURS}
        spare = create_board(new.model, self._spare_address, **(counts | new.sim))
        preset(spare, new.presets)
        copy_inputs(old, spare)
        self._checker.spares[unit.title] = spare
        old.power_off()
        line.boards.append(spare)
        with self._leaving(unit), self._changing():
            await self._fill_in_replacement(unit, new, spare.address)
        self._tally["boards replaced"] += unit.sim is spare
        if unit.sim is old:
            del self._checker.spares[unit.title]
            spare.power_off()
            old.power_on()

    async def disable(self, unit, what, seconds):
        """Disable a device for a while, and wait for the reload that follows that."""
        record, registry = self._record, dr.async_get(self._rig.hass)
        if record.now < record.disabled_until + limits.RELOAD_AFTER_ENABLING + 5:
            return
        own, board = board_id(unit.number), unit.number
        place, identifier = {
            "bus": ((None, None), "bus"),
            "board": ((board, None), own),
        }.get(what, ((board, what), f"{own}_{what}"))
        devices = [d for d in self._devices() if (DOMAIN, identifier) in d.identifiers]
        if not devices or not self._is_running:
            return
        self._tally["devices disabled"] += 1
        self._checker.controls.withdraw()
        record.disabled, record.disabled_from = place, record.now
        record.disabled_until = record.now + seconds
        _set_disabled(registry, devices[0], dr.DeviceEntryDisabler.USER)
        await asyncio.sleep(seconds)
        self._enable_devices()
        await asyncio.sleep(limits.RELOAD_AFTER_ENABLING + 1)

    async def set_mode(self, unit, mode, relay, by_entity):
        has_channels = unit.sim.model in RELAY_MODES
        key = f"relay_mode_{relay}" if has_channels else "mode"
        state = self._scenario.states.get(unit, key)
        self._checker.modes.asked(unit)
        if by_entity and state and mode in state.attributes["options"]:
            data = {"entity_id": state.entity_id, "option": mode}
            await self._set(partial(self._rig.call, "select.select_option", **data))
        else:
            data = {"mode": mode} | ({"channel": relay} if has_channels else {})
            await self._set(partial(unit.act, "set_mode", **data))
        self._checker.modes.asked(unit)

    async def setting(self, unit, key, on):
        if state := self._scenario.states.get(unit, key):
            action = "switch.turn_on" if on else "switch.turn_off"
            await self._set(partial(self._rig.call, action, entity_id=state.entity_id))

    async def pulse_output(self, unit, relay, seconds):
        times = {"high_time": 0.7, "low_time": 1.1}
        await self._on_wave(unit, relay, "start_pulse_output", **times)
        await asyncio.sleep(seconds)
        await self._on_wave(unit, relay, "stop_pulse_output")

    async def _on_wave(self, unit, relay, action, **data):
        record, asks = self._record, []
        if state := self._scenario.states.get(unit, f"relay_{relay}"):
            for layout in record.layouts:
                if not (track := layout.tracks.get((unit.number, relay))):
                    continue
                # The wave takes the relay over, and is left off.
                asks.append(record.ask(track, "off", implied=True))
                track.driven_at = record.now + limits.LIFE
                self._checker.deadlines.release(track)
            data["entity_id"] = state.entity_id
            await self._set(partial(self._rig.call, f"relay_io.{action}", **data))
        for ask in asks:
            ask.ended = record.now

    async def _set(self, call):
        """Change a board's setting, which must not come to be at odds by that."""
        if not self._is_running:
            return
        self._tally["settings"] += 1
        with self._changing("setting at odds was taken"), suppress(HomeAssistantError):
            await call()
            self._tally["settings taken"] += 1

    @property
    def _is_running(self):
        is_loaded = self._rig.entry.state is ConfigEntryState.LOADED
        return is_loaded and not self._scenario.restarting

    def _roles(self, unit):
        return unit.data.get("channels", {})

    def _devices(self):
        registry, entry_id = dr.async_get(self._rig.hass), self._rig.entry.entry_id
        return [
            *dr.async_entries_for_config_entry(registry, entry_id),
            *dr.async_child_entries_for_config_entry(registry, entry_id),
        ]

    def _enable_devices(self):
        record = self._record
        for device in self._devices():
            if device.disabled_by is dr.DeviceEntryDisabler.USER:
                _set_disabled(dr.async_get(self._rig.hass), device, None)
                record.disabled_until = record.now

    async def _import(self, unit, rows, columns):
        if not self._is_running:
            return
        writer = csv.writer(text := StringIO())
        writer.writerow(["board", "channel", "role", *columns])
        for key, role in rows.items():
            cells = (_cell(role.get(name)) for name in ("role", *columns))
            writer.writerow([unit.title, key, *cells])
        with self._changing_roles():
            try:
                await take(self._rig, text.getvalue())
            except HomeAssistantError as error:
                self._tally["imports refused"] += 1
                self._scenario.note(error.translation_placeholders)
            else:
                self._tally["imports"] += 1

    def _changing_roles(self):
        return self._changing("role at odds was taken")

    @contextmanager
    def _changing(self, rule=None):
        """Report what a change puts at odds, unless another may have crossed it."""
        record, odds, began = self._record, self._checker.odds, self._record.now
        before, is_alone = odds.present(), not self._under_way
        self._begun += 1
        self._under_way += 1
        number, record.edited_at = self._begun, record.now
        try:
            yield
        finally:
            self._under_way -= 1
        if record.now > record.disabled_until:
            # Home Assistant brings a device back as disabled if it was deleted so.
            self._enable_devices()
        is_troubled = record.troubled_until() > began - limits.UNSEEN_WITH_FAULTS
        if not (rule and is_alone and number == self._begun):
            return
        for board, relay, setting in sorted(odds.present() - before, key=str):
            if "role" in rule and odds.is_passing(board, setting):
                continue
            track = record.layout.tracks[board, relay]
            # A board that cannot be asked holds up only the roles that have a guard.
            if track.policy.is_guarded or not is_troubled or "setting" in rule:
                record.report(rule, track, setting)

    @contextmanager
    def _leaving(self, unit):
        checker, outage = self._checker, self._record.outage(unit)
        checker.runs_may_end(unit)
        for position in checker.positions_on(unit):
            position.interrupted()
        checker.being_replaced.append(unit.title)
        yield
        checker.being_replaced.remove(unit.title)
        checker.runs_may_end(unit)
        outage.end = self._rig.now

    async def _fill_in_replacement(self, unit, new, address):
        manager, entry = self._rig.hass.config_entries.subentries, self._rig.entry
        context = {"source": "reconfigure", "subentry_id": board_id(unit.number)}
        page = await manager.async_init((entry.entry_id, "board"), context=context)
        forms = {"reconfigure": {"next_step_id": "replace"}}
        forms |= {"replace": {"model": new.model}, "replace_confirm": {}}
        for _ in range(8):
            if page["type"] == "abort":
                return
            form = forms.get(page["step_id"], {})
            if page["step_id"] == "replace_board":
                fields = {
                    str(each): kind for each, kind in page["data_schema"].schema.items()
                }
                form = {
                    name: value if isinstance(value, bool) else str(value)
                    for name, value in (new.data | {"address": address}).items()
                    if name in fields
                }
                if "rare" in fields:
                    rare = {str(each) for each in fields["rare"].schema.schema}
                    form["rare"] = {k: str(v) for k, v in new.data.items() if k in rare}
            page = await manager.async_configure(page["flow_id"], form)
        with suppress(UnknownFlow):
            manager.async_abort(page["flow_id"])

    async def _store(self, unit, **changes):
        entry = self._rig.entry
        self._rig.hass.config_entries.async_update_subentry(
            entry, entry.subentries[board_id(unit.number)], data=unit.data | changes
        )
        await self._wait()

    async def _wait(self):
        self._record.edited_at = self._rig.now
        await async_wait_for_edits(self._rig.hass, self._rig.entry)


def _cell(value):
    if isinstance(value, bool):
        return "yes" if value else ""
    return json.dumps(value) if isinstance(value, list) else value


def _set_disabled(registry, device, disabled_by):
    if isinstance(device, dr.ChildDeviceEntry):
        registry.async_update_child_device(device.id, disabled_by=disabled_by)
    else:
        registry.async_update_device(device.id, disabled_by=disabled_by)
