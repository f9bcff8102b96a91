"""Guests beside our own work. Times are virtual, and read off the wire."""

import asyncio
from contextlib import ExitStack
from statistics import median

import pytest

from devtools import reference_house as house
from tests.outputs.support import repairs
from tests.polling.test_house import BUTTON_BOARDS, READ_RELAYS, SLACK, Reads, watch
from tests.sharing.support import (
    VOLTAGE,
    VOLTS,
    exception,
    polling,
    read,
    sent_to,
    start_shared,
)

VALUES = (VOLTAGE, read(12), read(72))
LONG = read(0, 124)


def share_of(rig, address=10):
    guests = rig.entry.runtime_data.guests.describe()
    return next(guest["share"] for guest in guests if guest["address"] == address)


async def test_one_board_is_as_quick_beside_a_meter(rig, ports):
    await start_shared(rig)

    with polling(ports.connect(), *VALUES) as replies:
        reads = await watch(rig, 60)

    assert reads.longest([1]) < 0.06
    assert (len(replies), set(replies[::3])) == (180, {VOLTS})


@pytest.mark.parametrize(
    ("values", "is_in_use", "rate", "guarded"),
    [(1, False, 1, 1), (3, False, 2.3, 1.7), (3, True, 2.99, 1)],
)
async def test_the_house_sees_every_press_beside_its_meter(
    rig, ports, values, is_in_use, rate, guarded
):
    units = [rig.board(**data) for data in house.BOARDS.values()]
    await start_shared(rig)
    # That shows each DAM0808TA to have one read for its relays and its inputs.
    for on in (True, False) * is_in_use:
        for unit in units[1:4]:
            unit.sim.switch_by_hand(3, on)
            unit.sim.set_input(1, on)
        await rig.settle(3)
    await rig.settle(10)

    with polling(ports.connect(), *VALUES[:values]) as replies:
        reads = await watch(rig, 130)

    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.12
    assert reads.longest([4]) < 0.25
    assert not any(reply[0] & 0x80 for reply in replies)
    assert repairs(rig, "slow_line") == []
    # This line has one spare turn a second. Further ones come out of the slow reads.
    assert len(replies) >= 130 * rate
    assert reads.longest([2, 3, 4], READ_RELAYS) < guarded
    assert reads.longest([5], READ_RELAYS) < 32


@pytest.mark.parametrize(("boards", "role"), [(16, "button"), (31, "contact")])
async def test_a_guest_gets_through_on_a_full_line(rig, ports, boards, role):
    for address in range(11, 11 + boards):
        rig.board(address=address, channels={"input_1": {"role": role}})
    await start_shared(rig)
    await rig.settle(10)

    with polling(ports.connect(), VOLTAGE) as replies:
        await asyncio.sleep(30)

    assert replies == [VOLTS] * len(replies)
    assert len(replies) >= 28


async def test_a_flood_gets_a_quarter_and_costs_no_other_client(rig, ports):
    await start_shared(rig)

    with ExitStack() as stack:
        for _ in range(7):
            stack.enter_context(polling(ports.connect(), LONG, every=0))
        replies = stack.enter_context(polling(ports.connect(), VOLTAGE))
        await asyncio.sleep(120)

    assert 0.2 < share_of(rig) < 0.26
    assert set(replies) == {VOLTS}


async def test_a_sweep_of_all_addresses_takes_little_of_the_line(rig, ports):
    await start_shared(rig)
    client = ports.connect()

    with polling(ports.connect(), VOLTAGE) as replies:
        await asyncio.sleep(1)
        began = rig.now
        while rig.now < began + 300:
            for address in range(11, 248):
                assert (await client.ask(VOLTAGE, address))[1] in (0x0A, 0x0B)

    guests = rig.entry.runtime_data.guests.records
    assert sum(guests[address].busy for address in range(11, 248)) < 300 * 0.08
    assert set(replies) == {VOLTS}


async def test_a_command_waits_only_for_the_exchange_in_flight(rig, ports):
    await start_shared(rig)
    (unit,), delays = rig.units, []

    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(polling(ports.connect(), VOLTAGE, every=0))
        for step in range(40):
            await asyncio.sleep(0.3 + step / 173)
            began = rig.now
            await unit.call("switch.toggle", "relay_1")
            delays.append(unit.sim.moves[-1].time - began)

    unit.assert_writes(*[{1: True}, {1: False}] * 20)
    assert median(delays) < max(delays) < 0.031 + 0.012


async def test_a_long_read_is_whole_and_counts_in_the_shortest_sure_press(rig, ports):
    unit = rig.board(channels={"input_1": {"role": "button"}})
    await start_shared(rig)
    coordinator, reads = rig.entry.runtime_data, Reads(rig)
    await rig.settle()

    assert len(await ports.connect().ask(LONG)) == 250
    await rig.settle(60)

    assert sent_to(rig) == [LONG]
    longest = pytest.approx(reads.longest([1]), abs=0.01)
    assert coordinator.data.shortest_press == longest
    assert coordinator.boards[unit.id].shortest_sure_press() == longest
    assert repairs(rig, "slow_line")
    await rig.settle(300)
    assert (coordinator.data.shortest_press < 0.06, repairs(rig, "slow_line")) == (
        True,
        [],
    )


async def test_a_scan_at_other_baud_rates_does_not_cut_a_guest_off(rig, ports):
    await start_shared(rig)
    bus = rig.entry.runtime_data.bus
    home = bus.link.endpoint
    await bus.retune(type(home)(device=home.device, baudrate=19200))

    assert await ports.connect().ask(VOLTAGE) == VOLTS
    assert await ports.connect().ask(VOLTAGE, 9) == exception(VOLTAGE, 0x0B)
