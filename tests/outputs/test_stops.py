"""A stop goes first and fails alone, whatever else is on the line."""

import asyncio

import pytest

from simulator import Fault, is_write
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
    next_write,
    on_links,
    opened_at,
    outcome,
    position,
    spans,
    spoil_writes,
    start_board,
    start_line,
)

BOTH = (1, 2)


async def flood(unit, actions, key, seconds):
    """Give 50 commands a second, and wait for none until the end."""
    calls = []
    for index in range(seconds * 50):
        calls.append(begin(unit.call(actions[index % len(actions)], key)))
        await asyncio.sleep(0.02)
    await asyncio.gather(*calls)


def assert_writes_amid_flood(unit, relay, *expected):
    """Name all writes so far, but for those that set a relay and move no other."""
    moved_others = {move.time for move in unit.sim.moves if move.relay != relay}
    names, left = [], list(expected)
    for write in unit.sim.writes:
        if relay in write.states and write.time not in moved_others:
            names.append({relay: write.states[relay]})
        elif left:
            names.append(left.pop(0))
    unit.assert_writes(*names, *left)


@on_links("generic_modbus", "generic_modbus/ascii", "dam_e3025/tcp", "vdo", "m610")
@pytest.mark.parametrize(
    "actions", [("switch.turn_on", "switch.turn_off"), ("switch.toggle",)], ids=str
)
async def test_a_flood_delays_no_stop_and_no_limit(rig, model, link, actions):
    roles = {"relay_3": limited(3)}
    unit = await start_board(rig, model, link, COVER, channels=roles)
    await unit.call("cover.open_cover", "relay_1")
    await unit.call("switch.turn_on", "relay_3")
    flooding = asyncio.ensure_future(flood(unit, actions, "relay_5", 4))
    await asyncio.sleep(2)

    asked_at = rig.now
    await unit.call("cover.stop_cover", "relay_1")
    await flooding

    precaution = [{2: False}] if link == "tcp" else []
    assert_writes_amid_flood(
        unit, 5, *precaution, {1: True}, {3: True}, *both_off(model), {3: False}
    )
    assert opened_at(unit) - asked_at <= 0.12
    assert lengths(unit, 3) == pytest.approx([3], abs=0.1)


@pytest.mark.parametrize(
    ("role", "action"),
    [(limited(60), "switch.turn_off"), (COVER, "cover.stop_cover")],
    ids=["guarded offs", "stops"],
)
async def test_a_flood_of_needless_offs_delays_no_pulse(rig, role, action):
    unit = rig.board("generic_modbus", channels={"relay_1": PULSE})
    other = rig.board("generic_modbus", 2, channels={"relay_1": role})
    await rig.start()
    flooding = asyncio.ensure_future(flood(other, [action], "relay_1", 6))
    await asyncio.sleep(0.5)

    result = await outcome(unit.call("button.press", "relay_1"))
    await flooding

    assert_offs(other, 1, 300, BOTH)
    assert result is None
    unit.assert_writes({1: True}, {1: False})
    assert lengths(unit) == pytest.approx([0.5], abs=0.06)


@on_links("generic_modbus", "dam/storing", "vdo")
async def test_a_flood_of_ons_does_not_extend_the_limit(rig, model, link):
    unit = await start_board(rig, model, link, limited(3))
    await unit.call("switch.turn_on", "relay_1")

    await flood(unit, ["switch.turn_on"], "relay_1", 1)
    await asyncio.sleep(8)

    assert_started(unit, 3)
    assert_offs(unit, len(unit.run_end(1, 3)), 3)
    assert lengths(unit) == pytest.approx([3], abs=0.06)


def writes_to(unit, relay):
    """Return a test for the Modbus requests that set a relay."""
    skip = 7 if unit.rig.entry_data["framing"] == "tcp" else 1

    def sets_it(request):
        function, _, first, _, quantity = request[skip : skip + 5]
        if function == 0x0F:
            return first < relay <= first + quantity
        return (function, first) in ((0x05, relay - 1), (0x06, relay))

    return sets_it


