"""Wall buttons."""

import asyncio
from random import Random

from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
import pytest

from simulator import Fault

BOTH = {"multi_press": True, "long_press": True}


def board(rig, model="dam0808ta", sim=None, **role):
    return rig.board(model, sim=sim, channels={"input_1": {"role": "button", **role}})


def listen(rig):
    """Return a list that grows by each event: its type, or a multiple press's count."""
    fired, stamps = [], set()

    @callback
    def note(event):
        state = event.data["new_state"]
        if not state or state.domain != "event" or state.state.startswith("un"):
            return
        if (stamp := (state.entity_id, state.state)) not in stamps:
            stamps.add(stamp)
            attributes = state.attributes
            fired.append(attributes.get("press_count", attributes["event_type"]))

    rig.hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    return fired


async def press(unit, seconds, pause=0):
    unit.sim.press(1, seconds)
    await asyncio.sleep(seconds + pause)


async def start_counting(rig, *, rising=True, options=None, **role):
    sim = {"counter_mask": 1, "rising_mask": int(rising)}
    unit = board(rig, "dam_e3025", sim, **role)
    await rig.start(framing="tcp", baudrate=None, options=options)
    return unit


@pytest.mark.parametrize(
    ("role", "types"),
    [
        ({}, ["press_start"]),
        ({"multi_press": True}, ["single_press", "multi_press"]),
        ({"long_press": True}, ["single_press", "long_press_start", "long_press_end"]),
        (BOTH, ["single_press", "multi_press", "long_press_start", "long_press_end"]),
    ],
)
async def test_only_what_can_come_is_declared(rig, role, types):
    unit = board(rig, **role)
    await rig.start()

    attributes = unit.full_state("input_1").attributes
    assert (attributes["event_types"], attributes["device_class"]) == (types, "button")


@pytest.mark.parametrize("invert", [False, True])
async def test_a_plain_button_fires_on_the_edge(rig, invert):
    unit, fired = board(rig, invert=invert), listen(rig)
    unit.sim.set_input(1, invert)
    await rig.start()

    unit.sim.set_input(1, not invert)
    await asyncio.sleep(0.075)
    assert fired == ["press_start"]
    await asyncio.sleep(2)
    unit.sim.set_input(1, invert)
    await rig.settle()

    assert fired == ["press_start"]


async def test_single_multiple_and_long_presses(rig):
    unit, fired = board(rig, **BOTH), listen(rig)
    await rig.start()

    for count in (1, 2, 3):
        for _ in range(count):
            await press(unit, 0.12, 0.15)
        await rig.settle(0.5)
    assert fired == ["single_press", 2, 3]
    unit.sim.press(1, 2)
    await rig.settle(0.75)
    assert fired[3:] == ["long_press_start"]
    await rig.settle(3)

    assert fired[3:] == ["long_press_start", "long_press_end"]


async def test_a_stalled_line_does_not_make_a_short_press_long(rig):
    unit, fired = board(rig, long_press=True), listen(rig)
    await rig.start()

    unit.sim.press(1, 0.2)
    await asyncio.sleep(0.1)
    rig.line.fail_next(Fault.LOST_REQUEST, times=3)
    await rig.settle(5)

    assert fired == ["single_press"]


@pytest.mark.parametrize("role", [{}, BOTH])
@pytest.mark.parametrize("model", ["dam0808ta", "m610", "dam_e3025"])
async def test_a_start_a_reload_and_a_return_fire_nothing(rig, model, role):
    counts = model == "dam_e3025"
    unit = board(rig, model, {"counter_mask": 1} if counts else None, **role)
    fired = listen(rig)
    unit.sim.set_input(1, True)
    await rig.start(framing="tcp" if counts else "rtu")
    await rig.reload()
    await rig.settle()
    unit.sim.set_input(1, False)
    await rig.settle()

    rig.line.unplug()
    await rig.settle(5)
    assert unit.state("input_1") == "unavailable"
    await press(unit, 0.1, 0.1)
    unit.sim.set_input(1, True)
    rig.line.plug_in()
    await rig.settle(8)
    unit.sim.set_input(1, False)
    await rig.settle()
    assert fired == []

    await press(unit, 0.2, 1)
    await rig.reload()
    await rig.settle()
    assert len(fired) == 1


@pytest.mark.parametrize("model", ["dam0808ta", "n4d8b08"])
async def test_every_press_of_120_ms_is_seen_once(rig, model):
    unit, fired, random = board(rig, model), listen(rig), Random(1)
    await rig.start()

    for count in range(1, 201):
        await press(unit, 0.12, random.uniform(0.12, 0.4))
        assert len(fired) == count


@pytest.mark.parametrize("rising", [False, True])
async def test_with_a_counter_presses_of_any_length_come_once(rig, rising):
    unit = await start_counting(rig, rising=rising)
    fired, random = listen(rig), Random(2)

    for count in range(1, 121):
        seconds = random.choice((0.002, 0.02, 0.049, 0.06, 0.12, 0.3))
        await press(unit, seconds, random.uniform(0.2, 0.3))
        assert fired == ["press_start"] * count


@pytest.mark.parametrize("seconds", [0.01, 0.15])
async def test_a_counter_does_not_turn_bounces_into_presses(rig, seconds):
    unit = await start_counting(rig)
    fired, random = listen(rig), Random(3)

    for count in range(1, 101):
        await press(unit, seconds, 0.008)
        # Too short for any read to see.
        unit.sim.set_input(1, True)
        unit.sim.set_input(1, False)
        await asyncio.sleep(random.uniform(0.3, 0.35))
        assert len(fired) == count


async def test_a_count_that_is_believed_late_is_no_second_press(rig):
    unit = board(rig, "dam_e3025", {"counter_mask": 1})
    await rig.start(framing="tcp", baudrate=None, odd_header=["transaction"])
    fired = listen(rig)

    rig.line.fault_rate = 0.05
    rig.line.fault_kinds = (Fault.LOST_REPLY, Fault.LATE_REPLY)

    for _ in range(60):
        fired.clear()
        await press(unit, 1.5, 3)
        assert len(fired) <= 1


async def test_two_presses_between_slow_reads_are_a_double_press(rig):
    unit = await start_counting(rig, options={"input_interval": 500}, **BOTH)
    fired = listen(rig)
    await rig.settle(0.1)

    await press(unit, 0.02, 0.15)
    await press(unit, 0.02, 3)

    assert fired == [2]


async def test_a_counter_that_is_reset_fires_nothing(rig):
    unit = await start_counting(rig)
    await press(unit, 0.2, 1)
    fired = listen(rig)

    unit.sim.power_off()
    unit.sim.power_on()
    await rig.settle(2)

    assert fired == []


async def test_what_was_counted_during_a_slow_start_fires_nothing(rig):
    unit, fired = board(rig, "dam_e3025", {"counter_mask": 1}), listen(rig)
    # A silent board holds up the entities, after the other has been read.
    rig.board("dam_e3025", 2).sim.power_off()
    rig.wire(framing="tcp", baudrate=None)

    def press_after_the_first_read_of_the_counters(frame):
        if frame.direction == "reply" and frame.data[7:9] == bytes([0x03, 24]):
            rig.line.on_frame = None
            unit.sim.set_input(1, True)
            unit.sim.set_input(1, False)

    rig.line.on_frame = press_after_the_first_read_of_the_counters
    await rig.start()
    await rig.settle(5)

    assert unit.state("counter_1") == "1"
    assert fired == []
