"""The simulated boards answer the manuals' own frames, byte for byte."""

import asyncio

import pytest

from simulator import Line, create_board
from simulator.framing import vdo_checksum

from . import manual_frames as manual
from .master import Master, alone, on, rtu, virtual


async def play(master, example):
    assert await master.send(example.request) == example.reply


def bits(data, count):
    return [bool(int.from_bytes(data, "little") >> n & 1) for n in range(count)]


@pytest.mark.parametrize("model", ["dam0808ta", "damt3232m"])
@virtual
async def test_juying_single_relays(model):
    board, master = alone(model)
    for channel in range(1, len(board.relays) + 1):
        for table, expected in (manual.JUYING_ON, [channel]), (manual.JUYING_OFF, []):
            assert await master.send(table[channel]) == table[channel]
            assert on(board.relays) == expected


@pytest.mark.parametrize(
    ("table", "state"),
    [(manual.JUYING_FLASH_ON_1S, True), (manual.JUYING_FLASH_OFF_1S, False)],
)
@virtual
async def test_juying_flash_tables(table, state):
    board, master = alone("damt3232m")
    board.relays[:] = [not state] * 32
    for channel, frame in table.items():
        assert await master.send(frame, 1.1) == rtu(frame[:6].hex())
        start, end = board.moves[-2:]
        assert (start.relay, start.on, start.cause) == (channel, state, "write")
        assert (end.relay, end.on, end.cause) == (channel, not state, "timer")
        assert end.time - start.time == pytest.approx(1)


@virtual
async def test_dam0808ta():
    board, master = alone("dam0808ta", 7, long_ack_quantity=True)
    examples = manual.DAM0808TA
    await play(master, examples["read_relays"])
    await play(master, examples["read_inputs"])
    board.set_input(1, True)
    await play(master, examples["read_inputs_1_on"])
    await play(master, examples["all_on"])
    assert all(board.relays)
    await play(master, examples["all_off"])
    assert await master.send(manual.JUYING_MISPRINT) == b""
    assert not any(board.relays)
    assert await master.send(examples["read_12_inputs"].request) == rtu("FE 82 02")
    assert await master.send(manual.JUYING["read_address"].request) == rtu("FE04020007")
    await play(master, manual.JUYING["flash_on_1_for_1s"])
    await play(master, manual.JUYING["flash_off_1_for_2s"])
    flashes = [(write.kind, write.seconds) for write in board.writes[-2:]]
    assert flashes == [("flash_on", 1), ("flash_off", 2)]


@virtual
async def test_damt3232m():
    board, master = alone("damt3232m", inputs=32, analog_inputs=32)
    examples = manual.DAMT3232M
    for name in (
        "read_relays",
        "read_inputs",
        "read_analog",
        "output_1_to_800",
        "all_on",
    ):
        await play(master, examples[name])
    assert all(board.relays)
    assert board.analog_outputs == [800, 0]
    await play(master, examples["outputs_to_0"])
    await play(master, examples["all_off"])
    assert not any(board.relays + board.analog_outputs)
    await master.ask("0F 0000 0020 04" + manual.DAMT3232M_COIL_DATA.hex())
    assert on(board.relays) == [1, 5, 8, 10, 12, 16, 21]
    await play(master, manual.JUYING["read_analog_1"])
    for channel, frame in manual.JUYING_READ_ANALOG.items():
        board.set_analog(channel, 0x1200 + channel)
        assert await master.send(frame) == rtu(f"FE 04 02 12 {channel:02X}")


@pytest.mark.parametrize(("relays", "example"), manual.DAMT3232M_MASKS.items())
@pytest.mark.parametrize("before", [set(), set(range(1, 33))])
@virtual
async def test_damt3232m_masks(relays, example, before):
    board, master = alone("damt3232m")
    board.relays[:] = [bool(before)] * 32
    await play(master, example)
    turn_on, turn_off, toggle = map(set, relays)
    assert set(on(board.relays)) == ((before | turn_on) - turn_off) ^ toggle
    (write,) = board.writes
    assert write.states.keys() == turn_on | turn_off | toggle


