"""A light behind an impulse relay, whose feedback is on another board."""

import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import Fault, ImpulseRelay, is_write
from tests.outputs.support import begin, edit, repairs, start_line

PULSE = ("flash_on", 1, 0.4)


async def start(rig, link="serial", **inputs):
    unit, feedback = rig.board("waveshare_relay", 1), rig.board(address=2, **inputs)
    lamp = rig.load(ImpulseRelay, unit, 1, feedback, 5)
    await start_line(rig, link)
    role = {"role": "light", "feedback": feedback.channel("input_5")}
    await edit(unit, channels={"relay_1": role})
    await rig.settle()
    return unit, feedback, lamp


@pytest.mark.parametrize("link", ["serial", "storing"])
async def test_it_pulses_only_where_the_feedback_differs(rig, link):
    unit, feedback, lamp = await start(rig, link)
    states = unit.history("relay_1")

    for action in ("turn_off", "turn_on", "turn_on", "toggle"):
        await unit.call(f"light.{action}", "relay_1")
    await rig.settle(5)

    assert (states, lamp.on, feedback.entity("input_5")) == (["on", "off"], False, None)
    # Behind a copy, no read shows both ends of so short a run, so its "off" is written.
    writes = [write for write in unit.sim.writes if write.kind == "set"]
    assert len(writes) <= 2 * (link == "storing")
    unit.assert_writes(PULSE, PULSE, *[{1: False}] * len(writes), any_order=True)


async def test_a_press_just_before_is_seen_by_a_fresh_read(rig):
    unit, feedback, _ = await start(rig)

    feedback.sim.set_input(5, True)
    await unit.call("light.turn_on", "relay_1")

    assert (unit.state("relay_1"), unit.sim.writes) == ("on", [])


async def test_commands_at_once_give_one_pulse_at_a_time(rig):
    unit, _, lamp = await start(rig)
    actions = ("turn_on", "turn_on", "turn_off", "turn_on")

    await asyncio.gather(*(unit.call(f"light.{a}", "relay_1") for a in actions))
    await rig.settle()

    assert lamp.on
    assert [move.on for move in unit.sim.moves] == [True, False] * 3
    unit.assert_writes(PULSE, PULSE, PULSE)


async def test_a_feedback_that_does_not_follow_is_an_error_and_no_second_pulse(rig):
    unit, _, lamp = await start(rig)
    lamp.stuck = True

    with pytest.raises(HomeAssistantError, match="feedback input does not show"):
        await unit.call("light.turn_on", "relay_1")
    await rig.settle(10)

    assert unit.state("relay_1") == "off"
    unit.assert_writes(PULSE)


async def test_a_lost_reply_leads_to_no_second_pulse(rig):
    unit, _, lamp = await start(rig)
    rig.line.fail_next(Fault.LOST_REPLY, when=is_write)

    await unit.call("light.turn_on", "relay_1")

    assert lamp.on
    unit.assert_writes(PULSE)


async def test_the_contact_role_inverts_the_feedback_and_keeps_its_entity(rig):
    contact = {"input_5": {"role": "contact", "invert": True}}
    unit, feedback, _ = await start(rig, channels=contact)

    assert (unit.state("relay_1"), feedback.state("input_5")) == ("on", "on")
    await edit(feedback, channels={})
    assert unit.state("relay_1") == "off"


async def test_it_cannot_be_flashed_or_held(rig):
    unit, _, _ = await start(rig)

    with pytest.raises(ServiceValidationError, match="impulse relay"):
        await unit.call("relay_io.flash_on", "relay_1", duration=5)
    with pytest.raises(ServiceValidationError, match="gives pulses"):
        await unit.act("set_relays", turn_on=[1])


async def test_a_gateways_old_copy_is_waited_out(rig):
    unit, _, lamp = await start(rig, "storing for 3 s")
    await rig.settle(10)

    lamp.pulse()
    await unit.call("light.turn_on", "relay_1")

    assert (lamp.on, unit.sim.writes) == (True, [])


async def test_commands_that_have_waited_too_long_hold_nothing_up(rig):
    unit, _, _ = await start(rig, "storing for 3 s")
    await rig.settle(10)

    calls = [begin(unit.call("light.turn_off", "relay_1")) for _ in range(20)]
    await rig.settle(10)

    assert [call.result() for call in calls] == [None] * 2 + ["not_delivered"] * 18


async def test_it_goes_and_comes_with_the_board_of_its_feedback(rig):
    unit, feedback, _ = await start(rig)
    states = unit.history("relay_1")

    feedback.sim.power_off()
    await rig.settle(6)
    feedback.sim.power_on()
    await rig.settle(6)
    rig.hass.config_entries.async_remove_subentry(rig.entry, feedback.id)
    await rig.settle()

    assert states == ["unavailable", "off", "unavailable"]
    assert [each["roles"] for each in repairs(rig, "target_gone")] == ["relay\\_1"]
