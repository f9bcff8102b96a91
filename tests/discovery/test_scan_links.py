"""Scans behind gateways, in the wrong framing, and with boards that clash."""

import pytest

from simulator import Fault, QueueingGateway, StoringGateway, create_board, is_write
from simulator.framing import WRITE_FUNCTIONS
from tests.discovery.test_scan_finds import assert_added
from tests.flows.dialog import TEXTS, add_board, add_found, boards, scan
from tests.outputs.support import repairs

pytestmark = pytest.mark.usefixtures("only_reads")


async def timed_scan(rig, seconds):
    began = rig.now
    dialog = await scan(rig)
    assert rig.now - began <= seconds
    return dialog


@pytest.mark.parametrize(
    "model", ["dam0808ta", "waveshare_relay", "r421a08", "n4d8b08"]
)
async def test_behind_a_gateway_that_queues_we_never_run_ahead(rig, model):
    rig.board(model)
    gateway = QueueingGateway(slow_functions=[0x14])
    await rig.start([], framing="tcp", gateway=gateway)

    dialog = await timed_scan(rig, 15)
    await rig.settle(30)

    directions = [frame.direction for frame in rig.line.frames]
    assert set(directions[::2]) == {"request"}
    assert set(directions[1::2]) == {"reply"}
    await assert_added(dialog, rig.units)


async def test_the_dialog_says_why_such_a_gateway_makes_it_slow(rig):
    rig.board("waveshare_relay", 5)
    await rig.start([], framing="tcp", gateway=QueueingGateway())
    dialog = await add_board(rig, "scan")

    await rig.settle(12)

    assert "2.4 seconds" in (await dialog.refresh()).placeholders["note"]
    await assert_added(await dialog.wait(), rig.units)
    assert rig.line.connections == 1


@pytest.mark.parametrize(
    ("real", "chosen", "model", "address", "seconds"),
    [
        ("rtu", "tcp", "waveshare_relay", 1, 15),
        ("rtu", "tcp", "r421a08", 1, 15),
        ("rtu", "tcp", "dam0808ta", 77, 15),
        ("rtu", "tcp", "waveshare_relay", 8, 15),
        ("rtu", "tcp", "waveshare_relay", 12, 30),
        ("rtu", "tcp", "r421a08", 12, 30),
        ("tcp", "rtu", "waveshare_relay", 12, 30),
        ("rtu", "tcp", "waveshare_relay", 42, 90),
        ("rtu", "tcp", "waveshare_relay", 200, 160),
        ("rtu", "tcp", "vdo", 5, 300),
        ("tcp", "rtu", "waveshare_relay", 1, 15),
        ("ascii", "tcp", "damt3232m", 1, 60),
    ],
)
async def test_a_gateways_framing_is_found(rig, real, chosen, model, address, seconds):
    unit = rig.board(model, address)
    rig.wire(network=True, framing=real)
    rig.entry_data["framing"] = chosen
    await rig.start([])

    dialog = await timed_scan(rig, seconds)

    assert dialog.placeholders["line"] == real.upper()
    await assert_added(dialog, rig.units)
    assert rig.entry.data == rig.entry_data | {"framing": real}
    (unit.title,) = (subentry.title for subentry in rig.entry.subentries.values())
    assert unit.state("relay_1") == "off"
    assert not any(is_write(request, real) for request in rig.line.requests)


@pytest.mark.parametrize("gateway", [QueueingGateway, StoringGateway])
async def test_a_gateway_that_hangs_up_on_rtu_is_tried_with_modbus_tcp(rig, gateway):
    rig.board("waveshare_relay", 2)
    rig.wire(framing="tcp", gateway=gateway())
    rig.entry_data["framing"] = "rtu"
    await rig.start([])
    connect = rig.line.connect

    def connect_strictly(protocol):
        transport = connect(protocol)
        write = transport.write
        transport.write = lambda data: (
            transport.lose(None) if len(data) == 8 else write(data)
        )
        return transport

    rig.line.connect = connect_strictly
    await rig.reload()

    await assert_added(await scan(rig), rig.units)


async def test_no_rtu_read_begins_a_write_at_a_modbus_tcp_gateway(rig):
    await rig.start(network=True)

    await scan(rig)

    frames = [frame for frame in rig.line.requests if len(frame) == 8]
    assert len(frames) > 500
    assert not [f for f in frames if f[2:4] == b"\0\0" and f[7] in WRITE_FUNCTIONS]


