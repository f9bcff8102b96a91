"""Bringing a new or stray board onto the line, beside boards that are in use."""

import asyncio
from unittest.mock import patch

import pytest
import serialx

from simulator import Fault, create_board, is_write
from tests.flows.dialog import (
    TEXTS,
    Dialog,
    add_board,
    boards,
    reconfigure_board,
    stored,
    written,
)
from tests.flows.test_line import power_cycle
from tests.flows.test_replacing import open_repair, swap
from tests.outputs.support import COVER, outcome, repairs, start_line

UNSET = {"address_unset": True}
LATER = {"address_needs_power_cycle": True}
PHRASES = TEXTS["common"]


async def search(rig, model):
    return await (await (await add_board(rig, "bring")).submit(model=model)).wait()


async def search_for(unit, **model):
    dialog = await reconfigure_board(unit, "bring")
    return await (await dialog.submit(**model)).wait()


async def go_on(dialog, unit, **form):
    """Submit what was found, and switch the board off and on whenever asked."""
    assert dialog.step == "bring_found"
    await dialog.submit(**form)
    for _ in range(2):
        if dialog.step == "bring_wait":
            assert dialog.placeholders["task"] == PHRASES["power_cycle"]
            power_cycle(unit)
            await dialog.submit()
    if dialog.step == "bring_back":
        wired = [board for board in unit.rig.line.boards if board.powered]
        off = {each.title for each in unit.rig.units if each.sim not in wired}
        assert set() < {*dialog.placeholders["boards"].split("\n- ")[1:]} <= off
        await dialog.submit()
    return dialog


async def single_out(dialog, option, new, *others):
    assert (await dialog.choose(option)).step == "bring_off"
    assert all(other.title in dialog.placeholders["boards"] for other in others)
    for unit in others:
        # A gateway that converts reports two boards as it does none.
        if dialog.rig.line.gateway is None:
            assert await dialog.refused() == {"base": "still_answers"}
        unit.sim.power_off()
    assert await dialog.refused() == {"base": "still_answers"}
    new.sim.power_off()
    await dialog.submit()
    assert await dialog.refused() == {"base": "not_met"}
    new.sim.power_on()
    return await dialog.submit()


async def assert_added(dialog, unit, address):
    assert (await dialog.submit(name=unit.title)).outcome == "created"
    assert stored(unit)["address"] == unit.sim.address == address
    await assert_all_work(unit.rig)


async def assert_all_work(rig):
    for unit in rig.units:
        unit.sim.power_on()
    # Behind a gateway that queues, a board's return takes a minute to be noticed.
    await rig.settle(75 if rig.line.gateway else 15)
    assert {unit.state("relay_1") for unit in rig.units} == {"off"}


async def start_with_newcomer(rig, model, address=1, link="serial", **sim):
    """Start the boards so far, and then wire a new one."""
    new = rig.board(model, address, sim=sim)
    new.sim.power_off()
    await start_line(rig, link, units=rig.units[:-1])
    new.sim.power_on()
    return new


@pytest.mark.parametrize(
    ("model", "address", "sim", "given"),
    [
        ("waveshare_relay", 1, {"baudrate": 115200}, 2),
        ("waveshare_relay", 1, {"baudrate": 4800, "parity": "E", **LATER}, 2),
        ("dam0808ta", 77, {"baudrate": 38400, **LATER}, 77),
        ("dam0808ta", 1, {"baudrate": 19200, **LATER}, 2),
        ("damt3232m", 9, {"baudrate": 115200}, 2),
        ("dam", 1, {"baudrate": 2400, **UNSET}, 2),
        ("wb_mr6c", 1, {"stopbits": 2}, 2),
    ],
)
async def test_a_new_board_at_other_settings(rig, model, address, sim, given):
    old = rig.board("dam0808ta", 9)
    new = await start_with_newcomer(rig, model, address, **sim)
    states = old.history("relay_1")
    began = rig.now

    dialog = await search(rig, model)

    assert (rig.now - began < 15, written(new)) == (True, [])
    await assert_added(await go_on(dialog, new), new, given)
    assert (written(old), states, rig.entry.data) == ([], [], rig.entry_data)


async def test_one_power_cycle_serves_for_the_address_and_the_baud_rate(rig):
    new = await start_with_newcomer(rig, "dam0808ta", baudrate=19200, **LATER)
    dialog = await (await search(rig, "dam0808ta")).submit(address=30)

    assert (await dialog.submit()).step == "bring_wait"
    power_cycle(new)

    await assert_added(await dialog.submit(), new, 30)
    assert written(new) == [(1002, 29), (1000, 3)]


