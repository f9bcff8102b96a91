"""Inputs as they are wired: with spikes, on AC, chattering, and without a supply."""

import asyncio

import pytest

from custom_components.relay_io.fieldbus.roles.input_filter import InputFilter
from simulator import GateDrive, ImpulseRelay
from tests.outputs.support import COVER, PULSE, OneOf, repairs, spans
from tests.policy.support import GATE, IMPULSE_LIGHT, closings
from tests.roles.test_buttons import listen
from tests.roles.test_controls import button, does, press, start

GATE_PULSE = ("flash_on", 1, 0.5)
PUMP = {"role": "switch", "follows": ["input_1"]}
TOGGLES = OneOf({1: True}, {1: False})
MAINS, CHATTER = 60, 50.7
# The reads of a line with these boards come round every 50, 100, 60 and 83 ms.
LINES = [(1, 50, 0.001), (1, 100, 0.001), (2, 50, 0.0081), (3, 50, 0.0059)]


def contact(*controls, **options):
    return {"role": "contact", "controls": list(controls), **options}


@pytest.mark.parametrize(
    ("debounce", "release_delay", "both_ways", "reads", "levels"),
    [
        (0, 0, False, "0101100", "0101100"),
        (2, 0, False, "0110111100", "0000001100"),
        (0, 2, False, "01001000", "01111110"),
        (2, 3, False, "0101010000", "0001111110"),
        (2, 3, False, "01000001", "00000000"),
        (2, 9, False, "0100010", "0000000"),
        (2, 0, True, "1001000", "1111110"),
    ],
)
def test_the_filter(debounce, release_delay, both_ways, reads, levels):
    level, found = InputFilter(debounce, release_delay, both_ways=both_ways), ""

    for now, read in enumerate(reads):
        level.update(now, read == "1")
        found += str(int(level.level))

    assert found == levels


@pytest.mark.parametrize("debounce", [0, 0.1])
@pytest.mark.parametrize("way", ["up", "down"])
async def test_a_switch_that_is_flipped_over_within_one_read(rig, way, debounce):
    def side(do):
        stop = does("stop", "relay_1", when="inactive")
        return contact(does(do, "relay_1", when="active"), stop, debounce=debounce)

    unit = await start(rig, relay_1=COVER, input_1=side("open"), input_2=side("close"))
    first, second = (2, 1) if way == "up" else (1, 2)
    unit.sim.set_input(first, True)
    await rig.settle(3)

    unit.sim.set_input(first, False)
    unit.sim.set_input(second, True)
    await rig.settle(3)

    assert unit.on() == [second]
    await rig.crash()
    unit.assert_writes(
        ("flash_on", first, 11), {1: False, 2: False}, ("flash_on", second, 11)
    )


@pytest.mark.parametrize("model", ["dam0808ta", "dam_e3025"])
async def test_spikes_are_no_presses(rig, model):
    role = button(does("toggle", "relay_1"), debounce=0.08)
    unit = rig.board(model, sim={"counter_mask": 1}, channels={"input_1": role})
    await rig.start(framing="tcp")

    for _ in range(40):
        unit.sim.press(1, 0.01)
        await asyncio.sleep(0.337)
    await press(unit, seconds=0.25)

    unit.assert_writes({1: True})


@pytest.mark.parametrize("debounce", [0, 0.1])
async def test_one_ring_on_ac_is_one_event(rig, debounce):
    bell = {"role": "button", "release_delay": 0.5, "debounce": debounce}
    unit = await start(rig, input_1=bell)
    events = listen(rig)

    for _ in range(5):
        unit.sim.flicker(1, 1, MAINS)
        await asyncio.sleep(3)

    assert events == ["press_start"] * 5


