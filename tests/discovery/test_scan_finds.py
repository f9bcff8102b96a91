"""What a scan finds, on which lines, and how soon. Times are virtual."""

import pytest

from simulator import Fault
from tests.flows.dialog import add_found, new_bus, scan
from tests.wiring import DEVICE

pytestmark = pytest.mark.usefixtures("only_reads")

SILENT = {"silent_on_error": True, "whole_bank_only": True}


async def assert_added(dialog, units):
    """Add what was found: these boards, with their models, addresses and counts."""
    found = sorted(await add_found(dialog), key=lambda b: (b["address"], b["model"]))
    wanted = sorted((u.data for u in units), key=lambda b: (b["address"], b["model"]))
    assert len(found) == len(wanted), found
    for board, data in zip(found, wanted, strict=True):
        assert board.items() >= data.items()


@pytest.mark.parametrize(
    ("model", "address", "counts", "sim"),
    [
        ("dam0808ta", 1, {}, {}),
        ("dam0808ta", 200, {}, {}),
        ("dam0808ta", 1, {}, {"turnaround": 0.08}),
        ("damt3232m", 1, {"relays": 32, "inputs": 32, "analog_inputs": 16}, {}),
        ("dam", 1, {"relays": 4, "inputs": 4, "analog_outputs": 4}, {}),
        ("dam", 1, {"relays": 5, "inputs": 3, "analog_inputs": 7}, {}),
        ("dam", 9, {"relays": 4, "inputs": 0}, SILENT),
        ("waveshare_relay", 1, {"relays": 8, "inputs": 8}, {}),
        ("waveshare_relay", 1, {"relays": 30, "inputs": 0}, {"reversed_coils": True}),
        ("waveshare_relay", 1, {"relays": 16, "inputs": 0}, SILENT),
        ("waveshare_analog", 1, {}, {}),
        ("r421a08", 1, {}, {}),
        ("n4d8b08", 1, {}, {}),
        ("waveshare_analog_output", 1, {}, {}),
        ("r421b16", 1, {}, {}),
        ("n4d3e16", 1, {}, {}),
        ("n4dih32", 1, {}, {}),
        ("23io", 1, {"relays": 16, "inputs": 16}, {}),
        ("23io", 1, {"relays": 64, "inputs": 64}, {}),
        ("23io_coils", 1, {"relays": 24, "inputs": 24}, {}),
        ("wb_mr6c", 1, {}, {}),
        ("wb_mcm8", 1, {}, {}),
        ("ebyte", 1, {"relays": 4, "inputs": 4}, {}),
        ("zhongsheng", 1, {"relays": 8, "inputs": 8}, {}),
        ("dingtian", 1, {"relays": 4, "inputs": 4}, {}),
        ("adam_4150", 1, {}, {}),
        ("generic_modbus", 1, {"relays": 4, "inputs": 2, "analog_inputs": 0}, {}),
        ("generic_modbus", 1, {"relays": 2}, {"silent_on_error": True}),
        ("generic_modbus", 255, {"relays": 8}, SILENT),
    ],
)
async def test_a_lone_board_at_factory_settings_is_shown_within_5_s(
    rig, model, address, counts, sim
):
    rig.board(model, address, sim=sim, **counts)
    await rig.start([])
    began = rig.now

    dialog = await scan(rig)

    assert rig.now - began <= 5
    await assert_added(dialog, rig.units)


async def test_all_modbus_addresses_are_swept_within_30_s(rig):
    rig.board("r421a08", 253)
    await rig.start([])
    began = rig.now

    dialog = await scan(rig)

    assert rig.now - began <= 30
    assert {request[0] for request in rig.line.requests} >= set(range(1, 256))
    await assert_added(dialog, rig.units)


