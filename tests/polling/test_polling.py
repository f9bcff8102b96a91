"""What goes on the wire, and when. All times here are the virtual clock's."""

import asyncio
from collections import Counter
from itertools import pairwise

from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import callback
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest

READ_RELAYS, READ_INPUTS, READ_SETTING = 1, 2, 3
# Eight inputs at 9600 baud: the bytes, two gaps and the board's turnaround.
EXCHANGE = 0.0229


async def requests(rig, seconds):
    """Return the time, address and function of each request in the next seconds."""
    rig.line.frames.clear()
    await asyncio.sleep(seconds)
    return [
        (time, *data[:2]) for time, way, data in rig.line.frames if way == "request"
    ]


def gaps(sent, address, function):
    times = [time for time, *kind in sent if kind == [address, function]]
    return [later - earlier for earlier, later in pairwise(times)]


def count_state_writes(hass):
    writes = Counter()

    @callback
    def note(event):
        writes[event.data["entity_id"]] += 1

    hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    hass.bus.async_listen(
        EVENT_STATE_REPORTED, note, event_filter=callback(lambda _: True)
    )
    return writes


async def test_inputs_are_read_every_50_ms_and_the_rest_fills_the_gaps(rig):
    rig.board()
    await rig.start()

    sent = await requests(rig, 61)

    assert {round(gap, 6) for gap in gaps(sent, 1, READ_INPUTS)} == {0.05}
    assert max(gaps(sent, 1, READ_RELAYS)) < 0.9
    assert gaps(sent, 1, READ_SETTING)[0] == pytest.approx(30, abs=0.2)
    assert rig.line.gap_violations == 0


@pytest.mark.parametrize("boards", [1, 4, 16])
async def test_on_a_full_line_slow_reads_give_way_but_never_starve(rig, boards):
    for address in range(1, boards + 1):
        rig.board(address=address)
    await rig.start(options={"input_interval": 0})
    await asyncio.sleep(5)

    sent = await requests(rig, 40)

    for address in range(1, boards + 1):
        cycles = gaps(sent, address, READ_INPUTS)
        assert sum(cycles) / len(cycles) < 1.1 * boards * EXCHANGE
        assert 0 < max(gaps(sent, address, READ_RELAYS)) < max(1, 0.7 * boards)


@pytest.mark.parametrize("interval", [0, 50])
async def test_five_boards_of_32_inputs_at_115200(rig, interval):
    for address in range(1, 6):
        rig.board("damt3232m", address, inputs=32)
    await rig.start(baudrate=115200, options={"input_interval": interval})
    await asyncio.sleep(2)

    sent = await requests(rig, 20)

    assert max(max(gaps(sent, n, READ_INPUTS)) for n in range(1, 6)) <= 0.05 + 1e-6


async def test_a_command_follows_the_exchange_in_flight(rig):
    units = [rig.board(address=address) for address in range(1, 9)]
    await rig.start(options={"input_interval": 0})

    for step in range(20):
        await asyncio.sleep(0.1 + step / 1000)
        asked, exchanges = rig.now, rig.line.exchanges
        action = "switch.turn_off" if step % 2 else "switch.turn_on"
        call = asyncio.ensure_future(units[7].call(action, "relay_1"))
        units[7].sim.on_move = lambda move: seen.append(rig.line.exchanges)  # noqa: B023
        seen = []
        await call
        assert seen == [exchanges + 1]
        assert units[7].sim.moves[-1].time - asked < 2 * EXCHANGE

    units[7].assert_writes(*[{1: True}, {1: False}] * 10)


async def test_inputs_are_still_read_under_a_flood_of_commands(rig):
    units = [rig.board(address=address) for address in range(1, 5)]
    await rig.start()

    async def flood(unit):
        for _ in range(40):
            await unit.call("switch.toggle", "relay_1")

    floods = asyncio.gather(*map(flood, units))
    sent = await requests(rig, 5)
    await floods

    assert max(gaps(sent, 1, READ_INPUTS)) < 0.8
    for unit in units:
        unit.assert_writes(*[{1: True}, {1: False}] * 20)


async def test_a_dead_board_holds_up_the_others_for_a_moment_only(rig):
    units = [rig.board(address=address) for address in range(1, 5)]
    await rig.start()
    units[1].sim.power_off()
    await asyncio.sleep(5)

    sent = await requests(rig, 60)

    assert max(gaps(sent, 1, READ_INPUTS)) + EXCHANGE < 0.25
    assert gaps(sent, 2, READ_RELAYS)[-1] > 3


async def test_inputs_that_nobody_shows_cost_no_fast_reads(rig):
    unit = rig.board()
    await rig.start()
    for channel in range(1, 9):
        er.async_get(rig.hass).async_update_entity(
            unit.entity(f"input_{channel}"), disabled_by=er.RegistryEntryDisabler.USER
        )
    await rig.settle()

    sent = await requests(rig, 25)

    assert sum(function == READ_INPUTS for *_, function in sent) <= 1


async def test_only_the_entity_whose_channel_changed_is_woken(rig, caplog):
    unit = rig.board("damt3232m")
    await rig.start()
    await asyncio.sleep(30)
    writes = count_state_writes(rig.hass)
    caplog.clear()

    await asyncio.sleep(120)
    assert not writes
    assert not [r for r in caplog.records if r.name.startswith("custom_components")]
    unit.sim.set_input(3, True)
    await asyncio.sleep(1)

    assert writes == {unit.entity("input_3"): 1}


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
@pytest.mark.parametrize("model", ["dam0808ta", "generic_modbus"])
async def test_a_slow_gateway_needs_no_setting(rig, model, framing):
    unit = rig.board(model)
    await rig.start(network=True, framing=framing, latency=0.3)
    await asyncio.sleep(5)

    await unit.call("switch.turn_on", "relay_1")
    await asyncio.sleep(30)

    assert rig.entry.runtime_data.bus.counts.timeouts == 0
    unit.assert_writes({1: True})


async def test_a_slow_board_among_quick_ones_is_learned(rig):
    rig.board(address=1)
    slow = rig.board(address=2, sim={"turnaround": 0.25})
    await rig.start()
    await asyncio.sleep(5)
    states = slow.history("relay_1")

    await asyncio.sleep(30)

    assert (slow.state("relay_1"), states) == ("off", [])


async def test_the_user_can_raise_the_timeout(rig):
    unit = rig.board()
    await rig.start(network=True, latency=2.2, options={"timeout": 2500})
    await asyncio.sleep(30)

    assert unit.state("relay_1") == "off"
    assert rig.entry.runtime_data.bus.counts.timeouts == 0


async def test_with_polling_off_it_reads_once_and_on_request(rig):
    unit = rig.board()
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    assert await async_setup_component(rig.hass, "homeassistant", {})
    unit.sim.set_input(1, True)

    assert await requests(rig, 60) == []
    assert unit.state("input_1") == "off"
    await unit.call("homeassistant.update_entity", "input_1")

    assert unit.state("input_1") == "on"


@pytest.mark.parametrize(("boards", "cycle", "load"), [(1, 50, 49), (4, 97, 100)])
async def test_the_bus_shows_its_cycle_and_its_load(rig, boards, cycle, load):
    for address in range(1, boards + 1):
        rig.board(address=address)
    await rig.start()
    await asyncio.sleep(30)

    def shown(key):
        return float(
            rig.hass.states.get(rig.entity(f"{rig.entry.entry_id}_{key}")).state
        )

    assert shown("input_cycle") == pytest.approx(cycle, abs=4)
    assert shown("line_load") == pytest.approx(load, abs=4)
