"""The register maps of the smaller families, and the options that vary a map."""

import asyncio

import pytest

from .master import alone, on, virtual
from .test_boards import power_cycle, tap

WIDE = {"relays": 32, "inputs": 32}


@pytest.mark.parametrize(
    ("model", "options", "pdu", "reply"),
    [
        ("23io", {}, "03 0000 0002", "03 04 0001 0000"),
        ("23io", {}, "03 0080 0002", "03 04 0000 0001"),
        ("23io", WIDE, "03 0070 0002", "03 04 0001 0000"),
        ("23io", WIDE, "03 00C0 0002", "03 04 0002 0000"),
        ("23io", {}, "03 00FE 0001", "03 02 0003"),
        ("23io", {}, "03 00F7 0001", None),
        ("23io", {}, "01 0000 0008", None),
        ("23io_coils", {}, "01 0000 0008", "01 01 01"),
        ("23io_coils", {}, "02 0000 0008", "02 01 02"),
        ("23io_coils", {}, "03 0080 0001", "03 02 0001"),
        ("23io_coils", {}, "03 0090 0001", "03 02 0002"),
        ("23io_coils", WIDE, "03 00F7 0001", "03 02 091C"),
        ("23io_coils", {}, "03 0000 0001", None),
        ("ebyte", {}, "03 07D0 0007", "03 0E" + b"MA01-AXCX4040\0".hex()),
        ("ebyte", {"model_text": "ME31"}, "03 07D1 0002", "03 04 3331 0000"),
        ("zhongsheng", {}, "03 0000 0002", "03 04 0001 0000"),
        ("zhongsheng", {}, "03 0032 0001", "03 02 0001"),
        ("dingtian", {"relays": 4}, "03 0000 0002", "03 04 0004 0001"),
        ("dingtian", {}, "03 000A 0001", "03 02 0002"),
        ("dingtian", {}, "01 0000 0008", "81 01"),
        ("adam_4150", {}, "03 00D2 0001", "03 02 4150"),
        ("adam_4150", {}, "01 0010 0008", "01 01 01"),
        ("adam_4150", {}, "01 0000 0007", "01 01 02"),
        ("adam_6050", {}, "01 0000 000C", "01 02 02 00"),
        ("adam_6060", {}, "02 0000 0007", "82 02"),
        ("adam_6060", {}, "03 00D2 0001", "83 02"),
        ("wago_750", {}, "01 0000 0008", "01 01 02"),
        ("wago_750", {}, "01 0200 0008", "01 01 01"),
        ("wago_750", {}, "03 2002 0001", "03 02 1234"),
        ("logo_8", {}, "02 0000 0018", "02 03 02 00 00"),
        ("logo_8", {}, "01 2000 0004", "01 01 01"),
        ("logo_8", {}, "01 0000 0004", "01 01 00"),
        ("dam0808ta", {}, "04 0001 0002", "04 04 0100 0200"),
        ("dam0808ta", {"state_registers": "low"}, "04 0001 0002", "04 04 0001 0002"),
        (
            "dam0808ta",
            {"state_registers": "swapped"},
            "04 0001 0002",
            "04 04 0200 0100",
        ),
        ("dam0808ta", {"state_registers": "absent"}, "04 0001 0002", "84 02"),
    ],
)
@virtual
async def test_reads_with_relay_1_and_input_2_on(model, options, pdu, reply):
    board, master = alone(model, **options)
    board.switch_by_hand(1, True)
    board.set_input(2, True)
    assert await master.ask(pdu) == (reply and bytes.fromhex(reply).hex(" ").upper())


@pytest.mark.parametrize(
    ("model", "pdu", "states"),
    [
        ("23io", "06 0000 0100", {1: True}),
        ("23io", "06 0007 0200", {8: False}),
        ("23io_coils", "05 0001 FF00", {2: True}),
        ("23io_coils", "06 0080 00FF", dict.fromkeys(range(1, 9), True)),
        ("ebyte", "05 0003 FF00", {4: True}),
        ("zhongsheng", "06 0001 0001", {2: True}),
        ("zhongsheng", "06 0034 0001", dict.fromkeys(range(1, 9), True)),
        ("dingtian", "06 0002 0301", {1: True, 2: False}),
        ("dingtian", "06 0002 04FF", {3: True}),
        ("adam_6050", "05 0015 FF00", {6: True}),
        ("wago_750", "05 0200 FF00", {1: True}),
        ("logo_8", "05 0001 FF00", {2: True}),
    ],
)
@virtual
async def test_writes(model, pdu, states):
    board, master = alone(model)
    assert bytes.fromhex(await master.ask(pdu)) == bytes.fromhex(pdu)
    assert [write.states for write in board.writes] == [states]
    assert on(board.relays) == [n for n, state in states.items() if state]


