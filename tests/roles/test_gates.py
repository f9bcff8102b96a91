"""A gate on a pulse relay, with two contacts, one or none."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
import pytest

from custom_components.relay_io.fieldbus.roles.gate_travel import GateTravel
from custom_components.relay_io.fieldbus.roles.motor import Direction
from simulator import Fault, GateDrive, is_write
from tests.outputs.support import assert_offs, edit, outcome
from tests.policy.support import cut_power, lose_link

PULSE = ("flash_on", 8, 0.5)
one_or_two = pytest.mark.parametrize("contacts", [1, 2])


def gate(contacts=2, **settings):
    both = [("closed_contact", "input_1"), ("open_contact", "input_2")]
    return {"role": "gate", "travel_time": 10, **dict(both[:contacts]), **settings}


async def start(rig, contacts=2, *, others=None, model="dam0808ta", **settings):
    channels = {"relay_8": gate(contacts, **settings), **(others or {})}
    unit = rig.board(model, channels=channels)
    drive = rig.load(
        GateDrive,
        *(unit, 8, unit, 1),
        open_contact=2,
        reverses=settings.get("drive") == "reverse",
        close_relay=settings.get("close_relay"),
    )
    await rig.start()
    return unit, drive


async def send(unit, wish, seconds=0):
    """Return the key of the error, if there is one, once some time has passed."""
    action = "cover.toggle" if wish == "toggle" else f"cover.{wish}_cover"
    error = await outcome(unit.call(action, "relay_8"))
    await unit.rig.settle(seconds)
    return error


def assert_shown_truly(unit, drive):
    at_rest = "open" if drive.position else "closed"
    true = {1: "opening", -1: "closing"}.get(drive.direction, at_rest)
    assert (unit.state("relay_8"), fault(unit)) == (true, None)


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
    travel = GateTravel(10, list(Direction)[:contacts])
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
    travel = GateTravel(10, list(Direction)[:contacts])
    travel.see(True, False, 0, is_baseline=True)
    travel.see(False, False, 0, is_baseline=False)
    if not from_end:
        for _ in ("stop", "close", "stop", "open"):
            travel.pulsed(None, 0)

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

    assert await send(unit, "stop") == "gate_unsure"

    assert (unit.state("relay_8"), unit.sim.writes) == ("open", [])


async def test_a_refusal_names_the_gate(rig):
    unit = rig.board(channels={"relay_1": {"role": "gate", "name": "Drive"}})
    await rig.start()

    with pytest.raises(ServiceValidationError, match="Drive has no contact"):
        await unit.call("cover.close_cover", "relay_1")


@pytest.mark.parametrize("contacts", [0, 1, 2])
async def test_what_one_pulse_cannot_do_is_refused(rig, contacts):
    unit, drive = await start(rig, contacts)
    steps = [
        ("open", None, 1),
        ("close", "gate_would_stop", 1),
        ("stop", None, 0),
        ("open", "gate_would_turn", 0),
        ("close", None, -1),
        ("open", "gate_would_stop", -1),
    ]

    for wish, error, direction in steps:
        assert (await send(unit, wish, 1.5), drive.direction) == (error, direction)
        assert_shown_truly(unit, drive)
    await rig.settle(10)

    assert_shown_truly(unit, drive)
    unit.assert_writes(*[PULSE] * 3)


@one_or_two
async def test_toggles_follow_the_drives_sequence(rig, contacts):
    unit, drive = await start(rig, contacts)

    for seconds in (6, 1, 2, 1, 12, 12):
        assert await send(unit, "toggle", seconds) is None
        assert_shown_truly(unit, drive)

    assert drive.position == 0
    unit.assert_writes(*[PULSE] * 6)


@pytest.mark.parametrize("contacts", [0, 1, 2])
@pytest.mark.parametrize(
    "settings", [{"drive": "reverse"}, {"close_relay": 7}], ids=str
)
async def test_a_drive_with_no_stop_turns_round(rig, contacts, settings):
    unit, drive = await start(rig, contacts, **settings)
    steps = [("open", 6, 1), ("close", 2, -1), ("toggle", 12, 0), ("close", 12, 0)]

    for wish, seconds, direction in steps:
        assert (await send(unit, wish, seconds), drive.direction) == (None, direction)
        assert_shown_truly(unit, drive)

    assert drive.position == 0
    closing = ("flash_on", settings.get("close_relay", 8), 0.5)
    unit.assert_writes(PULSE, closing, PULSE, closing)


async def test_separate_inputs_put_a_wrong_guess_right(rig):
    unit, drive = await start(rig, 0, close_relay=7)
    drive.pulse()
    await rig.settle(11)

    await send(unit, "close", 11)

    assert (drive.position, unit.state("relay_8")) == (0, "closed")
    unit.assert_writes(("flash_on", 7, 0.5))


async def reload(rig):
    await rig.reload()
    await rig.settle(1)


async def restart(rig):
    await rig.shut_down()
    await rig.start()


async def drop_link(rig):
    await lose_link(rig)
    rig.line.plug_in()
    await rig.settle(3)


@pytest.mark.parametrize("contacts", [0, 1])
@pytest.mark.parametrize("trouble", [reload, restart, drop_link])
async def test_its_travel_outlasts_trouble(rig, contacts, trouble):
    unit, drive = await start(rig, contacts)
    await send(unit, "open", 11)
    await send(unit, "close", 0.2)

    await trouble(rig)

    assert_shown_truly(unit, drive)
    assert (await send(unit, "close"), drive.direction) == (None, -1)
    assert (await send(unit, "stop", 1), drive.direction) == (None, 0)
    assert drive.position > 0
    assert_shown_truly(unit, drive)
    unit.assert_writes(*[PULSE] * 3)


@pytest.mark.parametrize("contacts", [0, 1, 2])
async def test_it_arrives_during_a_long_restart(rig, contacts):
    unit, drive = await start(rig, contacts)
    await send(unit, "open", 2)

    await rig.shut_down()
    await asyncio.sleep(120)
    await rig.start()

    assert_shown_truly(unit, drive)
    unit.assert_writes(PULSE)


@pytest.mark.parametrize(("before", "after"), [(0, 1), (0, 2), (1, 0), (2, 1), (1, 2)])
@pytest.mark.parametrize("is_opened", [False, True])
async def test_it_is_given_other_contacts(rig, before, after, is_opened):
    unit, drive = await start(rig, before)
    if is_opened:
        drive.pulse()
        await rig.settle(11)

    await edit(unit, channels={"relay_8": gate(after)})
    await rig.settle(1)

    assert_shown_truly(unit, drive)
    await send(unit, "close" if is_opened else "open", 11)
    assert drive.position == (not is_opened)
    unit.assert_writes(PULSE)


async def test_with_no_contact_it_keeps_the_sequence_through_stops(rig):
    unit, drive = await start(rig, 0)
    await send(unit, "open", 11)

    for seconds in (4, 2, 2, 2, 25):
        assert await send(unit, "toggle", seconds) is None

    assert (unit.state("relay_8"), drive.position) == ("closed", 0)
    unit.assert_writes(*[PULSE] * 6)


async def test_with_no_contact_a_lost_sequence_takes_only_a_toggle(rig):
    unit, _ = await start(rig, 0)
    await send(unit, "open", 3)
    await send(unit, "stop", 1)
    await rig.reload()
    await send(unit, "toggle", 2)
    await send(unit, "toggle", 25)

    assert (await send(unit, "close", 1), unit.state("relay_8")) == (
        "gate_lost",
        "unknown",
    )
    unit.assert_writes(*[PULSE] * 4)


@pytest.mark.parametrize("setting", ["debounce", "release_delay"])
async def test_a_reed_that_closes_twice_is_filtered(rig, setting):
    unit, drive = await start(
        rig, others={"input_1": {"role": "contact", setting: 0.5}}
    )
    await send(unit, "open", 11)
    states = unit.history("relay_8")
    await send(unit, "close", 10.1)

    unit.sim.set_input(1, False)
    await asyncio.sleep(0.2)
    unit.sim.set_input(1, True)
    await rig.settle(3)

    assert states == ["closing", "closed"]
    assert_shown_truly(unit, drive)
    unit.assert_writes(PULSE, PULSE)


@pytest.mark.parametrize("contacts", [0, 2])
@pytest.mark.parametrize(("after", "dip"), [(0.1, 0.3), (0.05, 0.1), (0.2, 8)])
async def test_a_dip_that_makes_two_pulses_of_one_is_a_fault(rig, contacts, after, dip):
    unit, drive = await start(rig, contacts)
    await send(unit, "open", after)

    await cut_power(unit, dip)
    await rig.settle(15)

    assert (drive.direction, fault(unit), unit.on()) == (0, "pulse_broken", [])
    unit.assert_repeated_writes(PULSE, 1, 1)
    assert_offs(unit, 1, 6, [8])


async def test_a_lost_read_during_a_pulse_is_no_fault(rig):
    unit, drive = await start(rig)
    await send(unit, "open")

    rig.line.fail_next(Fault.LOST_REPLY)
    await rig.settle(11)

    assert_shown_truly(unit, drive)
    unit.assert_writes(PULSE)
