"""A board that is planned at the address with which new boards come."""

from simulator import create_board
from tests.flows.test_bringing import go_on, search_for, single_out
from tests.flows.test_replacing import open_repair
from tests.installation.test_planned import SLOW, is_planned, planned, repairs

FOLLOWER = {"relay_1": {"role": "switch", "follows": ["input_boolean.on"]}}


async def start_with_two_plans(rig, second="waveshare_relay", second_at=2):
    rig.hass.states.async_set("input_boolean.on", "on")
    units = (
        planned(rig, "waveshare_relay", 1, channels=FOLLOWER),
        planned(rig, second, 2),
    )
    units[1].sim = create_board(second, second_at)
    for unit in units:
        unit.sim.power_off()
    await rig.start(options=SLOW)
    return units


async def power_on(unit):
    unit.sim.power_on()
    await unit.rig.settle(45)


async def test_the_first_new_board_may_be_another_one(rig):
    cellar, garage = await start_with_two_plans(rig, second_at=1)
    await power_on(garage)
    assert (garage.on(), repairs(rig)["which_board"]["others"]) == ([], garage.title)

    dialog = await single_out(await search_for(garage), "bring_shared", garage)
    await go_on(dialog, garage)
    await rig.settle(30)
    assert (is_planned(cellar), is_planned(garage), repairs(rig)) == (True, False, {})

    await power_on(cellar)
    cellar.assert_writes({1: True})


async def test_it_goes_on_once_the_others_have_turned_up(rig):
    cellar, garage = await start_with_two_plans(rig)
    await power_on(cellar)
    assert cellar.on() == []

    await power_on(garage)

    cellar.assert_writes({1: True})
    assert repairs(rig) == {}


async def test_the_owner_can_vouch_for_it(rig):
    cellar, _ = await start_with_two_plans(rig)
    await power_on(cellar)

    await (await open_repair(rig))()
    await rig.settle(15)

    cellar.assert_writes({1: True})


async def test_it_does_not_wait_for_a_board_that_it_cannot_be(rig):
    cellar, _ = await start_with_two_plans(rig, "n4d8b08")

    await power_on(cellar)

    cellar.assert_writes({1: True})
