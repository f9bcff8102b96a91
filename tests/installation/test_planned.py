"""A board that was added before it was there."""

import asyncio
from functools import partial
import logging

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from custom_components.relay_io.fieldbus import MODELS, Framing
from custom_components.relay_io.runtime.edit_lock import async_wait_for_edits
from custom_components.relay_io.runtime.history import history_of
from simulator import Fault, create_board, is_write
from tests.integration.test_storage import FORMATS, start_from
from tests.outputs.support import COVER, PULSE, on_links, start_line
from tests.panel.support import take

SLOW = {"input_interval": 1000}
# Each of these would write to the board, or raise an alarm if it could not.
BUSY_ROLES = {
    "relay_1": COVER,
    "relay_3": PULSE,
    "relay_4": {"role": "switch", "follows": ["input_boolean.on"]},
    "relay_5": {
        "role": "valve",
        "locks": [{"by": "input_boolean.on", "hold": "close"}],
    },
    "relay_6": {"role": "switch", "fail_safe": 60, "max_on_time": 60},
}


def planned(rig, model, address=1, *, actual=None, sim=None, **data):
    unit = rig.board(model, address, planned=True, sim=None if actual else sim, **data)
    if actual:
        unit.sim = create_board(actual, address, **(sim or {}))
    return unit


def is_planned(unit):
    return "planned" in unit.rig.entry.subentries[unit.id].data


def writes(rig):
    framing = rig.entry_data["framing"]
    return [frame for frame in rig.line.requests if is_write(frame, framing)]


def repairs(rig):
    issues = ir.async_get(rig.hass).issues.values()
    return {i.translation_key: i.translation_placeholders for i in issues if i.active}


async def store(unit, **changes):
    entry = unit.rig.entry
    subentry = entry.subentries[unit.id]
    data = {k: v for k, v in (subentry.data | changes).items() if v is not None}
    unit.rig.hass.config_entries.async_update_subentry(entry, subentry, data=data)
    await async_wait_for_edits(unit.rig.hass, entry)


async def start(rig, model):
    is_ethernet = Framing.RTU not in MODELS[model].framings
    line = {"framing": "tcp"} if is_ethernet else {}
    await rig.start(options=SLOW, baudrate=1200 if model == "m610" else 9600, **line)


@pytest.mark.parametrize("model", MODELS)
async def test_each_model_fits_itself(rig, model):
    unit = planned(rig, model)
    await start(rig, model)
    await rig.settle(12)

    assert not is_planned(unit)
    assert (unit.state("connectivity"), repairs(rig)) == ("on", {})


@pytest.mark.parametrize("model", [m for m in MODELS if m not in ("m610", "vdo")])
async def test_no_model_is_taken_for_a_thermometer(rig, model):
    unit = planned(rig, model, actual="r4dcb08")
    # At 0 °C, its registers read like relays that are off.
    unit.sim.analog_inputs[:] = [0] * 8
    await start(rig, model)
    await rig.settle(100)

    assert is_planned(unit)
    assert (writes(rig), list(repairs(rig))) == ([], ["unknown_device_found"])


@pytest.mark.parametrize(("model", "actual"), [("m610", "vdo"), ("vdo", "m610")])
async def test_a_board_of_another_protocol_is_as_good_as_none(rig, model, actual):
    unit = planned(rig, model, actual=actual, channels={"relay_1": PULSE})
    await start(rig, model)
    await rig.settle(100)

    assert (is_planned(unit), writes(rig), repairs(rig)) == (True, [], {})


