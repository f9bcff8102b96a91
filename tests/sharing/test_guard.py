"""A guest never moves our relays. The rig fails a test on any write to them."""

import asyncio

import pytest

from simulator import create_board
from simulator.gateways import QueueingGateway
from tests.outputs.support import edit
from tests.sharing.support import (
    METER,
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

ON = write(0, 0xFF00, function=5)
SETTING = write(1, 5)
WRITES = [
    *(ON, SETTING, write_bytes(3, bytes.fromhex("0004 000A"))),
    *map(bytes.fromhex, ["0F 0000 0008 01 FF", "16 0001 0000 0100", "15 01 06"]),
    bytes.fromhex("17 0000 0001 0001 0001 02 0100"),
]


async def refuses(client, pdu, address=METER):
    return await client.ask(pdu, address) == exception(pdu, 1)


@pytest.mark.parametrize("framing", ["tcp", "rtu"])
async def test_no_write_reaches_an_address_that_we_answer(rig, ports, framing):
    rig.board(pending_addresses=[7])
    rig.board("waveshare_relay", 2)
    rig.board("r421a08", 3).data["priority"] = "damaged"
    await start_shared(rig, writes=True)
    client = ports.connect(framing)

    for address in (0, 1, 2, 3, 7, 254):
        for pdu in WRITES:
            assert await refuses(client, pdu, address), (address, pdu)

    assert await client.ask(read(0, 8, function=1), 1) == bytes.fromhex("01 01 00")
    assert await client.ask(SETTING) == SETTING
    assert [unit.sim.setting_writes for unit in rig.units] == [[], [], []]


async def test_other_writes_need_the_option(rig, ports):
    meter = await start_shared(rig)
    client = ports.connect()

    assert all([await refuses(client, pdu) for pdu in WRITES])
    assert sent_to(rig) == []

    options = rig.entry.options | {"share_writes": True}
    rig.hass.config_entries.async_update_entry(rig.entry, options=options)
    await rig.settle()
    assert (await client.ask(SETTING), meter.registers[1]) == (SETTING, 5)


async def test_a_board_in_use_at_254_has_an_address_of_its_own_too(rig, ports):
    # It is not moved to its own address while a change waits.
    unit = rig.board(address=5)
    unit.data |= {"address": 254, "pending_addresses": [6]}
    unit.sim.power_off()
    await start_shared(rig, writes=True)
    client = ports.connect()

    assert await client.ask(ON, 5) == exception(ON, 0x0A)
    unit.sim.power_on()
    await rig.settle(5)
    assert await refuses(client, ON, 5)
    assert await client.ask(SETTING) == SETTING

    unit.sim.power_off()
    await rig.settle(6)
    unit.sim.address = 6
    unit.sim.power_on()
    assert (await client.ask(ON, 6))[0] & 0x80
    await rig.settle(6)
    assert await refuses(client, ON, 6)


async def test_a_damaged_board_at_254_could_be_anywhere(rig, ports):
    rig.board(address=5).data |= {"address": 254, "priority": "damaged"}
    await start_shared(rig, writes=True)

    assert await ports.connect().ask(ON, 5) == exception(ON, 0x0A)


@pytest.mark.parametrize("model", ["damt3232m", "generic_modbus", "dam_e3025"])
async def test_an_ethernet_board_that_ignores_the_unit_id(rig, ports, model):
    rig.board(model, sim={"any_unit": True})
    await start_shared(rig, writes=True, framing="tcp")
    rig.line.boards.pop()
    client = ports.connect()

    assert all([await refuses(client, ON, address) for address in (9, 233, 255)])


@pytest.mark.parametrize("queues", [False, True])
async def test_one_board_behind_a_gateway_is_not_taken_for_that(rig, ports, queues):
    gateway = QueueingGateway() if queues else None
    meter = await start_shared(rig, writes=True, framing="tcp", gateway=gateway)
    client = ports.connect()

    with polling(client, SETTING, every=5) as replies:
        await asyncio.sleep(14)

    assert replies[-2:] == [SETTING] * 2
    assert len(meter.setting_writes) == replies.count(SETTING)
    assert await refuses(client, ON, 255)


@pytest.mark.parametrize(
    ("model", "pdu"),
    [
        ("m610", write_bytes(0, bytes.fromhex("AA 00 0A 01 01 FF 55 00"))),
        ("m610", write_bytes(0xAA, bytes.fromhex("0000 AA 33 0A 01 03 01 55 00"))),
        # A read, whose checksum would be the command and the data.
        ("m610", bytes.fromhex("01 AA00 0A01")),
        ("vdo", write_bytes(0, b"&0100@Cfj\r")),
    ],
)
async def test_what_a_board_of_another_protocol_would_obey(rig, ports, model, pdu):
    rig.board(model)
    await start_shared(rig, writes=True)
    client = ports.connect()

    assert (await client.ask(pdu))[0] & 0x80
    assert (sent_to(rig), await client.ask(VOLTAGE)) == ([], VOLTS)


async def test_a_write_that_waits_is_checked_again(rig, ports):
    unit = rig.board()
    await start_shared(rig, writes=True)
    rig.line.boards.append(newcomer := create_board("dam0808ta", 7))
    busy = ports.connect()
    for _ in range(3):
        await busy.ask(read(0, 124))

    asking = asyncio.ensure_future(refuses(ports.connect(), ON, 7))
    await asyncio.sleep(0.01)
    await edit(unit, pending_addresses=[7])

    assert (await asking, newcomer.writes) == (True, [])


async def test_bad_reads_of_our_board_do_not_hold_up_our_own(rig, ports):
    unit = rig.board("n4d8b08", sim={"mode": 0})
    await start_shared(rig)
    states, bad = unit.history("input_1"), read(0x500, 8, function=3)

    with polling(ports.connect(), read(1, 8, function=3), bad, every=0, address=1):
        for _ in range(200):
            unit.sim.press(1, 0.15)
            await asyncio.sleep(0.4)

    assert states.count("on") >= 185


async def test_an_ethernet_board_that_is_damaged_or_was_added_twice(rig, ports):
    one, two = (rig.board("generic_modbus", n, sim={"any_unit": True}) for n in (1, 2))
    await start_shared(rig, writes=True, framing="tcp")
    del rig.line.boards[1:]
    await rig.settle(10)
    assert await refuses(ports.connect(), ON, 9)

    for unit in (one, two):
        await edit(unit, priority="damaged")
    await rig.reload()
    assert await ports.connect().ask(ON, 9) == exception(ON, 0x0A)


@pytest.mark.parametrize(("timeout", "gateway"), [(1500, None), (0, 1), (0, 1.1)])
async def test_a_search_that_outlasts_one_request_goes_on(rig, ports, timeout, gateway):
    gateway = gateway and QueueingGateway(gateway)
    options = {"timeout": timeout}
    await start_shared(
        rig, writes=True, framing="tcp", gateway=gateway, options=options
    )

    with polling(ports.connect(), SETTING, every=5) as replies:
        await asyncio.sleep(44)

    assert replies[-4:] == [SETTING] * 4
    assert len(sent_to(rig, 233)) <= 2


async def test_255_is_refused_beside_an_eletechsup(rig, ports):
    rig.board("r421a08")
    await start_shared(rig, writes=True)

    assert await refuses(ports.connect(), SETTING, 255)
