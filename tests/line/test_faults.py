"""What goes wrong on a line, on every protocol and framing where it can."""

import asyncio
from functools import partial

from homeassistant.exceptions import HomeAssistantError
import pytest

from simulator import Fault, is_write
from tests.outputs.test_relays import moves

MODBUS = [("damt3232m", "rtu"), ("damt3232m", "ascii"), ("damt3232m", "tcp")]
WITH_INPUTS = [*MODBUS, ("n4d8b08", "rtu"), ("m610", "rtu")]
modbus = pytest.mark.parametrize(("model", "framing"), MODBUS)
with_inputs = pytest.mark.parametrize(("model", "framing"), WITH_INPUTS)
every_protocol = pytest.mark.parametrize(
    ("model", "framing"), [*WITH_INPUTS, ("vdo", "rtu")]
)


def spoil_write(rig, fault, **options):
    rig.line.fail_next(
        fault, when=partial(is_write, framing=rig.line.framing), **options
    )


def receiver(rig):
    return rig.entry.runtime_data.bus.link.receiver


@every_protocol
@pytest.mark.parametrize(
    "fault",
    [
        Fault.LOST_REQUEST,
        Fault.LOST_REPLY,
        Fault.LATE_REPLY,
        Fault.CUT_REPLY,
        Fault.FLIPPED_REPLY,
    ],
)
async def test_one_bad_reply_changes_no_state(rig, caplog, model, framing, fault):
    unit = rig.board(model)
    await rig.start(framing=framing)
    states = unit.history("relay_1"), unit.history("connectivity")
    caplog.clear()

    for _ in range(10):
        rig.line.fail_next(fault)
        await asyncio.sleep(2.03)

    assert rig.line.faults[fault] == 10
    assert states == ([], [])
    assert not [r for r in caplog.records if r.name.startswith("custom_components")]


@every_protocol
@pytest.mark.parametrize(
    "fault", [Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME, Fault.SPLIT_REPLY]
)
async def test_a_reply_among_other_bytes_is_used(rig, model, framing, fault):
    unit = rig.board(model)
    await rig.start(framing=framing)
    rig.line.fault_kinds, rig.line.fault_rate = [fault], 1

    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(3)

    counts = rig.entry.runtime_data.bus.counts
    assert (counts.timeouts, counts.corrupt_replies) == (0, 0)
    assert (receiver(rig).stray_bytes > 0) is (fault is not Fault.SPLIT_REPLY)
    unit.assert_writes({1: True})


@every_protocol
async def test_an_adapter_that_echoes_needs_no_setting(rig, model, framing):
    unit = rig.board(model)
    rig.wire(framing=framing)
    rig.line.echo = True
    await rig.start()

    await unit.call("switch.turn_on", "relay_1")

    assert unit.state("relay_1") == "on"
    assert (receiver(rig).echoes, receiver(rig).stray_bytes) == (True, 0)
    unit.assert_writes({1: True})
    assert rig.line.gap_violations == 0


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
async def test_an_echo_is_never_an_acknowledgement(rig, framing):
    unit = rig.board("generic_modbus")
    rig.wire(framing=framing)
    rig.line.echo = True
    await rig.start()
    spoil_write(rig, Fault.LOST_REQUEST)

    # An acknowledged write would count as ignored, and would not be sent again.
    await unit.call("switch.turn_on", "relay_1")

    unit.assert_writes({1: True})


@with_inputs
@pytest.mark.parametrize("reorder", [False, True])
@pytest.mark.parametrize("delay", [0.15, 0.22, 0.31, 0.5, 0.8])
async def test_a_late_reply_makes_no_false_edge(rig, model, framing, reorder, delay):
    sim = {"mode": 0} if model == "n4d8b08" else {}
    first, second = rig.board(model, 1, sim=sim), rig.board(model, 2, sim=sim)
    second.sim.set_input(2, True)
    await rig.start(framing=framing, baudrate=38400)
    rig.line.reorder = reorder
    changing = first.history("input_1")
    steady = [
        unit.history(key) for unit in (first, second) for key in ("input_2", "relay_1")
    ]

    for level in (True, False) * 3:
        rig.line.fail_next(Fault.LATE_REPLY, delay=delay, times=2)
        await asyncio.sleep(0.06)
        first.sim.set_input(1, level)
        await asyncio.sleep(3)

    assert changing == ["on", "off"] * 3
    assert steady == [[]] * 4


async def test_a_late_reply_without_an_address_lands_on_no_other_board(rig):
    first, second = rig.board("vdo", 1), rig.board("vdo", 2)
    first.sim.switch_by_hand(1, True)
    await rig.start()
    states = first.history("relay_1"), second.history("relay_1")

    for delay in (0.3, 0.5, 0.8) * 2:
        rig.line.fail_next(Fault.LATE_REPLY, delay=delay)
        await asyncio.sleep(10.3)

    assert states == ([], [])
    assert receiver(rig).late_replies > 0


@every_protocol
@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.LOST_REQUEST])
async def test_a_toggle_acts_once_whatever_is_lost(rig, model, framing, fault):
    unit = rig.board(model)
    await rig.start(framing=framing)
    spoil_write(rig, fault)

    await unit.act("set_relays", toggle=[1])
    await asyncio.sleep(5)

    assert moves(unit) == [(1, True)]
    unit.assert_writes({1: True})


