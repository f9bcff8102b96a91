"""What is true of a relay is compared with its policy, however it came about."""

from homeassistant.config_entries import ConfigEntryDisabler
import pytest

from simulator import Fault, is_write
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    assert_offs,
    edit,
    lengths,
    outcome,
    position,
    repairs,
    shortest_pause,
    start_board,
)
from tests.policy.support import (
    DAMAGED,
    FAN,
    FOLLOWER,
    GATE,
    IMPULSE_LIGHT,
    bring_link_back,
    closings,
    cut_power,
    lose_link,
)

INVERTED_VALVE = {"role": "valve", "invert": True, "max_on_time": 600}
STAIRS = {"role": "light", "invert": True, "auto_off": 60}
PUT_OFF = ("flash_off", 1, pytest.approx(3276.7))


@pytest.mark.parametrize(
    ("role", "seconds"),
    [
        (PULSE | {"duration": 3}, 3),
        (GATE, 0.5),
        (IMPULSE_LIGHT, 0.4),
        (COVER, FULL_RUN),
        (DAMAGED, 0),
    ],
)
async def test_a_relay_that_a_key_closed_gets_its_roles_time(rig, role, seconds):
    unit = await start_board(rig, "dam0808ta", role=role)

    unit.sim.switch_by_hand(1, True)
    await rig.settle(20)

    assert seconds <= lengths(unit)[0] <= seconds + 1
    unit.assert_writes({1: False})
    if role is COVER:
        assert position(unit) == 100


async def test_so_does_one_that_is_on_at_a_start(rig):
    unit = await start_board(rig, "dam0808ta", role=GATE)
    await rig.crash()
    unit.sim.switch_by_hand(1, True)

    await rig.start()
    await rig.settle(3)

    unit.assert_writes({1: False})


@pytest.mark.parametrize("damage", ["garbage", {"role": "valve", "invert": "yes"}])
@pytest.mark.parametrize("restarts", [False, True])
async def test_damage_does_not_turn_an_inverted_load_round(rig, damage, restarts):
    unit = await start_board(
        rig, "generic_modbus", role={"role": "valve", "invert": True}
    )
    if restarts:
        await rig.crash()

    await edit(unit, channels={"relay_1": damage})
    await (rig.start() if restarts else rig.settle())
    await rig.reload()
    await rig.settle(5)

    unit.assert_writes({1: True})


async def test_a_damaged_role_whose_wiring_nobody_knows_is_left_alone(rig):
    unit = rig.board(channels={"relay_1": "garbage"})
    unit.sim.relays[0] = True

    await rig.start()
    await rig.settle(5)

    assert unit.on() == [1]


# Fewer reads make an hour pass sooner.
SLOW = {"input_interval": 1000}


async def start_stairs(rig, model, options=None, **sim):
    unit = rig.board(model, sim=sim, channels={"relay_1": STAIRS}, inputs=8)
    unit.sim.relays[0] = True
    await rig.start(options=options)
    await unit.call("light.turn_on", "relay_1")
    await rig.settle(3)
    unit.assert_writes(("flash_off", 1, 60))
    return unit


@pytest.mark.parametrize("role", [GATE, COVER, PULSE])
@pytest.mark.parametrize(
    ("model", "sim"), [("dam", {}), ("waveshare_relay", {"timer_ignores_writes": True})]
)
async def test_a_timer_from_before_never_closes_a_timed_relay(rig, model, sim, role):
    unit = await start_stairs(rig, model, **sim)

    await edit(unit, channels={"relay_1": role})
    await rig.settle(120)

    assert closings(unit) == []
    unit.assert_writes({1: False}, PUT_OFF)


async def test_it_is_put_off_until_the_roles_next_run(rig):
    unit = await start_stairs(rig, "dam", SLOW)
    await edit(unit, channels={"relay_1": PULSE})
    await rig.settle(5)
    await rig.crash()
    await rig.start()
    await rig.settle(1700)
    unit.assert_writes({1: False}, PUT_OFF, PUT_OFF)

    await unit.call("button.press", "relay_1")
    await rig.settle(3400)

    assert len(closings(unit)) == 1
    unit.assert_writes(("flash_on", 1, 0.5))


async def test_putting_it_off_is_tried_again(rig):
    unit = await start_board(rig, "dam")
    await unit.call("relay_io.flash_off", "relay_1", duration=20)
    rig.line.fail_next(Fault.LOST_REQUEST, when=is_write, times=2)

    await edit(unit, channels={"relay_1": PULSE})
    await rig.settle(30)

    assert closings(unit) == []
    unit.assert_writes(("flash_off", 1, 20), PUT_OFF)


