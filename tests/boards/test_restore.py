"""Restoring the outputs of the boards that forget them in a power cut."""

from itertools import groupby

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Fault, is_write

both_boards = pytest.mark.parametrize("model", ["m610", "vdo"])


def frames(*relays):
    """Return the writes that switch these relays on: one for each byte."""
    groups = groupby(relays, key=lambda relay: (relay - 1) // 8)
    return [dict.fromkeys(group, True) for _, group in groups]


async def start(rig, model, *on, **data):
    unit = rig.board(model, **({"restore_outputs": True} | data))
    await rig.start()
    if on:
        await unit.act("set_relays", turn_on=list(on))
        unit.assert_writes(*frames(*on))
    return unit


async def cut_power(rig, unit, seconds=0):
    unit.sim.power_off()
    await rig.settle(seconds)
    unit.sim.power_on()
    await rig.settle(8)


@both_boards
async def test_nothing_is_restored_unless_asked_for(rig, model):
    unit = rig.board(model)
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")

    await cut_power(rig, unit, 10)

    assert (unit.on(), unit.state("relay_1")) == ([], "off")
    unit.assert_writes({1: True})


@both_boards
@pytest.mark.parametrize("seconds", [0, 2, 60])
async def test_outputs_return_after_each_cut(rig, model, seconds):
    unit = await start(rig, model, 1, 3, 8)
    await unit.call("switch.turn_off", "relay_3")

    for _ in range(2):
        await cut_power(rig, unit, seconds)
        assert unit.on() == [1, 8]

    assert unit.state("relay_8") == "on"
    unit.assert_writes({3: False}, {1: True, 8: True}, {1: True, 8: True})


@both_boards
async def test_a_cut_while_we_were_away(rig, model):
    unit = await start(rig, model, 2)

    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await cut_power(rig, unit)
    await rig.start()

    assert unit.on() == [2]
    unit.assert_writes({2: True})


@both_boards
async def test_a_reload_alone_writes_nothing(rig, model):
    unit = await start(rig, model, 2)

    await rig.reload()
    await rig.settle(5)

    unit.assert_writes()


@both_boards
async def test_what_was_switched_off_stays_off(rig, model):
    unit = await start(rig, model, 2)

    await unit.call("switch.turn_off", "relay_2")
    await cut_power(rig, unit)

    assert unit.on() == []
    unit.assert_writes({2: False})


@both_boards
async def test_changes_by_another_master_are_kept_too(rig, model):
    unit = await start(rig, model, 1, 2)
    unit.sim.switch_by_hand(2, False)
    unit.sim.switch_by_hand(3, True)
    await rig.settle(2)

    await cut_power(rig, unit)

    assert unit.on() == [1, 3]
    unit.assert_writes({1: True, 3: True})


@both_boards
async def test_timed_and_guarded_relays_are_never_restored(rig, model):
    channels = {
        "relay_4": {"role": "switch", "max_on_time": 600},
        "relay_5": {"role": "switch", "interlock": "pumps"},
    }
    unit = await start(rig, model, 1, 2, 4, 5, channels=channels)
    await unit.call("relay_io.flash_on", ["relay_2", "relay_3"], duration=600)
    assert unit.on() == [1, 2, 3, 4, 5]
    unit.assert_writes({2: True, 3: True})

    await cut_power(rig, unit, 5)

    assert unit.on() == [1]
    unit.assert_writes({1: True})


@both_boards
async def test_a_flash_off_is_not_cut_short_and_its_end_is_kept(rig, model):
    unit = await start(rig, model, 1)

    await unit.call("relay_io.flash_off", "relay_1", duration=3)
    await rig.settle(2.5)
    assert unit.on() == []
    await rig.settle(2)
    await cut_power(rig, unit)

    assert unit.on() == [1]
    unit.assert_writes({1: False}, {1: True}, {1: True})


@both_boards
async def test_a_command_just_after_the_cut_wins(rig, model):
    unit = await start(rig, model, 1, 2)
    unit.sim.power_off()
    unit.sim.power_on()
    unit.sim.moves.clear()

    await unit.act("set_relays", turn_on=3, turn_off=2)
    await rig.settle(3)

    assert sorted((move.relay, move.on) for move in unit.sim.moves) == [
        (1, True),
        (3, True),
    ]
    unit.assert_writes({1: True, 2: False, 3: True})


async def test_the_power_relay_switched_just_after_the_cut_does_not_hide_it(rig):
    unit = await start(rig, "m610", 1, 9)
    unit.sim.power_off()
    unit.sim.power_on()

    await unit.call("switch.turn_on", "relay_17")
    await rig.settle(3)

    assert unit.on() == [1, 9, 17]
    unit.assert_writes({17: True}, {1: True}, {9: True})


@both_boards
async def test_an_off_that_failed_during_the_cut_is_not_undone(rig, model):
    unit = await start(rig, model, 1, 2)
    unit.sim.power_off()
    await rig.settle(10)

    with pytest.raises(HomeAssistantError, match="does not answer"):
        await unit.act("set_relays", turn_off=2)
    await cut_power(rig, unit)

    assert unit.on() == [1]
    unit.assert_writes({1: True})


async def test_a_restore_that_fails_is_tried_again(rig):
    unit = await start(rig, "vdo", 1)
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write)

    await cut_power(rig, unit)

    assert unit.on() == [1]
    unit.assert_writes({1: True})


async def test_switching_the_option_off_forgets_what_was_kept(rig):
    unit = await start(rig, "vdo", 1)

    for wanted in (False, True):
        rig.hass.config_entries.async_update_subentry(
            rig.entry,
            rig.entry.subentries[unit.id],
            data=unit.data | {"restore_outputs": wanted},
        )
        await rig.settle(3)
        await cut_power(rig, unit)

    assert unit.on() == []


async def test_what_an_overtaken_timer_switched_on_is_not_restored(rig):
    unit = await start(rig, "damt3232m")
    await unit.call("relay_io.flash_off", "relay_6", duration=2)
    await unit.call("switch.turn_off", "relay_6")

    # The power fails just as the timer's "on" has been undone.
    for on in ([6], []):
        while unit.on() != on:
            await rig.settle(0.002)
    await cut_power(rig, unit, 10)

    assert unit.on() == []
    unit.assert_writes(("flash_off", 6, 2), {6: False}, {6: False})


async def test_a_key_that_our_late_off_has_undone_is_not_restored(rig):
    unit = rig.board("damt3232m", restore_outputs=True, sim={"write_delay": 0.9})
    await rig.start()
    await unit.call("switch.turn_off", "relay_2")
    unit.sim.switch_by_hand(2, True)

    while unit.on():
        await rig.settle(0.002)
    await cut_power(rig, unit, 10)

    assert unit.on() == []
    unit.assert_writes({2: False})
