"""An edit replaces what it changes, and nothing else notices."""

from itertools import pairwise

from homeassistant.config_entries import ConfigSubentry
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    edit,
    lengths,
    limited,
    position,
)

METER = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
ROLES = {
    "relay_1": COVER,
    "relay_3": limited(20),
    "input_1": {"role": "button"},
    "input_2": METER,
}


class Watch:
    """Notes all that an edit could disturb."""

    def __init__(self, rig):
        self._rig = rig
        self.changed = set()
        self.input_reads = {unit.sim.address: [rig.now] for unit in rig.units}
        self._bus = rig.entry.runtime_data.bus
        rig.hass.bus.async_listen(EVENT_STATE_CHANGED, self._state_changed)
        rig.line.on_frame = self._frame

    def longest_gap(self, unit):
        reads = [*self.input_reads[unit.sim.address], self._rig.now]
        return max(later - earlier for earlier, later in pairwise(reads))

    @property
    def has_reloaded(self):
        return self._rig.entry.runtime_data.bus is not self._bus

    @callback
    def _state_changed(self, event):
        old, new = (event.data[key] for key in ("old_state", "new_state"))
        if not (old and new and old.state == new.state):
            self.changed.add(event.data["entity_id"])

    def _frame(self, frame):
        if frame.direction == "request" and frame.data[1] == 2:
            self.input_reads.setdefault(frame.data[0], []).append(self._rig.now)


async def busy_house(rig):
    """Start two boards, each with a cover that moves and a run that we time."""
    units = [
        rig.board("generic_modbus", address, inputs=8, channels=ROLES)
        for address in (1, 2)
    ]
    spare = rig.board("dam0808ta", 3)
    await rig.start(units, baudrate=38400)
    for unit in units:
        await unit.call("cover.open_cover", "relay_1")
        await unit.call("switch.turn_on", "relay_3")
        unit.assert_writes({1: True}, {3: True})
    await rig.settle()
    return *units, spare


async def assert_runs_went_on(rig, *units):
    await rig.settle(20)
    for unit in units:
        unit.assert_writes({1: False}, {3: False})
        assert lengths(unit, 1) == [pytest.approx(FULL_RUN, abs=0.05)]
        assert lengths(unit, 3) == [pytest.approx(20, abs=0.05)]
        assert position(unit) == 100


def entries(rig):
    return rig.hass.config_entries


def set_roles(**roles):
    async def change(rig, unit, spare):
        channels = {key: role for key, role in (ROLES | roles).items() if role}
        await edit(unit, channels=channels)

    return change


async def rename_board(rig, unit, spare):
    subentry, unit.title = rig.entry.subentries[unit.id], "Attic"
    entries(rig).async_update_subentry(rig.entry, subentry, title="Attic")


async def rename_bus(rig, unit, spare):
    entries(rig).async_update_entry(rig.entry, title="Cellar line")


async def change_options(rig, unit, spare):
    entries(rig).async_update_entry(
        rig.entry, options={"input_interval": 40, "timeout": 300}
    )


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        (set_roles(relay_1=COVER | {"name": "Blind", "device_class": "awning"}), []),
        (set_roles(relay_3=limited(20) | {"name": "Pump"}), []),
        (set_roles(relay_3=limited(20) | {"interlock": "Pumps"}), []),
        (set_roles(relay_5={"role": "switch", "name": "Lamp"}), []),
        (set_roles(input_1={"role": "button", "long_press": True}), []),
        (set_roles(input_2=METER | {"name": "Water"}), []),
        (set_roles(input_3={"role": "contact", "debounce": 1}), []),
        (set_roles(input_3={"role": "contact", "invert": True}), ["input_3"]),
        (set_roles(relay_5=PULSE), ["relay_5"]),
        (set_roles(input_1=None), ["input_1"]),
        (set_roles(input_4={"role": "unused"}), ["input_4"]),
        (rename_board, []),
        (rename_bus, []),
        (change_options, []),
    ],
)
async def test_nothing_else_notices(rig, change, keys):
    unit, other, spare = await busy_house(rig)
    watch, own = Watch(rig), {unit.entity(key) for key in keys}

    await change(rig, unit, spare)
    await rig.settle()

    assert watch.changed == (own | {unit.entity(key) for key in keys}) - {None}
    assert max(watch.longest_gap(unit), watch.longest_gap(other)) < 0.07
    assert not watch.has_reloaded
    await assert_runs_went_on(rig, unit, other)


async def test_a_board_is_added_and_removed(rig):
    unit, other, spare = await busy_house(rig)
    watch = Watch(rig)
    subentry = ConfigSubentry(
        data=spare.data, subentry_type="board", title=spare.title, unique_id=None
    )

    entries(rig).async_add_subentry(rig.entry, subentry)
    await rig.settle()
    assert spare.state("relay_1") == "off"
    entries(rig).async_remove_subentry(rig.entry, subentry.subentry_id)
    await rig.settle()

    reads = len(watch.input_reads[3])
    assert all(".board_3_" in entity_id for entity_id in watch.changed)
    assert not [s for s in rig.hass.states.async_all() if ".board_3_" in s.entity_id]
    assert max(watch.longest_gap(unit), watch.longest_gap(other)) < 0.07
    await assert_runs_went_on(rig, unit, other)
    assert len(watch.input_reads[3]) == reads


async def test_another_count_ends_the_runs_of_that_board_alone(rig):
    unit, other, _ = await busy_house(rig)
    watch, last = Watch(rig), unit.entity("relay_8")

    await edit(unit, relays=7)
    await rig.settle()

    assert unit.on() == []
    unit.assert_writes({1: False}, {2: False}, {3: False}, any_order=True)
    own = {unit.entity(key) for key in ("relay_1", "relay_3", "input_2_rate")}
    assert {last} < watch.changed <= {last, *own}
    await assert_runs_went_on(rig, other)


