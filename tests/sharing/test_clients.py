"""Whatever a client does costs only that client."""

import asyncio

import pytest

from custom_components.relay_io.fieldbus.guests.ports import MOST_CLIENTS, MOST_WAITING
from tests.sharing.support import (
    VOLTAGE,
    VOLTS,
    polling,
    read,
    sent_to,
    start_shared,
    write,
)

GARBAGE = b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n"


async def use_up_the_share(ports):
    client = ports.connect()
    for _ in range(3):
        await client.ask(read(0, 124))


@pytest.mark.parametrize(
    "data", [GARBAGE, bytes.fromhex("0001 0000 0006 0A 04"), b"\0\1\0\0\1\0\1" * 50]
)
async def test_on_tcp_garbage_or_half_a_frame_ends_the_connection(rig, ports, data):
    await start_shared(rig)
    good, bad = ports.connect(), ports.connect()

    bad.send(data)

    assert await good.ask(VOLTAGE) == VOLTS
    await rig.settle()
    assert (bad.is_open, sent_to(rig)) == (False, [VOLTAGE])


@pytest.mark.parametrize("data", [GARBAGE, b"\x0a\x04\0", b"\x0a\x04\0\0\0\2\0\0"])
async def test_on_rtu_they_are_ignored_for_a_while(rig, ports, data):
    await start_shared(rig)
    client = ports.connect("rtu")

    client.send(data)
    await rig.settle()
    assert await client.ask(VOLTAGE) == VOLTS

    for _ in range(8):
        client.send(data)
        await rig.settle()
    assert not client.is_open


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
async def test_requests_in_a_row_are_answered_in_order_up_to_a_limit(
    rig, ports, framing
):
    await start_shared(rig)
    client, counts = ports.connect(framing), [2, 4] * (MOST_WAITING // 2)

    client.send(b"".join(client.frame(read(0, count)) for count in counts))
    replies = [(await client.replies.get()).pdu for _ in counts]

    assert [len(reply) for reply in replies] == [2 + 2 * count for count in counts]
    rig.line.requests.clear()
    client.send(client.frame(VOLTAGE) * 1000)
    await rig.settle(5)
    assert (client.is_open, sent_to(rig)) == (False, [])


async def test_what_a_client_leaves_behind_is_never_sent(rig, ports):
    meter = await start_shared(rig, writes=True)
    await use_up_the_share(ports)
    client = ports.connect()

    client.send(client.frame(write(1, 5)))
    await asyncio.sleep(0.1)
    client.close()

    await rig.settle(5)
    assert meter.setting_writes == []


async def test_an_rtu_client_that_has_given_up_gets_no_stale_reply(rig, ports):
    await start_shared(rig, meter={"turnaround": 0.2})
    client = ports.connect("rtu")

    client.send(client.frame(read(12)))
    await asyncio.sleep(0.1)

    assert await client.ask(VOLTAGE) == VOLTS


async def test_idle_connections_make_way(rig, ports):
    await start_shared(rig)
    first = ports.connect()
    await first.ask(VOLTAGE)

    idle = [ports.connect() for _ in range(3 * MOST_CLIENTS)]

    assert sum(client.is_open for client in idle) == MOST_CLIENTS - 1
    assert await first.ask(VOLTAGE) == await ports.connect().ask(VOLTAGE) == VOLTS


async def test_clients_that_wait_for_answers_do_not(rig, ports):
    await start_shared(rig)
    busy = [ports.connect() for _ in range(MOST_CLIENTS)]
    asking = asyncio.gather(*(client.ask(VOLTAGE) for client in busy))
    await asyncio.sleep(0)

    assert not ports.connect().is_open
    assert await asking == [VOLTS] * MOST_CLIENTS


async def test_refusals_cannot_be_had_without_pause(rig, ports):
    await start_shared(rig)

    with polling(ports.connect(), write(1, 5), every=0) as replies:
        await asyncio.sleep(1)

    assert 50 < len(replies) <= 100
