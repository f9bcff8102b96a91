"""A guard is refused where the board itself would get round it."""

import pytest

from simulator import Fault
from tests.flows.dialog import role_form, roles, written

TIMES = {"open_time": 20, "close_time": 18}
LOCKS = [("cover", TIMES), ("switch", {"interlock": "pumps"})]
GUARDS = [*LOCKS, ("switch", {"max_on_time": 60})]


@pytest.mark.parametrize(("role", "typed"), LOCKS)
@pytest.mark.parametrize("model", ["dam0808ta", "n4d8b08"])
async def test_a_mode_in_which_inputs_drive_relays(rig, model, role, typed):
    unit = rig.board(model, sim={"mode": 0})
    await rig.start()
    dialog = await role_form(unit, role, "relay_1")
    # Too lately for any poll to have seen it.
    unit.sim.mode = 1

    assert await dialog.refused(**typed) == {"base": "mode_drives_relay"}

    unit.sim.mode = 0
    assert (await dialog.submit()).outcome == "reconfigure_successful"
    assert written(unit) == []


async def test_only_the_modes_of_a_covers_own_relays_count(rig):
    unit = rig.board("waveshare_relay", inputs=8)
    unit.sim.modes[1] = 1
    await rig.start()
    dialog = await role_form(unit, "cover", "relay_1")

    assert await dialog.refused(**TIMES) == {"base": "mode_drives_relay"}
    assert dialog.placeholders["relay"] == "2"
    assert (await dialog.submit(close_relay="3")).outcome == "reconfigure_successful"


async def test_a_maximum_on_time_is_allowed_in_any_mode(rig):
    unit = rig.board(sim={"mode": 2})
    await rig.start()
    await (await role_form(unit, "switch", "relay_1")).submit(max_on_time=60)
    assert roles(unit)["relay_1"]["max_on_time"] == 60


async def test_a_board_that_lacks_the_mode_register_can_have_a_cover(rig):
    unit = rig.board("damt3232m")
    unit.data["model"] = "dam"
    await rig.start()
    await (await role_form(unit, "cover", "relay_1")).submit(**TIMES)
    assert roles(unit)["relay_1"]["role"] == "cover"


async def test_no_cover_while_the_mode_cannot_be_read(rig):
    unit = rig.board()
    await rig.start()
    dialog = await role_form(unit, "cover", "relay_1")

    rig.line.fail_next(Fault.EXCEPTION, times=100)
    assert await dialog.refused(**TIMES) == {"base": "refused"}

    unit.sim.power_off()
    await rig.settle(10)
    assert await dialog.refused(**TIMES) == {"base": "board_offline"}


@pytest.mark.parametrize(("role", "typed"), GUARDS)
@pytest.mark.parametrize("setting", ["power_on_state_1", "safe_state_1"])
async def test_a_relay_that_the_board_switches_on_itself(rig, setting, role, typed):
    unit = rig.board("dam_e3025")
    await rig.start(framing="tcp")
    await rig.enable(unit, setting)
    await unit.call("switch.turn_on", setting)
    dialog = await role_form(unit, role, "relay_1")

    assert await dialog.refused(**typed) == {"base": "board_switches_relay"}

    await unit.call("switch.turn_off", setting)
    assert (await dialog.submit()).outcome == "reconfigure_successful"
