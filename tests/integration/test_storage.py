"""What a release stored opens whole, and a damaged file stops nothing."""

import asyncio
import json
from pathlib import Path

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import area_registry as ar, issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.outputs.support import outcome

FORMATS = Path(__file__).with_name("formats")


async def start_from(rig, path):
    stored = json.loads(path.read_text())
    rig.wire(framing=stored["entry"]["data"]["framing"])
    rig.entry = MockConfigEntry(domain="relay_io", **stored["entry"])
    rig.entry.add_to_hass(rig.hass)
    rig.disk.files[stored["storage"]["key"]] = stored["storage"]
    began = rig.now
    rig.host.step_clock(stored["stored_at"] - rig.host.wall_clock())
    await rig.start()
    await asyncio.sleep(8.9 - (rig.now - began) + 1)


async def open_format(rig, path):
    house, shed = rig.board("damt3232m", relays=8), rig.board("vdo")
    garden = rig.board(
        "waveshare_relay",
        2,
        relays=16,
        sim={"reversed_coils": True, "whole_bank_only": True},
    )
    house.sim.switch_by_hand(4, True)
    house.sim.set_analog(1, 12000)
    garden.sim.switch_by_hand(12, True)
    await start_from(rig, path)
    return house, shed, garden


@pytest.mark.parametrize(
    "path", sorted(FORMATS.glob("version_*")), ids=lambda path: path.stem
)
async def test_a_stored_format_opens_whole(rig, path):
    house, shed, garden = await open_format(rig, path)
    # As the timer that a newer command overtook would.
    house.sim.switch_by_hand(5, True)
    await asyncio.sleep(9)
    house.assert_writes({5: False})
    await asyncio.sleep(3)

    house.assert_writes({4: False})
    assert house.full_state("relay_1").attributes["current_position"] == 37
    keys = (
        "input_1",
        "input_2",
        "input_3",
        "relay_3",
        "analog_input_1",
        "analog_output_1",
    )
    assert [(house.entity(key).split(".")[0], house.state(key)) for key in keys] == [
        ("event", "unknown"),
        ("binary_sensor", "on"),
        ("sensor", "1234.567"),
        ("button", "unknown"),
        ("sensor", "5.0"),
        ("number", "0.0"),
    ]
    assert house.entity("relay_8") is None
    assert shed.on() == [2, 7]
    shed.assert_writes({2: True, 7: True})
    assert (garden.state("relay_4"), garden.state("relay_12")) == ("off", "on")


async def test_stored_locks_rests_and_hours_open_whole(rig):
    path = FORMATS / "version_1_with_locks.json"
    house, shed, _ = await open_format(rig, path)
    await rig.enable(house, "relay_7_hours", "relay_7_starts")

    refusals = []
    for _ in range(2):
        refusals.append(await outcome(house.call("switch.turn_on", "relay_7")))
        await asyncio.sleep(100)

    assert refusals == ["locked", "resting"]
    assert (house.state("relay_7_hours"), house.state("relay_7_starts")) == (
        "2.0",
        "12",
    )
    house.assert_writes({4: False})
    shed.assert_writes({2: True, 7: True})


async def test_stored_motors_gates_and_watchdogs_open_whole(rig):
    yard, well = rig.board("damt3232m", 3, relays=16), rig.board("dam_e3025")
    ar.async_get(rig.hass).async_create("Garden")
    rig.hass.states.async_set("cover.awning", "closed")
    rig.hass.states.async_set("binary_sensor.porch", "off")
    await start_from(rig, FORMATS / "yard_version_1.json")

    await yard.call("fan.turn_on", "relay_8")

    yard.assert_writes({8: True, 9: True})
    cover, valve = yard.full_state("relay_1"), yard.full_state("relay_3")
    assert cover.attributes["current_position"] == 30
    assert valve.attributes["current_position"] == 60
    assert (yard.state("relay_5"), yard.state("relay_7")) == ("open", "open")
    assert yard.full_state("analog_output_1").attributes["brightness"] == 128
    assert [(w.address, *w.values) for w in well.sim.setting_writes] == [(513, 25000)]
    assert not ir.async_get(rig.hass).issues


def topics(**data):
    return lambda board: {"version": 1, "data": {"boards": {board: data}}}