@pytest.mark.parametrize(
    ("model", "data", "actual", "sim", "found"),
    [
        ("r421a08", {}, "zhongsheng", {"baudrate": 9600}, "Zhongsheng Relay board | 8"),
        ("n4d8b08", {}, "n4d3e16", {}, "Eletechsup N4D3E16 | 16 | 16 | 0 | 0"),
        ("r421a08", {}, "n4d8b08", {}, "Eletechsup N4D8B08 | 8 | 8"),
        ("23io", {}, "n4d3e16", {}, "Eletechsup N4D3E16"),
        ("n4d3e16", {}, "23io", {"relays": 16, "inputs": 16}, "Eletechsup 23IO | 16"),
        ("dam", {}, "zhongsheng", {"baudrate": 9600}, "Zhongsheng"),
        ("dam0808ta", {}, "damt3232m", {}, "Juying DAMT3232M | 32 | 16 | 16 | 2"),
        ("dam0808ta", {}, "r421a08", {}, "Eletechsup R421A08"),
        ("waveshare_relay", {}, "dam0808ta", {}, "Juying DAM0808TA"),
        ("waveshare_relay", {"relays": 16}, "waveshare_relay", {}, "Relay | 8 | 0"),
        (
            "wb_mr6c",
            {},
            "generic_modbus",
            {"inputs": 8},
            "Modbus board | 8 | 8 | 0 | ?",
        ),
    ],
)
async def test_the_repair_says_what_was_found(rig, model, data, actual, sim, found):
    unit = planned(rig, model, actual=actual, sim=sim, **data)
    await rig.start(options=SLOW)
    await rig.settle(50)

    assert found in repairs(rig)["other_board_found"]["found"]
    assert (is_planned(unit), writes(rig)) == (True, [])
    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)
    assert report["boards"][0]["found_instead"]["model"] == MODELS[actual].name


@pytest.mark.parametrize(
    ("model", "data", "sim"),
    [
        ("dam0808ta", {}, {"hides_address": True}),
        ("dam0808ta", {}, {"bank_size": 16}),
        ("dam0808ta", {}, {"silent_on_error": True, "state_registers": "absent"}),
        ("dam", {"inputs": 8}, {}),
        ("dam", {"relays": 32, "inputs": 16, "analog_inputs": 16}, {}),
        ("damt3232m", {"relays": 16, "inputs": 8, "analog_inputs": 0}, {}),
        ("waveshare_relay", {"relays": 32}, {"reversed_coils": True}),
        ("waveshare_relay", {"relays": 16}, {"whole_bank_only": True}),
        ("waveshare_relay", {}, {"lacks": {3}}),
        ("ebyte", {}, {"model_text": "MA02"}),
        ("23io", {"relays": 16, "inputs": 16}, {}),
        ("23io", {"relays": 64, "inputs": 64}, {}),
        ("r421a08", {}, {"relays": 16}),
        ("r421a08", {}, {"turnaround": 0.2}),
        (
            "generic_modbus",
            {"relays": 2},
            {"whole_bank_only": True, "bank_size": 8, "silent_on_error": True},
        ),
    ],
)
async def test_an_odd_board_of_the_right_model_fits(rig, model, data, sim):
    unit = planned(rig, model, sim=sim, **data)
    await rig.start(options=SLOW)
    await rig.settle(40)

    assert (is_planned(unit), repairs(rig)) == (False, {})


@on_links("r421a08/queueing", "n4d8b08/network", "dam0808ta/storing", "dam/ascii")
async def test_it_fits_behind_a_gateway(rig, model, link):
    unit = planned(rig, model)
    await start_line(rig, link, options=SLOW)
    await rig.settle(90)

    assert (is_planned(unit), unit.state("relay_1")) == (False, "off")


@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.FLIPPED_REPLY, Fault.BUSY])
@pytest.mark.parametrize(("actual", "fits"), [("n4d8b08", True), ("n4d3e16", False)])
async def test_a_run_of_faults_changes_no_verdict(rig, fault, actual, fits):
    unit = planned(rig, "n4d8b08", actual=actual)
    rig.wire()
    # The one read that tells the two apart, and one that both need.
    for register in (0xC0, 0x81):
        rig.line.fail_next(fault, when=lambda f, r=register: f[3] == r, times=3)
    await rig.start(options=SLOW)
    await rig.settle(80)

    assert (is_planned(unit), bool(repairs(rig))) == (not fits, not fits)


