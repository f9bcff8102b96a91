"""What we cannot put right is never silent."""

import asyncio

from homeassistant.config_entries import ConfigEntryDisabler
import pytest

from simulator import Fault
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    assert_offs,
    assert_started,
    edit,
    limited,
    on_links,
    outcome,
    repairs,
    spans,
    spoil_writes,
    start_board,
)

NAME = {"name": "Gate"}
UNCONFIRMED = {"bus": "Bus", "board": "Board 1", "relays": "1 (Gate)"}
ABANDONED = {"board": "Board 1", "relays": "1 (Gate)"}


def stuck(rig):
    spoil_writes(rig, Fault.IGNORED_WRITE, times=10_000)


def silent(rig):
    rig.line.fail_next(Fault.LOST_REQUEST, times=100_000)


def link_down(rig):
    rig.line.unplug()


def mend(rig):
    rig.line.clear_faults()
    rig.line.plug_in()


def warnings(caplog):
    return [r.getMessage() for r in caplog.records if "confirmed off" in r.getMessage()]


every_trouble = pytest.mark.parametrize("trouble", [stuck, silent, link_down])


@on_links("generic_modbus", "generic_modbus/storing", "vdo", "m610")
@every_trouble
async def test_the_end_of_a_run_is_tried_on_and_reported_until_it_works(
    rig, caplog, model, link, trouble
):
    unit = await start_board(rig, model, link, limited(3) | NAME)
    await unit.call("switch.turn_on", "relay_1")
    trouble(rig)

    for seconds in (15, 30):
        await asyncio.sleep(seconds)
        assert (unit.on(), repairs(rig, "off_unconfirmed")) == ([1], [UNCONFIRMED])
    mend(rig)
    await asyncio.sleep(12)

    assert_started(unit, 3)
    assert_offs(unit, 1, 3)
    assert (unit.on(), repairs(rig, "off_unconfirmed")) == ([], [])
    assert warnings(caplog) == ["Relay 1 of Board 1 is not confirmed off. Still trying"]


@on_links("generic_modbus", "waveshare_relay", "r421a08/tcp")
@every_trouble
async def test_so_is_a_stop_and_its_caller_is_told(rig, caplog, model, link, trouble):
    unit = await start_board(rig, model, link, COVER | NAME | {"open_time": 100})
    await unit.call("cover.open_cover", "relay_1")
    trouble(rig)

    result = await outcome(unit.call("cover.stop_cover", "relay_1"))
    await asyncio.sleep(20)
    raised = repairs(rig, "off_unconfirmed")
    mend(rig)
    await asyncio.sleep(12)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, 110)
    assert_offs(unit, 1, 5, (1, 2))
    assert result in ("off_unconfirmed", "off_waits_for_board")
    assert raised == [UNCONFIRMED]
    assert (unit.on(), repairs(rig, "off_unconfirmed")) == ([], [])
    assert len(warnings(caplog)) == 1


@every_trouble
async def test_the_repair_and_the_tries_outlast_a_reload(rig, trouble):
    unit = await start_board(rig, "generic_modbus", role=limited(3) | NAME)
    await unit.call("switch.turn_on", "relay_1")
    trouble(rig)
    await asyncio.sleep(15)

    await rig.reload()
    await rig.settle(30)
    raised = repairs(rig, "off_unconfirmed")
    mend(rig)
    await rig.reload()
    await rig.settle(12)

    unit.assert_writes({1: True}, {1: False})
    assert raised == [UNCONFIRMED]
    assert repairs(rig, "off_unconfirmed") == []


async def test_a_run_that_is_due_while_the_port_is_missing_at_start_is_reported(rig):
    unit = await start_board(rig, "generic_modbus", role=limited(3) | NAME)
    await unit.call("switch.turn_on", "relay_1")
    await rig.crash()
    link_down(rig)

    await rig.start()
    await rig.settle(60)
    raised = repairs(rig, "off_unconfirmed")
    mend(rig)
    await rig.reload()
    await rig.settle(5)

    unit.assert_writes({1: True}, {1: False})
    assert raised == [UNCONFIRMED]


async def test_the_repair_names_only_the_relays_that_are_still_on(rig):
    roles = {"relay_3": limited(3)}
    unit = await start_board(
        rig, "generic_modbus", role=limited(3) | NAME, channels=roles
    )
    await unit.call("switch.turn_on", ["relay_1", "relay_3"])
    stuck(rig)
    await asyncio.sleep(15)
    assert repairs(rig, "off_unconfirmed") == [UNCONFIRMED | {"relays": "1 (Gate), 3"}]

    unit.sim.switch_by_hand(3, False)
    await asyncio.sleep(3)
    assert repairs(rig, "off_unconfirmed") == [UNCONFIRMED]
    unit.sim.switch_by_hand(1, False)
    await asyncio.sleep(3)

    assert repairs(rig, "off_unconfirmed") == []
    unit.assert_writes({1: True}, {3: True})


