"""The check on boards that differ in each answer."""

import json

import pytest

from custom_components.relay_io.fieldbus import MODELS
from tests.wiring import HOST

from .support import Owner, assert_only_moved, check

SOUND = {
    "timer_works": True,
    "timer_blocks_writes": False,
    "write_ends_timer": False,
    "timer_restarts": True,
}
NO_TIMER = dict.fromkeys(SOUND) | {"timer_works": False}
TIMERS = [
    ({}, SOUND),
    ({"write_cancels_timer": True}, SOUND | {"write_ends_timer": True}),
    ({"timer_ignores_writes": True}, SOUND | {"timer_blocks_writes": True}),
    ({"timer_restarts": False}, SOUND | {"timer_restarts": False}),
    ({"timer_runs": False}, NO_TIMER),
    ({"clock_error": -0.5}, NO_TIMER),
    ({"clock_error": 0.04}, SOUND),
]


@pytest.mark.parametrize(("sim", "expected"), TIMERS)
@pytest.mark.parametrize(
    ("model", "line", "lag"),
    [
        ("dam", {}, {}),
        ("r421a08", {}, {"read_lag": 0.6}),
        ("waveshare_relay", {"framing": "tcp"}, {"read_lag": 2}),
    ],
)
async def test_timer(rig, model, line, lag, sim, expected):
    unit = rig.board(model, sim={"timer_ignores_writes": False} | lag | sim)
    await rig.start(**line)
    unit.sim.switch_by_hand(1, True)
    await rig.settle(4)

    findings = (await check(unit, relay=3))["findings"]

    assert {key: findings[key] for key in SOUND} == expected
    assert findings["read_lag"] == pytest.approx(lag.get("read_lag", 0), abs=0.3)
    await rig.settle(30)
    assert_only_moved(unit, 3)
    assert unit.on() == [1]


async def test_a_board_that_refuses_flashes(rig):
    unit = rig.board("dam", sim={"lacks": [0x10]})
    await rig.start()

    assert (await check(unit, relay=3))["findings"]["timer_works"] is False
    assert_only_moved(unit, 3)


@pytest.mark.parametrize("model", sorted(MODELS))
async def test_every_model(rig, connect, model):
    inert = {"mode": 0} if model == "n4d8b08" else {}
    unit = rig.board(model, sim=inert)
    await rig.start(
        framing="rtu" if "rtu" in MODELS[model].framings else "tcp",
        baudrate=1200 if model == "m610" else 9600,
    )
    await rig.settle(5)
    spec = rig.entry.runtime_data.boards[unit.id].driver.spec
    # A new WB-MR6C toggles the relay of the input that is pressed.
    relay = 2 if spec.relays else None

    findings = (await Owner(unit, connect()).check(relay))["findings"]

    assert findings.get("relay_switches") is (True if spec.relays else None)
    assert findings.get("input_works") is (True if spec.inputs else None)
    assert findings.get("timer_works", True)
    assert_only_moved(unit, 2)


@pytest.mark.parametrize("turnaround", [0.002, 0.08])
async def test_reply_time(rig, turnaround):
    unit = rig.board("dam", sim={"turnaround": turnaround})
    await rig.start()

    findings = (await check(unit))["findings"]

    assert findings == {"reply_time": pytest.approx(turnaround, abs=0.006)}


async def test_a_relay_that_does_not_follow_ends_the_questions(rig):
    unit = rig.board("dam", sim={"read_lag": 1000})
    await rig.start()

    findings = (await check(unit, relay=3))["findings"]

    assert findings.keys() == {"reply_time", "relay_switches"}
    assert findings["relay_switches"] is False
    unit.assert_writes({3: True}, {3: False})


@pytest.mark.parametrize("order", ["standard", "reversed"])
async def test_byte_order(rig, order):
    sim = {"reversed_coils": order == "reversed"}
    unit = rig.board("waveshare_relay", relays=32, sim=sim)
    await rig.start()

    findings = (await check(unit, relay=12))["findings"]

    assert (findings["byte_order"], findings["timer_works"]) == (order, True)
    assert_only_moved(unit, 12)


@pytest.mark.parametrize(
    ("layout", "agrees"),
    [("high", True), ("low", False), ("swapped", False), ("absent", False)],
)
async def test_joint_read(rig, connect, layout, agrees):
    unit = rig.board(sim={"state_registers": layout})
    await rig.start()

    findings = (await Owner(unit, connect()).check(3))["findings"]

    assert findings["joint_read"] is agrees
    assert findings["input_moves_relay"] is False
    assert_only_moved(unit, 3)


async def test_an_input_that_moves_its_relay(rig, connect):
    unit = rig.board("n4d8b08")
    await rig.start()

    findings = (await Owner(unit, connect()).check())["findings"]

    assert findings["input_moves_relay"] is True


@pytest.mark.parametrize(
    ("sim", "differences"),
    [
        ({}, {}),
        ({"keeps_latches": True}, {"latch_clears": False}),
        ({"pulses_once": True}, {"pulse_output_repeats": False}),
        (
            {"latch_mask": 0b10, "counter_mask": 0b11},
            {"latch_holds": None, "latch_clears": None},
        ),
    ],
)
async def test_latches_counters_and_pulses(rig, connect, sim, differences):
    unit = rig.board("dam_e3025", sim=sim)
    await rig.start(framing="tcp")
    before = dict(unit.sim.registers)

    report = await Owner(unit, connect()).check(3)

    asked = ("pulse_output_repeats", "counter_counts", "latch_holds", "latch_clears")
    expected = dict.fromkeys(asked, True) | differences
    assert {key: report["findings"][key] for key in asked} == expected
    assert unit.sim.registers == before
    assert_only_moved(unit, 3)
    text = json.dumps(report)
    assert report["capture"]["firmware"] == "V6.20"
    for private in (HOST, unit.title, "DAME123456", b"DAME123".hex(" ").upper()):
        assert private not in text


@pytest.mark.parametrize(
    ("sim", "counts", "events"),
    [
        ({}, True, True),
        ({"word_order": "low_first", "has_events": False}, False, False),
    ],
)
async def test_a_modules_counters(rig, connect, sim, counts, events):
    unit = rig.board("wb_mcm8", sim=sim)
    await rig.start()
    await rig.settle(5)

    findings = (await Owner(unit, connect()).check())["findings"]

    assert (findings["counter_counts"], findings["sends_events"]) == (counts, events)


async def test_the_action_takes_a_short_press_or_goes_on_without(rig):
    unit = rig.board("dam", inputs=8)
    await rig.start()

    assert (await check(unit))["findings"]["input_works"] is None
    rig.hass.loop.call_later(10, unit.sim.press, 5, 0.2)
    assert (await check(unit))["findings"]["input_works"] is True
