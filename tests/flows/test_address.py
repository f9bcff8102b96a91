"""Changing a board's own address. However it ends, the board is not lost."""

import asyncio

import pytest

from simulator import Fault, is_write
from tests.flows.dialog import reconfigure_board, stored, written

OFFSET = 1002
LATER = {"address_needs_power_cycle": True}


async def asked_for(unit, address):
    dialog = await reconfigure_board(unit, "address")
    await dialog.submit(address=address)
    assert dialog.step == "address_confirm"
    return dialog


async def change(unit, address):
    return (await (await asked_for(unit, address)).submit()).outcome


async def power_cycle(unit):
    unit.sim.power_off()
    await unit.rig.settle(2)
    unit.sim.power_on()
    await unit.rig.settle(25)


def assert_at(unit, address):
    assert unit.sim.address == address
    assert stored(unit) == unit.data | {"address": address}
    assert unit.state("relay_1") == "off"


def with_switches_that_count_as_0(rig, **sim):
    """Return a board at 1, which stays there with an offset of 0 or of 1."""
    unit = rig.board("dam", 1, sim=sim)
    unit.sim.registers[OFFSET] = 0
    return unit


@pytest.mark.parametrize(
    ("model", "old", "dip", "write"),
    [
        ("dam0808ta", 1, 0, (OFFSET, 8)),
        ("dam0808ta", 3, 3, (OFFSET, 6)),
        ("dam0808ta", 20, 3, (OFFSET, 6)),
        ("damt3232m", 20, 0, (OFFSET, 9)),
        ("waveshare_relay", 1, 0, (0x4000, 9)),
    ],
)
async def test_one_write_after_the_confirmation(rig, model, old, dip, write):
    unit = rig.board(model, old, sim={"dip": dip})
    await rig.start()
    dialog = await asked_for(unit, 9)
    assert (dialog.placeholders["real"], dialog.placeholders["new"]) == (str(old), "9")
    assert written(unit) == []

    assert (await dialog.submit()).outcome == "address_changed"

    assert_at(unit, 9)
    assert written(unit) == [write]


async def test_a_board_at_254_shows_its_own_address_and_can_use_it(rig):
    unit = rig.board("dam0808ta", 5)
    unit.data["address"] = 254
    await rig.start()
    dialog = await reconfigure_board(unit, "address")
    assert dialog.shown == {"address": 5}

    await dialog.submit()

    assert_at(unit, 5)
    assert written(unit) == []


@pytest.mark.parametrize(("model", "used"), [("dam0808ta", 1), ("dam", 254)])
async def test_a_board_is_followed_after_its_power_cycle_and_a_reload(rig, model, used):
    unit = rig.board(model, 1, sim=LATER | {"address_unset": used == 254})
    unit.data["address"] = used
    await rig.start()

    assert await change(unit, 9) == "address_pending"
    await rig.reload()
    await rig.settle(25)
    assert (stored(unit)["address"], unit.state("relay_1")) == (used, "off")

    await power_cycle(unit)
    assert_at(unit, 9)


@pytest.mark.parametrize("second", [12, 5])
async def test_a_change_that_waits_can_be_changed_or_taken_back(rig, second):
    unit = rig.board("dam0808ta", 5, sim={"dip": 2, **LATER})
    await rig.start()
    await change(unit, 9)

    await change(unit, second)
    await power_cycle(unit)

    assert_at(unit, second)


@pytest.mark.parametrize("second", [12, 5])
async def test_a_second_change_that_is_lost_does_not_forget_the_first(rig, second):
    unit = rig.board("dam0808ta", 5, sim={"dip": 2, **LATER})
    await rig.start()
    await change(unit, 9)

    rig.line.fail_next(Fault.LOST_REQUEST, when=is_write)
    await change(unit, second)
    await power_cycle(unit)

    assert_at(unit, 9)


@pytest.mark.parametrize("model", ["dam0808ta", "damt3232m", "waveshare_relay"])
@pytest.mark.parametrize(
    ("fault", "outcome", "address"),
    [
        (Fault.LOST_REPLY, "address_changed", 9),
        (Fault.LATE_WRITE, "address_changed", 9),
        (Fault.LOST_REQUEST, "address_kept", 1),
        (Fault.IGNORED_WRITE, "address_kept", 1),
    ],
)
async def test_the_entry_has_the_address_that_answers(
    rig, model, fault, outcome, address
):
    unit = rig.board(model)
    await rig.start()
    rig.line.fail_next(fault, when=is_write)

    assert await change(unit, 9) == outcome

    assert_at(unit, address)
    assert sum(map(is_write, rig.line.requests)) == 1


async def test_a_refused_write_can_be_tried_again(rig):
    unit = rig.board()
    await rig.start()
    dialog = await asked_for(unit, 9)
    rig.line.fail_next(Fault.EXCEPTION, when=is_write)

    assert await dialog.refused() == {"base": "refused"}
    assert_at(unit, 1)

    await dialog.submit()
    assert_at(unit, 9)


