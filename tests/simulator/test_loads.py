"""Gates and motors on a board's relays."""

import asyncio

import pytest

from simulator import GateDrive, Motor, create_board
from simulator.loads import create_load

from .master import virtual


@pytest.mark.parametrize(
    ("options", "relays", "directions"),
    [
        ({}, [1, 1, 1, 1], [1, 0, -1, 0]),
        ({"reverses": True}, [1, 1, 1], [1, -1, 1]),
        ({"close_relay": 2}, [2, 1, 1, 2], [0, 1, 1, -1]),
    ],
)
@virtual
async def test_a_drives_sequence(options, relays, directions):
    board = create_board("dam0808ta", 1)
    drive = GateDrive(board, 1, **options)

    for step, (relay, direction) in enumerate(zip(relays, directions, strict=True)):
        board.switch_by_hand(relay, True)
        board.switch_by_hand(relay, False)
        assert drive.direction == direction
        await asyncio.sleep(4 - step)

    drive.close()


@pytest.mark.parametrize("wiring", ["up_down", "direction"])
@virtual
async def test_a_motor_starts_late_and_records_what_harms_it(wiring):
    board = create_board("dam0808ta", 1)
    wires = {"relay": 1, "close_relay": 2, "wiring": wiring}
    motor = create_load({"A": board}, "motor", board="A", start_delay=1, **wires)
    assert isinstance(motor, Motor)

    board.switch_by_hand(1, True)
    await asyncio.sleep(6)
    assert (motor.position, motor.abuses) == (pytest.approx(0.25), [])
    board.switch_by_hand(2, True)

    assert len(motor.abuses) == 1
    assert motor.direction == (-1 if wiring == "direction" else 0)
