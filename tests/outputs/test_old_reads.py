"""Reads that lag behind: a gateway's copy, a board that acts late, a crowded line."""

import asyncio

import pytest

from simulator import Fault
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    GROUPED,
    PAUSE,
    PULSE,
    assert_offs,
    assert_started,
    begin,
    lengths,
    limited,
    on_links,
    outcome,
    position,
    shortest_pause,
    spoil_writes,
    start_board,
    start_line,
)

# Waits that bring a command to each part of a gateway's period.
PHASES = (0.0, 0.23, 0.46, 0.69, 0.92, 1.6, 2.5)


@on_links(
    "generic_modbus/storing",
    "generic_modbus/storing for 3 s",
    "generic_modbus/storing rtu",
    "dam_e3025/storing",
    "r421a08/storing",
    "dam/storing",
    "waveshare_relay/storing",
    "waveshare_relay/storing rtu",
)
async def test_a_pulse_behind_a_copy_has_its_length(rig, model, link):
    unit = await start_board(rig, model, link, PULSE)

    for phase in PHASES:
        await unit.call("button.press", "relay_1")
        await asyncio.sleep(6 + phase)
        assert_started(unit, 0.5)
        assert_offs(unit, len(unit.run_end(1, 0.5)), 6)

    assert lengths(unit) == pytest.approx([0.5] * len(PHASES), abs=0.06)


@pytest.mark.parametrize(
    ("model", "link", "sim"),
    [
        ("generic_modbus", "serial", {"write_delay": 0.6}),
        ("generic_modbus", "ascii", {"write_delay": 1.0}),
        ("generic_modbus", "storing", {"write_delay": 1.0}),
        ("vdo", "serial", {"read_lag": 0.8}),
        ("vdo", "serial", {"write_delay": 0.8}),
        ("m610", "serial", {"write_delay": 0.6}),
        ("r421a08", "serial", {"write_delay": 0.6}),
        ("waveshare_relay", "serial", {"write_delay": 0.6}),
        ("dam", "serial", {"write_delay": 1.0}),
    ],
    ids=str,
)
async def test_a_pulse_on_a_board_that_lags_has_its_length(rig, model, link, sim):
    unit = await start_board(rig, model, link, PULSE, sim=sim)

    for _ in range(3):
        await unit.call("button.press", "relay_1")
        await asyncio.sleep(6.3)
        assert_started(unit, 0.5)
        assert_offs(unit, len(unit.run_end(1, 0.5)), 6)

    assert lengths(unit) == pytest.approx([0.5] * 3, abs=0.06)


@on_links("generic_modbus", "dam_e3025/tcp", "vdo", "m610")
@pytest.mark.parametrize(("delay", "length"), [(0.2, 0.3), (0.6, 0), (1.0, 0)])
async def test_an_on_that_alone_is_late_shortens_the_pulse(
    rig, model, link, delay, length
):
    unit = await start_board(rig, model, link, PULSE)
    spoil_writes(rig, Fault.LATE_WRITE, delay=delay)

    await outcome(unit.call("button.press", "relay_1"))
    await asyncio.sleep(6)

    assert lengths(unit) == pytest.approx([length], abs=0.06)
    assert_started(unit, 0.5)
    assert_offs(unit, 1, 3)


@on_links("generic_modbus/storing for 3 s", "generic_modbus/storing rtu")
@pytest.mark.parametrize("write_delay", [0, 1.0])
async def test_switching_behind_a_copy_gives_no_false_error(
    rig, model, link, write_delay
):
    unit = await start_board(rig, model, link, sim={"write_delay": write_delay})

    for phase in PHASES:
        for state in ("on", "off"):
            await asyncio.sleep(phase)
            await unit.call(f"switch.turn_{state}", "relay_1")
            assert unit.state("relay_1") == state
            unit.assert_writes({1: state == "on"})


@on_links("generic_modbus/storing", "r421a08/storing", "dam/storing for 3 s")
async def test_a_maximum_on_time_shorter_than_the_copys_age_holds(rig, model, link):
    unit = await start_board(rig, model, link, limited(1))

    for phase in PHASES:
        await unit.call("switch.turn_on", "relay_1")
        await asyncio.sleep(8 + phase)
        assert_started(unit, 1)
        assert_offs(unit, len(unit.run_end(1, 1)), 4)

    assert lengths(unit) == pytest.approx([1] * len(PHASES), abs=0.06)


@pytest.mark.parametrize(
    ("model", "link", "sim"),
    [
        ("generic_modbus", "storing", {}),
        ("generic_modbus", "storing for 3 s", {}),
        ("generic_modbus", "storing rtu", {}),
        ("generic_modbus", "serial", {"write_delay": 1.0}),
        ("dam", "storing", {}),
        ("r421a08", "storing", {}),
        ("waveshare_relay", "storing", {"timer_ignores_writes": True}),
        ("waveshare_relay", "storing rtu", {"timer_ignores_writes": True}),
        ("vdo", "serial", {"read_lag": 0.8}),
    ],
    ids=str,
)
async def test_a_quick_reversal_never_has_both_relays_on(rig, model, link, sim):
    unit = await start_board(rig, model, link, COVER, sim=sim)

    for phase in PHASES[:5]:
        opening = begin(unit.call("cover.open_cover", "relay_1"))
        await asyncio.sleep(0.1)
        await outcome(unit.call("cover.close_cover", "relay_1"))
        await opening
        await asyncio.sleep(FULL_RUN + 5 + phase)
        assert unit.on() == []
    opening = begin(unit.call("cover.open_cover", "relay_1"))
    await opening
    await asyncio.sleep(0.1)
    reversal = await outcome(unit.call("cover.close_cover", "relay_1"))
    await asyncio.sleep(FULL_RUN + 5)

    name_cover_writes(unit, 70)
    assert (opening.result(), reversal, unit.on()) == (None, None, [])
    assert shortest_pause((unit, 1), (unit, 2)) >= PAUSE


