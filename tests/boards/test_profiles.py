"""The boards that are register maps, and the generic board's further settings."""

import pytest

from custom_components.relay_io.fieldbus.boards.models import MODELS
from custom_components.relay_io.fieldbus.errors import InvalidSetting
from custom_components.relay_io.fieldbus.installation.config import BoardConfig
from custom_components.relay_io.fieldbus.protocols import Framing
from simulator.framing import unwrap
from tests.discovery.test_scan_finds import assert_added, scan
from tests.outputs.support import GROUPED, outcome, repairs
from tests.protocols.test_manual_frames import build, read_of, switch

NEW_FAMILIES = {
    "23io": {},
    "23io_coils": {},
    "ebyte": {},
    "zhongsheng": {"inputs": 8},
    "dingtian": {},
    "adam_4150": {},
    "adam_6050": {},
    "adam_6060": {},
    "wago_750": {},
    "logo_8": {"first_relay": 64},
}


def pdu(request):
    return unwrap(request.frame()).pdu.hex(" ").upper()


async def start(rig, model, **data):
    unit = rig.board(model, **data)
    await rig.start(framing="rtu" if "rtu" in MODELS[model].framings else "tcp")
    return unit


@pytest.mark.parametrize(
    ("model", "relay_2_on", "relays", "inputs"),
    [
        ("23io", "06 00 01 01 00", "03 00 70 00 01", "03 00 C0 00 01"),
        ("23io_coils", "05 00 01 FF 00", "01 00 00 00 08", "02 00 00 00 08"),
        ("ebyte", "05 00 01 FF 00", "01 00 00 00 04", "02 00 00 00 04"),
        ("zhongsheng", "05 00 01 FF 00", "01 00 00 00 08", "02 00 00 00 08"),
        ("dingtian", "06 00 02 02 02", "03 00 01 00 01", "03 00 0A 00 01"),
        ("adam_4150", "05 00 11 FF 00", "01 00 10 00 08", "02 00 00 00 07"),
        ("adam_6050", "05 00 11 FF 00", "01 00 10 00 06", "02 00 00 00 0C"),
        ("wago_750", "05 02 01 FF 00", "01 02 00 00 08", "02 00 00 00 08"),
        ("logo_8", "05 00 41 FF 00", "01 20 00 00 04", "02 00 00 00 08"),
        ("wb_mr6c", "05 00 01 FF 00", "01 00 00 00 06", "02 00 00 00 06"),
    ],
)
def test_the_frames_of_a_map(model, relay_2_on, relays, inputs):
    driver = build(model, **NEW_FAMILIES.get(model, {}))

    assert pdu(switch(driver, {2: True})) == relay_2_on
    assert pdu(read_of(driver, "relay_1").request) == relays
    assert pdu(read_of(driver, "input_1").request) == inputs


def test_the_frames_that_were_captured_from_a_dingtian():
    driver = build("dingtian")

    assert pdu(switch(driver, {1: True, 2: False})) == "06 00 02 03 01"
    values = read_of(driver, "relay_1").decode(bytes.fromhex("03 02 00 01"))
    assert [key for key, on in values.items() if on] == ["relay_1"]


@pytest.mark.parametrize("model", NEW_FAMILIES)
async def test_a_relay_and_an_input_work_and_nothing_else_moves(rig, model):
    unit = await start(rig, model, **NEW_FAMILIES[model])
    unit.sim.set_input(1, True)
    unit.sim.switch_by_hand(4, True)

    await unit.call("switch.turn_on", "relay_2")
    await rig.settle()

    shown = [unit.state(key) for key in ("input_1", "relay_1", "relay_2", "relay_4")]
    assert (shown, unit.on()) == (["on", "off", "on", "on"], [2, 4])
    unit.assert_writes({2: True})
    assert not unit.sim.setting_writes


@pytest.mark.parametrize("model", ["adam_6050", "adam_6060", "wago_750", "logo_8"])
async def test_a_scan_offers_no_inputs_as_relays(rig, model):
    unit = rig.board(model)
    unit.sim.set_input(1, True)
    await rig.start([], framing="tcp")

    dialog = await (await scan(rig)).choose("add_found")

    assert dialog.shown == {"model": model}