@pytest.mark.parametrize("speeds", [[1, 2, 4], [4, 2]])
@pytest.mark.parametrize("is_cut_off", [False, True])
async def test_a_winding_that_a_fan_lets_go_of_is_off_first(rig, speeds, is_cut_off):
    unit = await start_board(rig, "dam0808ta", role=FAN)
    await unit.call("fan.set_percentage", "relay_1", percentage=100)
    key = f"relay_{speeds[0]}"

    if is_cut_off:
        await lose_link(rig)
    await edit(unit, channels={key: FAN | {"speed_relays": speeds}})
    if is_cut_off:
        rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write, times=3)
        rig.line.plug_in()
        while unit.state(key) == "unavailable":
            await rig.settle(0.05)
    percentage = 100 * (speeds.index(4) + 1) // len(speeds)
    await unit.call("fan.set_percentage", key, percentage=percentage)

    assert shortest_pause((unit, 3), (unit, 4)) >= 0.5
    unit.assert_writes({3: True}, {3: False}, {4: True})


async def test_a_speed_that_stays_in_its_fan_runs_on(rig):
    unit = await start_board(rig, "dam0808ta", role=FAN)
    await unit.call("fan.turn_on", "relay_1")

    await edit(unit, channels={"relay_1": FAN | {"speed_relays": [1, 2, 4]}})
    await rig.settle(5)

    unit.assert_writes({1: True})


@pytest.mark.parametrize("then", ["nothing", "reload", "crash"])
@pytest.mark.parametrize("channels", [{}, {"relay_1": {"role": "unused"}}])
async def test_an_inverted_valve_closes_though_its_role_is_gone(rig, channels, then):
    unit = rig.board("generic_modbus", channels={"relay_1": INVERTED_VALVE})
    unit.sim.relays[0] = True
    await rig.start()
    await unit.call("valve.open_valve", "relay_1")
    await lose_link(rig)

    await edit(unit, channels=channels)
    await rig.settle()
    assert await outcome(unit.act("set_relays", turn_off=1)) == "link_down"
    if then != "nothing":
        await (rig.reload() if then == "reload" else rig.crash())
    rig.line.plug_in()
    await (rig.start() if then == "crash" else rig.settle())
    await rig.settle(15)
    unit.assert_writes({1: False}, {1: True})

    await unit.act("set_relays", turn_off=1)
    unit.assert_writes({1: False})


async def test_no_command_is_taken_until_it_has(rig):
    unit = rig.board("generic_modbus", channels={"relay_1": INVERTED_VALVE})
    await rig.start()
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write, times=10)
    await edit(unit, channels={})

    assert await outcome(unit.act("set_relays", turn_on=1)) == "relay_still_ending"

    await rig.settle(30)
    unit.assert_writes({1: True})


async def start_pump(rig, model="waveshare_relay", *, is_needed=True, sim=None, **pump):
    """Return a board with a follower, whose leader is on another."""
    zones = rig.board("generic_modbus", 2)
    zones.sim.relays[4] = is_needed
    unit = await start_board(rig, model, sim=sim)
    role = FOLLOWER | {"follows": [zones.channel("relay_5")]} | pump
    await edit(unit, channels={"relay_1": role})
    await rig.settle(2)
    return unit


@pytest.mark.parametrize("seconds", [0.3, 1, 2, 10])
@pytest.mark.parametrize("model", ["waveshare_relay", "dam", "vdo", "n4d8b08"])
@pytest.mark.parametrize("invert", [False, True])
async def test_a_follower_is_put_right_after_a_dip(rig, model, seconds, invert):
    unit = await start_pump(rig, model, is_needed=not invert, invert=invert)

    await cut_power(unit, seconds)
    await rig.settle(15)

    unit.assert_writes({1: True}, {1: True})


async def test_a_key_has_the_last_word_where_it_can_be_told_from_a_dip(rig):
    unit = await start_pump(rig, "dam")
    unit.sim.switch_by_hand(8, True)
    await rig.settle(2)

    unit.sim.switch_by_hand(1, False)
    await rig.settle(10)

    unit.assert_writes({1: True})


async def test_a_follower_is_on_by_hand_until_its_leaders_next_change(rig):
    unit = await start_board(rig, "dam", role=FOLLOWER | {"start_delay": 5})
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(30)
    assert unit.on() == [1]

    await unit.call("relay_io.flash_on", "relay_5", duration=2)
    await rig.settle(5)

    unit.assert_writes({1: True}, ("flash_on", 5, 2), ("flash_on", 1, 5), {1: False})


async def test_a_follower_that_restarts_its_board_is_given_up(rig):
    unit = await start_pump(rig, sim={"restarts_on": (1,)})
    await rig.settle(60)

    assert repairs(rig, "restore_failed") == [{"board": "Board 2", "relays": "1"}]
    unit.assert_writes(*[{1: True}] * 3)


