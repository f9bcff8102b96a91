"""Wiren Board's modules: their events, and presses from their counters."""

import asyncio
from random import Random

import pytest

from custom_components.relay_io.fieldbus.protocols import wiren_board as protocol
from simulator import Fault, QueueingGateway
from simulator.framing import unwrap
from tests.discovery.test_scan_finds import scan
from tests.flows.test_address import change
from tests.flows.test_line import asked_for
from tests.outputs.support import COVER, GROUPED, edit, repairs
from tests.panel.support import losses, refused, saved
from tests.roles.test_buttons import listen
from tests.roles.test_controls import button, does, press
from tests.roles.test_real_inputs import contact
from tests.sharing.support import VOLTAGE, VOLTS, polling, start_shared

REPLY_FAULTS = [Fault.LOST_REQUEST, Fault.LOST_REPLY, Fault.LATE_REPLY, Fault.CUT_REPLY]
COIL_0, COUNTER_471 = protocol.Register(1, 0), protocol.Register(4, 471)


def module(rig, address=1, model="wb_mr6c", sim=None, **roles):
    unit = rig.board(model, address, sim=sim, channels={"input_1": button()} | roles)
    if model == "wb_mr6c":
        unit.sim.modes[:] = [3] * 7
    return unit


async def start(rig, **line):
    await rig.start(**line)
    await rig.settle(2 * len(rig.units))


def functions(rig):
    return {unwrap(frame, rig.line.framing).pdu[0] for frame in rig.line.requests}


def test_the_captured_request_that_enables_events():
    request = protocol.EnableEvents(0x14, [COUNTER_471])
    reply = request.find(bytes.fromhex("14 46 18 01 01 41 1C"))

    # The capture asked for low priority, where we ask for high.
    assert request.frame()[:-2] == bytes.fromhex("14 46 18 05 04 01 D7 01 02")
    assert list(request.enabled(reply.payload)) == [COUNTER_471]


def test_the_captured_exchanges():
    exchanges = [
        (
            "FD 46 10 00 FF 00 00 C8 9A",
            "F1 46 11 00 02 09 01 01 00 00 01 00 0F 00 00 10 64",
        ),
        (
            "FD 46 10 00 FF F1 00 8D 0A",
            "14 46 11 00 02 0A 02 04 01 D7 01 00 00 0F 00 00 7A DA",
        ),
        ("FD 46 10 00 FF 14 00 C7 9A", "FD 46 12 52 5D"),
        (
            "FD 46 10 00 FF 00 00 C8 9A",
            "3E 46 11 00 03 10 01 02 00 03 00 02 04 00 23 01 00 01 01 00 03 00 4F CF",
        ),
    ]
    packets = [None]
    for sent, received in exchanges:
        request = protocol.AskForEvents(0, packets[-1])
        noisy = b"\xff\xff\xf7\xff" + bytes.fromhex(received)
        assert request.frame() == bytes.fromhex(sent)
        assert request.find(noisy[:-1]) is None
        assert request.find(noisy).size == len(noisy)
        packets.append(protocol.read_packet(request.find(noisy).payload))

    _, first, second, none, last = packets
    assert (first.unit, first.events[COIL_0], first.has_rebooted) == (0xF1, 1, True)
    assert (second.events[COUNTER_471], second.has_rebooted, none) == (1, True, None)
    assert (last.events, last.has_rebooted) == (
        {(2, 3): 0, (4, 35): 1, (1, 3): 0},
        False,
    )


@pytest.mark.parametrize(
    ("faults", "sim"),
    [(0, {}), (0.05, {}), (0.05, {"repeats_stale": True, "damages_arbitration": True})],
    ids=["clean", "lossy", "stale"],
)
async def test_sixteen_modules_lose_no_press_and_invent_none(rig, faults, sim):
    buttons = {f"input_{n}": button() for n in range(1, 8)}
    units = [module(rig, address, sim=sim, **buttons) for address in range(1, 17)]
    for unit in units:
        unit.sim.counters[:] = [0xFFFE] * 7
    await start(rig)
    events, random = listen(rig), Random(1)
    rig.line.fault_kinds, rig.line.fault_rate = REPLY_FAULTS, faults

    for _ in range(200):
        random.choice(units).sim.press(random.randint(1, 7), 0.06)
        await asyncio.sleep(random.uniform(0.13, 0.4))
    await rig.settle(5)

    assert events == ["press_start"] * 200