async def play_pdus(board, *names):
    master = Master(Line([board], framing="tcp"))
    for name in names:
        request, reply = manual.E3025_PDUS[name]
        assert bytes.fromhex(await master.ask(request.hex())) == reply


@virtual
async def test_e3025():
    board = create_board("dam_e3025", 1)
    board.registers[8] = 10
    await play_pdus(board, "read_register", "write_register", "write_registers")
    await play_pdus(board, "write_file", "read_file")
    assert [board.registers[n] for n in (1, 2, 8)] == [0x0A, 0x0102, 0x19]


@virtual
async def test_e3025_examples_from_the_modbus_specification():
    board = create_board("generic_modbus", 1, relays=40, inputs=22, first_input=0xC4)
    board.relays[0x13:0x26] = bits(b"\xcd\x6b\x05", 19)
    board.inputs[:] = bits(b"\xac\xdb\x35", 22)
    await play_pdus(board, "read_coils", "read_inputs")
    board.relays[:] = [False] * 40
    await play_pdus(board, "write_coil", "write_coils")
    assert on(board.relays) == [6, 20, 22, 23, 26, 27, 28]


@virtual
async def test_m610():
    board, master = alone("m610")
    for name in "relay_1_on", "relay_10_on", "relay_17_on", "lamp_on":
        assert await master.send(manual.M610[name].request) == b""
    assert (on(board.relays), board.lamp) == ([1, 10, 17], True)
    await master.send(manual.M610["lamp_off"].request)
    for channel in 3, 12, 18:
        board.set_input(channel, True)
    request, expected = manual.M610["status"]
    replies = {await master.send(request) for _ in range(10)}
    assert len(replies) > 1
    assert {r[:3] + bytes([r[3] & 0x09]) + r[4:] for r in replies} == {expected}
    await master.send(manual.M610["lamp_blink"].request)
    assert board.lamp
    await asyncio.sleep(0.5)
    assert not board.lamp


@virtual
async def test_vdo():
    board, master = alone("vdo")
    for example in manual.VDO.values():
        await play(master, example)
    assert on(board.relays) == [1, 2]
    for channel, reply in manual.VDO_STATES.items():
        board.relays[:] = [n == channel for n in range(1, 9)]
        assert await master.send(manual.VDO["read_relays"].request) == reply
    for text, checksum in manual.VDO_CHECKSUMS.items():
        assert vdo_checksum(text) == checksum


@virtual
async def test_waveshare():
    board, master = alone("waveshare_relay", inputs=8)
    await play(master, manual.WAVESHARE["read_firmware"])
    for name in "flash_on_1_for_700ms", "flash_off_2_for_600ms", "relay_1_follows":
        frame = manual.WAVESHARE[name].request
        assert await master.send(frame, 1) == frame
    assert [(w.kind, w.states, w.seconds) for w in board.writes] == [
        ("flash_on", {1: True}, 0.7),
        ("flash_off", {2: False}, 0.6),
    ]
    assert (on(board.relays), on(board.modes)) == ([2], [1])


@virtual
async def test_waveshare_reversed_coils():
    board, master = alone("waveshare_relay", relays=32, reversed_coils=True)
    await master.ask("0F 0000 0020 04 00000800")
    assert on(board.relays) == [12]
    assert await master.send(rtu("01 01 0000 0020")) == manual.WAVESHARE_REVERSED_REPLY


@virtual
async def test_eletechsup():
    board, master = alone("n4d8b08", mode=0)
    frame = manual.ELETECHSUP["relay_1_on"].request
    assert await master.send(frame) == frame
    assert on(board.relays) == [1]
    board.set_input(8, True)
    reply = await master.send(manual.ELETECHSUP["read_inputs"].request)
    assert reply == rtu("01 03 10" + "0000" * 7 + "0001")
