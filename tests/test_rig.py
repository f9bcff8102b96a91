"""The rig fails on any relay write that a test did not name."""

import asyncio

import pytest


async def started(rig, model="dam0808ta", **data):
    unit = rig.board(model, **data)
    await rig.start()
    return unit


async def switch_on(unit, *relays):
    for relay in relays:
        await unit.call("switch.turn_on", f"relay_{relay}")


async def test_an_unnamed_write_fails(rig):
    unit = await started(rig)
    await switch_on(unit, 1)

    with pytest.raises(AssertionError, match=r"(?s)Before the unload.*\{1: True\}"):
        await rig.finish()


@pytest.mark.parametrize(
    "names",
    [
        [],
        [{1: True}],
        [{1: True}, {2: False}],
        [{1: True}, {3: True}],
        [{2: True}, {1: True}],
        [{1: True, 2: True}],
        [{1: True}, ("flash_on", 2, 1)],
        [{1: True}, {2: True}, {2: True}],
    ],
)
async def test_a_wrong_name_fails_and_names_nothing(rig, names):
    unit = await started(rig)
    await switch_on(unit, 1, 2)

    with pytest.raises(AssertionError, match="should have got"):
        unit.assert_writes(*names)

    unit.assert_writes({1: True}, {2: True})
    unit.assert_writes()


async def test_in_any_order_each_write_needs_its_own_name(rig):
    unit = await started(rig)
    await switch_on(unit, 1, 2)

    with pytest.raises(AssertionError):
        unit.assert_writes({1: True}, {1: True}, any_order=True)
    unit.assert_writes({2: True}, {1: True}, any_order=True)


async def test_a_flash_is_named_with_its_direction_and_time(rig):
    unit = await started(rig)
    await unit.call("relay_io.flash_on", "relay_1", duration=0.3)
    await rig.settle(2)

    for wrong in (("flash_off", 1, 0.3), ("flash_on", 1, 0.4), {1: True}):
        with pytest.raises(AssertionError):
            unit.assert_writes(wrong)
    unit.assert_writes(("flash_on", 1, pytest.approx(0.35, abs=0.06)))


async def test_a_name_leaves_out_no_relay_of_a_modbus_write(rig):
    unit = await started(rig)
    unit.sim._set({1: True, 2: False})

    with pytest.raises(AssertionError):
        unit.assert_writes({1: True})
    unit.assert_writes({1: True, 2: False})


@pytest.mark.parametrize("model", ["m610", "vdo"])
async def test_a_name_may_leave_out_only_neighbours_that_stayed(rig, model):
    unit = await started(rig, model)
    await unit.act("set_relays", turn_on="1-2")

    for wrong in ({}, {1: True}, {1: True, 2: True, 3: True}):
        with pytest.raises(AssertionError):
            unit.assert_writes(wrong)
    unit.assert_writes({1: True, 2: True})

    await switch_on(unit, 3, 4)
    unit.assert_writes({3: True}, {3: True, 4: True})


async def test_repeats_are_counted_up_to_the_first_different_write(rig):
    unit = await started(rig)
    await switch_on(unit, 1, 1, 1, 2, 1)

    for least, most in ((1, 2), (4, 5)):
        with pytest.raises(AssertionError, match="not 3"):
            unit.assert_repeated_writes({1: True}, least, most)
    unit.assert_repeated_writes({1: True}, 3, 3)
    unit.assert_writes({2: True}, {1: True})


async def in_a_run(rig):
    """Return a board with a moving cover, which the unload will stop."""
    cover = {"role": "cover", "close_relay": 2, "open_time": 60, "close_time": 60}
    unit = await started(rig, "generic_modbus", channels={"relay_1": cover})
    await unit.call("cover.open_cover", "relay_1")
    return unit


async def test_an_unnamed_write_at_the_unload_fails(rig):
    unit = await in_a_run(rig)
    unit.assert_writes({1: True})

    with pytest.raises(AssertionError, match=r"(?s)At the unload.*\{1: False\}"):
        await rig.finish()


async def test_a_named_write_at_the_unload_passes(rig):
    unit = await in_a_run(rig)

    unit.assert_writes({1: True})
    unit.expect_at_unload({1: False}, {2: False})


async def test_a_write_named_for_the_unload_must_come_then(rig):
    unit = await started(rig)
    unit.expect_at_unload({1: True})
    await switch_on(unit, 1)

    with pytest.raises(AssertionError, match=r"(?s)Before the .*At the .*nothing"):
        await rig.finish()


async def test_a_write_in_the_wait_after_the_unload_fails(rig):
    unit = await started(rig)
    rig.hass.loop.call_later(4, unit.sim._set, {1: True})

    with pytest.raises(AssertionError, match="At the unload"):
        await rig.finish()


async def test_only_the_board_with_a_checker_is_exempt(rig):
    exempt, other = rig.board(), rig.board(address=2)
    await rig.start()
    exempt.hand_writes_to_checker()
    await switch_on(exempt, 1)
    await switch_on(other, 1)

    with pytest.raises(AssertionError, match="Board 2") as failure:
        await rig.finish()
    assert "Board 1" not in str(failure.value)


@pytest.mark.parametrize(
    ("model", "seconds", "on", "start", "end"),
    [
        ("dam0808ta", 0.3, True, ("flash_on", 1, 0.3), []),
        ("dam0808ta", 0.25, True, ("flash_on", 1, 0.3), [{1: False}]),
        ("waveshare_relay", 3276.7, False, ("flash_off", 1, 3276.7), []),
        ("waveshare_relay", 3277, True, {1: True}, [{1: False}]),
        ("r421a08", 255, True, ("flash_on", 1, 255), []),
        ("r421a08", 1.5, True, ("flash_on", 1, 2), [("cancel_timer", 1), {1: False}]),
        ("r421a08", 256, True, {1: True}, [{1: False}]),
        ("r421a08", 2, False, {1: False}, [{1: True}]),
        ("m610", 2, True, {1: True}, [{1: False}]),
    ],
)
async def test_the_writes_of_a_run_follow_the_model(
    rig, model, seconds, on, start, end
):
    unit = rig.board(model)

    assert unit.run_start(1, seconds, on) == [start]
    assert unit.run_end(1, seconds, on) == end


@pytest.fixture
async def early_timer(hass):
    """Return what is set by a timer from before the rig, as Home Assistant has some."""
    hass.loop.call_later(5, (fired := asyncio.Event()).set)
    return fired


async def test_a_timer_from_before_the_rig_keeps_its_delay(early_timer, rig):
    await asyncio.sleep(4.999)
    assert not early_timer.is_set()
    await asyncio.sleep(0.002)
    assert early_timer.is_set()
