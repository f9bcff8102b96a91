"""What a client gets for its request."""

import asyncio
import struct

import pytest

from simulator import Fault, create_board
from simulator.gateways import QueueingGateway
from tests.outputs.support import repairs
from tests.sharing.support import (
    METER,
    PORT,
    VOLTAGE,
    VOLTS,
    exception,
    polling,
    read,
    sent_to,
    start_shared,
    write,
    write_bytes,
)

POWER = read(12)
WATTS = struct.pack(">BBf", 4, 4, 1840)


def to_meter(frame):
    return frame[0] == METER


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
@pytest.mark.parametrize("line", ["rtu", "ascii", "tcp"])
async def test_each_function_is_passed_on_once(rig, ports, framing, line):
    rig.board("damt3232m")
    meter = await start_shared(rig, writes=True, framing=line)
    rig.line.echo = line != "tcp"
    rig.line.boards.append(board := create_board("generic_modbus", 11))
    board.set_input(2, True)
    await rig.settle()
    client = ports.connect(framing)
    exchanges = {
        (METER, "04 0000 0002"): VOLTS.hex(),
        (METER, "06 0001 00F0"): "06 0001 00F0",
        (METER, "10 0002 0002 04 0102 0304"): "10 0002 0002",
        (METER, "16 0001 0030 0005"): "16 0001 0030 0005",
        (METER, "17 0003 0002 0004 0001 02 0506"): "17 04 0304 0506",
        (METER, "03 0001 0002"): "03 04 0035 0102",
        (METER, "04 0001 0002"): "84 02",
        (11, "05 0000 FF00"): "05 0000 FF00",
        (11, "0F 0002 0002 01 03"): "0F 0002 0002",
        (11, "01 0000 0008"): "01 01 0D",
        (11, "02 0000 0008"): "02 01 02",
    }

    for (address, request), reply in exchanges.items():
        assert await client.ask(bytes.fromhex(request), address) == bytes.fromhex(reply)

    sent = [(each, pdu) for each in (METER, 11) for pdu in sent_to(rig, each)]
    assert sent == [(address, bytes.fromhex(pdu)) for address, pdu in exchanges]
    assert (meter.registers[:5], rig.line.gap_violations) == (
        [0, 0x35, 0x102, 0x304, 0x506],
        0,
    )


@pytest.mark.parametrize("echo", [False, True])
@pytest.mark.parametrize("fault", [Fault.LOST_REPLY, Fault.LOST_REQUEST])
async def test_a_write_with_no_reply_is_neither_resent_nor_confirmed(
    rig, ports, fault, echo
):
    await start_shared(rig, writes=True)
    rig.line.echo = echo
    await rig.settle()
    rig.line.fail_next(fault, to_meter)

    assert await ports.connect().ask(write(1, 5)) == exception(write(1, 5), 0x0B)

    await rig.settle(10)
    assert sent_to(rig) == [write(1, 5)]


async def test_busy_and_other_exceptions_are_the_devices_own(rig, ports):
    await start_shared(rig)
    rig.line.fail_next(Fault.BUSY, to_meter)
    client = ports.connect()

    assert await client.ask(VOLTAGE) == exception(VOLTAGE, 6)
    assert await client.ask(b"\x11") == exception(b"\x11", 1)
    assert await client.ask(read(0, 126)) == exception(VOLTAGE, 3)
    assert sent_to(rig) == [VOLTAGE]


@pytest.mark.parametrize("delay", [0.4, 0.8, 1.0, 1.2, 2.0])
async def test_a_late_reply_is_not_taken_for_the_next(rig, ports, delay):
    await start_shared(rig, meter={"turnaround": 0.15})
    client = ports.connect()
    assert await client.ask(VOLTAGE) == VOLTS
    await rig.settle(2)
    rig.line.reorder = True
    rig.line.fail_next(Fault.LATE_REPLY, to_meter, delay=delay)

    assert await client.ask(VOLTAGE) == exception(VOLTAGE, 0x0B)
    assert [await client.ask(POWER) for _ in range(5)] == [WATTS] * 5


@pytest.mark.parametrize(("think", "failures"), [(0.15, 0), (0.3, 0), (0.9, 2)])
async def test_a_slow_guest_has_a_timeout_of_its_own(rig, ports, think, failures):
    await start_shared(rig, meter={"turnaround": think})
    board = rig.entry.runtime_data.boards[rig.units[0].id]

    with polling(ports.connect(), VOLTAGE, every=4) as replies:
        await asyncio.sleep(100)

    assert replies[failures:] == [VOLTS] * (len(replies) - failures)
    assert board.describe()["timeout_ms"] < 60