@pytest.mark.parametrize(
    ("model", "options", "write", "soon", "later"),
    [
        ("23io", {}, "06 00FA 0000", [2, 3], [2, 3]),
        ("23io", {}, "06 00FA 0001", [1, 2, 3], [1, 2, 3]),
        ("23io", {}, "06 00FA 0002", [1], [1]),
        ("23io", {}, "06 00FA 0003", [1, 2, 3], [2, 3]),
        ("23io_coils", {}, "06 00FA 0004", [1, 3], [1, 3]),
        ("23io_coils", {}, "06 00FA 0005", [1], []),
        ("ebyte", {}, "06 0578 0002", [1, 2, 3], [2, 3]),
        ("zhongsheng", {}, "06 0096 0001", [1, 2, 3], [2, 3]),
        ("zhongsheng", {}, "06 0096 0002", [1, 2, 3], [1, 2, 3]),
        ("dam", {"mode_numbers": ["normal", "interlock"]}, "06 03EB 0001", [1], [1]),
    ],
)
@virtual
async def test_modes(model, options, write, soon, later):
    board, master = alone(model, **options)
    for relay in 2, 3:
        board.switch_by_hand(relay, True)
    await master.ask(write)
    board.press(1)
    assert on(board.relays) == soon
    await asyncio.sleep(1.1)
    assert on(board.relays) == later
    assert [each.what for each in board.setting_writes] == ["mode"]


@pytest.mark.parametrize(
    ("model", "options", "write", "seconds"),
    [
        ("ebyte", {"mode": 1}, "05 0000 FF00", 1),
        ("zhongsheng", {}, "06 0000 0100", 2.55),
    ],
)
@virtual
async def test_timed_on(model, options, write, seconds):
    board, master = alone(model, **options)
    await master.ask(write, wait=5)
    start, end = board.moves
    assert end.time - start.time == pytest.approx(seconds)


@pytest.mark.parametrize("write", ["06 00FE 0008", "06 00FB 0000"])
@pytest.mark.parametrize("model", ["23io", "23io_coils"])
@virtual
async def test_23io_factory_reset(model, write):
    board, master = alone(model, 5, mode=1)
    await master.ask("06 00FE 0007", 5)
    await master.ask(write, 5)
    power_cycle(board)
    tap(board, 1)
    assert (board.address, board.baudrate, board.moves) == (1, 9600, [])
    assert [each.what for each in board.setting_writes] == ["line", "factory_reset"]


@virtual
async def test_ebyte_power_on_states():
    board, master = alone("ebyte")
    await master.ask("0F 0064 0002 01 02")
    assert (await master.ask("01 0064 0004"), board.moves) == ("01 01 02", [])
    power_cycle(board)
    assert (on(board.relays), len(board.setting_writes)) == ([2], 2)


@virtual
async def test_units():
    _, master = alone("zhongsheng")
    await master.ask("06 0032 0009")
    assert await master.ask("03 0032 0001", 9) == "03 02 00 09"
    _, master = alone("wago_750")
    assert await master.ask("02 0000 0008", 0) == await master.ask("02 0000 0008", 77)
    _, master = alone("generic_modbus", 0)
    assert await master.ask("05 0000 FF00", 0) == "05 00 00 FF 00"
    assert await master.ask("01 0000 0008", 1) is None


@pytest.mark.parametrize(
    ("options", "pdu", "reply"),
    [
        ({"first_state": 2}, "01 0000 0004", "01 01 0B"),
        ({"state_table": "discrete", "first_state": 8}, "02 0008 0002", "02 01 02"),
        ({"first_state": 8, "state_on": 0}, "01 0008 0002", "01 01 01"),
        ({"state_table": "input_bits"}, "04 0000 0001", "04 02 00 02"),
        ({"state_table": "bits", "state_on": 0}, "03 0000 0001", "03 02 00 01"),
        ({"state_table": "input_register"}, "04 0000 0002", "04 04 00 00 00 01"),
        (
            {"state_table": "register", "state_on": 5, "state_off": 6},
            "03 0000 0002",
            "03 04 00 06 00 05",
        ),
    ],
)
@virtual
async def test_state_apart_from_commands(options, pdu, reply):
    board, master = alone("generic_modbus", relays=2, **options)
    await master.ask("0F 0000 0002 01 03")
    board.switch_by_hand(1, False)
    assert await master.ask("01 0000 0002") == "01 01 03"
    assert await master.ask(pdu) == reply


@virtual
async def test_a_command_register_reads_as_written():
    options = {"relay_table": "register", "on_value": 7, "first_state": 1}
    board, master = alone("generic_modbus", relays=1, **options)
    await master.ask("06 0000 0007")
    board.switch_by_hand(1, False)
    assert await master.ask("03 0000 0002") == "03 04 00 07 00 00"
