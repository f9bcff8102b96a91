"""The ART DAM-E3025: counters, latches, pulse output and the watchdog."""

from homeassistant.exceptions import ServiceValidationError
import pytest

from simulator import Fault, is_write


async def start(rig, *rare, channels=None, **sim):
    unit = rig.board("dam_e3025", sim=sim, channels=channels or {})
    await rig.start(framing="tcp", baudrate=None)
    if rare:
        await rig.enable(unit, *rare)
    return unit


def settings(unit, *what):
    writes = unit.sim.setting_writes
    return [(w.what, *w.values) for w in writes if not what or w.what in what]


def tcp_write(frame):
    return is_write(frame, "tcp")


@pytest.mark.parametrize(
    "sim",
    [{}, {"version_record": 0}, {"version_record": 0x10, "record_unit": "word"}],
)
async def test_the_version_is_found_in_any_of_its_places(rig, sim):
    unit = await start(rig, **sim)

    assert (unit.device.sw_version, unit.device.serial_number) == (
        "V6.20",
        "DAME123456",
    )


async def test_a_board_with_no_version_text_works_and_is_seldom_asked(rig):
    unit = await start(rig, version_record=0x200)
    await rig.settle(60)

    assert unit.device.sw_version is None
    assert unit.state("relay_1") == "off"
    assert sum(frame[7] == 0x14 for frame in rig.line.requests) < 20


async def test_counters_have_32_bits(rig):
    unit = await start(rig)

    unit.sim.counters[:] = [1, 0x10002, 0, 0, 0, 0xFFFFFFFF]
    await rig.settle()

    assert [unit.state(f"counter_{n}") for n in (1, 2, 6)] == [
        "1",
        "65538",
        "4294967295",
    ]
    assert unit.full_state("counter_1").attributes["state_class"] == "total_increasing"


async def test_a_counter_counts_its_edge_once_enabled(rig):
    unit = await start(rig, "counter_edge_2")
    assert unit.state("counter_edge_2") == "falling"

    await unit.call("switch.turn_on", "counter_enabled_2")
    await unit.call("select.select_option", "counter_edge_2", option="rising")
    unit.sim.set_input(2, True)
    await rig.settle()

    assert unit.state("counter_2") == "1"
    assert settings(unit) == [("counter_mask", 0b10), ("rising_mask", 0b10)]


async def test_a_bit_of_a_mask_is_written_into_what_the_board_has_now(rig):
    unit = await start(rig)
    unit.sim.registers[130] = 0b100001

    await unit.call("switch.turn_on", ["counter_enabled_2", "counter_enabled_3"])
    await unit.call("switch.turn_off", "counter_enabled_1")

    assert unit.sim.registers[130] == 0b100110


@pytest.mark.parametrize("lost", [0, 1])
async def test_latches_hold_an_edge_until_they_are_cleared(rig, lost):
    latches = ("rising_latch_3", "falling_latch_3")
    unit = await start(rig, *latches, "latch_enabled_3", "clear_latches", latch_mask=1)
    await unit.call("switch.turn_on", "latch_enabled_3")

    unit.sim.set_input(3, True)
    await rig.settle()
    assert [unit.state(key) for key in latches] == ["on", "off"]
    unit.sim.set_input(3, False)
    await rig.settle()
    assert [unit.state(key) for key in latches] == ["on", "on"]

    rig.line.fail_next(Fault.LOST_REQUEST, when=tcp_write, times=lost)
    await unit.call("button.press", "clear_latches")

    assert [unit.state(key) for key in latches] == ["off", "off"]
    assert unit.sim.registers[129] == 0b101


async def test_power_on_states(rig):
    unit = await start(rig)

    await unit.call("switch.turn_on", "power_on_state_4")
    assert unit.on() == []
    unit.sim.power_off()
    unit.sim.power_on()
    await rig.settle()

    assert unit.state("power_on_state_4") == unit.state("relay_4") == "on"
    assert unit.on() == [4]