async def test_nothing_is_written_or_shown_until_the_right_board_is_there(rig, caplog):
    rig.hass.states.async_set("input_boolean.on", "on")
    button = {"role": "button", "controls": [{"when": "press", "do": "toggle"}]}
    other = rig.board("r421a08", 2)
    unit = planned(rig, "dam0808ta", channels=BUSY_ROLES)
    right, wrong = unit.sim, create_board("waveshare_relay", 1, inputs=8)
    right.power_off()
    wrong.power_off()
    rig.wire()
    rig.line.boards.append(wrong)
    await rig.start()
    button["controls"][0]["targets"] = [other.channel("relay_1")]
    await store(unit, channels=BUSY_ROLES | {"input_1": button})
    await rig.settle(120)
    assert repairs(rig) == {}
    assert history_of(rig.hass, rig.entry).entries == []
    assert [
        r
        for r in caplog.records
        if r.levelno >= logging.WARNING and "Board" in r.message
    ] == []

    wrong.power_on()
    for level in (True, False) * 10:
        wrong.set_input(1, level)
        await asyncio.sleep(1.5)
    with pytest.raises(HomeAssistantError):
        await unit.act("set_relays", turn_off=[8])
    await rig.reload()
    await rig.settle(20)
    assert list(repairs(rig)) == ["other_board_found"]
    assert (writes(rig), unit.state("input_1")) == ([], "unavailable")

    coordinator = rig.entry.runtime_data
    board, states = coordinator.boards[unit.id], unit.history("relay_8")
    wrong.power_off()
    await asyncio.sleep(5)
    right.power_on()
    await rig.settle(30)
    assert (is_planned(unit), repairs(rig), states) == (False, {}, ["off"])
    assert rig.entry.runtime_data is coordinator
    assert coordinator.boards[unit.id] is board
    unit.assert_writes({4: True})


async def test_no_events_are_set_up_on_a_misfit(rig):
    planned(rig, "wb_mr6c", actual="wb_mcm8")
    await rig.start()
    await rig.settle(30)

    assert [frame for frame in rig.line.requests if frame[1] > 4] == []


async def test_a_plan_that_is_put_right_is_checked_again(rig):
    unit = planned(rig, "dam", relays=16, sim={"relays": 8})
    await rig.start(options=SLOW)
    await rig.settle(15)
    assert repairs(rig)["other_board_found"]["planned"] == "Juying DAM | 16 | 0 | 0 | 0"

    await store(unit, relays=8)
    await rig.settle(15)

    assert (is_planned(unit), repairs(rig)) == (False, {})


async def test_the_key_follows_what_is_stored(rig):
    unit = planned(rig, "waveshare_relay", actual="dam0808ta")
    await rig.start(options=SLOW)
    await store(unit, planned=None)
    await rig.settle(3)
    assert unit.state("relay_1") == "off"

    await store(unit, planned=True)
    await rig.settle(15)

    assert (is_planned(unit), unit.state("relay_1")) == (True, "unavailable")


async def test_at_the_universal_address_a_misfit_is_not_taken_for_its_own(rig):
    unit = planned(rig, "dam0808ta", 254)
    wrong = create_board("dam", 5, relays=4, inputs=0)
    unit.sim = create_board("dam0808ta", 7)
    unit.sim.power_off()
    rig.wire()
    rig.line.boards.append(wrong)
    await rig.start(options=SLOW)
    await rig.settle(20)
    assert list(repairs(rig)) == ["other_board_found"]

    wrong.power_off()
    await asyncio.sleep(5)
    unit.sim.power_on()
    await rig.settle(30)

    assert rig.entry.subentries[unit.id].data == {"model": "dam0808ta", "address": 7}
    assert unit.state("relay_1") == "off"


