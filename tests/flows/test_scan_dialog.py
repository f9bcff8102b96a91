"""A scan's dialog, and what goes on around it."""

import asyncio
from unittest.mock import patch

from homeassistant.core import callback
import pytest
import serialx

from tests.flows.dialog import TEXTS, add_board, add_found, boards, scan

pytestmark = pytest.mark.usefixtures("only_reads")

SLOWLY = {"input_interval": 1000}


def addresses(rig):
    return [board["address"] for board in boards(rig)]


async def test_it_pauses_at_each_find_and_adds_only_what_was_listed(rig):
    for address in (2, 3, 100, 200):
        rig.board("waveshare_relay", address)
    await rig.start([])

    dialog = await scan(rig)
    assert dialog.placeholders["boards"].count("Waveshare") == 2
    await (await dialog.choose("scan_on")).wait()
    assert dialog.placeholders["boards"].count("Waveshare") == 3
    await rig.settle(20)
    await add_found(dialog)

    assert addresses(rig) == [2, 3, 100]
    assert dialog.placeholders["boards"].count("Waveshare") == 3
    assert len({board.title for board in rig.entry.subentries.values()}) == 3
    rig.line.requests.clear()
    await rig.settle(5)
    assert {request[0] for request in rig.line.requests} == {2, 3, 100}


async def test_a_scan_that_ended_behind_the_list_shows_no_ring(rig):
    rig.board("waveshare_relay", 1)
    rig.board("vdo", 50)
    await rig.start([])
    dialog = await scan(rig)
    await rig.settle(90)

    await dialog.choose("scan_on")

    assert dialog.menu == ["add_found"]
    assert "VDO" in dialog.placeholders["boards"]


async def test_the_ring_fills_and_its_text_keeps_up(rig):
    rig.board("waveshare_relay", 1)
    rig.board("waveshare_relay", 100)
    await rig.start([])
    shares, texts = [], []

    @callback
    def note(event):
        shares.append(event.data["progress"])

    rig.hass.bus.async_listen("data_entry_flow_progress_update", note)
    dialog = await (await scan(rig)).choose("scan_to_end")
    while dialog.step == "scan":
        text = (dialog.placeholders["protocol"], dialog.placeholders["count"])
        texts += [text] if [text] != texts[-1:] else []
        await rig.settle()
        await dialog.refresh()

    assert shares == sorted(shares)
    assert 0.95 <= shares[-1] <= 1
    assert texts == [
        *(("Modbus", "1"), ("Modbus", "2")),
        *(("M610", "2"), ("VDO", "2"), ("Modbus", "2")),
    ]


async def test_boards_in_use_keep_working(rig):
    unit = rig.board("dam0808ta", 1)
    rig.board("waveshare_relay", 200)
    await rig.start([unit])
    relay, contact = unit.history("relay_1"), unit.history("input_1")
    dialog = await add_board(rig, "scan")

    for _ in range(120):
        unit.sim.press(1, 0.4)
        began = rig.now
        await unit.call("switch.toggle", "relay_1")
        assert rig.now - began < 0.5
        await rig.settle(0.9)
    await dialog.wait()

    assert relay == ["on", "off"] * 60
    assert contact == ["on", "off"] * 120
    unit.assert_writes(*[{1: True}, {1: False}] * 60)
    assert (rig.line.connections, rig.line.gap_violations) == (1, 0)
    rig.line.requests.clear()
    await add_found(dialog)
    assert addresses(rig) == [1, 200]


async def test_closing_the_dialog_stops_the_scan_and_restores_the_line(rig):
    rig.board("dam0808ta", 1, sim={"baudrate": 19200})
    await rig.start([])
    dialog = await scan(rig)
    link = rig.entry.runtime_data.bus.link
    assert link.endpoint.baudrate == 19200
    await dialog.choose("scan_to_end")

    dialog.close()
    await rig.settle()
    exchanges = rig.line.exchanges
    await rig.settle(10)

    assert rig.line.exchanges == exchanges
    assert (link.endpoint.baudrate, link.is_open) == (9600, True)
    assert (rig.entry.data, boards(rig)) == (rig.entry_data, [])


async def test_a_scan_begun_just_as_another_is_closed_restores_the_line_too(rig):
    await rig.start()
    connect = serialx.create_serial_connection

    async def connect_slowly(*args, **settings):
        await asyncio.sleep(1)
        return await connect(*args, **settings)

    with patch("serialx.create_serial_connection", connect_slowly):
        first = await add_board(rig, "scan")
        await rig.settle(2.7)
        first.close()
        await rig.settle(0.01)
        (await add_board(rig, "scan")).close()
        await rig.settle(5)

    assert rig.entry.runtime_data.bus.link.endpoint.baudrate == 9600


