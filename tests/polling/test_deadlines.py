"""How often a poll is read for its roles, and how the user learns of a slow line."""

import math

import pytest

from custom_components.relay_io.fieldbus.boards.driver import Pace
from custom_components.relay_io.fieldbus.line.bus import BusOptions
from custom_components.relay_io.fieldbus.line.jobs import Slot
from custom_components.relay_io.fieldbus.line.workload import Workload
from custom_components.relay_io.fieldbus.polling.demand import (
    BUTTON,
    CONTACT,
    BoardPriority,
    Demand,
    Need,
)
from custom_components.relay_io.fieldbus.polling.lost_reads import LostReads
from devtools.reference_house import contacts
from tests.flows.dialog import TEXTS, Dialog, reconfigure_board, stored
from tests.flows.test_replacing import open_repair
from tests.outputs.support import repairs
from tests.polling.test_house import start_house, watch

FAST = math.inf
METER = Need(0.23, is_firm=True)
WALL_BUTTON = {"input_1": {"role": "button"}}


@pytest.mark.parametrize(
    ("needs", "priority", "wait"),
    [
        ([BUTTON, CONTACT], "normal", FAST),
        ([CONTACT], "normal", 0.4),
        ([CONTACT, METER], "normal", 0.23),
        ([Need(0.1, is_firm=True)], "low", FAST),
        ([CONTACT], "high", FAST),
        ([BUTTON], "low", 0.4),
        ([CONTACT], "low", 1.6),
        ([METER], "low", 0.23),
        ([None], "normal", 15),
        ([None], "high", 0.85),
    ],
)
def test_the_longest_wait(needs, priority, wait):
    demand = Demand(Pace.STATE)
    demand.needs.update(needs)

    cadence = demand.cadence(BusOptions(), BoardPriority(priority), shows_life=False)

    assert (cadence.longest_wait, cadence.is_fast) == (wait, wait == FAST)


@pytest.mark.parametrize(
    ("meter_age", "cover_age", "chosen"),
    [
        (0.12, 0.5, "meter"),
        (0.12, 0.8, "cover"),
        (0.19, 1.0, "meter"),
        (0.19, 2, "cover"),
    ],
)
def test_which_deadline_gets_a_turn(meter_age, cover_age, chosen):
    fast = [Slot("buttons", None, cost=0.024, fast=True) for _ in range(3)]
    slow = [
        Slot("meter", None, cost=0.023, longest_wait=0.23, read_at=-meter_age),
        Slot("cover", None, cost=0.023, longest_wait=0.85, read_at=-cover_age),
    ]

    assert Workload(fast, slow).most_pressing(0, lambda _: True).request == chosen


def test_a_lost_reply_could_hold_only_the_levels_around_it():
    lost, off, on = LostReads(), ("input_1", False), ("input_1", True)
    lost.add(0, [off])
    lost.note_reply([off])
    lost.note_reply([on])
    lost.add(1, [off])
    lost.note_reply([on])

    assert [lost.ruled_out(level, 1.5) for level in (off, on)] == [0, 1]
    assert lost.ruled_out(on, 2.5) == 0


async def test_a_boards_priority_applies_at_once(rig):
    *_, more = await start_house(rig, contacts(7))
    states = more.history("input_1")
    assert (await watch(rig, 10)).longest([7]) > 0.25

    await (await reconfigure_board(more, "settings")).submit(priority="high")
    await rig.settle()

    assert (await watch(rig, 10)).longest([7]) < 0.17
    assert (stored(more)["priority"], states) == ("high", [])
    await (await reconfigure_board(more, "settings")).submit(priority="normal")
    assert "priority" not in stored(more)


async def test_each_board_shows_its_longest_cycle_and_stays_quiet(rig):
    *_, utility, buttons, _ = await start_house(rig)
    await rig.enable(utility, "longest_cycle")
    await rig.enable(buttons, "longest_cycle")
    await rig.settle(20)
    states = buttons.history("longest_cycle")

    await rig.settle(120)

    assert 180 < int(utility.state("longest_cycle")) < 250
    assert 95 < int(buttons.state("longest_cycle")) < 120
    assert len(states) <= 1


async def start_slow_line(rig, model):
    for address in range(1, 7):
        rig.board(model, address, inputs=8, channels=WALL_BUTTON)
    await rig.start()
    await rig.settle(25)


async def test_the_repair_of_a_slow_line_leads_to_a_quicker_one(rig):
    await start_slow_line(rig, "waveshare_relay")
    (issue,) = repairs(rig, "slow_line")
    assert 140 <= int(issue["milliseconds"]) <= 200

    result = await (await open_repair(rig))()
    manager = rig.hass.config_entries.subentries
    page = await manager.async_configure(result["next_flow"][1])
    dialog = Dialog(rig, manager, TEXTS["config_subentries"]["board"], page)
    await (await dialog.submit(baudrate="38400")).submit()
    await rig.settle(25)

    assert (dialog.outcome, repairs(rig, "slow_line")) == ("line_changed", [])


async def test_that_repair_says_so_where_no_board_can_be_set(rig):
    await start_slow_line(rig, "generic_modbus")

    assert (await (await open_repair(rig))())["reason"] == "line_not_settable"


async def test_a_slow_line_with_no_buttons_needs_no_repair(rig):
    for address in range(1, 9):
        rig.board(**contacts(address))
    await rig.start()

    await rig.settle(60)

    assert repairs(rig, "slow_line") == []
