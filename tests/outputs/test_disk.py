"""A disk that is slow or full delays no stop, and switches nothing on."""

import asyncio

import pytest

from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    assert_offs,
    assert_started,
    begin,
    both_off,
    lengths,
    limited,
    on_links,
    opened_at,
    outcome,
    spans,
    start_board,
)


@on_links("generic_modbus", "dam_e3025/tcp", "vdo", "m610", "r421a08")
@pytest.mark.parametrize("wait", [0.1, 2.2, 2.7])
async def test_a_second_pulse_does_not_lengthen_the_first(rig, model, link, wait):
    unit = await start_board(rig, model, link, PULSE, channels={"relay_3": PULSE})
    rig.disk.delay = 2

    first = begin(unit.call("button.press", "relay_1"))
    await asyncio.sleep(wait)
    second = begin(unit.call("button.press", "relay_3"))
    await asyncio.sleep(12)

    assert (await first, await second) == (None, None)
    unit.assert_writes(
        *(w for n in (1, 3) for w in unit.run_start(n, 0.5) + unit.run_end(n, 0.5)),
        any_order=True,
    )
    assert lengths(unit, 1) + lengths(unit, 3) == pytest.approx([0.5, 0.5], abs=0.08)


@pytest.mark.parametrize(("boards", "covers"), [(1, 12), (3, 4)])
async def test_one_write_to_the_disk_serves_a_dozen_covers(rig, boards, covers):
    relays = range(1, 2 * covers, 2)
    roles = {f"relay_{n}": COVER | {"close_relay": n + 1} for n in relays}
    units = [
        rig.board("generic_modbus", address, relays=2 * covers, channels=roles)
        for address in range(1, boards + 1)
    ]
    await rig.start()
    rig.disk.delay, before = 2, rig.disk.writes

    entities = [unit.entity(key) for unit in units for key in roles]
    await rig.call("cover.open_cover", entity_id=entities)
    disk_writes = rig.disk.writes - before
    await asyncio.sleep(FULL_RUN + 5)

    for unit in units:
        unit.assert_writes(*({n: on} for on in (True, False) for n in relays))
        runs = [length for n in relays for length in lengths(unit, n)]
        assert runs == pytest.approx([FULL_RUN] * covers, abs=0.1)
    assert disk_writes == 1


@on_links("generic_modbus", "vdo", "dam")
@pytest.mark.parametrize(("delay", "full"), [(30, False), (0, True)])
async def test_a_stop_and_a_limit_do_not_wait_for_the_disk(
    rig, model, link, delay, full
):
    unit = await start_board(rig, model, link, COVER, channels={"relay_3": limited(4)})
    await unit.call("cover.open_cover", "relay_1")
    await unit.call("switch.turn_on", "relay_3")
    rig.disk.delay, rig.disk.full = delay, full
    await asyncio.sleep(1)

    asked_at = rig.now
    await unit.call("cover.stop_cover", "relay_1")
    assert rig.now - asked_at <= 0.3
    await asyncio.sleep(5)

    unit.assert_writes(
        *unit.run_start(1, FULL_RUN),
        *unit.run_start(3, 4),
        *both_off(model),
        *unit.run_end(3, 4),
    )
    assert opened_at(unit) - asked_at <= 0.1
    assert lengths(unit, 3) == pytest.approx([4], abs=0.06)


@pytest.mark.parametrize(("delay", "full"), [(10, False), (0, True)])
@pytest.mark.parametrize(
    ("role", "action"),
    [
        (PULSE, "button.press"),
        (COVER, "cover.open_cover"),
        (limited(5), "switch.turn_on"),
    ],
    ids=["pulse", "cover", "maximum on-time"],
)
async def test_a_run_whose_end_cannot_be_stored_never_starts(
    rig, delay, full, role, action
):
    unit = await start_board(rig, "generic_modbus", role=role)
    rig.disk.delay, rig.disk.full = delay, full

    result = await outcome(unit.call(action, "relay_1"))
    rig.disk.delay, rig.disk.full = 0, False
    await asyncio.sleep(70)

    assert (result, spans(unit)) == ("storage_failed", [])


@on_links("generic_modbus", "vdo", "generic_modbus/storing")
async def test_a_crash_just_after_the_relay_closed_loses_no_off(rig, model, link):
    unit = await start_board(rig, model, link)
    rig.disk.delay, closed = 2, asyncio.Event()
    unit.sim.on_move = lambda move: closed.set()
    flash = begin(unit.call("relay_io.flash_on", "relay_1", duration=20))
    await closed.wait()

    await rig.crash()
    await flash
    await rig.start()
    await asyncio.sleep(25)

    assert_started(unit, 20)
    assert_offs(unit, 1, 3)
    assert lengths(unit)[0] <= 20.1


async def reload(rig):
    await rig.reload()


async def restart(rig):
    await rig.shut_down()
    await rig.start()


async def crash(rig):
    await rig.crash()
    await rig.start()


@on_links("generic_modbus", "vdo", "r421a08")
@pytest.mark.parametrize("again", [reload, restart, crash])
@pytest.mark.parametrize(("delay", "full"), [(0, True), (5, False)])
async def test_a_cancelled_on_does_not_come_back_from_the_file(
    rig, model, link, again, delay, full
):
    unit = await start_board(rig, model, link)
    unit.sim.switch_by_hand(1, True)
    await unit.call("relay_io.flash_off", "relay_1", duration=20)
    await asyncio.sleep(1)
    rig.disk.delay, rig.disk.full = delay, full

    await unit.call("switch.turn_off", "relay_1")
    await again(rig)
    await asyncio.sleep(30)

    assert unit.on() == []
    unit.assert_writes({1: False}, {1: False})


@pytest.mark.parametrize("again", [reload, restart])
async def test_a_full_disk_restores_no_output_that_was_switched_off(rig, again):
    unit = await start_board(rig, "vdo", restore_outputs=True)
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(2)
    rig.disk.full = True

    await unit.call("switch.turn_off", "relay_1")
    await again(rig)
    await asyncio.sleep(10)

    unit.assert_writes({1: True}, {1: False})


async def test_a_full_disk_costs_a_reload_no_run(rig):
    unit = await start_board(rig, "generic_modbus", role=limited(20))
    rig.disk.full = True
    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(10)

    await rig.reload()
    await asyncio.sleep(25)

    unit.assert_writes({1: False})
    assert 20 <= lengths(unit)[0] <= 21


async def test_a_write_that_failed_is_soon_tried_again(rig):
    unit = rig.board("generic_modbus")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=100)
    rig.disk.full = True
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(2)
    rig.disk.full = False
    await rig.settle(16)

    await rig.crash()
    await rig.start()
    await rig.settle(100)

    unit.assert_writes({1: True}, {1: True})