@pytest.mark.parametrize("hertz", [50, 59.95, 60])
@pytest.mark.parametrize(("boards", "interval", "turnaround"), LINES)
@pytest.mark.parametrize("role", ["button", "contact"])
async def test_no_ring_is_lost_or_split_at_any_pace(
    rig, role, boards, interval, turnaround, hertz
):
    bell, sim = {"role": role, "release_delay": 0.5}, {"turnaround": turnaround}
    channels = {f"input_{n}": {"role": "unused"} for n in range(2, 9)}
    unit = rig.board(channels=channels | {"input_1": bell}, sim=sim)
    for address in range(2, boards + 1):
        rig.board(address=address, sim=sim)
    await rig.start(options={"input_interval": interval})
    shown = unit.history("input_1")

    for _ in range(12):
        unit.sim.flicker(1, 1.5, hertz)
        await asyncio.sleep(3.00137)

    assert len(shown) == (12 if role == "button" else 24)


async def test_a_contact_on_ac_is_steady_and_so_is_its_light(rig):
    steady = {"role": "contact", "release_delay": 0.5}
    unit = await start(rig, relay_1=IMPULSE_LIGHT, input_2=steady)
    shown = unit.history("input_2"), unit.history("relay_1")

    unit.sim.flicker(2, 5, MAINS)
    await asyncio.sleep(2)
    for _ in range(5):
        await unit.call("light.turn_on", "relay_1")
    await asyncio.sleep(5)

    assert shown == (["on", "off"], ["on", "off"])


@pytest.mark.parametrize(
    "role",
    [
        button(does("toggle", "relay_1")),
        contact(does("toggle", "relay_1", when="change")),
    ],
    ids=["button", "rocker"],
)
async def test_chatter_rests_its_controls_until_it_is_quiet(rig, role):
    unit = await start(rig, input_1=role | {"name": "Hall"})

    unit.sim.flicker(1, 40, CHATTER)
    await asyncio.sleep(41)
    assert len(closings(unit)) <= 60
    assert repairs(rig, "input_chatters")[0]["inputs"] == "Hall"
    unit.assert_repeated_writes(TOGGLES, 20, 60)
    await asyncio.sleep(10)
    unit.sim.set_input(1, True)
    await rig.settle()

    unit.assert_writes(TOGGLES)


async def test_chatter_gives_a_gate_ten_pulses_at_most(rig):
    unit = rig.board(
        channels={"relay_1": GATE, "input_1": button(does("step", "relay_1"))}
    )
    rig.load(GateDrive, unit, 1, unit, 2)
    await rig.start()

    unit.sim.flicker(1, 30, CHATTER)
    await asyncio.sleep(31)

    unit.assert_repeated_writes(GATE_PULSE, 1, 10)


async def test_a_chattering_float_still_switches_off(rig):
    on, off = (
        does("turn_on", "relay_1", when="active"),
        does("turn_off", "relay_1", when="inactive"),
    )
    unit = await start(rig, input_1=contact(on, off))
    unit.sim.flicker(1, 20, 4)
    await asyncio.sleep(18)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(3)

    assert (unit.on(), len(closings(unit))) == ([], 31)
    unit.assert_repeated_writes(TOGGLES, 60, 115)


async def test_a_stored_loop_comes_to_rest(rig):
    feedback = contact(does("toggle", "relay_1", when="change"))
    unit = rig.board(channels={"relay_1": IMPULSE_LIGHT, "input_2": feedback})
    lamp = rig.load(ImpulseRelay, unit, 1, unit, 2)
    await rig.start()

    lamp.pulse()
    await asyncio.sleep(60)

    assert len(repairs(rig, "input_chatters")) == 1
    unit.assert_writes(*[("flash_on", 1, 0.4)] * 10)


async def test_ten_fast_presses_all_count_again_and_again(rig):
    unit = await start(rig, input_1=button(does("toggle", "relay_1"), multi_press=True))

    for _ in range(7):
        await press(unit, times=10, wait=5)

    assert (len(spans(unit)), repairs(rig, "input_chatters")) == (35, [])
    unit.assert_repeated_writes(TOGGLES, 70, 70)