@pytest.mark.parametrize("model", ["wb_mr6c", "wb_mcm8"])
@pytest.mark.parametrize(
    ("line", "sim"),
    [
        ({}, {}),
        ({"network": True}, {}),
        ({"framing": "tcp", "gateway": QueueingGateway}, {}),
        ({}, {"has_events": False}),
        ({}, {"refuses_events": [4]}),
    ],
    ids=["serial", "transparent", "converting", "old firmware", "no counters"],
)
async def test_gestures_with_events_or_without(rig, model, line, sim):
    role = button(multi_press=True, long_press=True)
    unit = module(rig, model=model, sim=sim, input_1=role)
    await start(rig, **{k: v() if callable(v) else v for k, v in line.items()})
    events = listen(rig)

    await press(unit, seconds=0.06, wait=2)
    await press(unit, seconds=0.1, times=2, wait=2)
    await press(unit, seconds=1.5, wait=2)

    assert events == ["single_press", 2, "long_press_start", "long_press_end"]
    assert (0x46 in functions(rig)) is ("framing" not in line)


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
@pytest.mark.parametrize("count", [0, 1, 40, 0xFFF0, 0xFFFF])
@pytest.mark.parametrize("dark", [0, 0.8])
async def test_a_reboot_is_no_press_and_the_next_ones_count(rig, count, framing, dark):
    unit = module(rig)
    unit.sim.counters[0] = count
    await start(rig, framing=framing)
    events = listen(rig)

    unit.sim.power_off()
    await asyncio.sleep(dark)
    unit.sim.power_on()
    await rig.settle(2)
    assert events == []
    await press(unit, seconds=0.06, times=3)

    assert events == ["press_start"] * 3
    assert bool(unit.sim.events.enabled) is (framing == "rtu")


async def test_a_wrap_loses_no_press_behind_a_gateway(rig):
    unit = module(rig)
    unit.sim.counters[:2] = 0xFFFE, 700
    await start(rig, framing="tcp")
    events = listen(rig)

    await press(unit, seconds=0.06, times=4)

    assert len(events) == 4


async def test_presses_while_nobody_listened_do_nothing_later(rig):
    unit = module(rig, input_1=button(does("toggle", "relay_2")))
    await start(rig)

    rig.line.fault_kinds, rig.line.fault_rate = [Fault.LOST_REQUEST], 1
    await press(unit, wait=6)
    rig.line.fault_rate = 0
    await rig.settle(40)
    await press(unit)

    unit.assert_writes({2: True})


async def test_a_module_that_dies_among_others_is_given_up(rig):
    dead, alive = module(rig), module(rig, 2)
    await start(rig)

    dead.sim.power_off()
    await rig.settle(6)

    assert (dead.state("input_2"), alive.state("input_2")) == ("unavailable", "off")


async def test_a_busy_module_does_not_shut_out_a_higher_address(rig):
    busy, quiet = module(rig), module(rig, 2)
    busy.sim.registers[21] = 0
    await start(rig)
    events = quiet.history("input_1")

    busy.sim.flicker(2, 5, 31)
    await asyncio.sleep(1)
    await press(quiet, seconds=0.06, wait=0.5)

    assert len(events) == 1


async def test_another_makers_board_is_never_sent_the_function(rig):
    module(rig, sim={"model_text": "ICP7060"})
    await start(rig)

    assert 0x46 not in functions(rig)


async def test_they_share_a_line_with_a_polled_board_and_a_guest(rig, ports):
    units = [module(rig), rig.board(address=2, channels={"input_1": button()})]
    await start_shared(rig)
    await rig.settle(3)
    events = listen(rig)

    with polling(ports.connect(), VOLTAGE) as replies:
        for unit in units * 20:
            await press(unit, seconds=0.13, wait=0.137)

    assert (len(events), set(replies)) == (40, {VOLTS})
    assert rig.entry.runtime_data.bus.link.receiver.stray_bytes == 0


@pytest.mark.parametrize("model", ["wb_mr6c", "wb_mcm8"])
async def test_a_meter_counts_through_the_end_of_a_word(rig, model):
    meter = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
    unit = module(rig, model=model, input_2=meter)
    unit.sim.counters[1] = 65530
    await start(rig)

    await press(unit, 2, seconds=0.06, times=12, wait=16)

    assert unit.state("input_2") == "12.0"


async def test_a_contact_follows_its_events_and_waits_out_its_delay(rig):
    unit = module(rig, input_7={"role": "contact", "release_delay": 2})
    await start(rig)

    unit.sim.press(7, 0.5)
    await asyncio.sleep(0.2)
    assert unit.state("input_7") == "on"
    await asyncio.sleep(2.2)
    assert unit.state("input_7") == "on"
    await asyncio.sleep(0.4)

    assert unit.state("input_7") == "off"


async def test_its_factory_modes_meet_the_policy(rig):
    unit = rig.board("wb_mr6c")
    await start(rig)
    cover = {key: value for key, value in COVER.items() if key != "role"}

    assert await refused(unit, "cover", "relay_1", **cover) == {
        "role": "mode_drives_relay"
    }
    said = await losses(unit, "cover", "relay_1", may_reset=True, **cover)
    await saved(unit, "cover", "relay_1", may_reset=True, **cover)

    assert "mode of input 2 of" in said
    # The input that turns all off can start nothing, and stays.
    assert unit.sim.modes == [3, 3, 0, 0, 0, 0, 2]
    await unit.call("cover.open_cover", "relay_1")
    await unit.call("cover.stop_cover", "relay_1")
    unit.assert_writes({1: True}, {1: False, 2: False})


