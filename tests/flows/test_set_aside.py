"""A board whose address a new one has for a while."""

import pytest

from tests.flows.dialog import reconfigure_board, stored, written
from tests.flows.test_bringing import (
    UNSET,
    go_on,
    search,
    single_out,
    start_with_newcomer,
)
from tests.flows.test_replacing import open_repair
from tests.installation.test_planned import repairs
from tests.integration.test_storage import FORMATS, start_from
from tests.line.test_history import entries

MODEL = "waveshare_relay"


async def put_new_board_in_place(rig):
    """Return both boards and the dialog. The old one has a relay to restore."""
    old = rig.board(MODEL, restore_outputs=True)
    new = await start_with_newcomer(rig, MODEL)
    new.sim.power_off()
    await old.call("switch.turn_on", "relay_2")
    old.assert_writes({2: True})
    new.sim.power_on()
    dialog = await single_out(await search(rig, MODEL), "bring_shared", new, old)
    return old, new, dialog


@pytest.mark.parametrize("event", ["close", "reload", "second dialog", "pass over"])
async def test_the_new_board_never_gets_the_old_ones_commands(rig, event):
    old, new, dialog = await put_new_board_in_place(rig)

    if event == "close":
        dialog.close()
    elif event == "reload":
        await rig.reload()
    elif event == "pass over":
        await (await dialog.submit(another=True)).wait()
    else:
        (await (await search(rig, MODEL)).choose("bring_shared")).close()
    await rig.settle(70)

    assert (new.on(), old.state("relay_2")) == ([], "unavailable")
    assert list(repairs(rig)) == ["board_set_aside"]
    lasting = [entry["what"] for entry in await entries(rig) if not entry["ended"]]
    assert lasting == ["set_aside"]


async def test_the_repair_puts_it_back_and_ends_the_dialog(rig):
    old, new, dialog = await put_new_board_in_place(rig)
    await rig.settle(15)
    new.sim.power_off()
    old.sim.power_on()

    await (await open_repair(rig))()
    await rig.settle(15)

    old.assert_writes({2: True})
    assert (stored(old), repairs(rig)) == (old.data, {})
    assert ((await dialog.submit()).outcome, written(old)) == ("bus_changed", [])


async def test_a_later_dialog_ends_it_by_moving_the_new_board(rig):
    old, new, dialog = await put_new_board_in_place(rig)
    dialog.close()
    await rig.reload()

    await go_on(await single_out(await search(rig, MODEL), "bring_shared", new), new)
    old.sim.power_on()
    await rig.settle(15)

    old.assert_writes({2: True})
    assert (new.sim.address, new.on(), repairs(rig)) == (2, [], {})


async def test_no_other_dialog_writes_to_its_address(rig):
    old, new, _ = await put_new_board_in_place(rig)
    refusal = {"base": "board_set_aside"}

    assert await (await reconfigure_board(old, "address")).refused(address=9) == refusal
    move = await (await reconfigure_board(old, "line")).submit(baudrate="19200")
    assert (await move.refused(), written(new)) == (refusal, [])


async def test_a_board_that_still_has_power_keeps_its_locks(rig):
    rig.hass.states.async_set("input_boolean.leak", "off")
    valve = {"role": "valve", "locks": [{"by": "input_boolean.leak", "hold": "close"}]}
    old = rig.board(MODEL, channels={"relay_1": valve})
    await rig.start(options={"input_interval": 1000})
    await old.call("valve.open_valve", "relay_1")
    dialog = await (await search(rig, MODEL)).choose("bring_shared")
    assert await dialog.refused() == {"base": "still_answers"}

    rig.hass.states.async_set("input_boolean.leak", "on")
    await rig.settle(5)

    old.assert_writes({1: True}, {1: False})


async def test_an_off_that_is_owed_waits_for_the_right_board(rig):
    old = rig.board(MODEL, channels={"relay_1": {"role": "switch", "max_on_time": 20}})
    new = await start_with_newcomer(rig, MODEL)
    new.sim.power_off()
    dialog = await (await search(rig, MODEL)).choose("bring_shared")
    old.sim.switch_by_hand(1, True)
    await rig.settle(5)
    # Its plug is pulled, and its load stays on.
    rig.line.boards.remove(old.sim)
    assert (await dialog.submit()).step == "bring_on"
    new.sim.power_on()
    await rig.settle(30)
    await rig.reload()
    await rig.settle(30)
    assert repairs(rig).keys() == {"board_set_aside", "off_unconfirmed"}

    await go_on(await single_out(await search(rig, MODEL), "bring_shared", new), new)
    rig.line.boards.append(old.sim)
    await rig.settle(15)

    old.assert_writes(("flash_on", 1, pytest.approx(20, abs=1)), {1: False})
    assert repairs(rig) == {}


async def test_a_board_that_the_new_one_cannot_pass_for_needs_no_repair(rig):
    old = rig.board("dam0808ta", 5)
    new = await start_with_newcomer(rig, "dam", **UNSET)

    (await single_out(await search(rig, "dam"), "bring_unaddressed", new, old)).close()
    old.sim.power_on()
    await rig.settle(15)

    assert (old.state("relay_1"), repairs(rig)) == ("off", {})


async def test_it_is_set_aside_after_a_restart(rig, only_reads):
    rig.board("n4d8b08")

    await start_from(rig, FORMATS / "aside_version_1.json")
    await rig.settle(15)

    assert list(repairs(rig)) == ["board_set_aside"]
