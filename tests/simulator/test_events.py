"""Wiren Board's events, and the arbitration before them."""

import asyncio
from itertools import pairwise

import pytest

from simulator import ARBITRATION_CHARACTERS, Fault, Line, create_board
from simulator.framing import request_length, unwrap

from .master import Master, alone, rtu, virtual

NOTHING = bytes.fromhex("FD 46 12 52 5D")
REBOOT = "00 0F 0000"


def asking(unit=0, flag=0, lowest=0, most=248):
    return rtu(f"FD 46 10 {lowest:02X} {most:02X} {unit:02X} {flag:02X}")


async def events(master, *args, **kwargs):
    return (await master.send(asking(*args, **kwargs))).lstrip(b"\xff")


def packet(unit, flag, *items):
    size = len(bytes.fromhex("".join(items)))
    return rtu(
        f"{unit:02X} 46 11 {flag:02X} {len(items):02X} {size:02X}" + "".join(items)
    )


async def modules(*addresses, priority=1, **options):
    """Return modules that report their relays, with their reboots acknowledged."""
    boards = [create_board("wb_mr6c", each, **options) for each in addresses]
    master = Master(Line(boards, stopbits=2))
    for address in addresses:
        await master.ask("46 18 0A 01 0000 06" + f"{priority:02X}" * 6, address)
        assert await events(master, lowest=address) == packet(address, 0, REBOOT)
        assert await events(master, address, 0, lowest=255) == NOTHING
    return *boards, master


@virtual
async def test_captured_frames():
    counter, relay = (
        create_board("wb_mcm8", 0x14, mode=1),
        create_board("wb_mr6c", 0xF1),
    )
    master = Master(Line([counter, relay]))
    reply = await master.send(bytes.fromhex("14 46 18 05 04 01 D7 01 01 69 EA"))
    assert reply == bytes.fromhex("14 46 18 01 01 41 1C")
    await master.ask("46 18 05 01 0000 01 02", 0xF1)
    relay.switch_by_hand(1, True)
    counter.press(8)
    await asyncio.sleep(1)
    for request, reply in (
        ("00 00 C8 9A", "F1 46 11 00 02 09 01 01 00 00 01 00 0F 00 00 10 64"),
        ("F1 00 8D 0A", "14 46 11 00 02 0A 02 04 01 D7 01 00 00 0F 00 00 7A DA"),
        ("14 00 C7 9A", "FD 46 12 52 5D"),
    ):
        heard = await master.send(bytes.fromhex("FD 46 10 00 FF " + request))
        assert heard.lstrip(b"\xff") == bytes.fromhex(reply)


@virtual
async def test_captured_press():
    board, master = alone("wb_mr6c", 0x3E)
    board.switch_by_hand(4, True)
    await master.ask("46 18 0F 01 0003 01 01 02 0003 01 01 04 0023 01 01", 0x3E, 0.1)
    await events(master)
    await master.ask("05 0003 0000", 0x3E)
    await events(master, 0x3E, 0)
    await master.ask("05 0003 FF00", 0x3E)
    await events(master)
    await events(master, 0x3E, 1)
    board.press(4)
    await asyncio.sleep(1)
    assert await events(master) == bytes.fromhex(
        "3E 46 11 00 03 10 01 02 00 03 00 02 04 00 23 01 00 01 01 00 03 00 4F CF"
    )


@pytest.mark.parametrize(
    ("options", "pdu", "reply"),
    [
        ({}, "46 18 0D 02 0000 09 01 00 02 01 01 01 01 01 01", "46 18 02 BD 00"),
        (
            {"refuses_events": [2]},
            "46 18 0A 02 0000 01 01 01 0000 01 01",
            "46 18 02 00 01",
        ),
        ({}, "46 18 05 0F 0000 01 00", "46 18 01 01"),
        ({}, "46 18 05 01 0000 02 01", "C6 03"),
        ({}, "46 18 05 01 0000 01 03", "C6 03"),
        ({}, "46 10 00 F8 00 00", "C6 01"),
    ],
)
@virtual
async def test_switching_events_on(options, pdu, reply):
    board, master = alone("wb_mr6c", **options)
    assert await master.ask(pdu) == reply
    assert not board.setting_writes


@pytest.mark.parametrize(
    ("framing", "has_events"), [("tcp", True), ("ascii", True), ("rtu", False)]
)
@virtual
async def test_no_events(framing, has_events):
    board = create_board("wb_mr6c", 1, has_events=has_events)
    master = Master(Line([board], framing=framing))
    assert await master.ask("46 18 05 01 0000 01 01", wait=0.2) == "C6 01"
    assert await master.ask("46 10 00 F8 00 00", 0xFD, wait=0.2) is None


@pytest.mark.parametrize("stale", [False, True])
@virtual
async def test_an_unacknowledged_packet_is_repeated(stale):
    board, master = await modules(1, repeats_stale=stale)
    board.switch_by_hand(1, True)
    first = await events(master)
    assert first == packet(1, 1, "01 01 0000 01")
    for relay, state in (1, False), (2, True), (2, False), (2, True):
        board.switch_by_hand(relay, state)
    news = "01 01 0000 00", "01 01 0001 01"
    assert await events(master, 1, 0) == (first if stale else packet(1, 1, *news))
    assert await events(master, 1, 1) == (packet(1, 0, *news) if stale else NOTHING)


