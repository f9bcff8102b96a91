"""No press is lost in a busy house. Times are virtual, and read off the wire."""

import asyncio
from itertools import pairwise

import pytest

from devtools import reference_house as house
from simulator import Fault
from tests.flows.dialog import add_board
from tests.outputs.support import GROUPED, OneOf, edit, lengths, repairs

READ_RELAYS, READ_INPUTS, READ_ANALOG = 1, 2, 4
BUTTON_BOARDS = (2, 3, 5)
# What the real process adds to a cycle.
SLACK = 0.004


async def start_house(rig, *more, baudrate=9600, sim=None):
    for data in (*house.BOARDS.values(), *more):
        rig.board(**data, sim=(sim or {}).get(data["address"]))
    await rig.start(baudrate=baudrate)
    await rig.settle(10)
    return rig.units


class Reads:
    """When each kind of read went to each board, from now on."""

    def __init__(self, rig):
        self._times = {}
        rig.line.on_frame = self._note

    def _note(self, frame):
        if frame.direction == "request":
            # A DAM0808TA has one read for its relays and its inputs.
            is_joint = frame.data[1:6] == b"\4\0\1\0\2"
            for function in (1, 2) if is_joint else frame.data[1:2]:
                self._times.setdefault((frame.data[0], function), []).append(frame.time)

    def _cycles(self, address, function):
        return [b - a for a, b in pairwise(self._times[address, function])]

    def longest(self, addresses, function=READ_INPUTS):
        return max(max(self._cycles(address, function)) for address in addresses)

    def share_missed(self, press):
        """Return the chance that a press on the worst board falls between two reads."""
        boards = (self._cycles(address, READ_INPUTS) for address in BUTTON_BOARDS)
        return max(
            sum(max(cycle + SLACK - press, 0) for cycle in cycles) / sum(cycles)
            for cycles in boards
        )


async def watch(rig, seconds):
    reads = Reads(rig)
    await asyncio.sleep(seconds)
    return reads


async def test_at_rest_every_read_keeps_its_deadline(rig):
    await start_house(rig)

    reads = await watch(rig, 130)

    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.12
    assert reads.longest([4]) < 0.25
    assert reads.longest([2, 3, 4], READ_RELAYS) < 1
    assert reads.longest([1], READ_RELAYS) < 3
    assert reads.longest([6], READ_ANALOG) < 3
    assert reads.longest([5], READ_RELAYS) < 16
    assert (rig.line.gap_violations, repairs(rig, "slow_line")) == (0, [])


async def test_ten_fail_safes_cost_no_press(rig):
    lights, _, _, utility, *_ = await start_house(rig)
    await lights.call("switch.turn_on", "relay_22")
    lights.assert_writes({22: True})
    loads = [(lights, range(25, 32)), (utility, (1, 2, 3))]
    safe = {"role": "switch", "fail_safe": 30}
    for unit, relays in loads:
        keys = [f"relay_{relay}" for relay in relays]
        await edit(unit, channels=unit.data["channels"] | dict.fromkeys(keys, safe))
        await unit.call("switch.turn_on", keys)
    await rig.settle(3)

    reads = await watch(rig, 130)
    await rig.crash()

    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.12
    # Every turn is taken on this line, so each renewal puts these off.
    assert reads.longest([1, 2, 3, 4], READ_RELAYS) < 1.6
    for unit, relays in loads:
        assert all(move.on for move in unit.sim.moves)
        leases = OneOf(*(("flash_on", relay, 30) for relay in relays))
        unit.assert_repeated_writes(leases, 9 * len(relays), 15 * len(relays))


async def test_with_two_more_boards_of_contacts(rig):
    await start_house(rig, house.contacts(7), house.contacts(8))

    reads = await watch(rig, 130)

    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.15
    assert reads.longest([4]) < 0.25
    # Every turn is taken on this line, so that these can be a turn late.
    assert reads.longest([7, 8]) < 0.4 + 0.06
    assert reads.longest([2, 3, 4], READ_RELAYS) < 1 + 0.06
    assert repairs(rig, "slow_line")


async def test_at_38400_baud(rig):
    await start_house(rig, baudrate=38400)

    reads = await watch(rig, 70)

    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.06
    assert reads.longest([5], READ_RELAYS) < 2


@pytest.mark.parametrize("reversed_coils", [False, True])
@pytest.mark.parametrize("relays", [house.LIGHTS, [1, 3, 9, 20, 31]], ids=len)
async def test_a_scene_is_one_write_and_takes_turns(rig, reversed_coils, relays):
    lights, *_ = await start_house(rig, sim={1: {"reversed_coils": reversed_coils}})
    await lights.call("switch.turn_on", "relay_22")
    reads, keys = Reads(rig), [f"relay_{n}" for n in relays]

    # A write that repeats other relays needs a read first, and that takes a turn too.
    repeats_others = reversed_coils or relays is not house.LIGHTS

    for step in range(40):
        await asyncio.sleep((5 if repeats_others else 2) + step / 173)
        began, on = rig.now, step % 2 == 0
        await lights.call("switch.turn_on" if on else "switch.turn_off", keys)
        assert lights.on() == sorted([*relays, 22] if on else [22])
        assert lights.sim.moves[-1].time - began < (0.5 if repeats_others else 0.3)

    assert len(lights.sim.writes) == 41
    lights.hand_writes_to_checker()
    assert reads.longest(BUTTON_BOARDS) + SLACK < 0.12
    assert reads.longest([4]) < 0.25


