"""Changing a board's own line settings."""

import pytest

from simulator import Fault, is_write
from tests.flows.dialog import TEXTS, reconfigure_board, written


async def asked_for(unit, **settings):
    dialog = await (await reconfigure_board(unit, "line")).submit(**settings)
    assert (dialog.step, written(unit)) == ("line_confirm", [])
    return dialog


def power_cycle(unit):
    unit.sim.power_off()
    unit.sim.power_on()


async def test_the_bus_follows_only_once_the_board_answers_there(rig):
    unit = rig.board("dam0808ta")
    await rig.start()
    dialog = await asked_for(unit, baudrate="19200")
    assert dialog.placeholders["when"] == TEXTS["common"]["after_power_cycle"]
    await dialog.submit()

    await dialog.choose("line_follow")
    await rig.settle()
    assert dialog.errors == {"base": "no_reply"}
    assert (rig.entry.data["baudrate"], unit.state("relay_1")) == (9600, "off")

    power_cycle(unit)
    assert (await dialog.submit()).outcome == "line_changed"
    assert (rig.entry.data["baudrate"], unit.state("relay_1")) == (19200, "off")


async def test_a_dam0808ta_has_only_register_1000_written(rig):
    unit = rig.board("dam0808ta")
    await rig.start()
    form = await reconfigure_board(unit, "line")
    assert form.shown == {"baudrate": "9600"}

    for baudrate in form.options("baudrate"):
        dialog = await (await reconfigure_board(unit, "line")).submit(baudrate=baudrate)
        await dialog.submit()
        assert (await dialog.choose("line_leave")).outcome == "line_written"

    assert written(unit) == [(1000, code) for code in (1, 2, 3, 4, 5)]
    assert rig.entry.data == rig.entry_data


@pytest.mark.parametrize(("port", "register"), [("rs485", 1001), ("rs232", 1000)])
async def test_a_damt3232m_has_settings_for_each_port(rig, port, register):
    unit = rig.board("damt3232m", sim={"port": port})
    await rig.start()
    dialog = await asked_for(
        unit, port=port, baudrate="115200", parity="E", stopbits="2"
    )

    await dialog.submit()
    power_cycle(unit)
    await dialog.choose("line_follow")

    assert written(unit) == [(register, 0x0506)]
    changed = {"baudrate": 115200, "parity": "E", "stopbits": 2}
    assert rig.entry.data == rig.entry_data | changed
    assert unit.state("relay_1") == "off"


@pytest.mark.parametrize("lost_replies", [0, 1])
async def test_a_lone_board_that_changes_at_once_takes_the_bus_along(rig, lost_replies):
    unit = rig.board("waveshare_relay")
    await rig.start()
    dialog = await asked_for(unit, baudrate="38400")
    if lost_replies:
        rig.line.fail_next(Fault.LOST_REPLY, when=is_write)

    assert (await dialog.submit()).outcome == "line_changed"

    assert written(unit) == [(0x2000, 3)]
    assert (rig.entry.data["baudrate"], unit.state("relay_1")) == (38400, "off")


async def test_a_board_that_changes_sooner_than_its_manual_says_is_followed(rig):
    unit = rig.board("dam0808ta", sim={"line_needs_power_cycle": False})
    await rig.start()

    dialog = await (await asked_for(unit, baudrate="19200")).submit()

    assert (await dialog.choose("line_follow")).outcome == "line_changed"


async def test_the_bus_does_not_leave_other_boards_behind_unasked(rig):
    unit, other = rig.board("waveshare_relay", 1), rig.board("vdo", 2)
    await rig.start()
    dialog = await asked_for(unit, baudrate="19200")
    assert "Board 2" in dialog.placeholders["others"]

    await dialog.submit()
    await rig.settle(5)

    assert dialog.menu == ["line_follow", "line_leave"]
    assert (rig.entry.data, other.state("relay_1")) == (rig.entry_data, "off")


async def test_looking_for_a_board_too_soon_does_not_drop_the_others(rig):
    unit, other = rig.board("dam0808ta", 1), rig.board("waveshare_relay", 2, inputs=8)
    await rig.start()
    states = other.history("relay_1")
    dialog = await (await asked_for(unit, baudrate="19200")).submit()

    await dialog.choose("line_follow")
    await rig.settle(5)

    assert (dialog.errors, states) == ({"base": "no_reply"}, [])


async def test_behind_a_gateway_the_user_is_told_to_change_it(rig):
    unit = rig.board("waveshare_relay")
    await rig.start(network=True)

    dialog = await (await asked_for(unit, baudrate="19200")).submit()

    assert dialog.outcome == "line_written"
    assert dialog.placeholders["line"] == "19200 8N1"
    assert rig.entry.data == rig.entry_data


@pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay"])
@pytest.mark.parametrize("fault", [Fault.LOST_REQUEST, Fault.IGNORED_WRITE])
async def test_a_write_that_did_not_take_is_reported(rig, model, fault):
    unit = rig.board(model)
    await rig.start()
    dialog = await asked_for(unit, baudrate="19200")
    rig.line.fail_next(fault, when=is_write)

    assert await dialog.refused() == {"base": "setting_ignored"}


async def test_nothing_is_written_to_a_board_that_does_not_answer(rig):
    unit = rig.board()
    await rig.start()
    dialog = await asked_for(unit, baudrate="19200")
    unit.sim.power_off()

    assert await dialog.refused() == {"base": "no_reply"}
    assert not any(map(is_write, rig.line.requests))