@pytest.mark.parametrize("line", [{}, {"bytesize": 7, "parity": "E"}])
async def test_ascii_is_found_on_a_serial_port(rig, line):
    rig.board("generic_modbus", relays=4)
    rig.wire(framing="ascii", **line)
    rig.entry_data["framing"] = "rtu"
    await rig.start([])

    dialog = await timed_scan(rig, 15)

    assert dialog.placeholders["line"] == f"9600 {'7E1' if line else '8N1'} ASCII"
    await assert_added(dialog, rig.units)
    assert rig.entry.data == rig.entry_data | {"framing": "ascii"} | line


async def test_the_dialog_says_what_it_tries_and_blames_nothing(rig):
    rig.board("waveshare_relay", 60, sim={"baudrate": 19200})
    await rig.start([])
    dialog, tried = await add_board(rig, "scan"), set()

    while dialog.step == "scan":
        tried.add((dialog.placeholders["line"], dialog.placeholders["addresses"]))
        await rig.settle()
        await dialog.refresh()

    everywhere = "1\N{EN DASH}253"
    assert tried >= {("9600 8N1", everywhere), ("19200 8N1", everywhere)}
    assert "wire" not in TEXTS["config_subentries"]["board"]["progress"]["scan"]


async def test_low_addresses_at_a_usual_baud_rate_come_early(rig):
    rig.board("waveshare_relay", 5, sim={"baudrate": 19200})
    await rig.start([])

    await assert_added(await timed_scan(rig, 10), rig.units)


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay", "r421a08"])
async def test_two_new_boards_at_one_address_are_named_at_once(rig, model, network):
    first, second = rig.board(model), rig.board(model)
    await rig.start([], network=network)

    dialog = await timed_scan(rig, 15)

    assert (dialog.step, dialog.menu) == ("scan_clash", ["scan_again", "scan_on"])
    assert "at address 1." in dialog.placeholders["clashes"]
    second.sim.power_off()
    await assert_added(await (await dialog.choose("scan_again")).wait(), [first])


async def test_noise_at_every_address_is_no_clash(rig):
    await rig.start()
    loop = rig.hass.loop
    rig.line.on_frame = lambda frame: (
        frame.direction == "request" and loop.call_soon(rig.line.inject, b"\x07\x99")
    )
    dialog = await add_board(rig, "scan")

    await rig.settle(60)

    assert (await dialog.refresh()).step == "scan"
    dialog.close()


async def test_the_repair_names_a_clash_too(rig):
    unit = rig.board("waveshare_relay")
    await rig.start()

    rig.line.boards.append(second := create_board("waveshare_relay", 1))
    await rig.settle(15)
    assert [each["address"] for each in repairs(rig, "address_clash")] == ["1"]

    second.power_off()
    await rig.settle(20)
    assert (repairs(rig, "address_clash"), unit.state("relay_1")) == ([], "off")


async def test_a_dead_board_on_a_noisy_line_is_no_clash(rig):
    rig.board("dam0808ta", 2)
    dead = rig.board("waveshare_relay")
    await rig.start()
    rig.line.fault_rate, rig.line.fault_kinds = 0.2, [Fault.NOISE, Fault.FLIPPED_REPLY]

    dead.sim.power_off()
    await rig.settle(80)

    assert (len(repairs(rig, "board_silent")), repairs(rig, "address_clash")) == (1, [])


@pytest.mark.parametrize("network", [False, True])
async def test_a_scan_to_the_end_that_is_cut_short_says_so(rig, network):
    rig.board("waveshare_relay")
    await rig.start([], network=network)
    dialog = await (await scan(rig)).choose("scan_to_end")
    await rig.settle(5)

    rig.line.unplug()
    await dialog.wait()

    assert TEXTS["common"]["scan_cut_short"] in dialog.placeholders["boards"]
    assert dialog.menu == ["add_found", "scan_again"]


async def test_a_board_that_is_not_at_the_address_typed_can_be_scanned_for(rig):
    rig.board("waveshare_relay", 3)
    await rig.start([])
    dialog = await (await add_board(rig, "manual")).submit(model="waveshare_relay")
    assert await dialog.refused(address=9) == {"base": "no_answer"}

    await add_found(await (await dialog.submit(instead="scan")).wait())

    assert [board["address"] for board in boards(rig)] == [3]


async def test_a_gateway_that_queues_and_hangs_up_loses_no_ping(rig):
    rig.board("r421a08")
    await rig.start([], framing="tcp", gateway=QueueingGateway(), hangs_up_after=0.002)

    dialog = await timed_scan(rig, 16)

    assert [board["model"] for board in await add_found(dialog)] == ["r421a08"]
