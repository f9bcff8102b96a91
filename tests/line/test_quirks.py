"""Links that are not ideal: what is learned of each, and that it is kept."""

import asyncio

import pytest

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from custom_components.relay_io.fieldbus.line.quirks import Quirks
from custom_components.relay_io.fieldbus.line.quirks.header import Header
from custom_components.relay_io.fieldbus.protocols import Framing
from custom_components.relay_io.fieldbus.protocols.modbus import Modbus
from simulator import Fault, QueueingGateway, StoringGateway
from tests.flows.dialog import add_board, bus_options
from tests.outputs.support import PULSE, assert_offs, assert_started, lengths, repairs

TCP = {"framing": "tcp"}
READ = Modbus(Framing.TCP, 1).read_coils(0, 8)


async def learned(rig):
    return (await async_get_config_entry_diagnostics(rig.hass, rig.entry))["link"]


async def restart(rig):
    await rig.shut_down()
    await rig.start()


async def presses_seen(unit, count=20, seconds=0.12):
    states = unit.history("input_1")
    for step in range(count):
        unit.sim.press(1, seconds)
        await asyncio.sleep(2 * seconds + 0.2 + step / 97)
    return states.count("on")


async def switch_a_few_times(unit, times=3):
    for step in range(times):
        for action in ("switch.turn_on", "switch.turn_off"):
            await unit.call(action, "relay_1")
            await asyncio.sleep(4.1 + step / 3)
    unit.assert_writes(*[{1: True}, {1: False}] * times)


def start_two(rig, **sim):
    return [rig.board("dam0808ta", address, sim=sim) for address in (1, 2)]


@pytest.mark.parametrize(("needs", "pause"), [(0.008, 10), (0.045, 50)])
async def test_a_pause_is_learned_within_seconds_and_kept(rig, needs, pause):
    units = start_two(rig, needs_pause=needs)
    await rig.start()
    await rig.settle(4 if pause == 10 else 15)
    assert (await learned(rig))["pause_ms"] == pause

    await restart(rig)

    assert await presses_seen(units[1], seconds=0.12 + 3 * needs) == 20
    assert (await learned(rig))["timeouts"] == 0


async def test_so_is_that_of_an_adapter_that_is_slow_to_turn_round(rig):
    unit = rig.board("generic_modbus", inputs=8, channels={"relay_2": PULSE})
    await rig.start(turn_round=0.009)
    await switch_a_few_times(unit, 5)
    assert (await learned(rig))["pause_ms"] == 10

    await unit.call("button.press", "relay_2")
    await rig.settle(2)

    assert_started(unit, 0.5, 2)
    assert_offs(unit, 1, 1, [2])
    assert lengths(unit, 2) == pytest.approx([0.5], abs=0.05)


async def test_a_pause_goes_with_the_board_that_needed_it(rig):
    rig.board("dam0808ta", 1)
    slow = rig.board("dam0808ta", 2, sim={"needs_pause": 0.008})
    await rig.start()
    await rig.settle(10)
    assert (await learned(rig))["pause_ms"] == 10

    rig.hass.config_entries.async_remove_subentry(rig.entry, slow.id)
    await rig.settle()

    assert (await learned(rig))["pause_ms"] == 0


@pytest.mark.parametrize("link", [{}, TCP])
async def test_the_user_can_set_the_pause(rig, link):
    units = start_two(rig, needs_pause=0.07)
    await rig.start(**link)

    await (await bus_options(rig)).submit(gap="75")
    await rig.settle(10)
    timeouts = (await learned(rig))["timeouts"]

    assert await presses_seen(units[1], seconds=0.35) == 20
    assert (await learned(rig)).items() >= {("pause_ms", 75), ("timeouts", timeouts)}
    assert rig.entry.options["gap"] == 75


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("link", [{}, TCP, {"network": True, "latency": 0.01}])
async def test_faults_on_an_ideal_link_teach_nothing(rig, link, seed):
    start_two(rig)
    rig.wire(seed=seed, **link)
    rig.line.fault_rate = 0.1
    await rig.start()

    await rig.settle(60)

    assert (await learned(rig)).items() >= {
        *(("pause_ms", 0), ("hangs_up", False), ("answers_from_a_copy", False))
    }
    assert (await learned(rig))["odd_header_fields"] == []