@on_links("generic_modbus", "dam_e3025/tcp", "dam", "r421a08")
@pytest.mark.parametrize("role", [None, limited(600)], ids=["plain", "guarded"])
@pytest.mark.parametrize("fault", [Fault.EXCEPTION, Fault.BUSY, Fault.LOST_REQUEST])
async def test_a_relay_that_fails_keeps_no_cover_running(rig, model, link, role, fault):
    roles = {"relay_3": role} if role else {}
    unit = await start_board(rig, model, link, COVER, channels=roles)
    await unit.call("cover.open_cover", "relay_1")
    await unit.call("switch.turn_on", "relay_3")
    assert_offs(unit, 0, 1, [2])
    seconds = 255 if model == "r421a08" else 600
    unit.assert_writes(
        *unit.run_start(1, FULL_RUN),
        *(unit.run_start(3, seconds) if role else [{3: True}]),
    )
    rig.line.fail_next(fault, when=writes_to(unit, 3), times=1000)

    asked_at = rig.now
    results = await asyncio.gather(
        outcome(unit.call("switch.turn_off", "relay_3")),
        outcome(unit.call("cover.stop_cover", "relay_1")),
    )
    # Where a timer runs, the write that ends it gets through and switches off.
    is_left_on = 3 in unit.on()
    rig.line.clear_faults()
    await unit.call("switch.turn_off", "relay_3")

    assert_offs(unit, 1, 8, BOTH)
    assert_offs(unit, 1, 3, [3])
    assert opened_at(unit) - asked_at <= 0.3
    assert [result is None for result in results] == [not is_left_on, True]
    assert is_left_on or (model, role) == ("dam", limited(600))


@on_links("generic_modbus", "r421a08/tcp")
async def test_one_refused_relay_of_a_call_keeps_no_other_on(rig, model, link):
    unit = await start_board(rig, model, link)
    for relay in (1, 2, 3):
        unit.sim.switch_by_hand(relay, True)
    rig.line.fail_next(Fault.EXCEPTION, when=writes_to(unit, 2), times=1000)

    result = await outcome(unit.act("set_relays", turn_off=[1, 2, 3]))

    assert (result, unit.on()) == ("refused", [2])
    unit.assert_writes({1: False}, {3: False})


@pytest.mark.parametrize(
    ("model", "link", "timeout"),
    [
        ("generic_modbus", "serial", 0.1),
        ("generic_modbus", "ascii", 0.12),
        ("dam_e3025", "tcp", 0.17),
        ("vdo", "serial", 0.3),
        ("m610", "serial", 0.12),
    ],
)
@pytest.mark.parametrize(
    "fault", [Fault.LOST_REPLY, Fault.CUT_REPLY, Fault.LATE_REPLY, Fault.FLIPPED_REPLY]
)
async def test_one_bad_reply_lengthens_a_pulse_by_at_most_a_timeout(
    rig, model, link, timeout, fault
):
    unit = await start_board(rig, model, link, PULSE)

    for wait in (0, 0.02, 0.1, 0.4, 0.48):
        press = begin(unit.call("button.press", "relay_1"))
        await asyncio.sleep(wait)
        rig.line.fail_next(fault, delay=0.8 if fault is Fault.LATE_REPLY else None)
        await press
        await asyncio.sleep(4)
        rig.line.clear_faults()
        assert_started(unit, 0.5)
        assert_offs(unit, 1, 4)

    assert 0.44 <= min(lengths(unit)) <= max(lengths(unit)) <= 0.5 + timeout