async def test_three_families_go_from_a_new_bus_to_a_relay_with_nothing_typed(rig):
    rig.board("dam0808ta", 37).title = "Juying DAM0808TA"
    rig.board("waveshare_relay", 112, relays=16).title = "Waveshare Modbus Relay"
    rig.board("vdo", 63).title = "VDO WZH-K-R4"
    rig.wire()
    bus = await (await new_bus(rig, "serial")).submit(device=DEVICE)
    dialog = await (await (await bus.follow()).choose("scan")).wait()
    await (await dialog.choose("scan_to_end")).wait()

    assert (await dialog.choose("add_found")).outcome == "created"

    for unit in rig.units:
        await unit.call("switch.turn_on", "relay_2")
        assert unit.on() == [2]
        unit.assert_writes({2: True})
    rig.line.requests.clear()


@pytest.mark.parametrize(
    "line",
    [
        {},
        {"echo": True},
        {"network": True, "latency": 0.02},
        {"network": True, "latency": 0.3},
    ],
    ids=str,
)
async def test_every_family_on_one_line_is_found_once(rig, line):
    rig.board("dam0808ta", 3)
    rig.board("damt3232m", 4)
    rig.board("waveshare_relay", 10, relays=32, sim=SILENT)
    rig.board("waveshare_analog", 85)
    rig.board("r421a08", 47)
    rig.board("n4d8b08", 48)
    rig.board("generic_modbus", 170, relays=4)
    for model, address in (("m610", 3), ("m610", 63), ("vdo", 3), ("vdo", 99)):
        rig.board(model, address)
    rig.wire(**{key: value for key, value in line.items() if key != "echo"})
    rig.line.echo = "echo" in line
    await rig.start([])

    dialog = await scan(rig, to_end=True)

    assert "\n\n" not in dialog.placeholders["boards"]
    await assert_added(dialog, rig.units)


@pytest.mark.parametrize(
    ("model", "address", "baudrate", "parity", "seconds"),
    [
        ("dam0808ta", 77, 38400, "N", 6),
        ("waveshare_relay", 1, 115200, "N", 6),
        ("m610", 1, 1200, "N", 8),
        ("damt3232m", 5, 19200, "E", 90),
        ("m610", 40, 1200, "N", 100),
        ("waveshare_relay", 60, 19200, "N", 130),
        ("vdo", 12, 4800, "N", 300),
        ("waveshare_relay", 60, 9600, "O", 400),
    ],
)
async def test_the_line_settings_of_a_new_serial_bus_are_found(
    rig, model, address, baudrate, parity, seconds
):
    rig.board(model, address, sim={"baudrate": baudrate, "parity": parity})
    await rig.start([])
    began = rig.now

    dialog = await scan(rig)

    assert rig.now - began <= seconds
    assert dialog.placeholders["line"] == f"{baudrate} 8{parity}1"
    await assert_added(dialog, rig.units)
    assert rig.entry.data == rig.entry_data | {"baudrate": baudrate, "parity": parity}
    [subentry] = rig.entry.subentries.values()
    rig.units[0].title = subentry.title
    assert rig.units[0].state("relay_1") == "off"


async def test_boards_that_garble_each_other_at_254_still_give_the_baud_rate_away(rig):
    for address in (5, 6):
        rig.board("dam0808ta", address, sim={"baudrate": 19200})
    await rig.start([])
    began = rig.now

    dialog = await scan(rig)
    assert rig.now - began <= 15
    await (await dialog.choose("scan_to_end")).wait()

    await assert_added(dialog, rig.units)


async def test_a_speed_that_the_adapter_lacks_is_passed_over(rig):
    rig.board("dam0808ta", sim={"baudrate": 19200})
    await rig.start([])
    connect = rig.line.connect

    def connect_slowly_only(protocol, *, baudrate, **settings):
        if baudrate > 19200:
            raise ValueError
        return connect(protocol, baudrate=baudrate, **settings)

    rig.line.connect = connect_slowly_only

    await assert_added(await scan(rig), rig.units)


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_a_lone_board_behind_a_slow_gateway(rig, framing):
    rig.board("waveshare_relay", 40, relays=4)
    await rig.start([], network=True, framing=framing, latency=0.3)
    await assert_added(await scan(rig), rig.units)