@pytest.mark.parametrize("kind", ["power_on_state", "safe_state"])
async def test_a_guarded_relay_is_never_left_to_switch_itself_on(rig, kind):
    unit = await start(rig, channels={"relay_1": {"role": "switch", "max_on_time": 9}})

    with pytest.raises(ServiceValidationError, match="maximum on-time"):
        await unit.call("switch.turn_on", f"{kind}_1")
    await unit.call("switch.turn_off", f"{kind}_1")

    assert settings(unit) == [(kind, 0)]


async def test_pulse_output_starts_with_its_widths_and_stops_off(rig):
    unit = await start(rig, "pulse_output_2", "pulse_high_2", "pulse_low_2")

    await unit.call(
        "relay_io.start_pulse_output", "relay_2", high_time=0.3, low_time="700 ms"
    )
    shown = [unit.state(f"pulse_{key}_2") for key in ("output", "high", "low")]
    assert shown == ["on", "300.0", "700.0"]
    await rig.settle(2.1)
    await unit.call("relay_io.stop_pulse_output", "relay_2")
    assert unit.state("pulse_output_2") == unit.state("relay_2") == "off"
    await rig.settle(3)

    moves = unit.sim.moves
    assert [round(move.time - moves[0].time, 1) for move in moves] == [
        *(0, 0.3, 1, 1.3, 2, 2.1)
    ]
    unit.assert_writes({2: False})


@pytest.mark.parametrize(("action", "on"), [("turn_on", [2]), ("turn_off", [])])
async def test_a_relay_command_stops_pulse_output(rig, action, on):
    unit = await start(rig)
    for relay in ("relay_2", "relay_3"):
        await unit.call("relay_io.start_pulse_output", relay, high_time=1, low_time=1)

    await unit.call(f"switch.{action}", "relay_2")
    moves = len(unit.sim.moves)
    await rig.settle(3.5)

    assert unit.on() == on
    assert {move.relay for move in unit.sim.moves[moves:]} == {3}
    unit.assert_writes({2: bool(on)})


async def test_the_watchdog_is_fed_only_while_it_is_enabled(rig):
    unit = await start(rig)
    await rig.settle(12)
    assert not settings(unit)

    await unit.call("switch.turn_on", "watchdog")
    assert unit.state("watchdog_time") == "10000.0"
    await rig.settle(30)
    assert unit.state("watchdog_tripped") == "off"
    assert 12 <= len(settings(unit, "watchdog_feed")) <= 13

    await unit.call("switch.turn_off", "watchdog")
    await rig.settle(12)
    assert settings(unit)[-1] == ("watchdog", 0)


async def test_a_shorter_watchdog_time_is_followed_at_once(rig):
    unit = await start(rig)
    await unit.call("number.set_value", "watchdog_time", value=60000)
    await unit.call("switch.turn_on", "watchdog")
    await rig.settle()

    await unit.call("number.set_value", "watchdog_time", value=1000)
    rig.line.fail_next(Fault.LOST_REQUEST, when=tcp_write)
    await rig.settle(10)

    assert unit.state("watchdog_tripped") == "off"
    assert settings(unit, "watchdog_time") == [
        ("watchdog_time", 60000),
        ("watchdog_time", 1000),
    ]


async def test_the_watchdog_drops_the_relays_when_we_stop_and_can_be_reset(rig):
    unit = await start(rig)
    await unit.call("switch.turn_on", ["relay_1", "safe_state_5", "watchdog"])
    await rig.reload()
    await rig.settle(15)
    assert unit.on() == [1]

    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    await rig.settle(10)
    assert unit.on() == [5]

    await rig.start()
    tripped = unit.full_state("watchdog_tripped")
    assert (tripped.state, tripped.attributes["device_class"]) == ("on", "problem")
    await unit.call("button.press", "reset_watchdog")
    assert unit.state("watchdog_tripped") == "off"
    await rig.settle(15)
    assert (unit.state("watchdog"), unit.state("watchdog_tripped")) == ("on", "off")
    unit.assert_writes({1: True})


async def test_the_watchdog_is_fed_again_after_a_power_cut(rig):
    unit = await start(rig)
    await unit.call("switch.turn_on", "watchdog")

    unit.sim.power_off()
    await rig.settle(20)
    assert unit.state("reset_watchdog") == "unavailable"
    unit.sim.power_on()
    await rig.settle(30)

    assert unit.state("watchdog_tripped") == "off"