@on_links("generic_modbus", "dam_e3025/tcp", "vdo", "m610")
@pytest.mark.parametrize("seconds", [0.5, 10])
async def test_a_board_that_hears_but_is_not_heard_is_switched_off(
    rig, model, link, seconds
):
    unit = await start_board(rig, model, link)
    await unit.call("relay_io.flash_on", "relay_1", duration=seconds)

    rig.line.fail_next(Fault.LOST_REPLY, times=10_000)
    await asyncio.sleep(seconds + 6)
    still_on = unit.on()
    rig.line.clear_faults()
    await asyncio.sleep(10)

    assert_started(unit, seconds)
    assert_offs(unit, 1, 12)
    assert still_on == []
    assert lengths(unit)[0] <= seconds + 0.4


@pytest.mark.parametrize(
    ("model", "boards", "relays", "role"),
    [
        ("r421a08", 26, 8, None),
        ("r421a08", 13, 8, limited(3600)),
        ("waveshare_relay", 7, 32, None),
    ],
    ids=str,
)
async def test_all_off_reaches_every_relay_however_long_it_takes(
    rig, model, boards, relays, role
):
    numbers = range(1, relays + 1)
    keys = [f"relay_{number}" for number in numbers]
    data = {"channels": dict.fromkeys(keys, role) if role else {}}
    if relays > 8:
        data |= {"relays": relays, "coil_order": "standard"}
    units = [
        rig.board(model, address, sim={"turnaround": 0.02}, **data)
        for address in range(1, boards + 1)
    ]
    for unit in units:
        for number in numbers:
            unit.sim.switch_by_hand(number, True)
    await rig.start()
    await asyncio.sleep(10)
    for unit in units if role else ():
        unit.assert_writes(*(("flash_on", n, 255) for n in numbers), any_order=True)

    entities = [unit.entity(key) for unit in units for key in keys]
    result = await outcome(rig.call("switch.turn_off", entity_id=entities))

    offs = [{number: False} for number in numbers]
    if role:
        offs += [("cancel_timer", number) for number in numbers]
    if model == "waveshare_relay":
        offs = [dict.fromkeys(numbers, False)]
    for unit in units:
        unit.assert_writes(*offs, any_order=True)
    assert result is None
    assert {rig.hass.states.get(entity).state for entity in entities} == {"off"}
    assert not any(unit.on() for unit in units)


@on_links("generic_modbus", "dam", "r421a08/tcp", "vdo")
@pytest.mark.parametrize("fault", [None, Fault.LOST_REQUEST, Fault.IGNORED_WRITE])
async def test_covers_that_stop_together_each_count_from_their_own_write(
    rig, model, link, fault
):
    units = [
        rig.board(model, address, channels={"relay_1": COVER}, sim={"turnaround": 0.1})
        for address in range(1, 7)
    ]
    await start_line(rig, link)
    await asyncio.sleep(2)
    covers = [unit.entity("relay_1") for unit in units]
    await rig.call("cover.close_cover", entity_id=covers)
    await asyncio.sleep(FULL_RUN + 5)

    await rig.call("cover.open_cover", entity_id=covers)
    await asyncio.sleep(1)
    if fault:
        spoil_writes(rig, fault)
    await rig.call("cover.stop_cover", entity_id=covers[::-1])
    await asyncio.sleep(5)

    for unit in units:
        for relay in (2, 1):
            assert_offs(unit, 0, 2, BOTH)
            assert_started(unit, FULL_RUN, relay)
        assert_offs(unit, 1, 6, BOTH)
    real = [10 * lengths(unit)[0] for unit in units]
    errors = sorted(
        abs(position(unit) - value)
        for unit, value in zip(units, real, strict=True)
        if position(unit) is not None
    )
    # Nothing tells which of two tries stopped the cover whose first was spoiled.
    unspoiled = len(units) - bool(fault)
    assert errors[unspoiled - 1] <= 1.5