@pytest.mark.parametrize("link", [TCP, {"network": True}])
@pytest.mark.parametrize("delay", [0, 0.002, 0.02])
async def test_a_device_that_hangs_up_after_each_reply(rig, caplog, link, delay):
    unit = rig.board()
    await rig.start(hangs_up_after=delay, **link)
    states = unit.history("relay_1")

    await switch_a_few_times(unit)
    assert await presses_seen(unit) == 20
    assert states == ["on", "off"] * 3
    await restart(rig)

    assert (await learned(rig)).items() >= {("hangs_up", True), ("timeouts", 0)}
    assert "Lost the link" not in caplog.text


async def test_one_that_no_longer_does_keeps_its_connection(rig):
    rig.board()
    await rig.start(hangs_up_after=0, **TCP)

    rig.line.hangs_up_after = None
    await rig.settle(2)
    connections = rig.line.connections
    await rig.settle(10)

    assert rig.line.connections == connections


async def test_one_that_is_slow_to_listen_again_is_not_lost(rig):
    unit = rig.board()
    await rig.start(hangs_up_after=0, **TCP)
    states = unit.history("relay_1")

    rig.line.plugged = False
    await asyncio.sleep(0.15)
    rig.line.plugged = True
    await rig.settle(5)

    assert states == []


def test_the_header_whose_length_is_always_six():
    header, reply = Header(), bytes.fromhex("00 04 00 00 00 06 01 01 01 00")
    assert header.find(READ, reply, 4) is None

    header.timed_out(READ, reply, 4)

    assert header.find(READ, b"\0\5" + reply[2:], 5).payload == b"\1\1\0"
    assert header.find(READ, reply, 6) is None


@pytest.mark.parametrize(
    "reply",
    [
        "00 08 00 00 00 04 01 01 01 00",
        "00 00 00 00 00 04 07 01 01 00",
        "00 09 00 01 00 04 01 01 01 00",
        "FF 00 09 00 00 00 06 01 01 01 00",
    ],
    ids=["late", "nobody's", "another protocol", "not alone"],
)
def test_what_is_never_taken_for_an_odd_header(reply):
    header = Header()
    for _ in range(3):
        assert header.find(READ, bytes.fromhex(reply), 9) is None
        header.timed_out(READ, bytes.fromhex(reply), 9)


@pytest.mark.parametrize(
    "fields", [["length"], ["transaction"], ["unit"], ["length", "transaction"]]
)
async def test_a_device_with_a_careless_header_is_added_and_works(rig, fields):
    unit = rig.board("waveshare_relay", inputs=8)
    await rig.start([], odd_header=fields, **TCP)
    dialog = await (await add_board(rig, "manual")).submit(model="waveshare_relay")
    assert (await dialog.submit(name=unit.title, inputs=8)).outcome == "created"

    await switch_a_few_times(unit, 1)
    assert await presses_seen(unit) == 20
    await restart(rig)

    link = await learned(rig)
    assert (link["odd_header_fields"], link["corrupt_replies"]) == (fields, 0)


async def test_without_transaction_ids_a_late_reply_makes_no_edge(rig):
    unit = rig.board()
    await rig.start(odd_header=["transaction"], **TCP)
    await rig.settle(5)
    rig.line.reorder, states = True, unit.history("input_1")
    unit.sim.set_input(1, True)
    await rig.settle()

    rig.line.fail_next(Fault.LATE_REPLY, when=lambda r: r[7] == 2, delay=0.6)
    await asyncio.sleep(0.1)
    unit.sim.set_input(1, False)
    await rig.settle(5)

    assert states == ["on", "off"]


async def test_a_dead_board_behind_a_gateway_that_queues(rig):
    unit, dead = start_two(rig)
    await rig.start(gateway=QueueingGateway(), **TCP)
    states = unit.history("relay_1")
    dead.sim.power_off()
    await rig.settle(20)
    assert dead.state("relay_1") == "unavailable"
    rig.line.requests.clear()

    seen = [await presses_seen(unit, seconds=0.45) for _ in range(10)]

    probes = sum(request[6] == 2 for request in rig.line.requests)
    assert 0 < probes * 2.3 / 240 <= 0.05
    assert (sum(seen) >= 0.93 * 200, states) == (True, [])
    assert [each["seconds"] for each in repairs(rig, "slow_gateway")] == ["2.4"]
    dead.sim.power_on()
    await rig.settle(75)
    assert (dead.state("relay_1"), repairs(rig, "slow_gateway")) == ("off", [])


