"""Modes, timers, power and settings of the simulated boards."""

import asyncio
from random import Random

import pytest

from simulator import MODELS, Line, create_board
from simulator.framing import Message

from .master import Master, alone, on, virtual

FLASH_1S = "10 0003 0002 04 0004 000A"


def power_cycle(board):
    board.power_off()
    board.power_on()


def tap(board, channel):
    board.set_input(channel, True)
    board.set_input(channel, False)


def test_boards_work_outside_a_loop():
    board = create_board("n4d8b08", 1)
    seen = []
    board.on_input = board.on_move = seen.append
    board.set_input(2, True)
    assert seen == [*board.edges, *board.moves]
    assert on(board.relays) == [2]


@pytest.mark.parametrize(
    ("make", "error"),
    [
        (lambda: create_board("toaster", 1), ValueError),
        (lambda: create_board("vdo", 100), ValueError),
        (lambda: create_board("dam", 1, relais=4), TypeError),
        (lambda: create_board("dam", 1).set_input(0, True), ValueError),
        (lambda: create_board("dam", 1).switch_by_hand(9, True), ValueError),
        (lambda: create_board("damt3232m", 1).set_analog(1, 65536), ValueError),
    ],
)
def test_mistakes_are_refused(make, error):
    with pytest.raises(error):
        make()


@pytest.mark.parametrize(
    ("model", "write", "held", "released"),
    [
        ("dam0808ta", "06 03EB 0000", [2], [2]),
        ("dam0808ta", "06 03EB 0001", [1], []),
        ("dam0808ta", "06 03EB 0002", [1, 2], [1, 2]),
        ("dam0808ta", "06 03EB 0003", [1], [1]),
        ("dam0808ta", "06 03EB 0063", [2], [2]),
        ("waveshare_relay", "06 1000 0001", [1, 2], [2]),
        ("waveshare_relay", "06 1000 0002", [1, 2], [1, 2]),
        ("waveshare_relay", "06 1000 0003", [1, 2], [2]),
        ("n4d8b08", "06 00FD 0000", [2], [2]),
        ("n4d8b08", "06 00FD 0001", [1, 2], [1, 2]),
        ("n4d8b08", "06 00FD 0002", [1], [1]),
        ("n4d8b08", "06 00FD 0003", [1], []),
    ],
)
@virtual
async def test_work_modes(model, write, held, released):
    board, master = alone(model, inputs=8)
    board.switch_by_hand(2, True)
    await master.ask(write)
    assert await master.ask(f"03 {write[3:7]} 0001") == f"03 02 00 {write[-2:]}"
    board.press(1, 0.2)
    assert on(board.relays) == held
    await asyncio.sleep(0.3)
    assert on(board.relays) == released


@virtual
async def test_follow_mode_acknowledges_a_write_and_ignores_it():
    board, master = alone("dam0808ta", mode=1)
    assert await master.ask("05 0000 FF00") == "05 00 00 FF 00"
    assert (board.writes[0].states, board.moves) == ({1: True}, [])


@pytest.mark.parametrize(("mode", "states"), [(4, [True, False]), (5, [True])])
def test_paired_modes_drive_the_peer(mode, states):
    line = Line([create_board("dam0808ta", n, mode=mode) for n in (1, 1, 2)])
    tap(line.boards[0], 3)
    moves = [[move.on for move in board.moves] for board in line.boards]
    assert moves == [[], states, []]


@pytest.mark.parametrize("cancels", [False, True])
@virtual
async def test_plain_write_during_a_flash(cancels):
    board, master = alone("dam", write_cancels_timer=cancels)
    await master.ask(FLASH_1S)
    await master.ask("05 0000 FF00", wait=2)
    assert board.relays[0] is cancels


@virtual
async def test_new_flash_replaces_the_old():
    board, master = alone("dam")
    await master.ask(FLASH_1S, wait=0.6)
    await master.ask(FLASH_1S, wait=2)
    start, end = board.moves
    assert end.time - start.time == pytest.approx(1.6)


@pytest.mark.parametrize(("model", "kept"), [("dam0808ta", [1]), ("damt3232m", [])])
@virtual
async def test_power_cut_loses_the_timer(model, kept):
    board, master = alone(model)
    await master.ask(FLASH_1S)
    board.power_off()
    assert (await master.ask("01 0000 0008"), on(board.relays)) == (None, [])
    board.power_on()
    await asyncio.sleep(2)
    assert on(board.relays) == kept