async def test_a_held_press_acts_where_no_control_is_for_a_long_one(rig):
    unit = await start(rig, input_1=button(does("toggle", "relay_1"), long_press=True))

    await press(unit, seconds=0.9)

    unit.assert_writes({1: True})


async def start_yard(rig, *, closed, rockers, gate_contact=True):
    """Have a normally closed button or none on a gate, and rockers that are on."""
    key = button(does("step", "relay_1"), invert=closed)
    roles = {"relay_1": GATE, "input_1": key}
    for n in range(3, 3 + rockers):
        roles[f"input_{n}"] = contact(does("toggle", f"relay_{n}", when="change"))
    unit = rig.board(channels=roles)
    if gate_contact:
        rig.load(GateDrive, unit, 1, unit, 2)
    for n in (*[1] * closed, *range(3, 3 + rockers)):
        unit.sim.set_input(n, True)
    await rig.start()
    return unit


@pytest.mark.parametrize("seconds", [0.5, 20])
@pytest.mark.parametrize(("closed", "rockers"), [(True, 2), (True, 0), (False, 2)])
async def test_a_lost_supply_moves_nothing(rig, closed, rockers, seconds):
    unit = await start_yard(rig, closed=closed, rockers=rockers)
    events = listen(rig)

    for is_supplied in (False, True):
        unit.sim.supply_inputs(is_supplied)
        await rig.settle(seconds)

    assert (unit.sim.moves, events) == ([], [])


async def test_nor_does_its_return_after_a_restart(rig):
    unit = await start_yard(rig, closed=True, rockers=2)
    unit.sim.supply_inputs(False)
    await rig.crash()
    await rig.start()

    unit.sim.supply_inputs(True)
    await rig.settle(3)

    assert unit.sim.moves == []


async def test_a_lone_closed_button_opens_its_gate_only_if_it_is_let_go(rig):
    unit = await start_yard(rig, closed=True, rockers=0, gate_contact=False)

    for seconds in (20, 0.3):
        assert unit.sim.moves == []
        for level in (False, True):
            unit.sim.set_input(1, level)
            await rig.settle(seconds)

    unit.assert_writes(GATE_PULSE)


async def test_a_closed_stop_button_acts_when_the_supply_goes(rig):
    stop = button(does("turn_off", "relay_1"), invert=True)
    unit = rig.board(channels={"input_1": stop})
    for number in (1, 2):
        unit.sim.set_input(number, True)
    unit.sim.switch_by_hand(1, True)
    await rig.start()

    unit.sim.supply_inputs(False)
    await rig.settle()

    unit.assert_writes({1: False})


async def test_two_rockers_can_be_flipped_together(rig):
    unit = await start_yard(rig, closed=False, rockers=2, gate_contact=False)

    for level in (False, True):
        unit.sim.set_input(3, level)
        unit.sim.set_input(4, level)
        await rig.settle(3)

    unit.assert_writes({3: True, 4: True}, {3: False, 4: False})


async def start_closed_button(rig, *controls, **options):
    roles = {"input_1": button(*controls, invert=True, **options), "relay_2": PULSE}
    unit = rig.board(channels=roles)
    for number in (1, 2):
        unit.sim.set_input(number, True)
    await rig.start()
    return unit


async def hold_closed_button(unit, seconds):
    for level in (False, True):
        unit.sim.set_input(1, level)
        await unit.rig.settle(seconds)


async def test_only_its_door_waits_for_a_closed_button(rig):
    controls = does("turn_off", "relay_1"), does("turn_on", "relay_2")
    unit = await start_closed_button(rig, *controls)

    await hold_closed_button(unit, 3)

    unit.assert_writes({1: False})


async def test_a_mended_wire_is_no_late_press(rig):
    double = does("toggle", "relay_3", when="double_press")
    unit = await start_closed_button(rig, does("turn_on", "relay_2"), double)

    await hold_closed_button(unit, 3)

    assert unit.sim.writes == []


