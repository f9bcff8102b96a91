"""Any other Modbus board."""

import pytest

from simulator import is_write


def shown(unit, kind, count):
    return [n for n in range(1, count + 1) if unit.state(f"{kind}_{n}") == "on"]


async def test_channels_begin_at_their_first_addresses(rig):
    unit = rig.board(
        "generic_modbus",
        relays=10,
        inputs=4,
        analog_inputs=2,
        first_relay=16,
        first_input=100,
        first_analog_input=3000,
        analog_scale=0.1,
    )
    unit.sim.set_input(4, True)
    unit.sim.set_analog(2, 217)
    await rig.start()

    await unit.act("set_relays", turn_on=[1, 2, 10])

    assert shown(unit, "relay", 10) == unit.on() == [1, 2, 10]
    assert shown(unit, "input", 4) == [4]
    assert unit.state("analog_input_2") == "21.7"
    assert [frame[1:4] for frame in rig.line.requests if is_write(frame)] == [
        bytes([0x05, 0, coil]) for coil in (16, 17, 25)
    ]
    unit.assert_writes({1: True}, {2: True}, {10: True})


@pytest.mark.parametrize("silent", [False, True])
@pytest.mark.parametrize(("count", "bank"), [(1, 8), (2, 8), (4, 16), (12, 32)])
async def test_a_board_that_answers_only_for_a_whole_bank(rig, count, bank, silent):
    """LC-Tech boards sit at 255, and have banks of eight."""
    sim = {"bank_size": bank, "silent_on_error": silent}
    unit = rig.board("generic_modbus", 255, relays=count, inputs=count, sim=sim)
    unit.sim.set_input(count, True)
    await rig.start()
    await rig.settle(10)

    await unit.call("switch.turn_on", f"relay_{count}")

    assert shown(unit, "relay", count) == shown(unit, "input", count) == [count]
    unit.assert_writes({count: True})
    rig.line.requests.clear()
    await rig.settle(3)
    assert {frame[5] for frame in rig.line.requests} == {bank}


async def test_channels_in_the_middle_of_a_whole_bank(rig):
    sim = {"whole_bank_only": True, "relays": 8, "analog_inputs": 8}
    sim |= {"first_relay": 0, "first_analog_input": 0}
    firsts = {"first_relay": 4, "first_analog_input": 6}
    unit = rig.board("generic_modbus", relays=2, analog_inputs=1, sim=sim, **firsts)
    unit.sim.switch_by_hand(1, True)
    unit.sim.set_analog(7, 123)
    await rig.start()

    await unit.call("switch.turn_on", "relay_2")

    assert shown(unit, "relay", 2) == [2]
    assert unit.state("analog_input_1") == "123"
    unit.assert_writes({6: True})
