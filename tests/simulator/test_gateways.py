"""Gateways that queue requests, and gateways that answer from a copy."""

import asyncio
import json

import pytest

from simulator import Fault, Line, QueueingGateway, StoringGateway, create_board
from simulator.framing import FRAMINGS, Message, unwrap, wrap
from simulator.rig import Rig

from . import manual_frames as manual
from .master import Master, on, virtual

READ, ON = "01 0000 0008", "05 0000 FF00"
ALL_OFF, FIRST_ON = "01 01 00", "01 01 01"


def tcp(pdu, unit=1, transaction=7):
    return wrap(Message(unit, bytes.fromhex(pdu), transaction), "tcp")


def behind(gateway, model="dam", **options):
    """Return a board, and a master that reaches it through the gateway."""
    board = create_board(model, 1)
    line = Line([board], gateway=gateway, **{"framing": "tcp"} | options)
    return board, Master(line)


def timers():
    return [t for t in asyncio.get_running_loop()._scheduled if not t.cancelled()]


@pytest.mark.parametrize("latency", [0, 0.04])
@virtual
async def test_absent_board_gives_exception_0b(latency):
    _, master = behind(QueueingGateway(), latency=latency)
    assert await master.time(tcp(READ, 2)) == pytest.approx(2.3 + latency)
    assert master.chunks == [tcp("81 0B", 2)]
    assert master.line.exchanges == 1


@virtual
async def test_requests_queue_in_order_with_a_pause():
    board, master = behind(QueueingGateway(), baudrate=None)
    got = await master.send(tcp(READ, 2, 1) + tcp(ON, 1, 2) + tcp(READ, 1, 3), 3)
    assert got == tcp("81 0B", 2, 1) + tcp(ON, 1, 2) + tcp(FIRST_ON, 1, 3)
    times = [frame.time - 1000 for frame in master.line.frames]
    assert times[3:] == pytest.approx([2.3, 2.401, 2.502])
    assert len(board.writes) == 1


@pytest.mark.parametrize(
    ("fault", "delay", "writes"),
    [
        (Fault.LOST_REQUEST, 0, 1),
        (Fault.FLIPPED_REQUEST, 0, 1),
        (Fault.LOST_REPLY, 0, 3),
        (Fault.FLIPPED_REPLY, 0, 3),
        (Fault.CUT_REPLY, 0, 3),
        (Fault.LATE_REPLY, 0.7, 3),
    ],
)
@virtual
async def test_spoilt_tries_are_repeated(fault, delay, writes):
    board, master = behind(QueueingGateway(), baudrate=None)
    seen = []
    master.line.on_fault = lambda *each: seen.append(each)
    master.line.fail_next(fault, times=2, delay=delay)
    assert await master.time(tcp(ON)) == pytest.approx(1.201)
    await asyncio.sleep(3)
    assert (master.chunks, len(board.writes)) == ([tcp(ON)], writes)
    assert seen == [(fault, tcp(ON), delay)] * 2


@pytest.mark.parametrize(
    ("fault", "reply"),
    [
        (Fault.NOISE, ON),
        (Fault.HEARTBEAT, ON),
        (Fault.FOREIGN_FRAME, ON),
        (Fault.SPLIT_REPLY, ON),
        (Fault.LATE_REPLY, ON),
        (Fault.BUSY, "85 06"),
    ],
)
@virtual
async def test_a_valid_reply_is_passed_on_whole_and_alone(fault, reply):
    _, master = behind(QueueingGateway())
    master.line.echo = True
    master.line.fail_next(fault, delay=0.2)
    await master.send(tcp(ON), 0.4)
    assert master.chunks == [tcp(reply)]


@virtual
async def test_slow_and_colliding_boards_give_no_reply():
    boards = [create_board("dam", 1, turnaround=0.7), create_board("dam", 2)]
    master = Master(Line(boards, framing="tcp", gateway=QueueingGateway()))
    assert await master.ask(READ, 1, wait=2.5) == "81 0B"
    boards[0].turnaround = 0.001
    assert await master.ask(READ, 254, wait=2.5) == "81 0B"


@virtual
async def test_ended_connection_drops_only_what_has_not_begun():
    board, master = behind(QueueingGateway())
    master.line.fail_next(Fault.LOST_REQUEST, times=3)
    await master.send(tcp(ON) + tcp("05 0001 FF00"))
    master.transport.close()
    assert await Master(master.line).send(tcp(READ), 3) == tcp(FIRST_ON)
    assert on(board.relays) == [1]


@virtual
async def test_slow_function():
    _, master = behind(QueueingGateway(slow_functions=[0x14]), "dam_e3025")
    assert await master.time(tcp("14 07 06 0000 0020 0015")) == pytest.approx(0.5)
    assert b"DAM-E3025" in master.chunks[0]
    assert await master.time(tcp("01 0000 0005")) < 0.13


@pytest.mark.parametrize("framing", FRAMINGS)
@virtual
async def test_copy_is_at_most_a_period_old(framing):
    board, master = behind(StoringGateway(), framing=framing)
    assert await master.ask(READ) == ALL_OFF
    assert await master.ask(ON) == "05 00 00 FF 00"
    assert on(board.relays) == [1]
    assert await master.ask("01 0000 0001", wait=0.85) == FIRST_ON
    assert await master.ask(READ, wait=0.1) == ALL_OFF
    assert await master.ask(READ, wait=0.002) == FIRST_ON