async def test_with_nothing_found_it_says_what_to_check_and_can_scan_again(rig):
    unit = rig.board()
    unit.sim.power_off()
    await rig.start([])

    dialog = await scan(rig)

    assert (dialog.step, dialog.menu) == (
        "scan_empty",
        ["scan_again", "bring", "manual"],
    )
    assert dialog.placeholders["heard"] == TEXTS["common"]["heard_nothing"]
    unit.sim.power_on()
    await (await dialog.choose("scan_again")).wait()
    assert await add_found(dialog) == [unit.data]
    assert rig.entry.data == rig.entry_data


async def test_boards_that_garble_only_the_universal_address_are_no_clash(rig):
    rig.board("dam0808ta", 1)
    rig.board("damt3232m", 2)
    await rig.start(network=True, options=SLOWLY)

    dialog = await scan(rig)

    assert dialog.placeholders["heard"] == TEXTS["common"]["heard_nothing"]


@pytest.mark.parametrize("cause", ["unplug", "reload", "scan"])
async def test_a_scan_that_is_cut_short_says_so(rig, cause):
    await rig.start()
    dialog = await add_board(rig, "scan")
    await rig.settle(2)

    if cause == "unplug":
        rig.line.unplug()
    elif cause == "reload":
        await rig.reload()
    else:
        (await add_board(rig, "scan")).close()

    await dialog.wait()
    assert (dialog.step, dialog.menu) == ("scan_interrupted", ["scan_again", "manual"])


async def test_a_board_is_added_by_hand_while_a_forgotten_scan_tries_other_speeds(rig):
    unit = rig.board()
    unit.sim.power_off()
    await rig.start([])
    await add_board(rig, "scan")
    await rig.settle(100)
    unit.sim.power_on()

    dialog = await (await add_board(rig, "manual")).submit(model="dam0808ta")

    assert (await dialog.submit()).outcome == "created"


async def test_a_doubt_is_asked_about_with_the_best_guess_selected(rig):
    rig.board("n4d8b08", 1, sim={"baudrate": 19200})
    await rig.start([])
    dialog = await (await scan(rig)).choose("add_found")
    assert (dialog.step, dialog.shown) == ("confirm_model", {"model": "n4d8b08"})
    assert not {"vdo", "m610", "dam_e3025"} & set(dialog.options("model"))

    assert await dialog.refused(model="dam0808ta") == {"base": "no_answer"}
    await dialog.submit(model="r421a08")

    assert boards(rig) == [{"model": "r421a08", "address": 1}]
    assert rig.entry.data["baudrate"] == 19200


async def test_a_count_that_the_chosen_model_cannot_have_is_not_suggested(rig):
    rig.board("generic_modbus", 1, relays=6)
    await rig.start([])
    dialog = await (await scan(rig)).choose("add_found")

    await dialog.submit(model="waveshare_relay")

    assert dialog.shown["relays"] in dialog.options("relays")


async def test_a_board_that_takes_any_count_is_asked_about(rig):
    rig.board("generic_modbus", 1, relays=64)
    await rig.start([])
    dialog = await (await (await scan(rig)).choose("add_found")).submit()

    await (await dialog.submit(relays=64)).submit()

    assert boards(rig)[0]["relays"] == 64


async def test_leaving_out_every_board_changes_nothing(rig):
    rig.board("r421a08", 1, sim={"baudrate": 19200})
    await rig.start([])
    dialog = await (await scan(rig)).choose("add_found")

    assert (await dialog.submit(model="skip")).outcome == "nothing_added"
    assert (rig.entry.data, boards(rig)) == (rig.entry_data, [])


async def test_a_board_that_cannot_be_added_does_not_hold_up_the_others(rig):
    first = rig.board("dam0808ta", 1)
    first.data["address"] = 254
    rig.board("damt3232m", 5)
    rig.board("waveshare_relay", 6)
    await rig.start([first], options=SLOWLY)
    dialog = await (await scan(rig, to_end=True)).choose("add_found")

    # With two of them at 254, nothing tells which is the one in use.
    for _ in range(2):
        assert dialog.errors == {"base": "address_universal_used"}
        await dialog.submit(model="skip")

    assert addresses(rig) == [254, 6]