def name_cover_writes(unit, most):
    """Name runs of a cover's relays and their ends. No write may touch a third."""
    writes = unit.sim.writes
    assert len(writes) <= most
    unit.assert_writes(
        *(
            {relay: on for relay, on in write.states.items() if relay <= 2}
            if write.kind == "set"
            else cover_timer_write(write)
            for write in writes
        )
    )


def cover_timer_write(write):
    relay = 1 if 1 in write.states else 2
    if write.kind == "cancel_timer":
        return ("cancel_timer", relay)
    return ("flash_on", relay, min(write.seconds, FULL_RUN))


@pytest.mark.parametrize(
    ("model", "link", "by_key"),
    [
        ("generic_modbus", "storing", False),
        ("generic_modbus", "storing", True),
        ("generic_modbus", "storing rtu", False),
        ("dam", "storing", False),
        ("dam", "storing", True),
    ],
)
@pytest.mark.parametrize("phase", [0.1, 0.6])
async def test_a_group_breaks_before_it_makes_though_no_read_shows_the_other_on(
    rig, model, link, by_key, phase
):
    first, second = (
        rig.board(model, address, channels={"relay_1": GROUPED}) for address in (1, 2)
    )
    await start_line(rig, link)
    await asyncio.sleep(phase)

    if by_key:
        first.sim.switch_by_hand(1, True)
    else:
        begin(first.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.1)
    await second.call("switch.turn_on", "relay_1")
    await asyncio.sleep(5)

    first.assert_repeated_writes({1: True}, 0, int(not by_key))
    assert_offs(first, 1, 4)
    assert_offs(second, 0, 2)
    second.assert_writes({1: True})
    assert (first.on(), second.on()) == ([], [1])
    if first.sim.moves:
        assert shortest_pause((first, 1), (second, 1)) >= PAUSE


@on_links("generic_modbus/storing", "dam/storing for 3 s", "r421a08/storing")
async def test_a_position_behind_a_copy_counts_from_the_writes(rig, model, link):
    unit = await start_board(rig, model, link, COVER)
    await unit.call("cover.close_cover", "relay_1")
    await asyncio.sleep(FULL_RUN + 5)

    await unit.call("cover.open_cover", "relay_1")
    await asyncio.sleep(2.3)
    await unit.call("cover.stop_cover", "relay_1")
    await asyncio.sleep(FULL_RUN)

    name_cover_writes(unit, 14)
    assert position(unit) == pytest.approx(10 * lengths(unit)[0], abs=1)


@pytest.mark.parametrize(
    ("model", "link", "wait"),
    [
        ("dam0808ta", "serial", 1.0),
        ("n4d8b08", "tcp", 0.3),
        ("m610", "serial", 1.0),
        ("vdo", "serial", 1.0),
    ],
)
async def test_a_toggle_after_a_key_toggles_on_a_crowded_line(rig, model, link, wait):
    sim = {"mode": 0} if model == "n4d8b08" else None
    units = [rig.board(model, address, sim=sim) for address in range(1, 9)]
    await start_line(rig, link)
    await asyncio.sleep(3)

    for unit in units:
        unit.sim.switch_by_hand(1, True)
        await asyncio.sleep(wait)
        await unit.call("switch.toggle", "relay_1")

        assert (unit.on(), unit.state("relay_1")) == ([], "off")
        unit.assert_writes({1: False})


@pytest.mark.parametrize("role", [None, GROUPED, limited(60)], ids=str)
async def test_a_toggle_after_a_key_toggles_with_polling_off(rig, role):
    unit = rig.board("generic_modbus", channels={"relay_1": role} if role else {})
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(1)
    await unit.call("switch.toggle", "relay_1")

    assert unit.on() == []
    unit.assert_writes({1: False})


@pytest.mark.parametrize(
    ("model", "age", "reads_first"),
    [
        ("generic_modbus", 0.8, False),
        ("generic_modbus", 1, True),
        pytest.param("waveshare_relay", 2.8, False, id="no keys and no inputs"),
        ("waveshare_relay", 3.1, True),
    ],
)
async def test_a_toggle_trusts_only_a_recent_read(rig, model, age, reads_first):
    unit = rig.board(model)
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(age)
    rig.line.requests.clear()

    await unit.call("switch.toggle", "relay_1")

    assert rig.line.requests[0][1] == (0x01 if reads_first else 0x05)
    unit.assert_writes({1: True}, {1: False})
