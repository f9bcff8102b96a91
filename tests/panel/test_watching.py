"""The subscriptions: the live table, identifying a button, and the line monitor."""

import pytest

from simulator import Fault
from tests.outputs.support import edit

METER = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}


def paces(rig):
    boards = rig.entry.runtime_data.boards.values()
    slots = [each.slot for board in boards for each in board.readings.values()]
    return [(slot.interval, slot.longest_wait, slot.fast) for slot in slots]


async def press(unit, channel):
    for level in (True, False):
        unit.sim.set_input(channel, level)
        await unit.rig.settle(0.15)


async def test_the_table_follows_states_edits_and_reloads(rig, connect):
    unit = rig.board()
    await rig.start()
    events = await connect().subscribe("subscribe")
    (first,) = events()
    (board,) = first["buses"][0]["boards"]
    assert (board["model"], board["address"]) == ("Juying DAM0808TA", 1)
    assert first["all_states"][unit.channel("online")] is True

    await rig.settle(30)
    assert events() == []
    await edit(unit, channels={"relay_1": {"role": "light", "name": "Hall"}})
    await rig.settle()
    assert events()[-1]["buses"][0]["boards"][0]["rows"][0]["cells"]["name"] == "Hall"
    await rig.reload()
    await rig.settle()
    events()
    await press(unit, 2)

    assert events() == [
        {"states": {unit.channel("input_2"): on}} for on in (True, False)
    ]


async def test_watching_changes_no_polling_and_leaves_nothing(rig, connect):
    unused = {f"input_{n}": {"role": "unused"} for n in range(1, 9)}
    rig.board(channels=unused)
    await rig.start()
    client, before, bus = connect(), paces(rig), rig.entry.runtime_data.bus

    await client.subscribe("subscribe")
    await client.subscribe("monitor", entry_id=rig.entry.entry_id)
    assert (paces(rig), bool(bus.exchanges)) == (before, True)
    await client.subscribe("identify", entry_id=rig.entry.entry_id)
    assert paces(rig) != before
    client.close()

    assert (paces(rig), bool(bus.exchanges)) == (before, False)


async def test_a_press_is_identified_but_no_meter_and_nothing_old(rig, connect):
    unused = {f"input_{n}": {"role": "unused"} for n in range(1, 9)}
    quiet = rig.board(channels=unused)
    busy = rig.board(address=2, channels={"input_1": METER})
    await rig.start()
    await rig.settle(5)
    quiet.sim.set_input(1, True)
    events = await connect().subscribe("identify", entry_id=rig.entry.entry_id)
    await rig.settle()

    await press(busy, 1)
    assert events() == []
    await press(quiet, 5)

    assert {event["row"] for event in events()} == {quiet.channel("input_5")}


async def test_the_monitor_decodes_frames_and_marks_errors(rig, connect):
    unit, dead = rig.board(), rig.board("vdo", 2)
    m610 = rig.board("m610", 3, sim={"baudrate": 9600})
    await rig.start()
    events = await connect().subscribe("monitor", entry_id=rig.entry.entry_id)
    unit.sim.set_input(2, True)
    await unit.call("switch.turn_on", "relay_3")
    await dead.call("switch.turn_on", "relay_1")
    unit.assert_writes({3: True})
    dead.assert_writes({1: True})
    await rig.settle(3)
    use = events()
    dead.sim.power_off()
    await rig.settle(3)

    frames = [frame for event in use + events() for frame in event["exchanges"]]
    seen = {(f["board"], f["operation"], f["first"], *f["values"]) for f in frames}
    assert (unit.id, "read_discrete", 0, 0, 1, 0, 0, 0, 0, 0, 0) in seen
    assert (unit.id, "write_coil", 2, 0xFF00) in seen
    assert (dead.id, "write", None, 1, 0, 0, 0, 0, 0, 0, 0) in seen
    assert any(frame["board"] == m610.id and frame["values"] for frame in frames)
    assert "01 05 00 02 FF 00 2D FA" in {frame["received"] for frame in frames}
    assert {(f["board"], f["error"]) for f in frames if f["error"]} == {
        (dead.id, "timeout")
    }
    figures = use[-1]["boards"][unit.id]
    assert figures["cycle"] == pytest.approx(0.09, abs=0.05)
    assert figures["share"] == pytest.approx(0.4, abs=0.15)


async def test_the_monitor_sends_the_history_only_as_it_changes(rig, connect):
    unit = rig.board()
    await rig.start()
    events = await connect().subscribe("monitor", entry_id=rig.entry.entry_id)

    async def histories(seconds):
        await rig.settle(seconds)
        return [event["history"]["entries"] for event in events() if "history" in event]

    assert await histories(5) == [[]]
    rig.line.fail_next(Fault.LOST_REPLY)
    (error,) = (await histories(3))[-1]
    assert (error["board"], error["what"]) == (unit.id, "timeout")
    assert await histories(5) == []

    rig.line.unplug()
    await rig.reload()
    first, *_ = await histories(5)
    assert first[0] == {"id": error["id"]}
    assert (first[1]["topic"], first[1]["board"]) == ("outage", None)


async def test_the_request_for_events_counts_toward_its_modules(rig, connect):
    units = [rig.board("wb_mr6c", address) for address in (1, 2)]
    await rig.start()
    await rig.settle(20)
    events = await connect().subscribe("monitor", entry_id=rig.entry.entry_id)

    await rig.settle(3)

    card = events()[-1]["boards"][units[0].id]
    assert 0.35 < card["share"] < 0.5
    assert card["cycle"] < 0.1
    assert 45 < float(rig.hass.states.get("sensor.bus_input_cycle").state) < 70
