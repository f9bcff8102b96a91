"""Boards that ignore, delay or miss a request, and boards that restart."""

import asyncio

import pytest

from simulator import Fault, Line, Write, create_board

from . import manual_frames as manual
from .master import Master, alone, on, rtu, virtual

ON, OFF, FLASH_1S = "05 0000 FF00", "05 0000 0000", "05 0200 000A"


def story(board):
    """Return the moves, with times from the first."""
    start = board.moves[0].time
    return [(round(m.time - start, 3), m.relay, m.on, m.cause) for m in board.moves]


def test_a_write_record_is_heard_at_its_time_by_default():
    write = Write(5.0, "set", {1: True})
    assert (write.heard, write.ignored) == (5.0, False)


@virtual
async def test_timer_ignores_writes_until_it_fires():
    board, master = alone("waveshare_relay", timer_ignores_writes=True)
    await master.ask(FLASH_1S)
    assert await master.ask(OFF) == "05 00 00 00 00"
    await master.ask(ON, wait=1)
    await master.ask(ON)
    assert story(board)[1:] == [(1, 1, False, "timer"), (1.1, 1, True, "write")]
    assert [write.ignored for write in board.writes] == [False, True, False, False]


@virtual
async def test_timer_holds_only_its_own_relay():
    board, master = alone("waveshare_relay", timer_ignores_writes=True)
    await master.ask(FLASH_1S)
    await master.ask("0F 0000 0008 01 02")
    assert (on(board.relays), board.writes[-1].ignored) == ([1, 2], True)


@virtual
async def test_new_flash_replaces_a_timer_that_ignores_writes():
    board, master = alone("waveshare_relay", timer_ignores_writes=True)
    await master.ask(FLASH_1S)
    await master.ask("05 0200 0001", wait=2)
    assert story(board)[1:] == [(0.15, 1, False, "timer")]


@virtual
async def test_cancelling_wins_over_ignoring():
    board, master = alone("r421a08", write_cancels_timer=True)
    await master.ask("06 0001 0605")
    await master.ask("06 0001 0200")
    assert (on(board.relays), board.writes[-1].ignored) == ([], False)


@virtual
async def test_write_delay():
    board, master = alone("dam", write_delay=0.5)
    assert await master.ask(ON) == "05 00 00 FF 00"
    await master.ask(OFF)
    assert await master.ask("01 0000 0008", wait=1) == "01 01 00"
    assert story(board) == [(0, 1, True, "write"), (0.05, 1, False, "write")]
    assert [w.time - w.heard for w in board.writes] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(("late", "seconds"), [(0.2, 0.5), (0.8, 0.8)])
@virtual
async def test_the_larger_delay_counts(late, seconds):
    board, master = alone("dam", write_delay=0.5)
    master.line.fail_next(Fault.LATE_WRITE, delay=late)
    await master.ask(ON, wait=2)
    assert board.writes[0].time - board.writes[0].heard == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("model", "read", "part"),
    [
        ("vdo", manual.VDO["read_relays"].request, slice(1, 3)),
        ("m610", manual.M610["status"].request, slice(4, 6)),
        ("dam", rtu("01 01 0000 0008"), slice(3, 4)),
        ("dam_e3025", rtu("01 01 0000 0005"), slice(3, 4)),
        ("r421a08", rtu("01 03 0001 0001"), slice(3, 5)),
    ],
)
@virtual
async def test_read_lag(model, read, part):
    board, master = alone(model, read_lag=0.8)
    off = (await master.send(read))[part]
    shown = []
    for state in True, True, False, False, False, False, False, False:
        board.switch_by_hand(1, state)
        shown.append((await master.send(read))[part] != off)
    assert shown == [False] * 4 + [True] * 2 + [False] * 2


@pytest.mark.parametrize(
    ("before", "pause", "answers"),
    [("02", 0.005, False), ("02", 0.008, True), ("01", 0.005, True)],
)
@virtual
async def test_needs_pause(before, pause, answers):
    boards = [create_board("dam", 1, needs_pause=0.008), create_board("dam", 2)]
    master = Master(Line(boards))
    await master.time(rtu(f"{before} 01 0000 0008"))
    await asyncio.sleep(pause)
    assert bool(await master.ask(ON)) is boards[0].relays[0] is answers


@virtual
async def test_restart():
    board, master = alone("dam", restarts_on=[1])
    power = []
    board.on_power = power.append
    await master.ask("05 0001 FF00", wait=1)
    await master.ask(ON, wait=0.2)
    assert (await master.ask("01 0000 0008", wait=0.3), power) == (None, [False, True])
    assert await master.ask("01 0000 0008") == "01 01 00"
    assert story(board)[2:] == [(1.15, 1, False, "power"), (1.15, 2, False, "power")]


@virtual
async def test_no_restart_if_the_relay_opens_in_time():
    board, master = alone("dam", restarts_on=[1])
    power = []
    board.on_power = power.append
    await master.ask(ON)
    await master.ask(OFF, wait=1)
    assert not power


@virtual
async def test_remembered_relay_causes_no_second_restart():
    board, master = alone("dam0808ta", restarts_on=[1], restart_time=1)
    await master.ask(ON, wait=10)
    assert story(board)[1:] == [(0.15, 1, False, "power"), (1.15, 1, True, "power")]


@pytest.mark.parametrize("after", [0.1, 0.3])
@virtual
async def test_power_off_wins_over_a_restart(after):
    board, master = alone("dam", restarts_on=[1])
    power = []
    board.on_power = power.append
    await master.ask(ON, wait=after)
    board.power_off()
    await asyncio.sleep(5)
    assert (board.powered, power) == (False, [False])
    board.power_on()
    assert power == [False, True]


@virtual
async def test_close_ends_a_restart():
    _, master = alone("dam", restarts_on=[1])
    await master.ask(ON, wait=0.3)
    master.line.close()
    assert all(timer.cancelled() for timer in asyncio.get_running_loop()._scheduled)


def test_restart_needs_a_relay_of_the_board():
    with pytest.raises(ValueError, match="no relay 9"):
        create_board("dam", 1, restarts_on=[9])
