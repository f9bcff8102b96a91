"""A gate on a pulse relay, with one contact or two."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.relay_io.fieldbus.roles.gate_travel import GateTravel
from custom_components.relay_io.fieldbus.roles.motor import Direction
from simulator import Fault, GateDrive, is_write

PULSE = ("flash_on", 8, 0.5)
one_or_two = pytest.mark.parametrize("contacts", [1, 2])


async def start(rig, contacts=2):
    role = {"role": "gate", "closed_contact": "input_1", "travel_time": 10}
    role |= {"open_contact": "input_2"} if contacts == 2 else {}
    unit = rig.board(channels={"relay_8": role})
    drive = rig.load(GateDrive, unit, 8, unit, 1, open_contact=2)
    await rig.start()
    return unit, drive


def fault(unit):
    state = unit.full_state("relay_8_fault")
    assert (state.state == "on") == (state.attributes["cause"] is not None)
    return state.attributes["cause"]


@pytest.mark.parametrize(
    ("contacts", "steps", "end", "direction", "cause"),
    [
        (2, "closed none", None, Direction.OPENING, None),
        (2, "open none", None, Direction.CLOSING, None),
        (2, "none", None, None, None),
        (1, "none", Direction.OPENING, None, None),
        (1, "closed none late", Direction.OPENING, None, None),
        (2, "closed none late", None, None, "not_arriving"),
        (2, "closed none closed", Direction.CLOSING, None, None),
        (2, "closed +open none closed", Direction.CLOSING, None, "not_arriving"),
        (2, "closed +open late", Direction.CLOSING, None, "not_moving"),
        (2, "closed +open late none", None, Direction.OPENING, None),
        (1, "none +close late", None, None, "not_arriving"),
        (2, "closed both", None, None, "both_contacts"),
        (2, "closed both open", Direction.OPENING, None, None),
        (2, "closed none +stop", None, None, None),
    ],
)
def test_travel(contacts, steps, end, direction, cause):
    travel = GateTravel(10, has_open_contact=contacts == 2)
    pulses = {"+open": Direction.OPENING, "+close": Direction.CLOSING, "+stop": None}

    for now, step in enumerate(steps.split()):
        if step in pulses:
            travel.pulsed(pulses[step], now)
        elif step == "late":
            travel.expire()
        else:
            closed, opened = step in ("closed", "both"), step in ("open", "both")
            travel.see(closed, opened, now, is_baseline=not now)

    assert (travel.end, travel.direction, travel.fault) == (end, direction, cause)


@one_or_two
async def test_a_command_for_the_present_state_sends_nothing(rig, contacts):
    unit, drive = await start(rig, contacts)
    states = unit.history("relay_8")

    for action in ("close", "stop", "open", "open", "close", "close"):
        await asyncio.gather(
            *(unit.call(f"cover.{action}_cover", "relay_8") for _ in range(2))
        )
        await rig.settle(6)

    assert states == ["opening", "open", "closing", "closed"]
    assert (drive.position, fault(unit)) == (0, None)
    unit.assert_writes(PULSE, PULSE)


async def test_it_follows_a_remote_control(rig):
    unit, drive = await start(rig)
    states = unit.history("relay_8")

    for _ in range(2):
        drive.pulse()
        await rig.settle(12)

    assert states == ["opening", "open", "closing", "closed"]


async def test_a_stop_is_one_pulse(rig):
    unit, drive = await start(rig)
    await unit.call("cover.open_cover", "relay_8")
    await rig.settle(4)

    await unit.call("cover.stop_cover", "relay_8")
    await rig.settle(30)
    assert (unit.state("relay_8"), fault(unit), drive.direction) == ("open", None, 0)
    await unit.call("cover.close_cover", "relay_8")
    await rig.settle(10)

    assert unit.state("relay_8") == "closed"
    unit.assert_writes(PULSE, PULSE, PULSE)


async def test_not_moving_shows_and_is_not_tried_again(rig):
    unit, drive = await start(rig)
    drive.stuck = True

    await unit.call("cover.open_cover", "relay_8")
    await rig.settle(60)
    assert (unit.state("relay_8"), fault(unit)) == ("closed", "not_moving")
    unit.assert_writes(PULSE)

    drive.pulse()
    await rig.settle(12)
    assert (unit.state("relay_8"), fault(unit)) == ("open", None)


async def test_not_arriving_shows(rig):
    unit, drive = await start(rig)
    await unit.call("cover.open_cover", "relay_8")
    await rig.settle(3)

    drive.halt()
    await rig.settle(60)

    assert (unit.state("relay_8"), fault(unit)) == ("open", "not_arriving")
    unit.assert_writes(PULSE)


async def test_both_contacts_at_once_show_and_get_no_pulse(rig):
    unit, _ = await start(rig)

    unit.sim.set_input(2, True)
    with pytest.raises(ServiceValidationError, match="both open and closed"):
        await unit.call("cover.open_cover", "relay_8")

    assert (unit.state("relay_8"), fault(unit)) == ("unknown", "both_contacts")


async def test_a_lost_reply_leads_to_no_second_pulse(rig):
    unit, _ = await start(rig)
    rig.line.fail_next(Fault.LOST_REPLY, when=is_write)

    for _ in range(2):
        await unit.call("cover.open_cover", "relay_8")
    await rig.settle(12)

    assert unit.state("relay_8") == "open"
    unit.assert_writes(PULSE)


async def test_a_boards_return_is_a_baseline(rig):
    unit, drive = await start(rig)
    states = unit.history("relay_8")

    unit.sim.power_off()
    await rig.settle(6)
    drive.pulse()
    await rig.settle(3)
    drive.halt()
    unit.sim.power_on()
    await rig.settle(40)

    assert (states, fault(unit)) == (["unavailable", "open"], None)


async def test_a_gate_that_has_not_left_yet_gets_no_second_pulse(rig):
    unit, _ = await start(rig)
    await unit.call("cover.open_cover", "relay_8")
    rig.loads[0].halt()

    for action in ("stop", "close"):
        with pytest.raises(ServiceValidationError, match="just starting"):
            await unit.call(f"cover.{action}_cover", "relay_8")

    unit.assert_writes(PULSE)


@pytest.mark.parametrize(
    ("contacts", "from_end", "read_age", "now", "is_sure"),
    [
        (2, True, 0, 11, True),
        (2, False, 0, 5, True),
        (2, True, 3, 2, True),
        (2, True, 3, 5, False),
        (1, True, 0, 9, True),
        (1, False, 0, 1, False),
    ],
)
def test_whether_it_may_have_arrived_unseen(contacts, from_end, read_age, now, is_sure):
    travel = GateTravel(10, has_open_contact=contacts == 2)
    travel.see(True, False, 0, is_baseline=True)
    travel.see(False, False, 0, is_baseline=False)
    if not from_end:
        travel.pulsed(None, 0)
        travel.pulsed(Direction.OPENING, 0)

    assert travel.is_surely_moving(now, read_age) is is_sure


async def test_with_polling_off_an_old_change_is_no_departure(rig):
    role = {"role": "gate", "closed_contact": "input_1"}
    unit = rig.board(channels={"relay_8": role})
    drive = rig.load(GateDrive, unit, 8, unit, 1)
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    drive.pulse()
    await rig.settle(60)

    await unit.call("cover.stop_cover", "relay_8")

    assert (unit.state("relay_8"), unit.sim.writes) == ("open", [])