async def test_an_on_that_fails_is_tried_again_and_logged_once(rig, caplog):
    unit = await start_board(rig, "dam", role=FOLLOWER)
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write, times=2)

    unit.sim.switch_by_hand(5, True)
    await rig.settle(10)

    assert caplog.text.count("could not follow") == 1
    unit.assert_writes({1: True})


@pytest.mark.parametrize("away", [None, "link", "crash"])
@pytest.mark.parametrize("role", [FOLLOWER | {"follows": None}, {"role": "unused"}])
async def test_a_follower_that_is_let_go_of_goes_off(rig, role, away):
    unit = await start_pump(rig)

    if away:
        await (lose_link(rig) if away == "link" else rig.crash())
    await edit(unit, channels={"relay_1": role})
    if away:
        await (bring_link_back(rig) if away == "link" else rig.start())
    await rig.settle(2)

    unit.assert_writes({1: True}, {1: False})


@pytest.mark.parametrize("reloads", [False, True])
async def test_one_that_cannot_be_reached_by_then_raises_a_repair(rig, reloads):
    unit = await start_pump(rig)
    await lose_link(rig)
    if reloads:
        await rig.reload()

    await rig.hass.config_entries.async_set_disabled_by(
        rig.entry.entry_id, ConfigEntryDisabler.USER
    )
    await rig.settle(10)

    assert repairs(rig, "off_abandoned") == [{"board": "Board 2", "relays": "1"}]
    unit.assert_writes({1: True})


async def test_a_fan_goes_off_with_its_board(rig):
    unit = await start_board(rig, "dam0808ta", role=FAN)
    await unit.call("fan.turn_on", "relay_1")

    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle()

    unit.assert_writes({1: True}, {1: False})


@pytest.mark.parametrize("model", ["waveshare_relay", "n4d8b08"])
async def test_a_timer_that_runs_fast_is_no_power_cut(rig, model):
    sim = {"clock_error": -0.01}
    unit = await start_pump(rig, model, sim=sim, max_on_time=200)

    await rig.settle(450)

    assert len(closings(unit)) == 1
    unit.assert_repeated_writes(("flash_on", 1, 200), 1, 1)
    assert_offs(unit, 0, 2)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("role", [GATE, COVER])
async def test_a_long_pulse_ends_with_its_role(rig, role, restarts):
    unit = await start_board(rig, "dam", role=PULSE | {"duration": 600}, inputs=8)
    await unit.call("button.press", "relay_1")
    await rig.settle()
    if restarts:
        await rig.crash()

    await edit(unit, channels={"relay_1": role})
    await (rig.start() if restarts else rig.settle())
    await rig.settle(2)

    unit.assert_writes(("flash_on", 1, 600), {1: False})


async def test_a_timer_stays_put_off_when_the_role_goes(rig):
    unit = await start_stairs(rig, "dam", SLOW)
    await edit(unit, channels={"relay_1": GATE})
    await rig.settle()

    await edit(unit, channels={})
    await rig.reload()
    await rig.settle(3400)
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle()

    assert (closings(unit), len(repairs(rig, "off_abandoned"))) == ([], 1)
    unit.assert_writes({1: False}, *[PUT_OFF] * 3)


async def test_a_follower_beyond_a_lowered_count_goes_off(rig):
    roles = {"relay_8": FOLLOWER | {"follows": ["relay_1"]}}
    unit = await start_board(rig, "generic_modbus", channels=roles, relays=8)
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle()

    await edit(unit, relays=4)

    unit.assert_writes({1: True}, {8: True}, {8: False})


async def test_a_fan_waits_for_its_old_winding_after_a_restart_too(rig):
    unit = await start_board(rig, "dam0808ta", role=FAN)
    await unit.call("fan.set_percentage", "relay_1", percentage=100)
    await lose_link(rig)
    await edit(unit, channels={"relay_1": FAN | {"speed_relays": [1, 2, 4]}})
    await rig.settle()
    await rig.crash()
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write, times=12)
    rig.line.plug_in()
    await rig.start()

    call = unit.call("fan.set_percentage", "relay_1", percentage=100)

    assert (await outcome(call), unit.on()) == ("interlock_blocked", [3])
    await rig.settle(30)
    unit.assert_writes({3: True}, {3: False})


async def test_a_second_edit_does_not_cancel_an_inverted_valves_off(rig):
    unit = await start_board(rig, "generic_modbus", role=INVERTED_VALVE)
    await lose_link(rig)

    for channels in ({}, {"relay_1": {"role": "switch", "name": "Spare"}}):
        await edit(unit, channels=channels)
    await bring_link_back(rig)

    unit.assert_writes({1: True})


async def test_a_role_that_cannot_be_inverted_is_not_when_it_is_damaged(rig):
    unit = await start_board(rig, "dam0808ta", role=DAMAGED | {"invert": True})
    await rig.settle(5)

    assert unit.on() == []