async def test_new_travel_times_stop_that_cover_and_keep_its_position(rig):
    unit, other, _ = await busy_house(rig)
    await assert_runs_went_on(rig, unit, other)
    await unit.call("cover.close_cover", "relay_1")
    await rig.settle(4)

    await edit(unit, channels=ROLES | {"relay_1": COVER | {"close_time": 30}})
    await rig.settle()

    assert (unit.on(), position(unit)) == ([], pytest.approx(60, abs=1))
    unit.assert_writes({2: True}, {1: False}, {2: False}, any_order=True)


async def test_a_new_option_takes_effect(rig):
    unit = rig.board()
    await rig.start()

    entries(rig).async_update_entry(rig.entry, options={"input_interval": 500})
    await rig.settle()
    watch = Watch(rig)
    await rig.settle(5)

    assert watch.longest_gap(unit) == pytest.approx(0.5, abs=0.05)


async def test_other_line_settings_reopen_the_link(rig):
    rig.board()
    await rig.start()
    watch = Watch(rig)

    entries(rig).async_update_entry(rig.entry, data=rig.entry_data | {"stopbits": 2})
    await rig.settle()

    assert watch.has_reloaded


async def test_a_press_during_an_edit_is_seen_once(rig):
    unit = rig.board(channels={"input_1": {"role": "button", "long_press": True}})
    await rig.start()
    presses = unit.history("input_1")

    unit.sim.press(1, 0.3)
    await rig.settle(0.1)
    named = {"role": "button", "long_press": True, "name": "Door"}
    await edit(unit, channels={"input_1": named})
    await rig.settle()

    assert len(set(presses) - {"unknown"}) == 1
    assert unit.full_state("input_1").attributes["event_type"] == "single_press"


async def test_names_follow_an_edit(rig):
    unit = rig.board(channels={"relay_1": {"role": "switch", "name": "Lamp"}})
    await rig.start()

    await rename_board(rig, unit, None)
    await edit(unit, channels={"relay_1": {"role": "switch", "name": "Fan"}})
    await rig.settle()

    assert unit.device.name == "Attic"
    assert [unit.full_state(f"relay_{n}").name for n in (1, 2)] == [
        "Fan",
        "Attic Relay 2",
    ]


async def test_edits_in_quick_succession_end_with_the_last(rig):
    unit = rig.board()
    await rig.start()

    for role in (COVER, PULSE, {"role": "unused"}, limited(5), COVER):
        subentry = rig.entry.subentries[unit.id]
        data = {**subentry.data, "channels": {"relay_1": role}}
        entries(rig).async_update_subentry(rig.entry, subentry, data=data)
    await rig.settle()

    assert (unit.entity("relay_1")[:6], unit.entity("relay_2")) == ("cover.", None)


async def test_a_hundred_roles_change_in_one_update_and_back(rig):
    unit = rig.board("dam", relays=32, inputs=32)
    other = rig.board("dam", 2, relays=32, inputs=32)
    await rig.start(baudrate=115200)
    registry, devices = er.async_get(rig.hass), dr.async_get(rig.hass)
    before = {entry.unique_id for entry in registry.entities.values()}
    roles = {f"relay_{n}": PULSE for n in range(1, 26)}
    roles |= {f"input_{n}": {"role": "button"} for n in range(1, 26)}

    for channels, children in ((roles, 100), ({}, 0)):
        for each in (unit, other):
            await edit(each, channels=channels)
        found = dr.async_child_entries_for_config_entry(devices, rig.entry.entry_id)
        assert len(found) == children

    assert {entry.unique_id for entry in registry.entities.values()} == before
    assert {other.state(f"relay_{n}") for n in range(1, 33)} == {"off"}


async def test_an_entity_that_went_while_its_board_was_disabled_comes_back(rig):
    unit = rig.board()
    await rig.start()
    devices = dr.async_get(rig.hass)
    devices.async_update_device(unit.device.id, disabled_by=dr.DeviceEntryDisabler.USER)
    await rig.settle()
    await edit(unit, channels={"relay_1": {"role": "unused"}})
    devices.async_update_device(unit.device.id, disabled_by=None)
    await rig.settle(40)

    await edit(unit, channels={})

    assert unit.state("relay_1") == "off"


async def test_a_channel_is_enabled_again_when_its_disabled_role_goes(rig):
    unit = rig.board(channels={"input_1": {"role": "contact", "name": "Door"}})
    await rig.start()
    device_id = er.async_get(rig.hass).async_get(unit.entity("input_1")).device_id
    disabler = dr.DeviceEntryDisabler.USER
    dr.async_get(rig.hass).async_update_child_device(device_id, disabled_by=disabler)
    await rig.settle()

    await edit(unit, channels={})
    await rig.settle(40)

    assert unit.state("input_1") == "off"


async def test_a_disabled_entity_stays_so_and_its_role_works(rig):
    unit = rig.board(channels={"input_1": METER})
    await rig.start()
    registry, entity_id = er.async_get(rig.hass), unit.entity("input_1")
    registry.async_update_entity(entity_id, disabled_by=er.RegistryEntryDisabler.USER)
    await rig.settle()

    await edit(unit, channels={"input_1": METER | {"name": "Water"}})
    unit.sim.press(1, 0.2)
    await rig.settle()

    assert rig.hass.states.get(entity_id) is None
    await rig.enable(unit, "input_1")
    assert float(unit.state("input_1")) == 1