async def test_guards_and_meters_can_be_planned_and_work_once_it_is_there(rig):
    unit = planned(rig, "dam_e3025")
    unit.sim.power_off()
    await rig.start(framing="tcp", options=SLOW)
    await take(
        rig,
        "board,channel,role,close_relay,open_time,close_time,pulses_per_unit,unit\n"
        "1,Relay 1,cover,2,10,10,,\n1,Input 1,meter,,,,1000,kWh",
    )
    assert len(rig.entry.subentries[unit.id].data["channels"]) == 2

    unit.sim.power_on()
    await rig.settle(20)

    assert rig.entry.runtime_data.boards[unit.id].values["counter_enabled_1"]


async def test_one_that_never_came_is_deleted_without_an_alarm(rig):
    rig.hass.states.async_set("input_boolean.on", "on")
    unit = planned(rig, "dam0808ta", channels=BUSY_ROLES)
    unit.sim.power_off()
    await rig.start(options=SLOW)
    await rig.settle(30)

    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert (repairs(rig), writes(rig)) == ({}, [])


async def test_once_it_has_answered_its_silence_is_a_fault(rig):
    unit = planned(rig, "dam0808ta")
    await rig.start(options=SLOW)
    await rig.settle(5)

    unit.sim.power_off()
    await rig.settle(80)

    assert list(repairs(rig)) == ["board_silent"]


async def test_a_bus_that_is_only_planned_needs_no_port_yet(rig):
    rig.hass.states.async_set("input_boolean.on", "on")
    unit = planned(rig, "dam0808ta", channels=BUSY_ROLES)
    rig.wire()
    rig.line.unplug()
    await rig.start(options=SLOW)
    await rig.settle(120)
    assert repairs(rig) == {}

    rig.line.plug_in()
    await rig.settle(20)

    assert (is_planned(unit), repairs(rig)) == (False, {})
    unit.assert_writes({4: True})


async def test_a_board_that_is_changed_while_the_link_is_down_is_checked_again(rig):
    unit = planned(rig, "dam0808ta", actual="waveshare_relay")
    await rig.start(options=SLOW)
    await rig.settle(15)

    rig.line.unplug()
    rig.line.boards[:] = [create_board("dam0808ta", 1)]
    await rig.settle(5)
    rig.line.plug_in()
    await rig.settle(15)

    assert (is_planned(unit), repairs(rig)) == (False, {})


@pytest.mark.parametrize("is_stuck", [False, True])
async def test_an_off_waits_for_the_fit_and_only_then_can_fail(rig, is_stuck):
    rig.hass.states.async_set("input_boolean.call", "on")
    follower = {"role": "switch", "follows": ["input_boolean.call"]}
    unit = planned(rig, "dam0808ta", channels={"relay_1": follower})
    unit.sim.power_off()
    await rig.start(options=SLOW)
    rig.hass.states.async_set("input_boolean.call", "off")
    await rig.settle(120)
    assert (repairs(rig), writes(rig)) == ({}, [])
    raised = async_capture_events(rig.hass, ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED)

    unit.sim.power_on()
    unit.sim.relays[0] = True
    if is_stuck:
        rig.line.fail_next(
            Fault.IGNORED_WRITE, when=partial(is_write, framing="rtu"), times=1000
        )
    await rig.settle(15)

    assert (unit.on(), bool(raised)) == ([1] * is_stuck, is_stuck)
    assert list(repairs(rig)) == ["off_unconfirmed"] * is_stuck
    unit.assert_writes(*[] if is_stuck else [{1: False}])


async def test_a_stored_plan_is_still_checked(rig):
    unit = rig.board("n4d3e16")
    await start_from(rig, FORMATS / "planned_version_1.json")
    await rig.settle(30)

    assert (is_planned(unit), list(repairs(rig))) == (True, ["other_board_found"])
