"""A board's own settings may not get round a policy, whichever is set first."""

import pytest

from simulator import Fault, is_write
from tests.flows.dialog import written
from tests.outputs.support import COVER, edit, outcome, repairs, start_board
from tests.panel.support import refusal, take
from tests.policy.support import (
    DAMAGED,
    FAN,
    FOLLOWER,
    GATE,
    TIMED,
    closings,
    control,
    cut_power,
    press_repair,
)

RESERVED = [*TIMED.values(), FAN, FOLLOWER, DAMAGED]
OWN_CONTROL = control("press", "toggle", "relay_1", role="button")
VALVES = {
    f"relay_{n}": {"role": "valve", "invert": True, "interlock": "A"} for n in (1, 2)
}


@pytest.mark.parametrize("role", RESERVED)
async def test_a_mode_is_refused_beside_a_relay_that_is_not_free(rig, role):
    unit = await start_board(rig, "dam0808ta", role=role)

    for mode in ("toggle", "follow", "interlock", 6):
        assert (
            await outcome(unit.act("set_mode", mode=mode)) == "mode_would_drive_relay"
        )
    select = unit.call("select.select_option", "mode", option="toggle")

    assert (await outcome(select), written(unit)) == ("mode_would_drive_relay", [])


@pytest.mark.parametrize("limit", ["max_on_time", "auto_off"])
async def test_a_time_limit_rules_out_only_a_mode_that_could_ignore_its_off(rig, limit):
    unit = await start_board(rig, "dam0808ta", role={"role": "light", limit: 60})

    errors = [await outcome(unit.act("set_mode", mode=m)) for m in (6, "follow", 2)]

    assert errors == ["mode_would_drive_relay", "mode_would_drive_relay", None]


@pytest.mark.parametrize(("model", "mode"), [("n4d8b08", 1), ("dam0808ta", 6)])
@pytest.mark.parametrize("role", [*TIMED.values(), FAN, FOLLOWER])
async def test_such_a_role_is_refused_with_an_offer(rig, connect, model, mode, role):
    unit = rig.board(model, sim={"mode": mode})
    await rig.start()
    client, rows = connect(), {"relay_1": role}

    refused = await client.edit(unit, rows)
    assert [fault["key"] for fault in refused["faults"]] == ["mode_drives_relay"]
    review = await client.edit(unit, rows, "review", may_reset=True)
    assert (refused["can_reset"], unit.sim.mode) == (True, mode)
    assert review["losses"][0].startswith("Saving sets the work mode of Board 1 to")
    saved = await client.edit(unit, rows, may_reset=True, token=review["token"])

    assert (saved["is_saved"], unit.sim.mode) == (True, 0)
    assert repairs(rig, "unsafe_setting") == []


@pytest.mark.parametrize("channels", [{"relay_1": GATE}, {"input_1": OWN_CONTROL}])
async def test_a_mode_that_is_found_so_raises_a_repair_that_resets_it(rig, channels):
    unit = rig.board("n4d8b08", channels=channels)
    await rig.start()
    assert repairs(rig, "unsafe_setting")[0]["relays"] == "1"
    assert unit.sim.mode == 1

    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write)
    assert await press_repair(rig, "unsafe_setting") == "not_reset"
    assert await press_repair(rig, "unsafe_setting") == "done"
    assert (unit.sim.mode, repairs(rig, "unsafe_setting")) == (0, [])

    unit.sim.mode = 3
    await rig.settle(31)
    assert len(repairs(rig, "unsafe_setting")) == 1
    await edit(unit, channels={})
    assert repairs(rig, "unsafe_setting") == []


async def test_a_role_for_a_board_that_is_away_is_checked_at_its_return(rig):
    unit = rig.board("n4d8b08")
    await rig.start()
    unit.sim.power_off()
    await rig.settle(10)

    await take(rig, "channel,role,duration\nrelay 1,pulse,1")
    unit.sim.power_on()
    await rig.settle(10)

    assert len(repairs(rig, "unsafe_setting")) == 1


async def test_an_unknown_mode_that_is_found_holds_a_cover_still(rig):
    unit = await start_board(rig, "dam0808ta", role=COVER, sim={"mode": 6})

    assert (
        await outcome(unit.call("cover.open_cover", "relay_1")) == "mode_drives_relay"
    )