async def test_any_address_is_found_and_a_board_can_be_passed_over(rig):
    other = create_board("wb_mr6c", 3)
    new = await start_with_newcomer(rig, "wb_mr6c", 41, stopbits=2)
    rig.line.boards.append(other)
    dialog = await search(rig, "wb_mr6c")
    assert dialog.placeholders["own"] == "3"

    await (await dialog.submit(another=True)).wait()
    await (await dialog.choose("bring_everywhere")).wait()

    await assert_added(await go_on(dialog, new), new, 41)
    assert other.setting_writes == []


@pytest.mark.parametrize(
    ("used", "model", "link", "sim"),
    [
        ("waveshare_relay", "waveshare_relay", "serial", {}),
        ("waveshare_relay", "waveshare_relay", "queueing", LATER),
        ("dam0808ta", "dam0808ta", "network", LATER),
        ("r421a08", "zhongsheng", "serial", {}),
    ],
)
async def test_a_new_board_at_the_address_of_one_in_use(rig, used, model, link, sim):
    remembers = used == "dam0808ta"
    old = rig.board(used, 1, **({} if remembers else {"restore_outputs": True}))
    rig.board("waveshare_relay", 2)
    new = await start_with_newcomer(rig, model, 1, link, **sim)
    new.sim.power_off()
    await old.call("switch.turn_on", "relay_2")
    new.sim.power_on()

    dialog = await single_out(await search(rig, model), "bring_shared", new, old)
    await rig.settle(20)
    assert await outcome(old.act("set_relays", turn_on=[3])) == "board_offline"

    await assert_added(await go_on(dialog, new), new, 3)
    assert (written(old), old.on()) == ([], [2])
    old.assert_writes(*[{2: True}] * (1 if remembers else 2))


async def test_the_old_address_is_not_written_to_after_a_power_cycle(rig):
    old = rig.board("waveshare_relay")
    new = await start_with_newcomer(rig, "waveshare_relay", **LATER)
    dialog = await search(rig, "waveshare_relay")
    await (await single_out(dialog, "bring_shared", new, old)).submit()

    new.sim.power_off()
    old.sim.power_on()

    assert ((await dialog.submit()).step, written(old)) == ("bring_wait", [])


@pytest.mark.parametrize("address", [1, 254])
async def test_a_board_that_is_set_aside_leaves_the_line_to_the_buttons(rig, address):
    rig.board("dam", address, sim=UNSET if address == 254 else {})
    rig.board("waveshare_relay", 2, inputs=8, channels={"input_1": {"role": "button"}})
    await rig.start()
    dialog = await (await reconfigure_board(rig.units[0], "replace")).submit()
    await dialog.refused(address=9)
    await (await dialog.submit(instead="bring")).wait()
    await dialog.choose("bring_unaddressed")
    rig.units[0].sim.power_off()
    assert (await dialog.submit()).step == "bring_on"
    rig.units[0].sim.power_on()

    rig.line.requests.clear()
    await rig.settle(10)

    assert sum(request[0] == 2 for request in rig.line.requests) > 150


async def test_a_board_whose_cover_runs_is_not_taken_out_of_use(rig):
    old = rig.board("waveshare_relay", channels={"relay_1": COVER})
    await rig.start()
    dialog = await search(rig, "waveshare_relay")
    await old.call("cover.open_cover", "relay_1")

    assert (await dialog.choose("bring_shared")).outcome == "bring_busy"

    await rig.settle(15)
    old.assert_repeated_writes({2: False}, 0, 1)
    old.assert_writes(*old.run_start(1, 11))


@pytest.mark.parametrize("first_is_unset", [False, True])
async def test_a_second_juying_board_with_no_address(rig, first_is_unset):
    old = rig.board(
        "dam", 254 if first_is_unset else 5, sim=UNSET if first_is_unset else {}
    )
    other = rig.board("waveshare_relay", 2)
    new = await start_with_newcomer(rig, "dam", **UNSET)
    states = other.history("relay_1")
    if first_is_unset:
        dialog = await add_board(rig, "bring")
        assert await dialog.refused(model="dam") == {"base": "address_universal_used"}
        new.sim.power_off()
        await rig.settle(15)
        await (
            await (await reconfigure_board(old, "address")).submit(address=5)
        ).submit()
        new.sim.power_on()
    before = written(old)
    dialog = await (await add_board(rig, "manual")).submit(model="dam")
    assert await dialog.refused(address=254) == {"address": "address_universal"}

    await (await dialog.submit(instead="bring")).wait()
    await single_out(dialog, "bring_unaddressed", new, old)
    old.sim.power_on()
    assert (await dialog.refused(), written(new)) == ({"base": "no_reply"}, [])
    new.sim.power_off()
    assert await dialog.refused() == {"base": "not_alone"}
    old.sim.power_off()
    new.sim.power_on()

    await assert_added(await go_on(dialog, new), new, 3)
    assert (written(old), states) == (before, [])


