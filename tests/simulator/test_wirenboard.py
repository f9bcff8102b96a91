"""The registers, inputs and safe mode of the Wiren Board modules."""

import asyncio

import pytest

from simulator import create_board

from .master import Master, alone, on, virtual

ALL = [1, 2, 3, 4, 5, 6]


async def hold(board, channel, seconds=0.1, rest=0.1):
    board.press(channel, seconds)
    await asyncio.sleep(seconds + rest)


async def write(master, address, value):
    assert (await master.ask(f"06 {address:04X} {value:04X}")).startswith("06")


async def read(master, function, address, count=1):
    reply = await master.ask(f"{function:02X} {address:04X} {count:04X}", wait=0.1)
    data = bytes.fromhex(reply)[2:]
    return [int.from_bytes(data[at : at + 2]) for at in range(0, 2 * count, 2)]


@pytest.mark.parametrize("function", [3, 4])
@pytest.mark.parametrize(
    ("model", "text"), [("wb_mr6c", b"WBMR6C"), ("wb_mcm8", b"WBMCM8")]
)
@virtual
async def test_texts(model, text, function):
    _, master = alone(model)
    assert bytes(await read(master, function, 200, 20)) == text.ljust(20, b"\0")
    assert bytes(await read(master, function, 250, 16)).rstrip(b"\0") == b"1.20.0"


@virtual
async def test_factory_values():
    board, master = alone("wb_mr6c")
    assert await read(master, 3, 5, 2) == [0, 0]
    assert await read(master, 3, 8, 7) == [10, 0, 0, 0, 0, 0, 0]
    assert await read(master, 3, 16) == [2]
    assert await read(master, 3, 27) == [50]
    assert await read(master, 3, 110, 3) == [96, 0, 2]
    assert board.links() == {(n, n): (3, 0) for n in ALL} | {
        (7, n): (1, 0) for n in ALL
    }


@pytest.mark.parametrize(
    "pdu", ["02 0000 0008", "04 0020 0008", "03 0009 0008", "03 0180 0008"]
)
@virtual
async def test_holes(pdu):
    _, master = alone("wb_mr6c")
    assert await master.ask(pdu) == f"8{pdu[1]} 02"
    await write(master, 114, 1)
    assert (await master.ask(pdu)).startswith(pdu[:2])
    assert await master.ask("03 1000 0002") == "83 02"


@virtual
async def test_debounce_and_input_0():
    board, master = alone("wb_mr6c")
    await hold(board, 7, 0.04)
    assert (len(board.edges), board.counted) == (2, [])
    board.set_input(7, True)
    assert await master.ask("02 0007 0001") == "02 01 00"
    assert await master.ask("02 0007 0001") == "02 01 01"
    assert board.counted == [(pytest.approx(board.edges[-1].time + 0.05), 7)]
    assert await read(master, 4, 39) == [1]
    await write(master, 20, 0)
    await hold(board, 1, 0.001)
    assert board.counters[0] == 1


def test_an_input_settles_at_once_outside_a_loop():
    board = create_board("wb_mr6c", 1)
    board.set_input(2, True)
    assert on(board.levels) == on(board.relays) == [2]


@pytest.mark.parametrize(
    ("model", "before", "first", "after"),
    [
        ("wb_mr6c", 0xFFFF, 33, [0]),
        ("wb_mcm8", 0xFFFF, 62, [1, 0]),
        ("wb_mcm8", 0xFFFFFFFF, 62, [0, 0]),
    ],
)
@virtual
async def test_counters_wrap(model, before, first, after):
    board, master = alone(model)
    board.counters[1] = before
    await hold(board, 2)
    assert await read(master, 4, first, len(after)) == after


