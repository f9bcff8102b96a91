"""A guard is refused where the board itself would get round it."""

import pytest

from simulator import Fault
from tests.flows.dialog import roles, written
from tests.panel.support import refused, saved

TIMES = {"close_relay": 2, "open_time": 20, "close_time": 18}
LOCKS = [("cover", TIMES), ("switch", {"interlock": "pumps"})]
GUARDS = [*LOCKS, ("switch", {"max_on_time": 60})]


@pytest.mark.parametrize(("role", "typed"), LOCKS)
@pytest.mark.parametrize("model", ["dam0808ta", "n4d8b08"])
async def test_a_mode_in_which_inputs_drive_relays(rig, model, role, typed):
    unit = rig.board(model, sim={"mode": 0})
    await rig.start()
    # Too lately for any poll to have seen it.
    unit.sim.mode = 1

    assert await refused(unit, role, "relay_1", **typed) == {
        "role": "mode_drives_relay"
    }

    unit.sim.mode = 0
    await saved(unit, role, "relay_1", **typed)
    assert written(unit) == []


async def test_only_the_modes_of_a_covers_own_relays_count(rig):
    unit = rig.board("waveshare_relay", inputs=8)
    unit.sim.modes[1] = 1
    await rig.start()

    assert await refused(unit, "cover", "relay_1", **TIMES) == {
        "role": "mode_drives_relay"
    }
    await saved(unit, "cover", "relay_1", **TIMES | {"close_relay": 3})


async def test_a_maximum_on_time_is_allowed_in_toggle_mode(rig):
    unit = rig.board(sim={"mode": 2})
    await rig.start()
    await saved(unit, "switch", "relay_1", max_on_time=60)
    assert roles(unit)["relay_1"]["max_on_time"] == 60


async def test_a_board_that_lacks_the_mode_register_can_have_a_cover(rig):
    unit = rig.board("damt3232m")
    unit.data["model"] = "dam"
    await rig.start()
    await saved(unit, "cover", "relay_1", **TIMES)
    assert roles(unit)["relay_1"]["role"] == "cover"


async def test_no_cover_while_the_mode_cannot_be_read(rig):
    unit = rig.board()
    await rig.start()

    rig.line.fail_next(Fault.EXCEPTION, times=100)
    assert await refused(unit, "cover", "relay_1", **TIMES) == {"role": "refused"}

    unit.sim.power_off()
    await rig.settle(10)
    assert await refused(unit, "cover", "relay_1", **TIMES) == {"role": "board_offline"}


@pytest.mark.parametrize(("role", "typed"), GUARDS)
@pytest.mark.parametrize("setting", ["power_on_state_1", "safe_state_1"])
async def test_a_relay_that_the_board_switches_on_itself(rig, setting, role, typed):
    unit = rig.board("dam_e3025")
    await rig.start(framing="tcp")
    await rig.enable(unit, setting)
    await unit.call("switch.turn_on", setting)

    assert await refused(unit, role, "relay_1", **typed) == {
        "role": "board_switches_relay"
    }

    await unit.call("switch.turn_off", setting)
    await saved(unit, role, "relay_1", **typed)
