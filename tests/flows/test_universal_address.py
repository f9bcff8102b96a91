"""Every Juying board answers at 254, so it may not be ours that does."""

import asyncio

import pytest

from simulator import create_board
from tests.flows.dialog import add_board, boards, reconfigure_board, stored, written
from tests.outputs.support import (
    COVER,
    assert_offs,
    begin,
    lengths,
    outcome,
    repairs,
    start_line,
)

UNSET = {"address_unset": True}
LATER = {"address_needs_power_cycle": True}


async def at_254(rig, address=1, sim=None, **data):
    unit = rig.board("dam", address, sim=sim, relays=8, inputs=8, **data)
    unit.data["address"] = 254
    await rig.start()
    return unit


def swap(unit, address, **sim):
    """Switch a board off, and another one on whose relay 2 is closed."""
    unit.sim.power_off()
    unit.rig.line.boards.append(other := create_board("dam", address, **sim))
    other.switch_by_hand(2, True)
    return other


async def assert_left_alone(unit, other):
    for action in ("switch.turn_on", "switch.turn_off"):
        await outcome(unit.call(action, "relay_2"))
    assert await outcome(unit.act("set_mode", mode="toggle"))
    await unit.rig.settle(30)
    assert (other.writes, other.setting_writes) == ([], [])
    assert unit.state("relay_2") == "unavailable"


async def test_a_board_that_is_added_there_is_stored_at_its_own_address(rig):
    rig.board("dam0808ta", 5)
    await rig.start([])
    dialog = await (await add_board(rig, "manual")).submit(model="dam0808ta")

    await dialog.submit(address=254)

    assert boards(rig) == [{"model": "dam0808ta", "address": 5}]


async def test_and_so_is_a_replacement(rig):
    unit = rig.board("dam0808ta", 1)
    await rig.start()
    swap(unit, 5)
    dialog = await (await reconfigure_board(unit, "replace")).submit()

    assert (await (await dialog.submit(address=254)).submit()).outcome

    assert (stored(unit)["address"], unit.state("relay_2")) == (5, "on")


async def test_and_one_whose_switches_were_moved_is_found_that_way(rig):
    unit = await at_254(rig, 5)
    unit.sim.address = 6

    await (await reconfigure_board(unit, "settings")).submit(address=254)

    assert (stored(unit)["address"], unit.state("relay_1")) == (6, "off")


async def test_one_that_was_stored_there_moves_with_its_roles_and_its_run(rig):
    roles = {"relay_3": {"role": "light", "name": "Hall"}}
    unit = await at_254(rig, sim=UNSET, channels=roles)
    await unit.call("relay_io.flash_on", "relay_1", duration=30)
    light = unit.entity("relay_3")
    await rig.crash()
    # As an earlier release left it, which did not note the board's own address.
    file = rig.disk.files[f"relay_io.{rig.entry.entry_id}"]
    file["data"]["boards"][unit.id].pop("learned", None)
    unit.sim.address = 5

    await rig.start()
    assert stored(unit) == unit.data | {"address": 5}
    assert rig.hass.states.get(light).state == "off"
    await rig.settle(30)

    unit.assert_writes(("flash_on", 1, 30))
    assert lengths(unit) == pytest.approx([30], abs=0.1)
    assert not repairs(rig, "off_abandoned")


@pytest.mark.parametrize("model", ["waveshare_relay", "r421a08"])
@pytest.mark.parametrize("is_set_up", [False, True])
async def test_it_stays_there_if_another_device_has_its_address(rig, model, is_set_up):
    unit, neighbour = rig.board("dam0808ta", 1), rig.board(model, 1)
    unit.data["address"] = 254
    if is_set_up:
        neighbour.sim.power_off()
    await rig.start(None if is_set_up else [unit])
    await rig.settle(30)

    await unit.call("switch.turn_on", "relay_1")

    assert stored(unit) == unit.data
    unit.assert_writes({1: True})


