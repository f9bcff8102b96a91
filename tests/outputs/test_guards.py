"""Interlock groups and maximum on-times, through every action."""

import asyncio

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
import pytest

from tests.outputs.test_relays import every_board, moves


def group(*relays, name="pumps"):
    return {f"relay_{relay}": {"role": "switch", "interlock": name} for relay in relays}


def limited(seconds):
    return {"relay_1": {"role": "switch", "max_on_time": seconds}}


WAYS_ON = {
    "turn_on": lambda unit, relay: unit.call("switch.turn_on", f"relay_{relay}"),
    "toggle": lambda unit, relay: unit.call("switch.toggle", f"relay_{relay}"),
    "flash_on": lambda unit, relay: unit.call(
        "relay_io.flash_on", f"relay_{relay}", duration=9
    ),
    "set_relays": lambda unit, relay: unit.act("set_relays", turn_on=[relay]),
    "set_relays toggle": lambda unit, relay: unit.act("set_relays", toggle=[relay]),
}


@pytest.mark.parametrize("way", WAYS_ON)
async def test_a_group_spans_the_bus_and_breaks_before_it_makes(rig, way):
    first = rig.board("vdo", channels=group(1))
    second = rig.board("damt3232m", channels=group(2, name=" PUMPS"))
    first.sim.switch_by_hand(1, True)
    await rig.start()

    await WAYS_ON[way](second, 2)

    assert (first.on(), second.on()) == ([], [2])
    assert second.sim.moves[-1].time - first.sim.moves[-1].time >= 0.5
    first.assert_writes({1: False})
    second.assert_writes(("flash_on", 2, 9) if way == "flash_on" else {2: True})


async def test_one_mask_write_is_not_break_before_make(rig):
    unit = rig.board("damt3232m", channels=group(1, 2))
    unit.sim.switch_by_hand(1, True)
    await rig.start()

    await unit.act("set_relays", turn_off=[1], turn_on=[2, 5])

    unit.assert_writes({1: False, 5: True}, {2: True})
    assert unit.sim.moves[-1].time - unit.sim.moves[-2].time >= 0.5


async def test_two_of_a_group_at_once(rig):
    unit = rig.board(channels=group(1, 2))
    await rig.start()

    with pytest.raises(ServiceValidationError, match="one interlock group"):
        await unit.act("set_relays", turn_on=[1, 2])
    results = await asyncio.gather(
        WAYS_ON["turn_on"](unit, 1), WAYS_ON["turn_on"](unit, 2), return_exceptions=True
    )

    assert [result and result.translation_key for result in results] == [
        "superseded",
        None,
    ]
    unit.assert_writes({2: True})


async def test_a_member_that_cannot_be_confirmed_off_blocks_the_others(rig):
    dead, alive = (rig.board(address=n, channels=group(1)) for n in (1, 2))
    await rig.start()
    dead.sim.power_off()
    await asyncio.sleep(6)

    with pytest.raises(HomeAssistantError, match="Board 1 does not answer"):
        await alive.act("set_relays", turn_on=[1], turn_off=[2])

    alive.assert_writes({2: False})


async def test_members_found_on_together_are_parted_and_the_user_clears_the_repair(rig):
    units = [rig.board(address=n, channels=group(1, name="a*b")) for n in (1, 2)]
    await rig.start()
    assert await async_setup_component(rig.hass, "repairs", {})

    for unit in units:
        unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(2)

    for unit in units:
        unit.assert_writes({1: False})
    (issue,) = ir.async_get(rig.hass).issues.values()
    assert issue.translation_placeholders["name"] == r"a\*b"
    flows = repairs_flow_manager(rig.hass)
    form = await flows.async_init("relay_io", context={"issue_id": issue.issue_id})
    await flows.async_configure(form["flow_id"], {})
    assert not ir.async_get(rig.hass).issues


@pytest.mark.parametrize("roles", [group(1), limited(60)])
async def test_nothing_may_leave_a_guarded_relay_on_unchecked(rig, roles):
    unit = rig.board("dam_e3025", channels=roles)
    await rig.start(framing="tcp")

    for action, key, data in (
        ("relay_io.flash_off", "relay_1", {"duration": 1}),
        ("relay_io.start_pulse_output", "relay_1", {"high_time": 1, "low_time": 1}),
        ("switch.turn_on", "power_on_state_1", {}),
        ("switch.turn_on", "safe_state_1", {}),
    ):
        with pytest.raises(ServiceValidationError, match="a maximum on-time"):
            await unit.call(action, key, **data)

    assert not unit.sim.setting_writes