DAMAGE = {
    "no boards": lambda board: {"version": 1, "data": {"boards": []}},
    "not a mapping": lambda board: {"version": 1, "data": "text"},
    "a later version": lambda board: {"version": 99, "data": {}},
    "no topics": lambda board: {"version": 1, "data": {"boards": {board: 7}}},
    "wrong types": topics(runs=[1], restore={"a": 1}, learned=3, cover_1_2="x"),
    "wrong policies": topics(policies=[1], timed_only="1", contact_1=3),
    "wrong locks": topics(
        leases={"1": 5, "2": {"ends_at": "x"}},
        rests={"3": [1]},
        locks_relay_1=[1],
        hours_relay_3={"seconds": "x", "on_at": []},
    ),
    "wrong insides": topics(
        policies={"1": 5, "2": {"inverted": "x", "held_by": 3}},
        runs={"3": 5, "4": {"timers": [1, {"fired_by": "x"}]}, "99": {"run": {}}},
        restore=[[], "3", 99],
        cover_1_2=1e9,
    ),
}


@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
async def test_a_damaged_file_does_not_stop_the_set_up(rig, damage):
    cover = {"role": "cover", "close_relay": 2, "open_time": 5, "close_time": 5}
    unit = rig.board("vdo", restore_outputs=True, channels={"relay_1": cover})
    rig.wire()
    rig.add_entry()
    rig.disk.files[f"relay_io.{rig.entry.entry_id}"] = damage(unit.id)

    await rig.start()

    assert rig.entry.state is ConfigEntryState.LOADED
    assert (unit.state("relay_1"), unit.state("relay_3")) == ("unknown", "off")


async def test_a_run_whose_time_is_unreadable_ends_off(rig):
    unit = rig.board("generic_modbus")
    unit.sim.switch_by_hand(1, True)
    rig.wire()
    rig.add_entry()
    damage = topics(runs={"1": {"run": {"ends_on": True, "ends_at": "soon"}}})
    rig.disk.files[f"relay_io.{rig.entry.entry_id}"] = damage(unit.id)

    await rig.start()

    unit.assert_writes({1: False})


@pytest.mark.parametrize("reboots", [False, True])
async def test_a_clock_that_wakes_in_the_past_does_not_lengthen_a_run(rig, reboots):
    unit = rig.board("generic_modbus")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=10)
    await rig.crash()

    if reboots:
        rig.host.reboot()
    rig.host.step_clock(-rig.host.wall_clock())
    await rig.start()
    assert unit.on() == ([] if reboots else [1])
    await asyncio.sleep(10)

    unit.assert_writes({1: True}, {1: False})


async def test_removing_the_bus_removes_its_file(rig):
    unit = rig.board()
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=10)
    await rig.settle()
    assert f"relay_io.{rig.entry.entry_id}" in rig.disk.files

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert f"relay_io.{rig.entry.entry_id}" not in rig.disk.files
    unit.assert_writes(("flash_on", 1, 10))


async def test_controls_on_the_board_open_and_a_mode_of_ours_is_ended(rig):
    lights = rig.board("wb_mr6c", sim={"mode": 3})
    pantry = rig.board("dam0808ta", 2, sim={"mode": 2})

    await start_from(rig, FORMATS / "kitchen_version_1.json")

    assert lights.sim.links().items() >= {((1, 2), (3, 0)), ((2, 3), (3, 0))}
    assert (lights.sim.acts_on(2), lights.sim.acts_on(3)) == (True, False)
    assert pantry.sim.mode == 0
    assert any(frame.startswith(b"\2\4\0\1\0\2") for frame in rig.line.requests)


async def test_what_checks_have_found_and_borrowed_opens(rig):
    unit = rig.board(sim={"mode_numbers": ["normal", "toggle"], "mode": 5})
    unit.sim.switch_by_hand(3, True)

    await start_from(rig, FORMATS / "bench_version_1.json")
    await unit.call("relay_io.flash_on", "relay_1", duration=1)
    await rig.settle(2)

    assert (unit.sim.mode, unit.state("mode")) == (1, "toggle")
    unit.assert_writes({3: False}, ("flash_on", 1, 1), {1: False})