async def test_a_replacement_with_no_address(rig):
    unit, other = rig.board("dam", 7), rig.board("dam0808ta", 5)
    await rig.start()
    await swap(unit, "dam", **UNSET)
    dialog = await single_out(await search_for(unit), "bring_unaddressed", unit, other)

    await go_on(dialog, unit)

    assert (await dialog.submit()).outcome == "board_replaced"
    assert (unit.sim.address, stored(unit)["address"], written(other)) == (7, 7, [])
    await assert_all_work(rig)


async def test_a_board_that_was_swapped_since_the_search_is_not_written_to(rig):
    new = await start_with_newcomer(rig, "dam", **UNSET)
    dialog = await search(rig, "dam")
    new.sim.power_off()
    rig.line.boards.append(other := create_board("dam", 40))

    assert await dialog.refused() == {"base": "board_swapped"}
    assert other.setting_writes == []


@pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay", "wb_mr6c"])
async def test_the_repair_finds_a_board_that_a_move_left_behind(rig, model):
    left, other = rig.board(model, 12), rig.board("waveshare_relay", 1)
    await rig.start()
    left.sim.power_off()
    dialog = await (await reconfigure_board(other, "line")).submit(baudrate="19200")
    await (await dialog.submit()).choose("line_finish")
    left.sim.power_on()
    await rig.settle(80)

    result = await (await open_repair(rig))()
    manager = rig.hass.config_entries.subentries
    page = await manager.async_configure(result["next_flow"][1])
    dialog = Dialog(rig, manager, TEXTS["config_subentries"]["board"], page)
    await go_on(await (await dialog.submit()).wait(), left)

    assert (dialog.outcome, stored(left)) == ("board_found", left.data)
    await assert_all_work(rig)
    assert not repairs(rig, "board_silent")


async def test_a_board_that_moved_before_the_dialog_was_closed_comes_back(rig):
    moved, stayed = rig.board("dam0808ta", 1), rig.board("dam0808ta", 2)
    await rig.start()
    dialog = await (await reconfigure_board(moved, "line")).submit(baudrate="38400")
    (await dialog.submit()).close()
    power_cycle(moved)
    await rig.settle(10)

    # It is no new board.
    adding = await search(rig, "dam0808ta")
    assert adding.step == "bring_missing"
    assert (await go_on(await search_for(moved), moved)).outcome == "board_found"

    await assert_all_work(rig)
    assert written(stayed) == [(1000, 5)]


@pytest.mark.parametrize("is_replacement", [True, False])
async def test_an_own_address_that_another_board_has_is_mended(rig, is_replacement):
    unit, other = rig.board("dam0808ta", 7), rig.board("waveshare_relay", 1)
    await rig.start(None if is_replacement else [other])
    await swap(unit, "dam0808ta", 1)
    opened = (
        reconfigure_board(unit, "replace")
        if is_replacement
        else add_board(rig, "manual")
    )
    dialog = await (await opened).submit(model="dam0808ta")

    assert await dialog.refused(address=254) == {"base": "address_shared"}
    assert (dialog.placeholders["board"], dialog.placeholders["address"]) == (
        "Board 2",
        "1",
    )
    await go_on(await (await dialog.submit(instead="bring")).wait(), unit, address=7)
    await dialog.submit(**({} if is_replacement else {"name": unit.title}))

    assert (stored(unit)["address"], written(other)) == (7, [])
    await assert_all_work(rig)


async def test_the_roles_do_not_act_on_a_replacement_before_it_is_confirmed(rig):
    unit = rig.board("waveshare_relay", 7, restore_outputs=True)
    await rig.start()
    await unit.call("switch.turn_on", "relay_2")
    unit.assert_writes({2: True})
    await swap(unit, "waveshare_relay")

    dialog = await go_on(await search_for(unit), unit)
    await rig.settle(30)

    assert (await dialog.submit()).outcome == "board_replaced"
    await assert_all_work(rig)