async def test_its_timeout_is_kept_so_that_we_never_run_ahead_again(rig):
    _, dead = start_two(rig)
    await rig.start(gateway=QueueingGateway(), **TCP)
    dead.sim.power_off()
    await rig.settle(20)
    await rig.shut_down()
    await rig.settle(5)
    rig.line.frames.clear()

    await rig.start()
    await rig.settle(30)

    assert {frame.direction for frame in list(rig.line.frames)[1::2]} == {"reply"}


async def test_a_lone_dead_board_is_probed_freely(rig):
    unit = rig.board()
    await rig.start(gateway=QueueingGateway(), **TCP)
    unit.sim.power_off()
    await rig.settle(100)

    unit.sim.power_on()
    await rig.settle(10)

    assert (unit.state("relay_1"), repairs(rig, "slow_gateway")) == ("off", [])


@pytest.mark.parametrize("link", [TCP, {"network": True}])
@pytest.mark.parametrize("period", [0.2, 3])
async def test_storage_mode_is_named_with_no_write(rig, link, period):
    rig.board()
    await rig.start(gateway=StoringGateway(period), **link)
    await rig.settle(11)
    assert repairs(rig, "storage_mode")

    await rig.reload()
    await rig.settle(11)
    assert repairs(rig, "storage_mode")

    rig.line.gateway.clear()
    rig.line._gateway = None
    await rig.settle(11)
    assert not repairs(rig, "storage_mode")


async def test_reads_that_lag_for_seconds_name_it_too(rig):
    unit = rig.board("generic_modbus", sim={"read_lag": 2.5})
    await rig.start(**TCP)

    await switch_a_few_times(unit, 2)

    assert repairs(rig, "storage_mode")
    assert (await learned(rig))["read_age_ms"] == pytest.approx(2400, abs=150)


@pytest.mark.parametrize(
    ("model", "sim", "link"),
    [
        ("dam0808ta", {"write_delay": 0.9}, TCP),
        ("vdo", {"read_lag": 0.8}, {"network": True}),
        ("dam_e3025", {}, TCP | {"baudrate": None}),
    ],
)
async def test_a_slow_board_or_a_busy_start_is_no_storage_mode(rig, model, sim, link):
    unit = rig.board(model, sim=sim)
    rig.wire(**link)
    stalls = iter([0.1] * 20)
    rig.line.on_frame = lambda frame: (
        frame.direction == "request"
        and rig.hass.loop.call_soon(rig.host.stall, next(stalls, 0))
    )
    await rig.start()
    await rig.settle(3)

    await switch_a_few_times(unit)

    assert not repairs(rig, "storage_mode")


async def test_what_was_learned_of_one_link_is_not_used_for_another(rig):
    rig.board()
    await rig.start(hangs_up_after=0, **TCP)
    rig.line.hangs_up_after = None
    rig.lines["127.0.0.1", 5021] = rig.line

    rig.hass.config_entries.async_update_entry(
        rig.entry, data=rig.entry_data | {"port": 5021}
    )
    await rig.hass.async_block_till_done()

    assert not (await learned(rig))["hangs_up"]


@pytest.mark.parametrize(
    "junk", [None, "x", -1, 1e9, float("nan"), [[]], [["a", 1, 9e9]]]
)
def test_damaged_quirks_are_skipped(junk):
    quirks = Quirks()
    keys = ("pauses", "gateway_timeout", "passing_time", "read_age", "odd_header")

    quirks.load(junk)
    quirks.load(dict.fromkeys((*keys, "hangs_up", "no_queue"), junk))

    assert quirks.dump() == {}


@pytest.mark.parametrize("field", ["length", "unit", "transaction"])
async def test_a_queue_is_noticed_behind_a_careless_header_too(rig, field):
    unit, dead = rig.board(address=1), rig.board(address=2)
    await rig.start(gateway=QueueingGateway(), odd_header=[field], **TCP)
    await rig.settle(10)
    states = unit.history("relay_1")

    dead.sim.power_off()
    await rig.settle(30)

    assert await presses_seen(unit, seconds=0.45) >= 17
    assert states == []