@pytest.mark.parametrize(("pause", "misses"), [(0.008, 3), (0.012, 6), (0.03, 9)])
async def test_a_guest_is_tried_with_a_pause_and_gets_it(rig, ports, pause, misses):
    await start_shared(rig, meter={"needs_pause": pause}, options={"input_interval": 0})

    with polling(ports.connect(), VOLTAGE) as replies:
        await asyncio.sleep(90)

    assert replies[1] == VOLTS
    assert len(replies) - replies.count(VOLTS) <= misses
    assert replies[-30:] == [VOLTS] * 30


async def test_a_dead_guest_is_backed_off_and_comes_back(rig, ports):
    meter = await start_shared(rig)
    rig.line.boards.append(create_board("energy_meter", 11))
    client = ports.connect()
    await client.ask(VOLTAGE)
    meter.power_off()

    with (
        polling(client, VOLTAGE) as replies,
        polling(ports.connect(), VOLTAGE, address=11) as others,
    ):
        await asyncio.sleep(120)
        assert set(replies) == {exception(VOLTAGE, 0x0B)}
        assert len(sent_to(rig)) <= 12
        meter.power_on()
        await asyncio.sleep(32)

    assert (replies[-1], set(others)) == (VOLTS, {VOLTS})
    assert rig.entry.runtime_data.bus.counts.timeouts == 0


async def test_behind_a_gateway_that_takes_longer_than_the_client_waits(rig, ports):
    await start_shared(rig, framing="tcp", gateway=QueueingGateway(timeout=1))
    states = rig.units[0].history("relay_1")

    with (
        polling(ports.connect(), VOLTAGE, address=11) as dead,
        polling(ports.connect(), VOLTAGE) as live,
    ):
        await asyncio.sleep(300)

    assert set(dead) <= {exception(VOLTAGE, 0x0A), exception(VOLTAGE, 0x0B)}
    assert set(live) <= {VOLTS, exception(VOLTAGE, 0x0A), exception(VOLTAGE, 0x0B)}
    assert live.count(VOLTS) > 0.93 * len(live)
    assert states == []


async def test_slow_first_reads_of_a_guest_are_no_sign_of_a_copy(rig, ports):
    await start_shared(rig, framing="tcp", meter={"turnaround": 0.1})
    client = ports.connect()

    for first in range(0, 60, 2):
        await client.ask(read(first))
    await rig.settle(11)

    assert repairs(rig, "storage_mode") == []


async def test_while_the_link_is_down(rig, ports):
    meter = await start_shared(rig, writes=True)
    client, setting = ports.connect(), write_bytes(0, b"\0\1")
    rig.line.unplug()

    for _ in range(10):
        assert await client.ask(setting) == exception(setting, 0x0A)
        await asyncio.sleep(0.3)
    rig.line.plug_in()
    await rig.settle(6)

    assert (await client.ask(VOLTAGE), meter.setting_writes) == (VOLTS, [])


async def test_an_echo_confirms_no_write_on_a_line_that_has_had_no_read(rig, ports):
    rig.wire()
    rig.line.echo = True
    rig.line.boards.append(create_board("energy_meter", METER))
    await rig.start(options={"share_port": PORT, "share_writes": True})
    client = ports.connect()

    assert await client.ask(write(1, 5), 77) == exception(write(1, 5), 0x0B)
    assert await client.ask(write(1, 5), 78) == exception(write(1, 5), 0x0B)
    assert await client.ask(write(1, 5)) == write(1, 5)


async def test_a_request_that_is_met_with_silence_does_not_lock_its_device_out(
    rig, ports
):
    await start_shared(rig, meter={"silent_on_error": True})

    with polling(ports.connect(), read(1), read(3), VOLTAGE, every=30) as replies:
        await asyncio.sleep(200)

    assert replies[2::3][-3:] == [VOLTS] * 3


async def test_a_cut_reply_that_other_bytes_fill_up_is_no_value(rig, ports):
    await start_shared(rig, framing="tcp")
    client, replies = ports.connect(), set()
    await client.ask(VOLTAGE)

    def fill_up(frame):
        if frame.direction == "reply" and frame.data[6:9] == b"\x0a\x04\x04":
            asyncio.get_running_loop().call_soon(rig.line.inject, b"heartbeat")

    rig.line.on_frame = fill_up
    for _ in range(30):
        rig.line.fail_next(Fault.CUT_REPLY, lambda frame: frame[6] == METER)
        replies.add(await client.ask(VOLTAGE))
        assert await client.ask(VOLTAGE) == VOLTS

    assert replies == {exception(VOLTAGE, 0x0B)}