@pytest.mark.parametrize("waits", [False, True])
@pytest.mark.parametrize(
    ("model", "options", "write"),
    [
        ("dam0808ta", {}, "06 03EA 0008"),
        ("dam0808ta", {"dip": 3}, "06 03EA 0006"),
        ("damt3232m", {}, "06 03EA 0009"),
        ("waveshare_relay", {}, "06 4000 0009"),
    ],
)
@virtual
async def test_address_change(model, options, write, waits):
    board, master = alone(model, 3, address_needs_power_cycle=waits, **options)
    assert await master.ask(write, 3)
    assert board.address == (3 if waits else 9)
    power_cycle(board)
    assert await master.ask("01 0000 0008", 3) is None
    assert await master.ask("01 0000 0008", 9) == "01 01 00"


@pytest.mark.parametrize(
    ("model", "write", "waits", "settings"),
    [
        ("dam0808ta", "06 03E8 0004", True, (19200, "N", 1)),
        ("damt3232m", "06 03E9 0506", True, (115200, "E", 2)),
        ("waveshare_analog", "06 2000 0205", False, (115200, "O", 1)),
    ],
)
@virtual
async def test_line_settings(model, write, waits, settings):
    board, master = alone(model)
    read = f"03 {write[3:7]} 0001"
    await master.ask(write)
    assert bool(await master.ask(read)) is waits
    power_cycle(board)
    assert await master.ask(read) is None
    master.transport.close()
    names = "baudrate", "parity", "stopbits"
    master = Master(master.line, **dict(zip(names, settings, strict=True)))
    assert await master.ask(read) == f"03 02 {write[8:10]} {write[10:]}"


@pytest.mark.parametrize(
    ("model", "options", "request_", "reply"),
    [
        ("dam0808ta", {}, "2B 0E 01 00", "AB 01"),
        ("dam0808ta", {}, "01 0000 0009", "81 02"),
        ("dam0808ta", {}, "01 0000 0000", "81 03"),
        ("dam0808ta", {}, "05 0000 5500", "85 03"),
        ("dam0808ta", {}, "06 03E8 0006", "86 03"),
        ("dam0808ta", {}, "10 041A 0002 04 0001 0000", "90 02"),
        ("damt3232m", {}, "03 03EB 0001", "83 02"),
        ("dam_e3025", {}, "01 0000 0025", "81 02"),
        ("dam_e3025", {}, "03 000B 0002", "83 02"),
        ("waveshare_relay", {}, "03 1000 0001", "83 02"),
        ("waveshare_relay", {}, "02 0000 0008", "82 02"),
        ("waveshare_relay", {"whole_bank_only": True}, "01 0000 0001", "81 02"),
        ("waveshare_relay", {"whole_bank_only": True}, "01 0000 0008", "01 01 00"),
        ("waveshare_analog", {}, "01 0000 0001", "81 01"),
        ("waveshare_analog", {}, "04 0007 0001", "04 02 00 00"),
        ("r421a08", {}, "01 0000 0008", None),
        ("r421a08", {}, "03 0000 0008", None),
        ("r421a08", {}, "03 0081 0008", None),
        ("generic_modbus", {"relays": 2, "bank_size": 8}, "01 0000 0002", "81 02"),
        ("generic_modbus", {"relays": 2, "bank_size": 8}, "01 0000 0008", "01 01 00"),
        ("generic_modbus", {"silent_on_error": True}, "01 0008 0001", None),
        ("generic_modbus", {"first_relay": 16}, "01 000F 0001", "81 02"),
        ("generic_modbus", {"first_relay": 16}, "01 0010 0008", "01 01 00"),
    ],
)
@virtual
async def test_limits(model, options, request_, reply):
    board, master = alone(model, **options)
    assert await master.ask(request_) == reply
    assert not board.moves


@pytest.mark.parametrize("model", MODELS)
@virtual
async def test_no_request_breaks_a_board(model):
    board, random = create_board(model, 1), Random(0)
    starts = [0, 3, 32, 64, 128, 253, 400, 512, 1000, 1050, 0x1000, 0x2000, 0xFFFC]
    for _ in range(3000):
        function = random.choice([1, 2, 3, 4, 5, 6, 0x0F, 0x10, 0x14, 0x15])
        start = random.choice(starts) + random.randrange(4)
        size = random.choice([0, 0, 1, 2, 4])
        value = size // 2 or random.choice([1, 8, random.randrange(0x10000)])
        pdu = bytes([function]) + start.to_bytes(2) + value.to_bytes(2)
        pdu += bytes([size]) + random.randbytes(size) if size else b""
        pdu = pdu[: random.choice([1, 3, 99, 99, 99])]
        reply, effect = board.hear(pdu, Message(board.address, pdu), "rtu") or (0, 0)
        assert not reply or reply[1] & 0x7F == function
        if effect:
            effect()