@pytest.mark.parametrize(
    ("model", "turnaround"),
    [("waveshare_relay", 0.15), ("r421a08", 0.1), ("m610", 0.15), ("vdo", 0.28)],
)
async def test_a_board_that_answers_late_is_found_at_its_own_address(
    rig, model, turnaround
):
    rig.board(model, 30, sim={"turnaround": turnaround})
    await rig.start([])
    await assert_added(await scan(rig), rig.units)


@pytest.mark.parametrize("framing", ["tcp", "ascii"])
async def test_other_framings(rig, framing):
    rig.board("damt3232m", 9)
    rig.board("generic_modbus", 30, relays=4)
    await rig.start([], framing=framing)
    await assert_added(await scan(rig, to_end=True), rig.units)


@pytest.mark.parametrize(
    ("model", "address", "any_unit"),
    [
        ("dam_e3025", 0, False),
        ("dam_e3025", 1, True),
        ("waveshare_relay", 1, True),
        ("generic_modbus", 1, True),
    ],
)
async def test_an_ethernet_board_is_one_board(rig, model, address, any_unit):
    rig.board(model, address, sim={"any_unit": any_unit})
    await rig.start([], framing="tcp", baudrate=None)

    dialog = await scan(rig)

    assert dialog.menu == ["add_found"]
    await assert_added(dialog, rig.units)
    assert (await scan(rig)).step == "scan_empty"


@pytest.mark.parametrize("used", [5, 254])
async def test_a_juying_board_in_use_is_not_found_at_its_other_address(rig, used):
    rig.board("dam0808ta", 5).data["address"] = used
    await rig.start(options={"input_interval": 1000})
    assert (await scan(rig)).step == "scan_empty"


async def test_a_juying_board_that_shares_its_own_address_is_used_at_254(rig):
    juying = rig.board("dam0808ta", 1)
    rig.board("waveshare_relay", 1, relays=4)
    await rig.start([])
    juying.data["address"] = 254

    dialog = await scan(rig)

    assert "Two boards answer at address 1." in dialog.placeholders["boards"]
    await assert_added(dialog, [juying])


async def test_a_device_with_no_channels_is_not_listed(rig):
    rig.board("generic_modbus", 1, first_relay=500)
    board = rig.board("waveshare_relay", 2)
    await rig.start([])
    await assert_added(await scan(rig), [board])


@pytest.mark.parametrize("fault", [Fault.EXCEPTION, Fault.LOST_REPLY, Fault.LATE_REPLY])
@pytest.mark.parametrize("spoilt", [1, 3, 7])
@pytest.mark.parametrize("silent", [False, True])
async def test_one_fault_does_not_change_a_count(rig, fault, spoilt, silent):
    sim = {"silent_on_error": silent}
    rig.board("damt3232m", 1, relays=32, inputs=16, analog_inputs=16, sim=sim)
    await rig.start([])
    rig.line.fail_next(fault, when=lambda _: len(rig.line.requests) > spoilt)

    await assert_added(await scan(rig), rig.units)
    assert rig.line.faults == {fault: 1}


async def test_a_board_whose_answers_never_agree_is_asked_about(rig):
    rig.board("damt3232m", 1)
    await rig.start([])
    rig.line.fault_rate, rig.line.fault_kinds = 0.6, [Fault.EXCEPTION]
    rig.line.fault_filter = lambda _, request: request[1] in (0x01, 0x02)

    dialog = await (await scan(rig)).choose("add_found")

    assert dialog.step == "confirm_model"


async def test_noise_and_a_busy_board_lose_and_invent_nothing(rig):
    rig.board("dam0808ta", 3)
    rig.board("waveshare_relay", 20, relays=16, inputs=0)
    rig.board("vdo", 7)
    await rig.start([])
    rig.line.fault_rate = 0.05
    rig.line.fault_kinds = [
        *(Fault.NOISE, Fault.HEARTBEAT, Fault.FOREIGN_FRAME),
        *(Fault.SPLIT_REPLY, Fault.FLIPPED_REPLY, Fault.BUSY),
    ]
    dialog = await scan(rig, to_end=True)
    rig.line.clear_faults()

    await assert_added(dialog, rig.units)