@pytest.mark.parametrize("sim", [LATER, LATER | UNSET])
@pytest.mark.parametrize("wait", [0, 1, 30])
async def test_a_new_board_is_left_alone_while_a_change_waits(rig, sim, wait):
    unit = await at_254(rig, sim=sim)
    dialog = await (await reconfigure_board(unit, "address")).submit(address=9)
    assert (await dialog.submit()).outcome == "address_pending"

    other = swap(unit, 1, address_unset="address_unset" in sim)
    await rig.settle(wait)
    await assert_left_alone(unit, other)

    unit.sim.power_on()
    await rig.settle(30)
    assert (stored(unit)["address"], unit.state("relay_2")) == (9, "off")


async def test_and_so_it_is_if_that_change_was_stored_at_254(rig):
    unit = rig.board("dam0808ta", 1, sim=LATER, pending_addresses=[9], pending_value=8)
    unit.data["address"], unit.sim.registers[1002] = 254, 8
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")
    unit.assert_writes({1: True})

    await assert_left_alone(unit, swap(unit, 1))


@pytest.mark.parametrize("sim", [None, UNSET])
@pytest.mark.parametrize("restarts", [False, True])
async def test_another_board_is_left_alone_with_no_change_too(rig, sim, restarts):
    unit = await at_254(rig, sim=sim)
    if restarts:
        await rig.shut_down()
    other = swap(unit, 7)
    if restarts:
        await rig.start()

    await assert_left_alone(unit, other)

    other.power_off()
    unit.sim.power_on()
    await rig.settle(30)
    assert unit.state("relay_2") == "off"


async def test_one_that_will_not_tell_its_address_works_there(rig):
    unit = await at_254(rig, sim={"hides_address": True})

    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})
    await assert_left_alone(unit, swap(unit, 7))


@pytest.mark.parametrize("wait", [0, 0.3, 5])
async def test_a_stop_waits_for_its_own_board(rig, wait):
    unit = await at_254(rig, sim=UNSET, channels={"relay_1": COVER})
    await unit.call("cover.open_cover", "relay_1")
    unit.assert_repeated_writes({2: False}, 0, 1)
    unit.assert_writes(*unit.run_start(1, 11))
    await rig.settle()
    other = swap(unit, 7)
    await rig.settle(wait)

    assert await outcome(unit.call("cover.stop_cover", "relay_1"))
    await rig.settle(20)
    other.power_off()
    unit.sim.power_on()
    await rig.settle(30)

    assert (other.writes, unit.on()) == ([], [])
    assert_offs(unit, 1, 3, (1, 2))


async def test_a_stop_there_takes_one_read_longer(rig):
    unit = await at_254(rig, sim=UNSET)
    await unit.call("relay_io.flash_on", "relay_1", duration=10)
    await rig.settle()
    asked = rig.now

    await unit.call("switch.turn_off", "relay_1")

    assert unit.sim.moves[-1].time - asked < 0.07
    unit.assert_writes(("flash_on", 1, 10), {1: False})


@pytest.mark.parametrize(
    ("option", "form"), [("address", {"address": 9}), ("line", {"baudrate": "19200"})]
)
async def test_no_dialog_writes_to_another_board(rig, option, form):
    unit = await at_254(rig, sim=UNSET)
    dialog = await (await reconfigure_board(unit, option)).submit(**form)
    other = swap(unit, 7)

    await dialog.submit()

    assert (other.setting_writes, written(unit)) == ([], [])
    assert stored(unit) == unit.data


async def test_a_board_that_stays_there_can_be_replaced(rig):
    unit = await at_254(rig, sim=UNSET)
    swap(unit, 7)
    await rig.settle(30)
    dialog = await (await reconfigure_board(unit, "replace")).submit()

    await (await dialog.submit()).submit()

    assert (stored(unit)["address"], unit.state("relay_2")) == (7, "on")


@pytest.mark.parametrize("link", ["serial", "network", "tcp", "queueing", "storing"])
async def test_the_first_command_is_not_lost_to_the_move(rig, link):
    unit = rig.board("dam", 5, relays=8)
    await start_line(rig, link, units=[])
    dialog = await (await add_board(rig, "manual")).submit(model="dam")
    adding = begin(dialog.submit(name=unit.title, address=254, relays=8, inputs=0))

    for _ in range(5000):
        await asyncio.sleep(0.002)
        if any(state.state == "off" for state in rig.hass.states.async_all("switch")):
            break
    assert stored(unit)["address"] == 5
    await unit.call("switch.turn_on", "relay_1")

    await adding
    unit.assert_writes({1: True})
