"""A new board is wired to the old address of one that waits for its power cycle."""

import pytest

from simulator import Fault, create_board
from tests.flows.dialog import reconfigure_board, stored
from tests.outputs.support import edit, outcome, start_line

both_families = pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay"])


async def readdressed(rig, model, *, knows_value=True, link="serial"):
    unit = rig.board(model, sim={"address_needs_power_cycle": True})
    await start_line(rig, link)
    dialog = await (await reconfigure_board(unit, "address")).submit(address=2)
    assert (await dialog.submit()).outcome == "address_pending"
    if not knows_value:
        data = stored(unit)
        del data["pending_value"]
        entry = rig.entry
        rig.hass.config_entries.async_update_subentry(
            entry, entry.subentries[unit.id], data=data
        )
        await rig.settle()
    return unit


def wire_new_board(rig, model):
    rig.line.boards.append(new := create_board(model, 1))
    new.switch_by_hand(4, True)
    return new


@both_families
@pytest.mark.parametrize("knows_value", [True, False])
@pytest.mark.parametrize("seconds_off", [0, 1, 60])
@pytest.mark.parametrize("command_after", [0, 0.3, 5])
async def test_the_first_board_is_followed_and_the_new_one_left_alone(
    rig, model, knows_value, seconds_off, command_after
):
    unit = await readdressed(rig, model, knows_value=knows_value)
    unit.sim.power_off()
    await rig.settle(seconds_off)
    new = wire_new_board(rig, model)
    unit.sim.power_on()
    await rig.settle(command_after)

    await outcome(unit.call("switch.turn_on", "relay_1"))
    await rig.settle(15)

    assert (stored(unit), new.writes) == (unit.data | {"address": 2}, [])
    unit.assert_repeated_writes({1: True}, 0, 1)
    await unit.call("switch.turn_on", "relay_3")
    unit.assert_writes({3: True})


@both_families
@pytest.mark.parametrize("restarts", [False, True])
async def test_the_new_board_is_not_taken_for_one_that_is_still_off(
    rig, model, restarts
):
    unit = await readdressed(rig, model)
    states = unit.history("relay_4")
    if restarts:
        await rig.shut_down()
    unit.sim.power_off()
    await rig.settle(2)
    new = wire_new_board(rig, model)
    await (rig.start() if restarts else rig.settle())
    await rig.settle(30)

    assert await outcome(unit.act("set_relays", turn_on=[1])) == "board_offline"
    assert ("on" in states, new.writes) == (False, [])

    unit.sim.power_on()
    await rig.settle(15)
    assert (stored(unit)["address"], unit.state("relay_4")) == (2, "off")


@both_families
@pytest.mark.parametrize("knows_value", [True, False])
async def test_it_works_as_ever_until_its_power_cycle(rig, model, knows_value):
    unit = await readdressed(rig, model, knows_value=knows_value)
    states = unit.history("relay_1")
    await edit(unit, channels={"relay_2": {"role": "switch", "name": "Lamp"}})

    for action in ("switch.turn_on", "switch.turn_off"):
        rig.line.fail_next(Fault.LOST_REPLY)
        await rig.settle(12)
        await unit.call(action, "relay_1")

    assert states == ["on", "off"]
    unit.assert_writes({1: True}, {1: False})


async def test_no_setting_is_written_to_the_new_board(rig):
    unit = await readdressed(rig, "dam0808ta")
    unit.sim.power_off()
    new = wire_new_board(rig, "dam0808ta")

    assert await outcome(unit.act("set_mode", mode="toggle"))

    assert new.setting_writes == []


@both_families
@pytest.mark.parametrize("wait", [0, 1, 2.5])
async def test_a_gateways_old_copy_does_not_vouch_for_the_board(rig, model, wait):
    unit = await readdressed(rig, model, link="storing for 3 s")
    await rig.settle(30 + wait)
    unit.sim.power_off()
    await rig.settle(1)
    new = wire_new_board(rig, model)
    unit.sim.power_on()
    await rig.settle(0.3)

    await outcome(unit.call("switch.turn_on", "relay_1"))
    await rig.settle(60)

    assert (stored(unit)["address"], new.writes) == (2, [])


async def test_behind_such_a_gateway_commands_still_get_through(rig):
    unit = await readdressed(rig, "dam0808ta", link="storing for 3 s")
    await rig.settle(30)

    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})