@virtual
async def test_waveshare_toggle_and_all_relays():
    board, master = alone("waveshare_relay", relays=4)
    await master.ask("05 0001 5500")
    await master.ask("05 00FF 5500")
    assert on(board.relays) == [1, 3, 4]
    assert await master.ask("05 00FF 0000", unit=0) is None
    assert on(board.relays) == []


@pytest.mark.parametrize("model", ["r421a08", "n4d8b08"])
@virtual
async def test_eletechsup_delay_ignores_off_and_toggle(model):
    board, master = alone(model)
    for value in "0602", "0200", "0300":
        assert await master.ask(f"06 0001 {value}")
    await asyncio.sleep(3)
    start, end = board.moves
    assert (end.time - start.time, end.cause) == (pytest.approx(2), "timer")


@pytest.mark.parametrize("start", ["0602", "0100"])
@virtual
async def test_eletechsup_cancel_switches_off(start):
    board, master = alone("r421a08")
    await master.ask(f"06 0002 {start}")
    await master.ask("06 0002 0600")
    cancel = board.writes[-1]
    assert (cancel.kind, cancel.states) == ("cancel_timer", {2: False})
    assert on(board.relays) == []
    await master.ask("06 0002 0100", wait=3)
    assert on(board.relays) == [2]


@virtual
async def test_refused_write_is_logged():
    board, master = alone("n4d8b08")
    assert await master.ask("06 00FE 0005") is None
    assert [(w.what, w.address) for w in board.setting_writes] == [("refused", 0xFE)]


@virtual
async def test_e3025_counters_and_latches():
    board, master = alone("dam_e3025")
    await master.ask("10 0081 0003 06 0001 0003 0001")
    board.counters[0] = 0xFFFF
    for channel in 1, 2, 3:
        board.set_input(channel, True)
    assert await master.ask("03 0040 0002") == "03 04 00 00 00 01"
    board.set_input(2, False)
    assert board.counters[1:3] == [1, 0]
    assert await master.ask("02 0020 0006") == "02 01 01"
    assert await master.ask("02 0040 0006") == "02 01 00"
    await master.ask("06 0081 0000")
    assert await master.ask("02 0020 0006") == "02 01 00"


@virtual
async def test_e3025_pulse_output():
    board, master = alone("dam_e3025")
    await master.ask("10 0002 0002 04 012C 0064")
    await master.ask("06 0080 0002", wait=0.7)
    await master.ask("06 0080 0000", wait=2)
    start = board.moves[0].time
    moves = [(move.relay, move.on, round(move.time - start, 3)) for move in board.moves]
    assert moves == [(2, True, 0), (2, False, 0.1), (2, True, 0.4), (2, False, 0.5)]


@virtual
async def test_e3025_watchdog_and_power_on_states():
    board, master = alone("dam_e3025")
    for write in "05 0000 FF00", "05 0021 FF00", "05 0042 FF00", "06 0201 03E8":
        await master.ask(write)
    await master.ask("06 0200 0001")
    for _ in range(3):
        await master.ask("06 0202 55AA", wait=0.8)
    assert on(board.relays) == [1]
    await asyncio.sleep(0.3)
    assert (on(board.relays), board.moves[-1].cause) == ([3], "watchdog")
    assert await master.ask("03 0200 0001") == "03 02 00 03"
    await master.ask("06 0200 0005")
    assert await master.ask("03 0200 0001") == "03 02 00 01"
    power_cycle(board)
    assert on(board.relays) == [2]
    assert await master.ask("03 0200 0001") == "03 02 80 01"


@pytest.mark.parametrize("record", [0, 0x20])
@pytest.mark.parametrize("unit", ["byte", "word"])
@virtual
async def test_e3025_version(record, unit):
    _, master = alone(
        "dam_e3025", any_unit=True, version_record=record, record_unit=unit
    )
    reply = await master.ask(f"14 07 06 0000 {record:04X} 0015", unit=0, wait=0.2)
    assert bytes.fromhex(reply)[4:].split()[:2] == [b"DAM-E3025", b"V6.20"]