async def test_a_module_with_two_stop_bits_is_found(rig):
    rig.board("wb_mr6c", 143, sim={"baudrate": 9600, "stopbits": 2})
    await rig.start([])

    dialog = await scan(rig)

    assert dialog.placeholders["line"] == "9600 8N2"
    await assert_added(dialog, rig.units)


@pytest.mark.parametrize(
    ("model", "register"),
    [
        ("dam0808ta", 1001),
        ("n4d3e16", 0x00FD),
        ("n4d8b08", 0x00FE),
        ("23io", 0x00FB),
        ("zhongsheng", 0x0034),
        ("wb_mr6c", 129),
    ],
)
def test_no_write_to_a_dangerous_register_can_be_built(model, register):
    requests = build(model).modbus

    with pytest.raises(ValueError, match="never be written"):
        requests.write_register(register, 1)
    with pytest.raises(ValueError, match="never be written"):
        requests.write_registers(register - 1, [0, 1])


@pytest.mark.parametrize(
    ("model", "data", "location"),
    [
        ("dam0808ta", {}, [0]),
        ("waveshare_relay", {}, [0]),
        ("n4d3e16", {}, [0]),
        ("23io", {}, [0x70]),
        ("generic_modbus", {"first_relay": 3, "first_state": 9}, [3]),
        ("generic_modbus", {"relay_table": "bits"}, [0, 2, 0, 1]),
    ],
)
def test_stored_runs_know_the_relays_as_in_the_last_release(model, data, location):
    assert build(model, 7, **data).relay_location == [7, *location]


@pytest.mark.parametrize(
    ("model", "sim"),
    [("23io", {"mode": 4}), ("ebyte", {"mode": 1}), ("zhongsheng", {"mode": 2})],
)
async def test_a_mode_that_could_get_round_a_guard_is_reported(rig, model, sim):
    await start(rig, model, sim=sim, channels={"relay_1": GROUPED})

    assert repairs(rig, "unsafe_setting")[0]["relays"] == "1"


@pytest.mark.parametrize(
    "state",
    [
        {"first_state": 8192},
        {"state_table": "discrete", "first_state": 100},
        {"state_table": "input_bits", "first_state": 9, "state_on": 0},
        {"state_table": "register", "state_on": 2, "state_off": 1},
    ],
    ids=str,
)
async def test_relays_are_shown_as_the_plc_has_them(rig, state):
    unit = await start(rig, "generic_modbus", **state)

    await unit.call("switch.turn_on", "relay_1")
    unit.sim.switch_by_hand(2, True)
    await rig.settle(2)

    assert [unit.state(f"relay_{n}") for n in (1, 2, 3)] == ["on", "on", "off"]
    unit.assert_writes({1: True})


async def test_an_off_that_the_plc_overrules_fails(rig):
    unit = await start(rig, "generic_modbus", first_state=8192)
    unit.sim.switch_by_hand(1, True)
    unit.sim.on_move = lambda _: unit.sim.switch_by_hand(1, True)
    await rig.settle()

    assert await outcome(unit.call("switch.turn_off", "relay_1")) == "ignored"
    assert unit.state("relay_1") == "on"
    unit.assert_writes({1: False})


async def test_a_device_that_answers_only_unit_0(rig):
    unit = rig.board("generic_modbus", 0)
    await rig.start(framing="tcp")

    await unit.call("switch.turn_on", "relay_3")

    unit.assert_writes({3: True})


async def test_a_temperature_with_an_offset(rig):
    scale = {"analog_scale": 0.1, "analog_offset": -40}
    unit = rig.board("generic_modbus", analog_inputs=1, **scale)
    unit.sim.set_analog(1, 615)
    await rig.start()

    assert unit.state("analog_input_1") == "21.5"


@pytest.mark.parametrize(
    ("data", "key"),
    [
        ({"address": 0}, "address_is_broadcast"),
        ({"relay_table": "bits", "first_state": 4}, "state_with_bits"),
        ({"state_on": 2}, "state_is_no_bit"),
        ({"state_table": "register", "state_on": 1, "state_off": 1}, "states_equal"),
    ],
)
def test_settings_that_are_at_odds(data, key):
    with pytest.raises(InvalidSetting) as raised:
        BoardConfig.read(
            "", {"model": "generic_modbus", "address": 1} | data, Framing.RTU
        )

    assert raised.value.key == key