@every_protocol
async def test_a_pulse_whose_reply_is_lost_acts_once(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    spoil_write(rig, Fault.LOST_REPLY)

    await unit.call("relay_io.flash_on", "relay_1", duration=3)
    await asyncio.sleep(10)

    assert moves(unit) == [(1, True), (1, False)]
    unit.assert_writes(*unit.run_start(1, 3), *unit.run_end(1, 3))


@modbus
async def test_a_short_pulse_whose_reply_is_lost_has_an_unknown_outcome(
    rig, model, framing
):
    unit = rig.board(model)
    await rig.start(framing=framing, options={"timeout": 300})
    spoil_write(rig, Fault.LOST_REPLY)

    with pytest.raises(HomeAssistantError, match=r"Outcome unknown.*Board 1"):
        await unit.call("relay_io.flash_on", "relay_1", duration=0.1)
    await asyncio.sleep(10)

    unit.assert_writes(("flash_on", 1, 0.1), {1: False})


@modbus
@pytest.mark.parametrize(
    ("fault", "error"),
    [(Fault.LOST_REQUEST, "write_lost"), (Fault.IGNORED_WRITE, "ignored")],
)
async def test_a_pulse_that_did_not_act_is_not_sent_again(
    rig, model, framing, fault, error
):
    unit = rig.board(model)
    await rig.start(framing=framing)
    spoil_write(rig, fault)

    with pytest.raises(HomeAssistantError) as raised:
        await unit.call("relay_io.flash_on", "relay_1", duration=3)
    await asyncio.sleep(10)

    assert raised.value.translation_key == error
    assert moves(unit) == []
    unit.assert_writes({1: False})


@modbus
async def test_a_busy_board_is_asked_again_for_a_few_seconds_only(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    spoil_write(rig, Fault.BUSY, times=3)
    await unit.call("relay_io.flash_on", "relay_1", duration=1)

    spoil_write(rig, Fault.BUSY, times=1000)
    began = rig.now
    with pytest.raises(HomeAssistantError):
        await unit.call("switch.turn_on", "relay_2")
    assert rig.now - began < 5
    rig.line.clear_faults()
    await asyncio.sleep(10)

    unit.assert_writes(("flash_on", 1, 1))


@every_protocol
async def test_a_write_that_is_applied_late_is_waited_for(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    rig.line.fail_next(Fault.LATE_WRITE, delay=0.15)

    await unit.call("switch.turn_on", "relay_1")

    assert unit.state("relay_1") == "on"
    unit.assert_writes({1: True})


@every_protocol
async def test_a_command_to_a_board_that_has_just_died_is_never_played(
    rig, model, framing
):
    unit = rig.board(model)
    await rig.start(framing=framing)
    unit.sim.power_off()

    began = rig.now
    with pytest.raises(HomeAssistantError, match="Board 1"):
        await unit.call("switch.turn_on", "relay_1")
    assert rig.now - began < 5
    unit.sim.power_on()
    await asyncio.sleep(20)

    assert unit.state("relay_1") == "off"


async def test_a_corrupted_m610_write_has_its_stray_relay_switched_off(rig):
    unit = rig.board("m610")
    await rig.start(baudrate=1200)

    for _ in range(40):
        before = len(unit.sim.moves)
        spoil_write(rig, Fault.FLIPPED_REQUEST)
        await unit.call("switch.turn_on", "relay_1")
        assert unit.on() == [1]
        await unit.call("switch.turn_off", "relay_1")
        strays = {relay for relay, _ in moves(unit)[before:]} - {1}
        unit.assert_writes(
            dict.fromkeys([1, *strays], True),
            *({stray: False} for stray in strays),
            {1: False},
        )

    assert {move.relay for move in unit.sim.moves} > {1}


async def test_a_line_that_never_falls_quiet_is_still_used(rig):
    unit = rig.board()
    await rig.start()

    async def babble():
        while True:
            rig.line.inject(b"\x00")
            await asyncio.sleep(0.002)

    noise = asyncio.ensure_future(babble())
    await unit.call("switch.turn_on", "relay_1")
    noise.cancel()

    unit.assert_writes({1: True})


async def test_a_command_that_fails_half_way_does_not_claim_that_nothing_moved(rig):
    unit = rig.board("generic_modbus")
    await rig.start()
    rig.line.fail_next(
        Fault.BUSY, when=lambda frame: frame[1:4] == b"\5\0\1", times=1000
    )

    with pytest.raises(HomeAssistantError, match="Outcome unknown"):
        await unit.act("set_relays", turn_on=[1, 2])

    assert unit.state("relay_1") == "on"
    unit.assert_writes({1: True})


async def test_a_late_reply_does_not_shift_all_that_follow_by_one(rig):
    unit = rig.board("n4d8b08", sim={"mode": 0})
    unit.sim.set_input(1, True)
    await rig.start(options={"input_interval": 0}, baudrate=19200)
    rig.line.reorder = True
    states = unit.history("relay_1")

    for step in range(80):
        delay = 0.1 + step * 0.0113
        rig.line.fail_next(Fault.LATE_REPLY, lambda r: r[3] == 0x81, delay=delay)
        await asyncio.sleep(3.0309)

    assert states == []