async def test_a_board_that_still_works_is_not_taken_for_its_replacement(rig):
    old = rig.board("waveshare_relay", 7)
    new = await start_with_newcomer(rig, "waveshare_relay", baudrate=19200)
    dialog = await (await reconfigure_board(old, "replace")).submit()
    await dialog.refused(address=1)
    await (await dialog.submit(instead="bring")).wait()

    assert await dialog.refused(address=7) == {"base": "address_answers"}
    await (await go_on(dialog, new, address=8)).submit()

    assert (stored(old)["address"], written(old)) == (8, [])


@pytest.mark.parametrize(
    ("model", "address"), [("vdo", 1), ("r421a08", 1), ("zhongsheng", 2)]
)
async def test_what_we_cannot_write_is_asked_of_the_user(rig, model, address):
    new = await start_with_newcomer(rig, model, baudrate=19200)

    dialog = await (await search(rig, model)).submit()

    assert dialog.placeholders["task"] == PHRASES["set_by_hand"]
    new.sim.baudrate = 9600
    await assert_added(await dialog.submit(), new, address)


async def test_an_address_or_a_line_that_does_not_suit_is_refused(rig):
    rig.board("waveshare_relay", 5)
    new = rig.board("dam0808ta", 1, sim={"baudrate": 9600})
    await rig.start(rig.units[:1], baudrate=115200)
    dialog = await search(rig, "dam0808ta")

    assert await dialog.refused(address=5) == {"address": "address_used"}
    assert await dialog.refused(address=254) == {"address": "address_reserved"}
    assert await dialog.refused(address=6) == {"base": "line_unfit"}
    assert written(new) == []


async def test_an_address_below_the_switches_is_refused(rig):
    await start_with_newcomer(rig, "dam0808ta", 12, dip=10)
    dialog = await search(rig, "dam0808ta")

    assert await dialog.refused(address=9) == {"base": "address_below_switches"}


async def test_a_board_in_use_at_254_also_hears_its_own_address(rig):
    old, new = rig.board("dam0808ta", 1), rig.board("waveshare_relay", 1)
    old.data["address"] = 254
    await rig.start([old])

    dialog = await single_out(
        await search(rig, "waveshare_relay"), "bring_shared", new, old
    )

    await go_on(dialog, new)
    old.sim.power_on()
    await rig.settle(30)

    await assert_added(dialog, new, 2)


async def test_a_bus_that_has_stopped_is_not_searched(rig):
    await rig.start()
    dialog = await add_board(rig)
    rig.line.unplug()
    await rig.reload()

    assert (await dialog.choose("bring")).outcome == "bus_not_loaded"


async def test_a_write_that_is_ignored_can_be_tried_again(rig):
    new = await start_with_newcomer(rig, "waveshare_relay")
    dialog = await search(rig, "waveshare_relay")
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write)

    assert await dialog.refused() == {"base": "setting_ignored"}

    await assert_added(await dialog.submit(), new, 2)


@pytest.mark.parametrize(
    ("there", "model", "note"),
    [
        (["dam0808ta"], "damt3232m", "another model: **Juying DAM0808TA**"),
        (["waveshare_relay"] * 2, "waveshare_relay", "Two boards answer at address 1."),
        (["n4d3e16"], "n4d8b08", "N4D3E16**"),
        ([], "r421a08", PHRASES["set_by_hand"]),
    ],
)
async def test_it_says_what_it_heard_instead(rig, only_reads, there, model, note):
    for each in there:
        rig.board(each)
    await rig.start([])

    dialog = await search(rig, model)

    assert note in dialog.placeholders["notes"]
    assert dialog.menu[-3:] == ["bring_everywhere", "bring_again", "manual"]


async def test_a_board_in_use_that_answers_everywhere_is_not_new(rig, only_reads):
    rig.board("generic_modbus", sim={"any_unit": True})
    await rig.start(framing="tcp", baudrate=None)

    assert (await search(rig, "generic_modbus")).step == "bring_missing"


async def test_an_adapter_need_not_have_every_setting(rig):
    new = await start_with_newcomer(rig, "waveshare_relay", baudrate=19200)
    connect = serialx.create_serial_connection

    async def lacks_115200(*args, **settings):
        if settings["baudrate"] == 115200:
            raise ValueError
        return await connect(*args, **settings)

    with patch("serialx.create_serial_connection", lacks_115200):
        dialog = await search(rig, "waveshare_relay")

    await assert_added(await go_on(dialog, new), new, 2)


async def test_a_search_that_loses_the_link_says_so(rig):
    await rig.start()
    dialog = await (await add_board(rig, "bring")).submit(model="waveshare_relay")
    rig.line.unplug()

    assert PHRASES["search_cut_short"] in (await dialog.wait()).placeholders["notes"]


