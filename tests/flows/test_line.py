"""Moving a whole line to other line settings, and back."""

import asyncio

import pytest

from simulator import Fault, is_write
from tests.flows.dialog import TEXTS, reconfigure_board, written
from tests.outputs.support import COVER, opened_at, repairs, start_board

STATUSES = {text: key for key, text in TEXTS["common"].items() if key[:5] == "line_"}


async def asked_for(unit, **settings):
    before = [written(each) for each in unit.rig.units]
    dialog = await (await reconfigure_board(unit, "line")).submit(**settings)
    assert dialog.step == "line_confirm"
    assert [written(each) for each in unit.rig.units] == before
    return dialog


def statuses(dialog):
    lines = dialog.placeholders["boards"].splitlines()
    return [STATUSES[line.partition(": ")[2]].removeprefix("line_") for line in lines]


def power_cycle(*units):
    for unit in units:
        unit.sim.power_off()
        unit.sim.power_on()


async def assert_all_work_at(rig, baudrate):
    await rig.settle(10)
    assert rig.entry.data["baudrate"] == baudrate
    assert {unit.state("relay_1") for unit in rig.units} == {"off"}


async def start_mixed_line(rig):
    models = ("dam0808ta", "waveshare_relay", "damt3232m", "waveshare_relay")
    units = [rig.board(model, address) for address, model in enumerate(models, 1)]
    await rig.start()
    return units


async def test_one_dialog_moves_all_and_tracks_each(rig):
    first, at_once, second, _ = await start_mixed_line(rig)
    states = at_once.history("relay_1")
    dialog = await asked_for(first, baudrate="38400")
    assert statuses(dialog) == ["after_power_cycle", "at_once"] * 2

    await dialog.submit()
    assert statuses(dialog) == ["needs_power_cycle", "at_once"] * 2
    power_cycle(first)
    await dialog.choose("line_check")
    assert statuses(dialog) == ["there", "at_once", "needs_power_cycle", "at_once"]
    assert (rig.entry.data, states) == (rig.entry_data, [])
    power_cycle(second)
    await dialog.choose("line_check")

    assert (dialog.outcome, statuses(dialog)) == ("line_changed", ["there"] * 4)
    assert [written(unit) for unit in rig.units] == [
        *([(1000, 5)], [(0x2000, 3)], [(1001, 5)], [(0x2000, 3)])
    ]
    await assert_all_work_at(rig, 38400)


async def test_it_can_go_back_from_half_way(rig):
    first, *_ = await start_mixed_line(rig)
    dialog = await (await asked_for(first, baudrate="38400")).submit()
    power_cycle(first)

    await dialog.choose("line_back")
    assert statuses(dialog) == ["needs_power_cycle", "there", "there", "there"]
    power_cycle(*rig.units)

    assert (await dialog.choose("line_check")).outcome == "line_changed"
    await assert_all_work_at(rig, 9600)


async def test_a_move_that_was_left_half_done_is_taken_up_again(rig):
    first, other, second, _ = await start_mixed_line(rig)
    (await (await asked_for(first, baudrate="19200")).submit()).close()
    power_cycle(first, second)
    await rig.settle(10)

    dialog = await asked_for(other, baudrate="19200")

    assert statuses(dialog) == ["there", "at_once"] * 2
    assert (await dialog.submit()).outcome == "line_changed"
    await assert_all_work_at(rig, 19200)


async def test_only_settings_that_all_boards_have_are_offered(rig):
    first, *_ = await start_mixed_line(rig)

    form = await reconfigure_board(first, "line")

    assert form.shown == {"baudrate": "9600", "port": "rs485"}
    assert form.options("baudrate") == ["4800", "9600", "19200", "38400"]


async def test_nor_those_that_a_board_which_is_set_by_hand_lacks(rig):
    unit = rig.board("damt3232m", 1)
    rig.board("vdo", 2)
    await rig.start()

    form = await reconfigure_board(unit, "line")

    assert form.shown == {"baudrate": "9600", "port": "rs485"}
    assert form.options("baudrate") == ["2400", "4800", "9600", "19200"]