@virtual
async def test_most_bytes():
    board, master = await modules(1)
    for relay in 1, 2:
        board.switch_by_hand(relay, True)
    assert await events(master, most=4) == NOTHING
    assert await events(master, most=9) == packet(1, 1, "01 01 0000 01")
    assert await events(master, 1, 1, most=9) == packet(1, 0, "01 01 0001 01")


@virtual
async def test_priority_then_address():
    *boards, master = await modules(1, 2, 3)
    await master.ask("46 18 05 01 0000 01 02", 3)
    for board in boards:
        board.switch_by_hand(1, True)
    assert (await events(master))[0] == 3
    assert (await events(master, 3, 1))[0] == 1
    assert (await events(master, lowest=2))[0] == 2


@virtual
async def test_a_reboot_switches_events_off():
    board, master = await modules(1)
    board.switch_by_hand(1, True)
    board.power_off()
    assert await events(master) == b""
    board.power_on()
    board.switch_by_hand(2, True)
    assert await events(master, 1, 0) == packet(1, 0, REBOOT)


@virtual
async def test_a_long_counter_reports_the_words_that_change():
    board, master = alone("wb_mcm8")
    await master.ask("46 18 06 04 003C 02 01 01")
    board.counters[0] = 0xFFFF
    board.press(1)
    await asyncio.sleep(1)
    words = "02 04 003C 0100", "02 04 003D 0000"
    assert await events(master) == packet(1, 0, *words, REBOOT)


@pytest.mark.parametrize("feeds", [False, True])
@virtual
async def test_events_and_safe_mode(feeds):
    board, master = alone("wb_mr6c", events_feed_safe_mode=feeds)
    for _ in range(11):
        await master.send(asking(), wait=1)
    assert board.safe_mode is not feeds


@pytest.mark.parametrize("baudrate", [9600, 115200])
@pytest.mark.parametrize("addresses", [[1], [2], [247], range(3, 19)], ids=str)
@virtual
async def test_an_idle_exchange(addresses, baudrate):
    *_, master = await modules(*addresses)
    master.line.baudrate = baudrate
    master.line.frames.clear()
    assert await events(master) == NOTHING
    request, *pieces = master.line.frames
    times = [(piece.time - request.time) * baudrate / 11 - 9 for piece in pieces]
    assert times[0] * 11 / 9600 <= 0.016
    assert all(later - earlier > 4.5 for earlier, later in pairwise(times))
    assert times[-1] == pytest.approx(ARBITRATION_CHARACTERS + 5)
    assert (9 + times[-1]) * 11 / 9600 == pytest.approx(0.038, abs=0.0005)
    assert len(pieces) >= 3
    assert sum(len(piece.data) for piece in pieces[:-1]) <= 32


@virtual
async def test_a_long_frame_comes_in_pieces():
    _, master = await modules(1)
    await master.ask("0F 0000 0006 01 3F")
    await events(master)
    pieces = list(master.line.frames)[-3:]
    assert [len(piece.data) for piece in pieces] == [16, 16, 6]
    pauses = [(b.time - a.time) * 9600 / 11 for a, b in pairwise(pieces)]
    assert pauses == pytest.approx([16, 6])


@virtual
async def test_damaged_arbitration():
    _, master = alone("wb_mr6c", damages_arbitration=True)
    heard = await master.send(asking(lowest=2))
    assert heard.endswith(NOTHING)
    assert len(heard.replace(b"\xff", b"")) == len(NOTHING) + 1


@pytest.mark.parametrize(
    "fault", sorted(set(Fault) - {Fault.IGNORED_WRITE, Fault.LATE_WRITE}, key=str)
)
@virtual
async def test_a_fault_loses_no_event(fault):
    *_, master = await modules(1, 2)
    await master.ask("0F 0000 0006 01 3F")
    whole = packet(1, 1, *(f"01 01 000{index} 01" for index in range(6)))
    master.line.fail_next(fault, delay=0.3)
    heard = await events(master)
    assert master.line.faults[fault] == 1
    assert heard != whole
    await asyncio.sleep(1)
    if fault in {Fault.BUSY, Fault.EXCEPTION}:
        assert unwrap(heard)[:2] in {(0xFD, b"\xc6\x04"), (0xFD, b"\xc6\x06")}
    elif fault in {Fault.LATE_REPLY, Fault.SPLIT_REPLY}:
        assert b"".join(master.chunks).lstrip(b"\xff") == whole
    elif fault in {Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME}:
        assert whole in heard
    assert await events(master) == whole


@virtual
async def test_a_board_at_253_garbles_the_reply():
    master = Master(Line([create_board("wb_mr6c", 1), create_board("dam", 253)]))
    assert not unwrap(await events(master))


@pytest.mark.parametrize("frame", [asking(), rtu("01 46 18 05 01 0000 01 01")])
def test_requests_are_told_apart(frame):
    assert request_length(frame + frame, "rtu") == len(frame)
    assert request_length(frame[:-1], "rtu") == 0