async def test_nothing_is_written_on_the_word_of_a_search_that_is_out_of_date(rig):
    new = await start_with_newcomer(rig, "waveshare_relay")
    dialog = await search(rig, "waveshare_relay")
    await (
        await (await add_board(rig, "manual")).submit(model="waveshare_relay")
    ).submit()

    assert ((await dialog.submit()).outcome, written(new)) == ("bus_changed", [])
    assert [board["address"] for board in boards(rig)] == [1]


@pytest.mark.parametrize("link", ["serial", "queueing"])
async def test_two_boards_at_an_address_that_one_is_about_to_leave(rig, link):
    old = rig.board("waveshare_relay", sim=LATER)
    new = await start_with_newcomer(rig, "waveshare_relay", 1, link)
    new.sim.power_off()
    await (await (await reconfigure_board(old, "address")).submit(address=2)).submit()
    new.sim.power_on()
    await rig.settle(90)

    assert [each["board"] for each in repairs(rig, "address_waits")] == ["Board 1"]
    assert repairs(rig, "address_clash") == repairs(rig, "board_silent") == []
    by_hand = await (await add_board(rig, "manual")).submit(model="waveshare_relay")
    assert await by_hand.refused(address=1) == {"base": "line_address_pending"}
    dialog = await (await search(rig, "waveshare_relay")).choose("bring_shared")
    assert dialog.outcome == "bring_address_pending"

    power_cycle(old)
    await rig.settle(90)
    assert not repairs(rig, "address_waits")
    await assert_added(by_hand, new, 1)


async def test_two_boards_at_one_address_do_not_pass_for_noise(rig):
    old = rig.board("dam0808ta", sim=LATER)
    new = await start_with_newcomer(rig, "dam0808ta")
    new.sim.power_off()
    await (await (await reconfigure_board(old, "address")).submit(address=9)).submit()
    new.sim.power_on()
    await rig.settle(90)

    assert repairs(rig, "address_waits")
    assert not repairs(rig, "noisy_line")


@pytest.mark.parametrize(
    ("model", "actual"), [("n4d8b08", "n4d3e16"), ("r421a08", "n4d8b08")]
)
async def test_another_model_of_the_maker_is_no_planned_board(
    rig, only_reads, model, actual
):
    unit = rig.board(model, 4, planned=True, channels={"relay_1": COVER})
    unit.sim = create_board(actual, 4)
    await rig.start(options={"input_interval": 1000})

    assert (await search_for(unit)).step == "bring_missing"
    assert stored(unit)["planned"]


@pytest.mark.parametrize("model", ["waveshare_relay", "wb_mr6c"])
async def test_a_device_that_ignores_our_read_is_not_written_to(rig, only_reads, model):
    await start_with_newcomer(rig, model)
    rig.line.boards.append(create_board("r4dcb08", 1))
    dialog = await search(rig, model)

    assert await dialog.refused() == {"base": "address_crowded"}


async def start_with_contact_behind_a_gateway(rig):
    contact = {"input_1": {"role": "contact"}}
    unit = rig.board("waveshare_relay", 2, inputs=8, channels=contact)
    await start_line(rig, "network")
    await rig.settle(5)
    return unit


async def test_a_search_behind_a_gateway_costs_no_presses(rig):
    unit = await start_with_contact_behind_a_gateway(rig)
    dialog = await (await search(rig, "dam0808ta")).choose("bring_everywhere")
    states = unit.history("input_1")

    for _ in range(20):
        unit.sim.set_input(1, True)
        await asyncio.sleep(0.15)
        unit.sim.set_input(1, False)
        await asyncio.sleep(0.737)

    dialog.close()
    assert states.count("on") == 20


async def test_a_brisk_search_hears_a_slow_board_late(rig):
    await start_with_contact_behind_a_gateway(rig)
    rig.line.boards.append(create_board("waveshare_relay", 3, turnaround=0.2))

    assert (await search(rig, "waveshare_relay")).placeholders["own"] == "3"


async def test_it_says_when_to_switch_the_others_on_again(rig):
    old = rig.board("waveshare_relay")
    new = await start_with_newcomer(rig, "waveshare_relay")
    dialog = await search(rig, "waveshare_relay")

    await (await single_out(dialog, "bring_shared", new, old)).submit()

    assert (dialog.step, new.sim.address) == ("bring_back", 2)
    assert dialog.placeholders["boards"] == f"\n- {old.title}"