async def test_a_single_command_waits_only_for_the_exchange_in_flight(rig):
    lights, *_ = await start_house(rig)

    for step in range(30):
        await asyncio.sleep(0.4 + step / 173)
        began = rig.now
        await lights.call("switch.toggle", "relay_1")
        assert lights.sim.moves[-1].time - began < 0.035 + 0.012 + 0.03 * (step < 2)

    lights.assert_writes(*[{1: True}, {1: False}] * 15)


async def test_a_scan_takes_turns_and_gets_on(rig):
    await start_house(rig)
    rig.board("r421a08", 9)
    rig.line.boards.append(rig.units[-1].sim)
    reads = Reads(rig)

    dialog = await (await add_board(rig, "scan")).wait()
    assert "R421A08" in dialog.placeholders["boards"]
    assert reads.share_missed(0.12) < 0.05
    assert reads.share_missed(0.2) == 0
    reads, began = Reads(rig), rig.now
    await (await dialog.choose("scan_to_end")).wait()

    assert reads.share_missed(0.12) < 0.05
    assert reads.share_missed(0.2) == 0
    assert reads.longest([4]) < 0.4
    assert rig.now - began < 15 * 60


async def test_a_dead_boards_probe_takes_turns(rig):
    *_, tank = await start_house(rig)
    tank.sim.power_off()
    await rig.settle(10)

    reads = await watch(rig, 120)

    assert reads.share_missed(0.12) < 0.01
    assert reads.share_missed(0.2) == 0


async def test_long_analog_reads_are_cut_into_pieces(rig):
    *_, buttons, tank = await start_house(rig, sim={6: {"whole_bank_only": True}})
    rig.line.requests.clear()

    for channel in (1, 16):
        buttons.sim.set_analog(channel, 1000 * channel)
    tank.sim.set_analog(8, 1234)
    await rig.settle(70)

    counts = {(r[0], r[5]) for r in rig.line.requests if r[1] == READ_ANALOG}
    assert counts - {(6, 4)} == {(5, 4), (6, 8)}
    assert [buttons.state(f"analog_input_{n}") for n in (1, 16)] == ["1.0", "16.0"]
    assert tank.state("analog_input_8") == "1234"


@pytest.mark.parametrize(
    ("boards", "loss", "most"),
    [(1, 0.01, 0.01), (2, 0.01, 0.015), (4, 0.01, 0.05), (1, 0.05, 0.08)],
)
async def test_a_lost_reply_costs_few_presses(rig, boards, loss, most):
    units = [rig.board(address=address) for address in range(1, boards + 1)]
    await rig.start()
    rig.line.fault_rate, rig.line.fault_kinds = loss, [Fault.LOST_REPLY]
    states = [units[0].history(f"input_{n}") for n in range(1, 9)]

    for step in range(1000):
        units[0].sim.press(step % 8 + 1, 0.12)
        await asyncio.sleep(0.1309)
    await rig.settle()

    assert 1000 * (1 - most) <= sum(each.count("on") for each in states) <= 1000


@pytest.mark.parametrize("guarded", [1, 2, 16])
async def test_relays_on_together_are_parted_within_a_second(rig, guarded):
    units = []
    for address in range(1, 17):
        group = GROUPED | {"interlock": f"Group {address}"}
        roles = dict.fromkeys(["relay_1", "relay_2"] * (address <= guarded), group)
        units.append(rig.board(address=address, channels=roles))
    await rig.start()
    await rig.settle(10)

    for step in range(15):
        for relay in (1, 2):
            units[0].sim.switch_by_hand(relay, True)
        await asyncio.sleep(2 + step / 13)

    assert max(lengths(units[0])) < 1
    units[0].assert_writes(*[{1: False, 2: False}] * 15)


@pytest.mark.parametrize("with_inputs", [0, 8, 15])
async def test_a_dead_board_with_no_inputs_is_given_up_in_time(rig, with_inputs):
    for address in range(1, 17):
        unit = rig.board("dam0808ta" if address <= with_inputs else "r421a08", address)
    await rig.start()
    await rig.settle(10)

    for step in range(6):
        unit.sim.power_off()
        await asyncio.sleep(5)
        assert unit.state("relay_1") == "unavailable"
        unit.sim.power_on()
        await asyncio.sleep(10 + step / 2)
        assert unit.state("relay_1") == "off"


@pytest.mark.parametrize("turnaround", [0.001, 0.003])
async def test_a_retry_gets_a_turn_where_deadlines_could_take_them_all(rig, turnaround):
    cover = {"relay_1": house.BOARDS["Shutters east"]["channels"]["relay_1"]}
    more = {"model": "r421a08", "address": 7, "channels": cover}
    sim = {address: {"turnaround": turnaround} for address in range(1, 8)}
    *_, tank, _ = await start_house(rig, more, sim=sim)
    reads = Reads(rig)

    tank.sim.power_off()
    await asyncio.sleep(8)
    assert tank.state("analog_input_1") == "unavailable"
    tank.sim.power_on()
    await asyncio.sleep(8)

    assert tank.state("analog_input_1") != "unavailable"
    assert reads.longest([4]) < 0.35
