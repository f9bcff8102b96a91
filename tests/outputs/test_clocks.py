"""A wall clock that is wrong, a host that was away, and an event loop that stalls."""

import asyncio

import pytest

from tests.outputs.support import (
    COVER,
    GROUPED,
    PULSE,
    assert_offs,
    assert_started,
    begin,
    lengths,
    limited,
    on_links,
    opened_at,
    spans,
    start_board,
)

HOUR = 3600


async def start_pause(rig, model, link, seconds=20):
    """Switch a running pump off for a while."""
    unit = await start_board(rig, model, link)
    unit.sim.switch_by_hand(1, True)
    await unit.call("relay_io.flash_off", "relay_1", duration=seconds)
    unit.assert_writes(*unit.run_start(1, seconds, on=False))
    await asyncio.sleep(1)
    return unit


@on_links("generic_modbus", "vdo", "r421a08", "dam0808ta")
@pytest.mark.parametrize(
    ("stop", "away", "reboots"),
    [("crash", 5 * HOUR, True), ("shut_down", 5 * HOUR, True), ("shut_down", 2, False)],
)
async def test_the_on_that_ends_a_pause_survives_no_restart(
    rig, model, link, stop, away, reboots
):
    unit = await start_pause(rig, model, link)
    await getattr(rig, stop)()
    unit.sim.power_off()
    await asyncio.sleep(away)
    unit.sim.power_on()
    if reboots:
        rig.host.reboot()
        rig.host.step_clock(-away)

    await rig.start()
    await asyncio.sleep(30)

    assert (unit.on(), unit.state("relay_1")) == ([], "off")


@on_links("generic_modbus", "vdo", "r421a08", "dam")
@pytest.mark.parametrize("step", [-2 * HOUR, 2 * HOUR])
async def test_it_survives_a_reload_whatever_the_clock_does(rig, model, link, step):
    unit = await start_pause(rig, model, link)
    rig.host.step_clock(step)

    await rig.reload()
    await asyncio.sleep(25)

    unit.assert_writes(*unit.run_end(1, 20, on=False))
    (_, off), (on, _) = spans(unit)
    assert on - off == pytest.approx(20, abs=0.1)


async def unplugged(rig, unit):
    rig.line.unplug()
    await asyncio.sleep(30)
    rig.line.plug_in()


async def powerless(rig, unit):
    unit.sim.power_off()
    await asyncio.sleep(30)
    unit.sim.power_on()


async def unloaded(rig, unit):
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await asyncio.sleep(HOUR)
    rig.host.step_clock(-HOUR)
    await rig.start()


async def stalled(rig, unit):
    rig.host.stall(30)


@on_links("generic_modbus/tcp", "m610")
@pytest.mark.parametrize("absence", [unplugged, powerless, unloaded, stalled])
async def test_an_on_that_has_missed_its_time_is_never_sent(rig, model, link, absence):
    unit = await start_pause(rig, model, link)

    await absence(rig, unit)
    await asyncio.sleep(15)

    assert (unit.on(), unit.state("relay_1")) == ([], "off")


@on_links("generic_modbus", "vdo", "dam")
@pytest.mark.parametrize("step", [-2 * HOUR, 2 * HOUR, 168 * HOUR])
@pytest.mark.parametrize("crashes", [False, True])
async def test_a_step_of_the_clock_changes_no_run_and_no_limit(
    rig, model, link, step, crashes
):
    unit = await start_board(rig, model, link, channels={"relay_3": limited(60)})
    await unit.call("relay_io.flash_on", "relay_1", duration=30)
    await unit.call("switch.turn_on", "relay_3")
    await asyncio.sleep(5)
    rig.host.step_clock(step)
    await asyncio.sleep(15)

    if crashes:
        await rig.crash()
        await rig.start()
    else:
        await rig.reload()
    await asyncio.sleep(50)

    assert_started(unit, 30)
    assert_started(unit, 60, 3)
    assert_offs(unit, len(unit.run_end(1, 30)), 1)
    assert_offs(unit, len(unit.run_end(3, 60)), 1, [3])
    assert lengths(unit) + lengths(unit, 3) == pytest.approx([30, 60], abs=0.1)


@on_links("generic_modbus", "vdo", "r421a08", "dam/storing")
@pytest.mark.parametrize("step", [-72 * HOUR, 0, 168 * HOUR])
async def test_after_a_reboot_a_run_ends_at_once(rig, model, link, step):
    unit = await start_board(rig, model, link)
    await unit.call("relay_io.flash_on", "relay_1", duration=200)
    await asyncio.sleep(1)
    await rig.crash()
    rig.host.reboot()
    rig.host.step_clock(step)

    started_at = rig.now
    await rig.start()
    await asyncio.sleep(5)

    assert_started(unit, 200)
    assert_offs(unit, 1, 4)
    assert opened_at(unit) - started_at <= 0.5


@on_links("generic_modbus", "dam/tcp", "vdo")
@pytest.mark.parametrize(
    ("role", "action"),
    [
        (PULSE, "button.press"),
        (COVER, "cover.open_cover"),
        (GROUPED, "switch.turn_on"),
        (None, "switch.toggle"),
    ],
    ids=["pulse", "cover", "group", "toggle"],
)
async def test_an_on_that_a_stall_holds_up_fails(rig, model, link, role, action):
    unit = await start_board(rig, model, link, role)

    command = begin(unit.call(action, "relay_1"))
    rig.host.stall(5)
    result = await command
    await asyncio.sleep(10)

    assert_offs(unit, 0, int(role is COVER), [2])
    assert (result is not None, spans(unit)) == (True, [])


@pytest.mark.parametrize("turns", range(1, 9))
async def test_a_pulse_goes_before_a_stall_or_never(rig, turns):
    unit = await start_board(rig, "dam", role=PULSE)
    press = begin(unit.call("button.press", "relay_1"))
    for _ in range(turns):
        await asyncio.sleep(0)

    stalled_at = rig.now
    rig.host.stall(5)
    result = await press
    await asyncio.sleep(5)

    unit.assert_repeated_writes(("flash_on", 1, 0.5), int(result is None), 1)
    assert_offs(unit, 0, 2 * len(spans(unit)))
    assert all(closed < stalled_at + 0.1 for closed, _ in spans(unit))
    assert bool(spans(unit)) is (result in (None, "outcome_unknown"))


@on_links("generic_modbus", "generic_modbus/storing", "vdo")
@pytest.mark.parametrize("stops", [False, True], ids=["its end", "a stop"])
async def test_an_off_that_a_stall_holds_up_goes_straight_after(
    rig, model, link, stops
):
    unit = await start_board(rig, model, link)
    await unit.call("relay_io.flash_on", "relay_1", duration=60 if stops else 3)
    stop = begin(unit.call("switch.turn_off", "relay_1")) if stops else None

    rig.host.stall(10)
    resumed_at = rig.now
    await asyncio.sleep(6)

    assert stop is None or await stop is None
    assert_started(unit, 3)
    assert_offs(unit, 1, 3)
    assert opened_at(unit) - resumed_at <= 0.1