async def test_a_control_on_a_relay_that_the_board_toggles_too(rig):
    unit = rig.board("n4d8b08")
    await rig.start()
    header = "channel,role,controls\ninput 1,button,"

    assert "would undo this control" in await refusal(rig, header + "toggle relay 1")
    await take(rig, header + "press: toggle relay 2; long press: turn off relay 1")

    await unit.act("set_mode", mode="normal")
    await take(rig, header + "toggle relay 1")
    error = await outcome(unit.act("set_mode", mode="toggle"))
    assert error == "mode_would_undo_control"


@pytest.mark.parametrize(
    ("row", "is_said"),
    [("contact,,", True), ("meter,1,L", True), ("button,,", False)],
)
async def test_the_review_names_a_sensor_that_drives_its_relay(rig, row, is_said):
    rig.board("n4d8b08")
    await rig.start()

    text = f"channel,role,pulses_per_unit,unit\ninput 3,{row}"
    report = await take(rig, text, dry_run=True)

    said = [line for line in report["losses"] if "Input 3 also switches a" in line]
    assert len(said) == is_said


async def start_valves(rig):
    unit = rig.board("dam_e3025")
    unit.sim.relays[:2] = unit.sim.power_on_states[:2] = [True, True]
    await rig.start(framing="tcp")
    return unit


async def test_a_watchdog_may_not_open_inverted_valves(rig):
    unit = await start_valves(rig)
    await edit(unit, channels=VALVES)
    assert repairs(rig, "unsafe_setting") == []

    assert await outcome(unit.call("switch.turn_on", "watchdog")) == "safe_state_is_on"
    await unit.call("switch.turn_on", ["safe_state_1", "safe_state_2"])
    await unit.call("switch.turn_on", "watchdog")

    for key in ("safe_state_1", "power_on_state_2"):
        assert await outcome(unit.call("switch.turn_off", key)) == "relay_guarded"


@pytest.mark.parametrize("is_stored", [False, True])
async def test_a_reset_makes_the_safe_state_the_loads_off(rig, connect, is_stored):
    unit = await start_valves(rig)
    await unit.call("switch.turn_on", "watchdog")

    if is_stored:
        await edit(unit, channels=VALVES)
        await press_repair(rig, "unsafe_setting")
    else:
        assert (await connect().edit(unit, VALVES))["can_reset"]
        await connect().edit(unit, VALVES, may_reset=True)
    await rig.crash()
    await rig.settle(30)

    assert (unit.on(), unit.sim.moves) == ([1, 2], [])


@pytest.mark.parametrize("role", RESERVED)
async def test_no_preset_may_close_a_relay_that_is_not_free(rig, role):
    unit = await start_board(rig, "dam_e3025", "tcp", role)

    for key in ("safe_state_1", "power_on_state_1"):
        assert await outcome(unit.call("switch.turn_on", key))

    assert written(unit) == []


async def test_a_power_on_state_that_is_found_so_is_reset(rig):
    unit = rig.board("dam_e3025", channels={"relay_1": GATE})
    unit.sim.power_on_states[0] = True
    await rig.start(framing="tcp")

    await press_repair(rig, "unsafe_setting")
    await cut_power(unit, 1)

    assert closings(unit) == []


@pytest.mark.parametrize("is_stored", [False, True])
async def test_pulse_output_ends_when_its_relay_becomes_a_gate(rig, connect, is_stored):
    unit = await start_board(rig, "dam_e3025", "tcp")
    await unit.call("relay_io.start_pulse_output", "relay_1", high_time=0.5, low_time=2)
    await rig.settle(1)
    edited_at = rig.now

    if is_stored:
        await edit(unit, channels={"relay_1": GATE})
    else:
        await connect().edit(unit, {"relay_1": GATE}, may_reset=True)
    await rig.settle(120)

    assert (closings(unit, since=edited_at), repairs(rig, "unsafe_setting")) == ([], [])
    unit.assert_repeated_writes({1: False}, 1, 2)


async def test_the_presets_of_a_damaged_role_go_by_its_old_wiring(rig):
    valve = {"role": "valve", "invert": True}
    unit = rig.board("dam_e3025", channels={"relay_1": valve})
    unit.sim.switch_by_hand(1, True)
    await rig.start(framing="tcp")

    await edit(unit, channels={"relay_1": "damaged"})
    await rig.settle(5)
    assert len(repairs(rig, "unsafe_setting")) == 1

    await unit.call("switch.turn_on", "power_on_state_1")
    assert repairs(rig, "unsafe_setting") == []