async def test_an_off_that_takes_a_few_tries_raises_nothing(rig, caplog):
    unit = await start_board(rig, "generic_modbus", role=limited(3))
    await unit.call("switch.turn_on", "relay_1")
    spoil_writes(rig, Fault.IGNORED_WRITE, times=3)

    await asyncio.sleep(20)

    unit.assert_writes({1: True}, {1: False})
    assert (repairs(rig, "off_unconfirmed"), warnings(caplog)) == ([], [])


async def disable(rig, unit):
    await rig.hass.config_entries.async_set_disabled_by(
        rig.entry.entry_id, ConfigEntryDisabler.USER
    )


async def remove_bus(rig, unit):
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)


async def remove_board(rig, unit):
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)


async def change_address(rig, unit):
    await edit(unit, address=2)


@pytest.mark.parametrize("leave", [disable, remove_bus, remove_board, change_address])
@pytest.mark.parametrize("trouble", [None, stuck, silent, link_down])
async def test_an_off_that_we_leave_unconfirmed_is_reported(rig, leave, trouble):
    unit = await start_board(rig, "generic_modbus", role=limited(600) | NAME)
    await unit.call("switch.turn_on", "relay_1")
    if trouble:
        trouble(rig)

    await leave(rig, unit)
    await rig.settle(20)
    mend(rig)
    await rig.settle(20)

    unit.assert_writes({1: True}, *([] if trouble else [{1: False}]))
    assert repairs(rig, "off_abandoned") == ([ABANDONED] if trouble else [])
    assert repairs(rig, "off_unconfirmed") == []


@pytest.mark.parametrize("leave", [disable, remove_bus, remove_board, change_address])
async def test_so_is_one_of_a_bus_that_is_waiting_for_its_port(rig, leave):
    unit = await start_board(rig, "generic_modbus", role=limited(600) | NAME)
    await unit.call("switch.turn_on", "relay_1")
    link_down(rig)
    await rig.reload()

    await leave(rig, unit)
    await rig.settle(20)
    if leave in (remove_board, change_address):
        mend(rig)
        await rig.reload()

    unit.assert_writes({1: True})
    assert repairs(rig, "off_abandoned") == [ABANDONED]


async def test_a_cover_that_cannot_be_stopped_as_its_board_goes_is_reported(rig):
    unit = await start_board(rig, "generic_modbus", role=COVER | NAME)
    await unit.call("cover.close_cover", "relay_1")
    silent(rig)

    await remove_board(rig, unit)
    await rig.settle(20)

    unit.assert_writes(*unit.run_start(2, FULL_RUN))
    assert repairs(rig, "off_abandoned") == [ABANDONED | {"relays": "2 (Gate)"}]


@pytest.mark.parametrize("model", ["vdo", "m610"])
@pytest.mark.parametrize(
    ("delay", "dark"), [(0.15, 0.3), (0.01, 0.05), (0.15, 8), (5, 0.3), (20, 12)]
)
async def test_restoring_a_load_that_restarts_its_board_stops_after_three_tries(
    rig, model, delay, dark
):
    unit = await start_board(
        rig,
        model,
        role={"role": "switch", **NAME},
        restore_outputs=True,
        sim={"restart_delay": delay, "restart_time": dark},
    )
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(2)
    unit.assert_writes({1: True})
    object.__setattr__(unit.sim.options, "restarts_on", (1,))

    unit.sim.power_off()
    unit.sim.power_on()
    await asyncio.sleep(20 + 4 * (delay + dark + 5))

    unit.assert_repeated_writes({1: True}, 3, 100)
    assert (len(spans(unit)) - 1, unit.on()) == (3, [])
    assert repairs(rig, "restore_failed") == [ABANDONED]


async def test_a_restore_that_is_a_guarded_loads_off_is_given_up_too(rig):
    role = {"role": "switch", "invert": True, "min_off_time": 3, **NAME}
    unit = await start_board(rig, "damt3232m", role=role, restore_outputs=True)
    await unit.call("switch.turn_off", "relay_1")
    await asyncio.sleep(2)
    object.__setattr__(unit.sim.options, "restarts_on", (1,))

    unit.sim.power_off()
    await asyncio.sleep(2)
    unit.sim.power_on()
    await asyncio.sleep(30)

    unit.assert_repeated_writes({1: True}, 4, 100)
    assert len(spans(unit)) - 1 == 3
    assert repairs(rig, "restore_failed") == [ABANDONED]


async def test_power_cuts_that_are_far_apart_never_use_up_the_tries(rig):
    unit = await start_board(rig, "vdo", restore_outputs=True)
    await unit.call("switch.turn_on", "relay_1")

    for _ in range(5):
        await asyncio.sleep(60)
        unit.sim.power_off()
        unit.sim.power_on()
    await asyncio.sleep(5)

    unit.assert_writes(*[{1: True}] * 6)
    assert repairs(rig, "restore_failed") == []