async def test_boards_with_no_rate_in_common_are_offered_none(rig):
    unit = rig.board("waveshare_relay", 1)
    rig.board("m610", 2)
    await rig.start()

    assert "line" not in (await reconfigure_board(unit)).menu


async def test_no_repair_advises_a_rate_that_a_board_lacks(rig):
    for address in range(1, 11):
        button = {"input_1": {"role": "button"}}
        rig.board("waveshare_relay", address, inputs=8, channels=button)
    rig.board("vdo")
    await rig.start(baudrate=19200)

    await rig.settle(25)

    assert (len(repairs(rig, "slow_at_top_rate")), repairs(rig, "slow_line")) == (1, [])


@pytest.mark.parametrize(("baudrate", "code"), [(2400, 1), (4800, 2), (19200, 4)])
async def test_a_dam0808ta_has_only_register_1000_written(rig, baudrate, code):
    unit = rig.board("dam0808ta")
    await rig.start()

    await (await asked_for(unit, baudrate=str(baudrate))).submit()

    assert written(unit) == [(1000, code)]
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
    await dialog.choose("line_check")

    assert written(unit) == [(register, 0x0506)]
    changed = {"baudrate": 115200, "parity": "E", "stopbits": 2}
    assert rig.entry.data == rig.entry_data | changed
    assert unit.state("relay_1") == "off"


@pytest.mark.parametrize("lost_replies", [0, 1])
@pytest.mark.parametrize("model", ["waveshare_relay", "dam0808ta"])
async def test_a_board_that_changes_at_once_takes_the_bus_along(
    rig, model, lost_replies
):
    unit = rig.board(model, sim={"line_needs_power_cycle": False})
    await rig.start()
    dialog = await asked_for(unit, baudrate="38400")
    rig.line.fail_next(Fault.LOST_REPLY, when=is_write, times=lost_replies)

    assert (await dialog.submit()).outcome == "line_changed"

    assert len(written(unit)) == 1
    await assert_all_work_at(rig, 38400)


async def test_a_board_that_we_cannot_set_is_waited_for(rig):
    unit, other = rig.board("waveshare_relay", 1), rig.board("vdo", 2)
    await rig.start()
    dialog = await (await asked_for(other, baudrate="19200")).submit()
    assert (statuses(dialog), written(unit)) == (["at_once", "by_hand"], [])

    other.sim.baudrate = 19200

    assert (await dialog.choose("line_check")).outcome == "line_changed"
    await assert_all_work_at(rig, 19200)


async def test_a_dead_board_can_be_left_behind(rig):
    unit, dead = rig.board("waveshare_relay", 1), rig.board("dam0808ta", 2)
    await rig.start()
    dead.sim.power_off()
    dialog = await (await asked_for(unit, baudrate="19200")).submit()
    assert statuses(dialog) == ["at_once", "silent"]
    assert not any(map(is_write, rig.line.requests))

    await dialog.choose("line_finish")

    assert (dialog.outcome, statuses(dialog)) == ("line_changed", ["there", "silent"])
    assert (rig.entry.data["baudrate"], unit.state("relay_1")) == (19200, "off")


async def test_behind_a_gateway_the_user_is_told_to_change_it(rig):
    unit, other = rig.board("waveshare_relay", 1), rig.board("dam0808ta", 2)
    await rig.start(network=True)

    dialog = await (await asked_for(unit, baudrate="19200")).submit()
    assert dialog.placeholders["gateway"] == TEXTS["common"]["line_set_gateway"]
    assert statuses(dialog) == ["written_silent", "written"]
    power_cycle(other)
    rig.line.baudrate = 19200
    assert statuses(await dialog.choose("line_check")) == ["written"] * 2

    assert (await dialog.choose("line_finish")).outcome == "line_changed"
    await assert_all_work_at(rig, 19200)


@pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay"])
@pytest.mark.parametrize("fault", [Fault.LOST_REQUEST, Fault.IGNORED_WRITE])
async def test_a_write_that_did_not_take_is_reported_and_tried_again(rig, model, fault):
    unit = rig.board(model)
    await rig.start()
    dialog = await asked_for(unit, baudrate="19200")
    rig.line.fail_next(fault, when=is_write)

    assert statuses(await dialog.submit()) == ["failed"]
    assert statuses(await dialog.choose("line_check")) != ["failed"]


async def test_no_board_is_moved_while_we_time_a_run(rig):
    stairs = {"role": "light", "auto_off": 5000}
    unit = rig.board("waveshare_relay", channels={"relay_1": stairs})
    await rig.start()
    await unit.call("light.turn_on", "relay_1")
    dialog = await asked_for(unit, baudrate="19200")

    assert await dialog.refused() == {"base": "line_busy"}

    await unit.call("light.turn_off", "relay_1")
    unit.assert_writes({1: True}, {1: False})
    assert (await dialog.submit()).outcome == "line_changed"


async def test_a_line_whose_last_settable_board_is_gone_says_so(rig):
    unit = rig.board("waveshare_relay")
    await rig.start()
    dialog = await reconfigure_board(unit, "line")
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)

    assert (await dialog.submit()).outcome == "line_not_settable"


async def test_behind_a_gateway_the_way_back_leads_to_where_the_boards_were(rig):
    unit = rig.board(sim={"baudrate": 19200})
    await rig.start(network=True, baudrate=19200)
    dialog = await (await asked_for(unit, baudrate="38400")).submit()

    await dialog.choose("line_back")
    power_cycle(unit)
    await rig.settle(10)

    assert unit.state("relay_1") == "off"


async def test_a_gateways_old_copy_does_not_pass_for_a_failure(rig):
    unit = await start_board(rig, "dam0808ta", "storing for 3 s")

    dialog = await (await asked_for(unit, baudrate="19200")).submit()

    assert statuses(dialog) == ["written"]


async def look_for_a_dead_board(rig, unit):
    """Return the dialog's task, once it is asking at the other baud rate."""
    dialog = await reconfigure_board(unit, "line")
    task = asyncio.ensure_future(dialog.submit(baudrate="19200"))
    link = rig.entry.runtime_data.bus.link
    for _ in range(1000):
        await asyncio.sleep(0.01)
        if link.endpoint.baudrate == 19200:
            return task
    raise AssertionError("It never left 9600 baud")


async def test_looking_for_boards_holds_up_no_stop(rig):
    unit = rig.board("waveshare_relay", 1)
    cover = rig.board("generic_modbus", 2, channels={"relay_1": COVER})
    rig.board("waveshare_relay", 3).sim.power_off()
    await rig.start()
    await cover.call("cover.open_cover", "relay_1")
    task = await look_for_a_dead_board(rig, unit)

    asked = rig.now
    await cover.call("cover.stop_cover", "relay_1")
    await task

    assert opened_at(cover) - asked < 0.6
    cover.assert_writes({1: True}, {1: False}, {2: False})


async def test_looking_for_boards_does_not_pass_for_a_power_cut(rig):
    data = {"inputs": 8, "restore_outputs": True, "sim": {"mode": 2}}
    unit = rig.board("waveshare_relay", 1, **data)
    rig.board("waveshare_relay", 3).sim.power_off()
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(10)
    states = unit.history("relay_1")
    task = await look_for_a_dead_board(rig, unit)

    unit.sim.press(1)
    await task
    await rig.settle(20)

    assert (unit.on(), states) == ([], ["off"])
    unit.assert_writes({1: True})


async def test_no_board_is_written_to_while_an_address_waits(rig):
    unit = rig.board("waveshare_relay", sim={"address_needs_power_cycle": True})
    await rig.start()
    await (await (await reconfigure_board(unit, "address")).submit(address=2)).submit()
    before = written(unit)

    dialog = await (await asked_for(unit, baudrate="19200")).submit()

    assert dialog.errors == {"base": "line_address_pending"}
    assert written(unit) == before
