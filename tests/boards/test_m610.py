"""The M610, whose frames have no checksum, and the VDO."""

import asyncio
from random import Random

import pytest

from simulator import Fault, is_write
from tests.outputs.support import next_write

POLL = 0.142


async def start(rig, **data):
    unit = rig.board("m610", **data)
    await rig.start(baudrate=1200)
    return unit


def corrupt_replies(unit, position, mask, pattern):
    """Flip bits of one byte in the next status replies that the pattern marks."""
    status, marks = unit.sim._status, iter(pattern)

    def flipped():
        frame = bytearray(status())
        frame[position] ^= mask * (next(marks, ".") == "x")
        return bytes(frame)

    unit.sim._status = flipped


async def test_each_of_the_17_relays(rig):
    unit = await start(rig)

    for relay in range(1, 18):
        await unit.call("switch.turn_on", f"relay_{relay}")
        assert unit.on() == list(range(1, relay + 1))
    await unit.act("set_relays", turn_off="1-17")

    assert unit.on() == []
    unit.assert_writes(
        *({relay: True} for relay in range(1, 18)),
        dict.fromkeys(range(1, 9), False),
        dict.fromkeys(range(9, 17), False),
        {17: False},
    )


async def test_each_of_the_18_inputs(rig):
    unit = await start(rig)

    for channel in range(1, 19):
        unit.sim.press(channel, 0.6)
        await asyncio.sleep(0.55)
        assert [n for n in range(1, 19) if unit.state(f"input_{n}") == "on"] == [
            channel
        ]
        await asyncio.sleep(0.1)


async def test_the_lamp_lights_blinks_and_goes_out(rig):
    unit = await start(rig)

    await unit.call("switch.turn_on", "lamp")
    assert (unit.sim.lamp, unit.state("lamp")) == (True, "on")
    await unit.call("button.press", "blink")
    await rig.settle(2)
    assert unit.sim.blinking
    await unit.call("switch.turn_off", "lamp")
    await rig.settle(2)

    assert (unit.sim.blinking, unit.sim.lamp, unit.state("lamp")) == (
        False,
        False,
        "off",
    )


async def test_a_lost_write_is_found_by_the_read_and_sent_again(rig):
    unit = await start(rig)

    for key in ("lamp", "relay_9"):
        rig.line.fail_next(Fault.LOST_REQUEST, when=is_write)
        await unit.call("switch.turn_on", key)
        assert unit.state(key) == "on"

    assert unit.sim.lamp
    unit.assert_writes({9: True} | dict.fromkeys(range(10, 17), False))


@pytest.mark.parametrize("pattern", ["x", ".x", "..x", "xx", ".xx", "x.x.x.x"])
async def test_a_corrupt_reply_is_never_copied_into_a_write(rig, pattern):
    unit = await start(rig)
    await unit.call("switch.turn_on", "relay_2")
    # Relay 2 seems off, and relay 5 on.
    corrupt_replies(unit, 5, 0b10010, pattern)
    histories = [unit.history("relay_2"), unit.history("relay_5")]

    await unit.call("switch.turn_on", "relay_1")
    await rig.settle()

    assert [(move.relay, move.on) for move in unit.sim.moves] == [(2, True), (1, True)]
    assert histories == [[], []]
    unit.assert_writes({2: True}, {1: True})


async def test_flipped_bits_anywhere_fire_and_move_nothing(rig):
    unit = await start(rig)
    corrupt = Random(1)
    histories = [unit.history(f"input_{n}") for n in range(1, 19)]

    for turn in range(40):
        # Never twice in a row: the same bit wrong twice is beyond any such guard.
        corrupt_replies(unit, corrupt.randrange(3, 9), 1 << corrupt.randrange(8), ".x")
        await unit.call("switch.toggle", f"relay_{1 + turn % 2 * 8}")
        await asyncio.sleep(POLL)

    assert not any(histories)
    assert [move.relay for move in unit.sim.moves] == [1, 9] * 20
    unit.assert_writes(*[{1: True}, {9: True}, {1: False}, {9: False}] * 10)


async def test_the_guard_costs_an_input_one_more_poll(rig):
    unit = await start(rig)
    random, delays = Random(2), []

    for turn in range(60):
        await asyncio.sleep(random.uniform(0, POLL))
        level, changed = turn % 2 == 0, rig.now
        unit.sim.set_input(1, level)
        while (unit.state("input_1") == "on") != level:  # noqa: ASYNC110
            await asyncio.sleep(0.005)
        delays.append(rig.now - changed)

    cycle = POLL + 2 * 3.5 / 120
    reply = 10 / 120
    assert cycle + reply <= min(delays)
    assert max(delays) <= 2 * cycle + reply + 0.01


async def test_a_write_waits_for_one_fresh_read_and_is_confirmed_by_two(rig):
    unit = await start(rig)
    random, moved, confirmed = Random(3), [], []

    for _ in range(30):
        await asyncio.sleep(random.uniform(0.2, 0.4))
        asked = rig.now
        await unit.call("switch.toggle", "relay_1")
        moved.append(unit.sim.moves[-1].time - asked)
        confirmed.append(rig.now - asked)

    assert max(moved) < 0.5
    assert max(confirmed) < 0.95
    unit.assert_writes(*[{1: True}, {1: False}] * 15)


@pytest.mark.parametrize("ack_mark", [">", "!"])
@pytest.mark.parametrize("address", [0, 99])
async def test_a_vdo_that_takes_200_ms_to_answer(rig, ack_mark, address):
    unit = rig.board("vdo", address, sim={"ack_mark": ack_mark, "turnaround": 0.2})
    await rig.start()

    for relay in range(1, 9):
        await unit.call("switch.turn_on", f"relay_{relay}")
        assert unit.on() == list(range(1, relay + 1))

    unit.assert_writes(*({relay: True} for relay in range(1, 9)))


@pytest.mark.parametrize("model", ["m610", "vdo"])
async def test_a_byte_write_keeps_a_relay_that_changed_since_the_last_poll(rig, model):
    unit = rig.board(model)
    await rig.start()

    unit.sim.switch_by_hand(7, True)
    await unit.call("switch.turn_on", "relay_1")

    assert unit.on() == [1, 7]
    unit.assert_writes({1: True, 7: True})


async def test_an_on_is_not_taken_back_as_a_corrupt_write(rig):
    """A dip has put the inverted load on, and shows just after a neighbour's write."""
    unit = rig.board("m610", channels={"relay_5": {"role": "switch", "invert": True}})
    await rig.start()
    await unit.call("switch.turn_off", "relay_5")
    await unit.call("switch.turn_on", "relay_9")
    writing = asyncio.ensure_future(unit.call("switch.turn_off", "relay_9"))
    await next_write(unit)

    unit.sim.power_off()
    unit.sim.power_on()
    await unit.call("switch.turn_on", "relay_5")
    await writing
    await rig.settle(3)

    assert unit.on() == []
    unit.assert_writes({5: True}, {9: True}, {9: False}, {5: False})
