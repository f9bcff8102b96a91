"""The Eletechsup boards, whose timer counts whole seconds."""

import pytest

from simulator import is_write


def run_time(unit):
    first, second = unit.sim.moves
    return second.time - first.time


@pytest.mark.parametrize(
    ("seconds", "writes"),
    [
        (3, [("flash_on", 2, 3)]),
        (255, [("flash_on", 2, 255)]),
        # The board's timer is the backstop of ours.
        (0.5, [("flash_on", 2, 1), ("cancel_timer", 2), {2: False}]),
        (2.3, [("flash_on", 2, 3), ("cancel_timer", 2), {2: False}]),
        (256, [{2: True}, {2: False}]),
    ],
)
async def test_a_flash_lasts_as_long_as_asked(rig, seconds, writes):
    unit = rig.board("r421a08")
    await rig.start()

    await unit.call("relay_io.flash_on", "relay_2", duration=seconds)
    await rig.settle(seconds + 3)

    assert run_time(unit) == pytest.approx(seconds, abs=0.05)
    unit.assert_writes(*writes)


async def test_a_delay_that_was_stopped_does_not_end_a_later_on(rig):
    unit = rig.board("r421a08")
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=3)

    await unit.call("switch.turn_off", "relay_1")
    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(5)

    assert unit.on() == [1]
    unit.assert_writes(("flash_on", 1, 3), ("cancel_timer", 1), {1: False}, {1: True})


async def test_modes_are_the_only_writes_beyond_the_relays(rig):
    unit = rig.board("n4d8b08")
    unit.sim.set_input(8, True)
    await rig.start()
    assert (unit.state("mode"), unit.state("input_8")) == ("toggle", "on")

    for mode in ("follow", "interlock", "toggle", "normal"):
        await unit.act("set_mode", mode=mode)
        assert unit.state("mode") == mode

    assert [frame[1:6] for frame in rig.line.requests if is_write(frame)] == [
        bytes([0x06, 0x00, 0xFD, 0x00, number]) for number in (3, 2, 1, 0)
    ]