@pytest.mark.parametrize(
    ("registers", "modes", "role"),
    [
        ({5: 1}, {}, GROUPED),
        ({6: 2}, {}, GROUPED),
        ({930: 1}, {}, GROUPED),
        ({384 + 8 * 7: 2}, {7: 4}, GROUPED),
        ({}, {4: 6}, GROUPED),
        ({}, {7: 2}, GROUPED | {"invert": True}),
    ],
)
async def test_each_way_round_a_guard_raises_the_repair(rig, registers, modes, role):
    unit = module(rig)
    unit.sim.registers |= registers
    for number, mode in modes.items():
        unit.sim.modes[number - 1] = mode
    unit.sim.switch_by_hand(1, bool(role.get("invert")))
    await start(rig)
    assert not repairs(rig, "unsafe_setting")

    await edit(unit, channels={"relay_1": role})

    assert repairs(rig, "unsafe_setting")[0]["relays"] == "1"


@pytest.mark.parametrize("model", ["wb_mr6c", "wb_mcm8"])
@pytest.mark.parametrize("wait", [0.5, 6])
async def test_a_new_button_replays_no_earlier_press(rig, model, wait):
    first, second = module(rig), module(rig, 2, model, input_1={"role": "unused"})
    await start(rig)

    await press(second, 1, wait=wait)
    toggle = does("toggle", first.channel("relay_2"))
    await saved(second, "button", "input_1", controls=[toggle])
    assert first.on() == []
    await press(second, 1)

    first.assert_writes({2: True})


async def test_a_change_among_sixteen_is_no_baseline(rig):
    contacts = {"closed_contact": "input_3", "open_contact": "input_4"}
    for address in range(1, 16):
        module(rig, address)
    unit = module(rig, 16, relay_6={"role": "gate", "travel_time": 30} | contacts)
    unit.sim.set_input(3, True)
    await start(rig)
    worked = []
    stop = rig.entry.runtime_data.boards[unit.id].subscribe_to_presses(worked.append)

    for level in (True, False) * 2:
        unit.sim.set_input(3, False)
        unit.sim.set_input(5, level)
        await asyncio.sleep(1)
        assert unit.state("relay_6") == "opening"
        unit.sim.set_input(3, True)
        await asyncio.sleep(11.3)

    stop()
    assert worked == ["input_5"] * 4


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
async def test_a_reboot_near_the_wrap_adds_nothing_to_a_meter(rig, framing):
    unit = module(rig, input_2={"role": "meter", "pulses_per_unit": 1, "unit": "L"})
    unit.sim.counters[1] = 65400
    await start(rig, framing=framing)

    unit.sim.power_off()
    await asyncio.sleep(1)
    unit.sim.power_on()
    await rig.settle(5)
    await press(unit, 2, wait=5)

    assert unit.state("input_2") == "1.0"


async def test_a_board_at_253_is_never_sent_the_function(rig):
    unit = module(rig)
    rig.board("generic_modbus", 253)
    await start(rig)
    events = listen(rig)

    await press(unit, seconds=0.06)

    assert events == ["press_start"]
    assert not [frame for frame in rig.line.requests if frame[:2] == b"\xfd\x46"]


async def test_its_address_and_its_line_settings_are_changed(rig):
    unit = module(rig)
    await start(rig)
    events = listen(rig)

    await change(unit, 44)
    settings = {"baudrate": "38400", "parity": "E", "stopbits": "1"}
    await (await asked_for(unit, **settings)).submit()
    await rig.settle(10)
    await press(unit, seconds=0.06)

    assert (unit.sim.address, unit.sim.baudrate, unit.sim.parity) == (44, 38400, "E")
    assert (rig.entry.data["baudrate"], events) == (38400, ["press_start"])
    assert unit.sim.events.enabled


async def test_a_scan_beside_them_finds_a_board_and_loses_no_press(rig):
    unit, _ = module(rig), rig.board("waveshare_relay", 2)
    await rig.start([unit])
    await rig.settle(3)
    events = listen(rig)

    pressing = asyncio.create_task(press(unit, seconds=0.06, times=20))
    dialog = await scan(rig)
    await pressing

    assert "Waveshare" in dialog.placeholders["boards"]
    assert len(events) == 20


@pytest.mark.parametrize("framing", ["rtu", "tcp"])
@pytest.mark.parametrize("rockers", [(1, 2, 7), (1, 2, 3, 7), (2, 3, 4)])
@pytest.mark.parametrize("moment", [0, 0.02, 0.04, 0.06])
async def test_a_lost_supply_moves_nothing_though_it_takes_two_reads(
    rig, rockers, framing, moment
):
    rocker = contact(does("toggle", "relay_1", when="change"))
    unit = module(rig, **{f"input_{n}": rocker for n in rockers})
    for number in (*rockers, 7):
        unit.sim.set_input(number, True)
    await asyncio.sleep(1)
    await start(rig, framing=framing)
    await asyncio.sleep(3 + moment)

    for is_supplied in (False, True):
        unit.sim.supply_inputs(is_supplied)
        await rig.settle(3)
    assert unit.sim.moves == []

    unit.sim.set_input(rockers[-1], False)
    await rig.settle(0.3)
    unit.assert_writes({1: True})