@every_board
async def test_a_repeated_on_does_not_extend_the_maximum(rig, model, framing):
    unit = rig.board(model, channels=limited(10))
    await rig.start(framing=framing)

    for _ in range(3):
        await unit.call("switch.turn_on", "relay_1")
        await asyncio.sleep(2)
        await rig.reload()
    await asyncio.sleep(6)

    on, off = unit.sim.moves
    assert off.time - on.time == pytest.approx(10, abs=0.1)
    unit.assert_writes(*unit.run_start(1, 10), *unit.run_end(1, 10))


@pytest.mark.parametrize("way", ["turn_on", "toggle", "set_relays"])
async def test_the_board_keeps_the_maximum_with_home_assistant_dead(rig, way):
    unit = rig.board(channels=limited(900))
    await rig.start()

    await WAYS_ON[way](unit, 1)
    await rig.crash()
    await asyncio.sleep(901)

    unit.assert_writes(("flash_on", 1, 900))
    assert unit.on() == []


@every_board
async def test_the_maximum_counts_whoever_switched_it(rig, model, framing):
    unit = rig.board(model, channels=limited(10))
    await rig.start(framing=framing)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(9.5)
    assert unit.on() == [1]
    await asyncio.sleep(2)

    assert moves(unit) == [(1, True), (1, False)]
    # A board's timer is given what is left, unless the read may be an old copy.
    has_no_timer = unit.run_start(1, 10) == [{1: True}]
    if has_no_timer or framing == "tcp":
        unit.assert_writes({1: False})
    else:
        unit.assert_writes(*unit.run_start(1, 9.9), *unit.run_end(1, 9.9))


async def test_flashes_stay_within_the_maximum(rig):
    unit = rig.board(channels=limited(10))
    await rig.start()

    with pytest.raises(ServiceValidationError, match="maximum on-time of 10 seconds"):
        await unit.call("relay_io.flash_on", "relay_1", duration=11)
    await unit.call("relay_io.flash_on", "relay_1", duration=5)
    await asyncio.sleep(4)
    with pytest.raises(ServiceValidationError) as raised:
        await unit.call("relay_io.flash_on", "relay_1", duration=9)
    assert raised.value.translation_key == "beyond_time_left"
    await unit.call("relay_io.flash_on", "relay_1", duration=5.9)
    await asyncio.sleep(10)

    on, off = unit.sim.moves
    assert off.time - on.time == pytest.approx(10, abs=0.15)
    unit.assert_writes(("flash_on", 1, 5), ("flash_on", 1, 5.9))


async def test_past_the_timers_range_the_timer_is_set_again(rig):
    unit = rig.board("r421a08", channels=limited(300))
    await rig.start()

    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(301)

    on, off = unit.sim.moves
    assert off.time - on.time == pytest.approx(300, abs=0.15)
    unit.assert_writes(("flash_on", 1, 255), ("flash_on", 1, 173), *unit.stop_writes(1))


async def test_a_second_toggle_takes_back_one_that_is_waiting_out_the_pause(rig):
    unit = rig.board(channels=group(1, 2))
    unit.sim.switch_by_hand(1, True)
    await rig.start()

    first = asyncio.ensure_future(WAYS_ON["toggle"](unit, 2))
    await asyncio.sleep(0.2)
    await WAYS_ON["toggle"](unit, 2)

    with pytest.raises(HomeAssistantError, match="a newer command"):
        await first
    unit.assert_writes({1: False}, {2: False})


@pytest.mark.parametrize("model", ["m610", "vdo"])
async def test_an_on_at_the_moment_of_a_return_does_not_extend_the_maximum(rig, model):
    unit = rig.board(model, channels=limited(40))
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")
    rig.line.unplug()
    await asyncio.sleep(15)

    rig.line.plug_in()
    while unit.state("connectivity") != "on":  # noqa: ASYNC110
        await asyncio.sleep(0.005)
    await unit.act("set_relays", turn_on=[1])
    await asyncio.sleep(30)

    on, off = unit.sim.moves
    assert off.time - on.time == pytest.approx(40, abs=0.2)
    unit.assert_writes({1: True}, {1: False})


async def test_a_timer_from_before_the_group_blocks_the_other_members(rig):
    unit = rig.board()
    await rig.start()
    await unit.call("relay_io.flash_off", "relay_1", duration=20)
    rig.hass.config_entries.async_update_subentry(
        rig.entry,
        rig.entry.subentries[unit.id],
        data=unit.data | {"channels": group(1, 2)},
    )
    await rig.settle()

    with pytest.raises(
        ServiceValidationError, match=r"relay 1 .* still going to switch on"
    ):
        await unit.call("switch.turn_on", "relay_2")
    await asyncio.sleep(21)
    await unit.call("switch.turn_on", "relay_2")

    unit.assert_writes(("flash_off", 1, 20), {1: False}, {2: True})
