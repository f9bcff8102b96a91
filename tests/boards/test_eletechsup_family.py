"""The R421A08's relatives, and that none is taken for one that would harm it."""

import pytest

from simulator import is_write
from tests.flows.dialog import add_found, scan, written


def frames(rig):
    return {frame.data.hex(" ").upper() for frame in rig.line.frames}


@pytest.mark.parametrize("model", ["r421b16", "n4d3e16"])
async def test_relay_16(rig, model):
    unit = rig.board(model)
    await rig.start()

    await unit.call("switch.turn_on", "relay_16")
    await unit.call("relay_io.flash_on", "relay_9", duration=2)
    await rig.settle(3)

    assert "01 06 00 10 01 00 89 9F" in frames(rig)
    assert [unit.state(key) for key in ("relay_9", "relay_16")] == ["off", "on"]
    unit.assert_writes({16: True}, ("flash_on", 9, 2))


async def test_the_n4d3e16s_inputs_are_one_register_and_it_has_no_mode(rig):
    unit = rig.board("n4d3e16")
    unit.sim.set_input(8, True)
    await rig.start()
    await rig.settle(35)

    assert frames(rig) >= {"01 03 00 C0 00 01 84 36", "01 03 02 00 80 B9 E4"}
    assert (unit.state("input_8"), unit.entity("mode")) == ("on", None)
    assert not [request for request in rig.line.requests if request[3] == 0xFD]


@pytest.mark.parametrize(
    ("model", "counts"), [("n4dih32", {}), ("23io", {"relays": 64, "inputs": 32})]
)
async def test_inputs_in_two_registers(rig, model, counts):
    unit = rig.board(model, **counts)
    await rig.start()

    for channel in (1, 16, 17, 32):
        unit.sim.set_input(channel, True)
    await rig.settle()

    on = [n for n in range(1, 33) if unit.state(f"input_{n}") == "on"]
    assert on == [1, 16, 17, 32]
    assert "01 03 00 C0 00 02 C4 37" in frames(rig)


async def test_a_23io_takes_commands_from_register_0(rig):
    unit = rig.board("23io", relays=64, inputs=64)
    await rig.start()
    unit.sim.switch_by_hand(7, True)

    await unit.act("set_relays", turn_on=[1, 64])

    assert "01 06 00 00 01 00 88 5A" in frames(rig)
    assert unit.on() == [1, 7, 64]
    unit.assert_writes({1: True}, {64: True})


@pytest.mark.parametrize("has_bitmaps", [True, False])
async def test_an_n4d3e16_is_never_taken_for_an_n4d8b08(rig, has_bitmaps):
    unit = rig.board("n4d3e16")
    await rig.start([])
    if not has_bitmaps:
        hear = unit.sim.hear
        unit.sim.hear = lambda frame, *rest: (
            None if frame[3] == 0xC0 else hear(frame, *rest)
        )

    dialog = await (await scan(rig)).choose("add_found")

    assert (dialog.shown, written(unit)) == ({"model": "n4d3e16"}, [])


@pytest.mark.parametrize("reading", [0x8000, 215, 0, 1])
async def test_a_thermometer_is_taken_for_no_relay_board(rig, reading):
    thermometer, relays = rig.board("r4dcb08", 1), rig.board("r421a08", 2)
    for channel in range(1, 9):
        thermometer.sim.set_analog(channel, reading)
    await rig.start([])

    assert await add_found(await scan(rig, to_end=True)) == [relays.data]
    assert not any(map(is_write, rig.line.requests))


async def test_nor_is_a_device_that_answers_every_register(rig):
    meter, relays = rig.board("23io", 1), rig.board("r421a08", 2)
    meter.sim._read_register = lambda address: 0
    await rig.start([])

    assert await add_found(await scan(rig)) == [relays.data]