@virtual
async def test_copy_has_the_masters_transaction_and_repeats_are_not_counted():
    _, master = behind(StoringGateway())
    line = master.line
    await master.send(tcp(READ), 5)
    assert await master.send(tcp(READ, 1, 99), 5) == tcp(ALL_OFF, 1, 99)
    assert (line.exchanges, len(line.requests), len(line.frames)) == (2, 2, 4)


@virtual
async def test_refresh_after_write():
    _, master = behind(StoringGateway(refreshes_after_write=True))
    await master.ask(READ)
    await master.ask(ON)
    assert await master.ask(READ, wait=0.002) == FIRST_ON


@virtual
async def test_dead_board_loses_its_copy():
    board, master = behind(StoringGateway())
    await master.ask(READ)
    board.power_off()
    assert await master.ask(READ, wait=1) == ALL_OFF
    assert await master.ask(READ) is None
    board.power_on()
    board.switch_by_hand(1, True)
    assert await master.ask(READ) == FIRST_ON


@virtual
async def test_exception_is_not_kept():
    _, master = behind(StoringGateway())
    master.line.fail_next(Fault.BUSY)
    assert [await master.ask(READ) for _ in range(2)] == ["81 06", ALL_OFF]


@virtual
async def test_copy_meets_only_the_faults_of_a_reply():
    _, master = behind(StoringGateway())
    await master.ask(READ)
    master.line.fail_next(Fault.LOST_REQUEST)
    master.line.fail_next(Fault.LOST_REPLY)
    await asyncio.sleep(3)
    assert [await master.ask(READ) for _ in range(2)] == [None, ALL_OFF]
    assert master.line.faults == {Fault.LOST_REPLY: 1}


@virtual
async def test_copies_never_go_back_in_time():
    board, master = behind(StoringGateway(0.3), "damt3232m")
    master.line.fault_rate = 0.3
    master.line.fault_kinds = Fault.LATE_REPLY, Fault.LOST_REPLY, Fault.LOST_REQUEST
    for value in range(300):
        board.set_analog(1, value)
        await master.send(tcp("04 0000 0001"), 0.01)
    replies = [f.data for f in master.line.frames if f.direction == "reply"]
    values = [unwrap(reply, "tcp").pdu for reply in replies]
    assert values == sorted(values)
    assert len(set(values)) > 5


@virtual
async def test_read_is_forgotten_after_a_minute():
    _, master = behind(StoringGateway())
    await master.ask(READ, wait=59)
    assert await master.ask(READ, wait=0.002)
    await asyncio.sleep(59)
    assert timers()
    await asyncio.sleep(2)
    assert not timers()
    assert await master.time(tcp(READ)) > 0.01


@virtual
async def test_other_protocols_pass_through():
    board, master = behind(StoringGateway(), "vdo", framing="rtu")
    read = manual.VDO["read_relays"].request
    assert await master.send(read) == b"=@@km\r"
    board.switch_by_hand(5, True)
    assert await master.send(read) == b"=A@kn\r"


@pytest.mark.parametrize("end", [Line.unplug, Line.close])
@pytest.mark.parametrize("kind", [QueueingGateway, StoringGateway])
@virtual
async def test_unplug_and_close_clear_a_gateway(kind, end):
    board, master = behind(kind())
    await master.ask(READ)
    await master.send(tcp(READ, 2) + tcp(READ, 3))
    assert timers()
    assert all(t._callback.__module__.startswith("simulator.") for t in timers())
    end(master.line)
    assert not timers()
    master.line.plug_in()
    board.switch_by_hand(1, True)
    assert await Master(master.line).ask(READ) == FIRST_ON


def configured(gateway, framing="tcp", **options):
    board = {"model": "dam", "address": 1} | options
    line = {"tcp": 0, "framing": framing, "gateway": gateway, "boards": [board]}
    return Rig(json.loads(json.dumps([line]))).lines[0].line


@virtual
async def test_configuration():
    line = configured({"kind": "queueing", "timeout": 1, "retries": 0})
    assert await Master(line).time(tcp(READ, 2)) == pytest.approx(1)
    line = configured({"kind": "storing", "period": 2}, "rtu", restarts_on=[1])
    assert (type(line.gateway), line.gateway.period) == (StoringGateway, 2)
    await Master(line).ask(ON, wait=0.2)
    assert not line.boards[0].powered
    assert configured(None).gateway is None


@pytest.mark.parametrize(
    ("gateway", "framing", "error"),
    [
        ({"kind": "magic"}, "tcp", ValueError),
        ({"kind": "queueing"}, "rtu", ValueError),
        ({"kind": "queueing", "timeout": 0}, "tcp", ValueError),
        ({"kind": "storing", "period": 0}, "tcp", ValueError),
        ({"kind": "storing", "retries": 1}, "tcp", TypeError),
        ({}, "tcp", TypeError),
        ("storing", "tcp", TypeError),
    ],
)
def test_bad_configuration(gateway, framing, error):
    with pytest.raises(error):
        configured(gateway, framing)


def test_a_gateway_serves_one_line():
    gateway = Line(gateway=StoringGateway()).gateway
    with pytest.raises(ValueError, match="already"):
        Line(gateway=gateway)