async def test_a_debounced_stop_button_acts_when_the_supply_goes(rig):
    unit = await start_closed_button(rig, does("turn_off", "relay_1"), debounce=0.4)

    unit.sim.supply_inputs(False)
    await rig.settle()

    unit.assert_writes({1: False})


async def test_a_supply_that_comes_back_over_two_reads(rig):
    unit = await start_yard(rig, closed=False, rockers=3, gate_contact=False)
    unit.sim.supply_inputs(False)
    await rig.settle()
    for number in (4, 5):
        unit.sim.set_input(number, False)

    unit.sim.supply_inputs(True)
    await asyncio.sleep(0.06)
    for number in (4, 5):
        unit.sim.set_input(number, True)
    await rig.settle()

    assert unit.sim.moves == []


async def test_rockers_whose_supply_returns_after_a_reload(rig):
    unit = await start_yard(rig, closed=False, rockers=3, gate_contact=False)
    unit.sim.supply_inputs(False)
    await rig.reload()
    await rig.settle()

    unit.sim.supply_inputs(True)
    await rig.settle()

    assert unit.sim.moves == []


async def test_a_lost_supply_starts_no_follower(rig):
    unit = rig.board(channels={"relay_1": PUMP, "input_1": contact(invert=True)})
    for number in (1, 2):
        unit.sim.set_input(number, True)
    await rig.start()

    unit.sim.supply_inputs(False)
    await rig.settle(3)

    assert unit.sim.moves == []


@pytest.mark.parametrize("debounce", [0, 2])
@pytest.mark.parametrize("has_opened", [False, True])
async def test_a_follower_goes_by_its_contact_when_the_supply_is_back(
    rig, has_opened, debounce
):
    leader = contact(invert=True, debounce=debounce)
    unit = rig.board(channels={"relay_1": PUMP, "input_1": leader})
    for number in (1, 2):
        unit.sim.set_input(number, True)
    await rig.start()
    unit.sim.supply_inputs(False)
    await rig.settle(3)

    unit.sim.set_input(1, not has_opened)
    unit.sim.supply_inputs(True)
    await rig.settle(5)

    unit.assert_writes(*[{1: True}] * has_opened)


async def test_a_fluttering_contact_rests_its_follower(rig):
    unit = await start(rig, relay_1=PUMP)

    unit.sim.flicker(1, 90, 0.72)
    await asyncio.sleep(100)

    assert len(repairs(rig, "input_chatters")) == 1
    unit.assert_repeated_writes(TOGGLES, 120, 120)


async def test_a_reload_invents_no_edge_on_ac(rig):
    bell = contact(does("turn_on", "relay_2", when="active"), release_delay=0.5)
    unit = rig.board(channels={"input_1": bell, "relay_2": PULSE})
    unit.sim.flicker(1, 12, MAINS)
    await rig.start()

    for _ in range(5):
        await rig.settle(1.313)
        await rig.reload()
    await rig.settle(5)

    assert unit.sim.moves == []


async def test_a_press_has_the_last_word_over_a_release(rig):
    off = contact(does("turn_off", "relay_1", when="active"))
    on = contact(does("turn_on", "relay_1", when="inactive"))
    unit = rig.board(channels={"input_1": off, "input_2": on})
    unit.sim.set_input(2, True)
    await rig.start()

    unit.sim.set_input(2, False)
    unit.sim.set_input(1, True)
    await rig.settle(2)

    unit.assert_writes({1: False})


async def test_an_impulse_light_waits_out_a_long_debounce(rig):
    unit = rig.board(
        channels={"relay_1": IMPULSE_LIGHT, "input_2": contact(debounce=6)}
    )
    rig.load(ImpulseRelay, unit, 1, unit, 2)
    await rig.start()

    await unit.call("light.turn_on", "relay_1")

    assert unit.state("relay_1") == "on"
    unit.assert_writes(("flash_on", 1, 0.4))
