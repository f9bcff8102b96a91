"""Pace, sharing, connections and faults of a simulated line."""

import asyncio
import errno

import pytest

from simulator import Fault, Line, create_board, is_write
from simulator.framing import unwrap

from . import manual_frames as manual
from .master import Master, alone, on, rtu, virtual

READ, REPLY = rtu("01 02 0000 0008"), rtu("01 02 01 00")
ON, OFF = rtu("01 05 0000 FF00"), rtu("01 05 0000 0000")
M610_ON, M610_READ = manual.M610["relay_1_on"].request, manual.M610["status"].request
VDO_ON, VDO_READ = (manual.VDO[n].request for n in ("relays_1_and_2_on", "read_relays"))


@pytest.mark.parametrize(
    ("options", "seconds"),
    [
        ({}, 17.5 * 10 / 9600),
        ({"parity": "E"}, 17.5 * 11 / 9600),
        ({"baudrate": 115200}, 14 * 10 / 115200 + 0.00175),
        ({"latency": 0.04}, 17.5 * 10 / 9600 + 0.04),
        ({"baudrate": None}, 0),
    ],
)
@virtual
async def test_pace(options, seconds):
    master = Master(Line([create_board("dam", 1)], **options))
    assert await master.time(READ) == pytest.approx(seconds + 0.001)


@pytest.mark.parametrize(("pause", "violations"), [(0.0036, 1), (35 / 9600, 0)])
@virtual
async def test_gap(pause, violations):
    _, master = alone("dam")
    await master.time(READ)
    await asyncio.sleep(pause)
    await master.time(READ)
    assert (master.line.gap_violations, master.line.exchanges) == (violations, 2)


@pytest.mark.parametrize(
    ("framing", "request_", "reply"),
    [
        ("ascii", b":010200000008F5\r\n", b":01020100FC\r\n"),
        ("ascii", b":010200000008F4\r\n", b""),
        ("ascii", READ, b""),
        ("tcp", b"ab\0\0\0\6" + READ[:-2], b"ab\0\0\0\4" + REPLY[:-2]),
        ("tcp", READ, b""),
    ],
)
@virtual
async def test_framings(framing, request_, reply):
    master = Master(Line([create_board("damt3232m", 1)], framing=framing))
    assert await master.send(request_) == reply


@virtual
async def test_three_protocols_share_a_line_even_in_one_write():
    line = Line([create_board(model, 1) for model in ("dam", "m610", "vdo")])
    assert await Master(line).send(M610_ON + ON + VDO_ON) == ON + b">01io\r"
    assert [on(board.relays) for board in line.boards] == [[1], [1], [1, 2]]
    assert list(line.requests) == [M610_ON, ON, VDO_ON]
    assert all(map(is_write, line.requests))
    assert not any(map(is_write, (READ, M610_READ, VDO_READ)))


@virtual
async def test_request_in_pieces_and_after_junk():
    _, master = alone("dam")
    await master.send(READ[:5], 0.002)
    assert await master.send(READ[5:]) == REPLY
    await master.send(b"junk", 0.002)
    assert await master.send(READ) == REPLY
    assert list(master.line.requests) == [READ, b"junk", READ]


@virtual
async def test_boards_collide_at_254():
    line = Line([create_board("dam", 1), create_board("dam", 2)])
    garbage = await Master(line).send(manual.JUYING_ON[1])
    assert garbage
    assert unwrap(garbage) is None
    assert all(board.relays[0] for board in line.boards)


@virtual
async def test_echo():
    _, master = alone("dam")
    master.line.echo = True
    assert await master.send(READ) == READ + REPLY


@virtual
async def test_connections():
    _, first = alone("dam")
    line = first.line
    with pytest.raises(OSError, match="already") as busy:
        Master(line)
    assert busy.value.errno == errno.EBUSY
    line.unplug()
    await first.transport.wait_closed()
    assert [error.errno for error in first.lost] == [errno.EIO]
    with pytest.raises(FileNotFoundError):
        Master(line)
    line.plug_in()
    frozen = Master(line)
    line.freeze()
    assert (await frozen.send(READ), frozen.lost) == (b"", [])
    last = Master(line)
    assert await last.send(READ) == REPLY
    line.drop_connection()
    assert (await last.send(READ), line.connected, line.connections) == (b"", False, 3)


@virtual
async def test_close_leaves_no_timer():
    board, master = alone("dam")
    await master.send(manual.JUYING_FLASH_ON_1S[1])
    board.press(1, 5)
    master.transport.write(READ)
    master.line.close()
    assert all(timer.cancelled() for timer in asyncio.get_running_loop()._scheduled)