async def test_a_board_is_found_again_when_the_adapter_goes_with_the_write(rig):
    unit = rig.board()
    await rig.start()
    dialog = await asked_for(unit, 9)
    rig.hass.loop.call_later(0.1, rig.line.unplug)

    assert (await dialog.submit()).outcome == "address_pending"
    rig.line.plug_in()
    await rig.settle(30)

    assert_at(unit, 9)


@pytest.mark.parametrize(("old", "new"), [(1, 9), (5, 9), (5, 20)])
async def test_a_change_that_never_arrived_does_not_mislead_the_next(rig, old, new):
    unit = rig.board("dam0808ta", old)
    await rig.start()
    dialog = await asked_for(unit, 9)
    unit.sim.power_off()
    assert (await dialog.submit()).outcome == "address_pending"
    await power_cycle(unit)

    assert await change(unit, new) == "address_changed"

    assert_at(unit, new)


@pytest.mark.parametrize("lead", [0.02, 0.05, 0.1, 0.15, 0.2, 0.3])
async def test_the_coordinator_may_find_the_board_before_the_dialog_does(rig, lead):
    unit = rig.board("dam", 254, sim={"address_unset": True})
    review = rig.now + 10
    await rig.start()
    dialog = await asked_for(unit, 9)
    await asyncio.sleep(review - lead - rig.now)

    assert (await dialog.submit()).outcome == "address_changed"

    await rig.settle(2)
    assert_at(unit, 9)


async def test_a_board_that_lands_one_short_is_moved_on(rig):
    unit = with_switches_that_count_as_0(rig)
    await rig.start()

    assert await change(unit, 9) == "address_changed"

    assert_at(unit, 9)
    assert written(unit) == [(OFFSET, 8), (OFFSET, 9)]


@pytest.mark.parametrize("delay", [0.9, 1.0])
async def test_a_board_that_is_moved_on_may_act_late(rig, delay):
    unit = with_switches_that_count_as_0(rig, write_delay=delay)
    await rig.start()

    assert await change(unit, 9) == "address_changed"
    await rig.settle(25)

    assert_at(unit, 9)
    assert written(unit) == [(OFFSET, 8), (OFFSET, 9)]


async def test_a_board_that_stays_one_short_is_used_there(rig):
    unit = with_switches_that_count_as_0(rig)
    await rig.start()
    rig.line.fail_next(Fault.EXCEPTION, when=lambda r: is_write(r) and r[0] == 8)

    assert await change(unit, 9) == "address_kept"

    assert_at(unit, 8)


async def test_a_board_that_falls_silent_while_it_is_moved_on_is_found_again(rig):
    unit = with_switches_that_count_as_0(rig)
    await rig.start()
    dialog = await asked_for(unit, 9)
    rig.line.fail_next(Fault.LOST_REPLY, when=lambda r: unit.sim.address == 9, times=20)

    assert (await dialog.submit()).outcome == "address_pending"
    await rig.settle(60)

    assert_at(unit, 9)


async def test_a_board_that_lands_one_short_at_a_power_cycle_is_followed(rig):
    unit = with_switches_that_count_as_0(rig, **LATER)
    await rig.start()
    await change(unit, 9)
    await power_cycle(unit)
    assert_at(unit, 8)


@pytest.mark.parametrize(
    ("address", "errors"),
    [
        (0, {"address": "whole_number_range"}),
        (254, {"address": "address_reserved"}),
        (20, {"address": "address_used"}),
        (21, {"base": "address_neighbour"}),
        (30, {"base": "address_answers"}),
        (31, {"base": "address_neighbour"}),
        (40, {"base": "address_answers"}),
    ],
)
async def test_an_address_that_is_not_free_is_refused(rig, address, errors):
    unit = rig.board()
    rig.board("waveshare_relay", 20)
    rig.board("r421a08", 30)
    rig.board("generic_modbus", 40, first_relay=500)
    await rig.start(rig.units[:2])
    dialog = await reconfigure_board(unit, "address")

    assert await dialog.refused(address=address) == errors
    assert written(unit) == []


async def test_a_board_of_another_protocol_is_not_in_the_way(rig):
    unit = rig.board()
    rig.board("vdo", 8)
    await rig.start()
    assert await change(unit, 9) == "address_changed"


async def test_an_address_below_the_switches_is_refused(rig):
    unit = rig.board("dam0808ta", 12, sim={"dip": 10})
    await rig.start()
    dialog = await reconfigure_board(unit, "address")

    assert await dialog.refused(address=9) == {"base": "address_below_switches"}
    assert dialog.placeholders["lowest"] == "10"


async def test_an_offset_from_another_program_that_still_waits_is_not_built_on(rig):
    unit = rig.board()
    unit.sim.registers[OFFSET] = 30
    await rig.start()
    dialog = await reconfigure_board(unit, "address")

    assert await dialog.refused(address=9) == {"base": "address_waiting"}


async def test_a_silent_board_has_no_address_to_show(rig):
    unit = rig.board()
    await rig.start()
    unit.sim.power_off()
    assert (await reconfigure_board(unit, "address")).outcome == "address_unreadable"