@pytest.mark.parametrize("model", ["generic_modbus", "dam0808ta"])
@pytest.mark.parametrize("dead_for", [0.1, 0.3, 0.6, 1, 1.5, 2, 3.5, 5, 8, 30])
async def test_a_dead_board_behind_a_queue_costs_a_stop_one_exchange(
    rig, model, dead_for
):
    """The gateway takes 2.3 s to give a board up, and then pauses for 0.1 s."""
    cover = COVER | {"open_time": 100}
    unit = rig.board(model, channels={"relay_1": cover})
    dead = rig.board(model, 2)
    await start_line(rig, "queueing")
    await asyncio.sleep(3)
    await unit.call("cover.open_cover", "relay_1")
    dead.sim.power_off()
    await asyncio.sleep(dead_for)

    asked_at = rig.now
    result = await outcome(unit.call("cover.stop_cover", "relay_1"))
    await asyncio.sleep(20)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, 110)
    assert_offs(unit, 1, 8, BOTH)
    assert opened_at(unit) - asked_at <= 2.6
    assert result is None


async def test_pulses_behind_a_queue_with_a_board_that_was_never_there(rig):
    unit = rig.board("generic_modbus", channels={"relay_1": PULSE})
    rig.board("generic_modbus", 2).sim.power_off()
    await start_line(rig, "queueing")
    await asyncio.sleep(30)

    for step in range(8):
        await unit.call("button.press", "relay_1")
        await asyncio.sleep(5 + 0.7 * step)
        assert_started(unit, 0.5)
        assert_offs(unit, 1, 3)

    assert len(spans(unit)) == 8
    assert max(lengths(unit)) <= 0.5 + 2.6


@pytest.mark.parametrize("after", [0.06, 0.08, 0.1])
async def test_a_stop_during_the_read_back_of_an_unanswered_on_holds(rig, after):
    unit = await start_board(rig, "m610", role={"role": "switch", "interlock": "A"})
    starting = begin(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(after)

    await unit.call("switch.turn_off", "relay_1")
    await starting

    unit.assert_writes({1: True}, {1: False})


@on_links("vdo", "m610")
async def test_the_read_that_a_stop_waits_for_goes_first_too(rig, model, link):
    """The stop repeats relay 3, which a power cut may have dropped since its read."""
    unit = rig.board(model, channels={"relay_1": limited(60)})
    others = [rig.board("generic_modbus", address) for address in (2, 3)]
    await start_line(rig, link)
    await unit.call("switch.turn_on", "relay_3")
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(3)
    rig.host.stall(2)

    starts = [begin(other.call("switch.turn_on", "relay_1")) for other in others]
    await unit.call("switch.turn_off", "relay_1")
    await asyncio.gather(*starts)

    unit.assert_writes({3: True}, {1: True}, {1: False})
    for other in others:
        other.assert_writes({1: True})
        assert opened_at(unit) < other.sim.moves[0].time


async def test_an_on_that_a_runs_end_has_overtaken_does_not_succeed(rig):
    """An M610 acknowledges nothing, so only a read lets the "on" replace the run."""
    unit = await start_board(rig, "m610")
    await unit.call("switch.turn_on", "relay_3")
    await unit.call("relay_io.flash_on", "relay_1", duration=3)
    await asyncio.sleep(unit.sim.moves[-1].time + 2.7 - rig.now)
    starting = begin(unit.call("switch.turn_on", "relay_1"))
    await next_write(unit)
    rig.host.stall(2)

    assert await starting == "superseded"
    await asyncio.sleep(3)

    assert unit.on() == [3]
    unit.assert_writes({3: True}, {1: True}, {1: True}, {1: False})


async def test_an_on_that_met_a_busy_board_does_not_follow_its_stop(rig):
    unit = await start_board(rig, "dam", role=limited(60))
    stopping = []

    def stop_during_it(request):
        if is_write(request, "rtu") and not stopping:
            stopping.append(begin(unit.call("switch.turn_off", "relay_1")))
            return True
        return False

    rig.line.fail_next(Fault.BUSY, when=stop_during_it)
    result = await outcome(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(5)

    assert (result, await stopping[0], unit.sim.moves) == ("refused", None, [])
    assert_offs(unit, 1, 1)