@pytest.mark.parametrize(
    ("settings", "channel", "closed", "opened"),
    [
        ({}, 1, [1, 2], [1, 2]),
        ({}, 7, [], []),
        ({9: 1}, 1, [1, 2], [2]),
        ({9: 2}, 1, [], []),
        ({9: 3}, 1, [2], [2]),
        ({9: 3, 5: 1}, 1, [1, 2], [2]),
        ({16: 0}, 7, [1, 3, 4, 5, 6], [1, 3, 4, 5, 6]),
        ({16: 1}, 7, ALL, []),
        ({16: 4, 441: 1, 442: 12}, 7, [2, 3], [3]),
        ({946: 2}, 1, [2], [2]),
    ],
)
@virtual
async def test_modes(settings, channel, closed, opened):
    board, master = alone("wb_mr6c")
    for address, value in settings.items():
        await write(master, address, value)
    await master.ask("05 0001 FF00")
    for level, relays in (True, closed), (False, opened):
        board.set_input(channel, level)
        await asyncio.sleep(0.1)
        assert on(board.relays) == relays
    assert {move.cause for move in board.moves[1:]} <= {"input"}
    assert [each.address for each in board.setting_writes] == list(settings)


@pytest.mark.parametrize(
    ("holds", "kind"), [([0.1], 0), ([1.5], 1), ([0.1, 0.1], 2)], ids=str
)
@pytest.mark.parametrize(("model", "mode"), [("wb_mr6c", 6), ("wb_mcm8", 1)])
@virtual
async def test_presses(model, mode, holds, kind):
    board, master = alone(model, mode=mode)
    if board.relays:
        for relay, matrix in enumerate((544, 608, 672)):
            await write(master, matrix + 8 + relay, 2)
        assert board.links()[2, 3] == (3, 0)
    for seconds in holds:
        await hold(board, 2, seconds)
    await asyncio.sleep(2)
    counts = [await read(master, 4, first + 1) for first in (464, 480, 496)]
    assert counts == [[each == kind] for each in range(3)]
    assert on(board.relays) == ([kind + 1] if board.relays else [])


@virtual
async def test_safe_mode():
    board, master = alone("wb_mr6c")
    for address, value in (930, 1), (931, 1), (938, 1), (948, 1), (949, 2), (8, 2):
        await write(master, address, value)
    await asyncio.sleep(1.9)
    assert [board.acts_on(n) for n in (1, 3, 4)] == [True, True, False]
    await asyncio.sleep(0.1)
    assert [board.acts_on(n) for n in (1, 3, 4)] == [True, False, True]
    assert [(move.relay, move.cause) for move in board.moves] == [(1, "watchdog")]
    await master.ask("01 0000 0006", unit=2)
    assert board.safe_mode
    await master.ask("01 0000 0006")
    assert not board.safe_mode


@pytest.mark.parametrize(("choice", "relays"), [(0, [1]), (1, [2]), (2, [3])])
@virtual
async def test_restart(choice, relays):
    board, master = alone("wb_mr6c", mode=3)
    board.switch_by_hand(2, True)
    board.set_input(3, True)
    for address, value in (930, 1), (6, choice), (120, 1):
        await write(master, address, value)
    assert await master.ask("01 0000 0006", wait=1) is None
    assert (on(board.relays), any(board.counters)) == (relays, False)
    assert board.setting_writes[-1].what == "restart"


@pytest.mark.parametrize("address", [129, 131])
@virtual
async def test_bootloader(address):
    board, master = alone("wb_mr6c")
    await write(master, address, 1)
    await hold(board, 1, rest=60)
    assert (await master.ask("01 0000 0006"), board.moves) == (None, [])
    board.power_off()
    board.power_on()
    assert await master.ask("01 0000 0006") == "01 01 00"


@virtual
async def test_address_and_line():
    board, master = alone("wb_mcm8")
    await write(master, 128, 9)
    assert await master.ask("10 006E 0003 06 0480 0002 0003", 9) == "90 03"
    assert await master.ask("10 006E 0003 06 0480 0002 0001", 9) == "10 00 6E 00 03"
    assert await master.ask("03 0080 0001", 9) is None
    master.transport.close()
    master = Master(master.line, baudrate=115200, parity="E")
    assert await master.ask("06 006E 0060", 9) == "06 00 6E 00 60"
    assert (board.baudrate, board.parity, board.stopbits) == (9600, "E", 1)