@pytest.mark.parametrize(
    ("fault", "acts", "fits"),
    [
        (Fault.LOST_REQUEST, False, lambda got: got == b""),
        (Fault.FLIPPED_REQUEST, False, lambda got: got == b""),
        (Fault.LOST_REPLY, True, lambda got: got == b""),
        (
            Fault.FLIPPED_REPLY,
            True,
            lambda got: (int.from_bytes(got) ^ int.from_bytes(ON)).bit_count() == 1,
        ),
        (Fault.CUT_REPLY, True, lambda got: ON.startswith(got) and 0 < len(got) < 8),
        (Fault.NOISE, True, lambda got: ON in got and got != ON),
        (Fault.HEARTBEAT, True, lambda got: got.replace(ON, b"")[:1].isalpha()),
        (Fault.FOREIGN_FRAME, True, lambda got: unwrap(got.replace(ON, b"")).unit > 1),
        (Fault.BUSY, False, lambda got: got == rtu("01 85 06")),
        (Fault.EXCEPTION, False, lambda got: got == rtu("01 85 04")),
        (Fault.IGNORED_WRITE, False, lambda got: got == ON),
    ],
)
@virtual
async def test_faults(fault, acts, fits):
    board, master = alone("dam")
    master.line.fail_next(fault, when=is_write, times=20)
    assert await master.send(READ) == REPLY
    for _ in range(20):
        assert fits(await master.send(ON))
    assert board.relays[0] is acts
    assert await master.send(ON) == ON
    assert master.line.faults == {fault: 20}


@virtual
async def test_on_fault():
    _, master = alone("dam")
    seen = []
    master.line.on_fault = lambda *fault: seen.append(fault)
    master.line.fail_next(Fault.LATE_WRITE, delay=0.1)
    await master.send(READ)
    await master.send(ON)
    master.line.fault_rate, master.line.fault_kinds = 1, [Fault.LOST_REPLY]
    await master.send(READ)
    assert seen == [(Fault.LATE_WRITE, ON, 0.1), (Fault.LOST_REPLY, READ, 0)]


@virtual
async def test_random_late_writes_take_up_to_a_second():
    board, master = alone("dam")
    master.line.fail_next(Fault.LATE_WRITE, times=100)
    for _ in range(100):
        await master.send(ON, 1.1)
    delays = [write.time - write.heard for write in board.writes]
    assert 0.02 <= min(delays) < 0.1
    assert 0.9 < max(delays) <= 1


@virtual
async def test_split_reply():
    _, master = alone("dam")
    master.line.fail_next(Fault.SPLIT_REPLY)
    assert await master.send(READ) == REPLY
    assert len(master.chunks) > 1


@pytest.mark.parametrize(("reorder", "got"), [(False, REPLY + ON), (True, ON + REPLY)])
@virtual
async def test_late_reply(reorder, got):
    _, master = alone("dam")
    master.line.reorder = reorder
    master.line.fail_next(Fault.LATE_REPLY, delay=0.5)
    assert await master.send(READ) == b""
    assert await master.send(ON, 1) == got


@virtual
async def test_late_write_keeps_its_place():
    board, master = alone("dam")
    master.line.fail_next(Fault.LATE_WRITE, delay=0.1)
    assert await master.send(READ) == REPLY
    assert await master.send(ON, 0.03) == ON
    assert not board.writes
    await master.send(OFF)
    assert [move.on for move in board.moves] == [True, False]


@pytest.mark.parametrize("fault", [Fault.FLIPPED_REQUEST, Fault.FLIPPED_REPLY])
@virtual
async def test_tcp_loses_a_flipped_frame(fault):
    master = Master(Line([create_board("dam_e3025", 1)], framing="tcp"))
    master.line.fail_next(fault)
    assert await master.ask("01 0000 0005") is None


@virtual
async def test_random_faults_follow_the_seed_and_the_filter():
    async def run(seed):
        line = Line([create_board(m, 1) for m in ("dam", "m610", "vdo")], seed=seed)
        line.fault_rate = 0.5
        line.fault_filter = lambda fault, _: fault is not Fault.BUSY
        master = Master(line)
        frames = [READ, ON, M610_ON, M610_READ, VDO_ON, VDO_READ] * 100
        replies = [await master.send(frame, 1) for frame in frames]
        assert set(line.faults) == set(Fault) - {Fault.BUSY}
        assert 250 < line.faults.total() < 350
        return replies

    assert await run(1) == await run(1) != await run(2)
