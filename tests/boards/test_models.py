"""What each model is in Home Assistant, and that starting it writes nothing."""

from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_component import async_update_entity
import pytest

from custom_components.relay_io.fieldbus.boards.models import MODELS
from simulator import is_write


def bank(platform, kind, count):
    return {(platform, f"{kind}_{channel}") for channel in range(1, count + 1)}


def channels(relays=0, inputs=0, analog_inputs=0, analog_outputs=0):
    return (
        bank("switch", "relay", relays)
        | bank("binary_sensor", "input", inputs)
        | bank("sensor", "analog_input", analog_inputs)
        | bank("number", "analog_output", analog_outputs)
    )


MODE = {("select", "mode")}
ERROR_COUNTS = {
    ("sensor", key) for key in ("timeouts", "corrupt_replies", "exceptions")
}
E3025 = {
    *channels(5, 6),
    *bank("sensor", "counter", 6),
    *bank("switch", "counter_enabled", 6),
    *bank("switch", "power_on_state", 5),
    *bank("switch", "safe_state", 5),
    ("switch", "watchdog"),
    ("number", "watchdog_time"),
    ("binary_sensor", "watchdog_tripped"),
    ("button", "reset_watchdog"),
}
E3025_RARE = {
    *bank("select", "counter_edge", 6),
    *bank("switch", "latch_enabled", 6),
    *bank("binary_sensor", "rising_latch", 6),
    *bank("binary_sensor", "falling_latch", 6),
    ("button", "clear_latches"),
    *bank("switch", "pulse_output", 5),
    *bank("number", "pulse_high", 5),
    *bank("number", "pulse_low", 5),
}
RARE = {
    "dam_e3025": E3025_RARE,
    "wb_mr6c": {
        *bank("sensor", "counter", 7),
        *bank("switch", "safe_state", 6),
        *MODE,
        ("select", "power_on_mode"),
    },
    "wb_mcm8": bank("sensor", "counter", 8),
    "ebyte": bank("select", "relay_mode", 4),
    "zhongsheng": bank("select", "relay_mode", 8),
}

# The subentry's counts, the device's maker, model, firmware and id, and the entities.
BOARDS = {
    "dam0808ta": ({}, ("Juying", "DAM0808TA", None, None), channels(8, 8) | MODE),
    "damt3232m": ({}, ("Juying", "DAMT3232M", None, None), channels(32, 16, 16, 2)),
    "dam": (
        {"relays": 4, "inputs": 4, "analog_inputs": 4, "analog_outputs": 4},
        ("Juying", "DAM", None, None),
        channels(4, 4, 4, 4) | MODE,
    ),
    "dam_e3025": ({}, ("ART", "DAM-E3025", "V6.20", "DAME123456"), E3025),
    "m610": (
        {},
        ("Ruibohua", "M610", None, None),
        channels(17, 18) | {("switch", "lamp"), ("button", "blink")},
    ),
    "vdo": (
        {},
        ("VDO", "WZH-K-R4", "WZH-K-R4 WA200-H200-S200-T4-1007", None),
        channels(8),
    ),
    "waveshare_relay": (
        {"inputs": 8},
        ("Waveshare", "Modbus Relay", "3.00", None),
        channels(8, 8) | bank("select", "relay_mode", 8),
    ),
    "waveshare_analog": (
        {},
        ("Waveshare", "Analog Input 8CH", "3.00", None),
        channels(analog_inputs=8) | bank("select", "analog_range", 8),
    ),
    "r421a08": ({}, ("Eletechsup", "R421A08", None, None), channels(8)),
    "n4d8b08": ({}, ("Eletechsup", "N4D8B08", None, None), channels(8, 8) | MODE),
    "waveshare_analog_output": (
        {},
        ("Waveshare", "Analog Output 8CH", "3.00", None),
        channels(analog_outputs=8),
    ),
    "r421b16": ({}, ("Eletechsup", "R421B16", None, None), channels(16)),
    "n4d3e16": ({}, ("Eletechsup", "N4D3E16", None, None), channels(16, 16)),
    "n4dih32": ({}, ("Eletechsup", "N4DIH32", None, None), channels(0, 32)),
    "23io": (
        {"relays": 24, "inputs": 24},
        ("Eletechsup", "23IO", None, None),
        channels(24, 24) | MODE,
    ),
    "23io_coils": (
        {"relays": 16, "inputs": 16},
        ("Eletechsup", "23IO (M0 closed)", None, None),
        channels(16, 16) | MODE,
    ),
    "wb_mr6c": (
        {},
        ("Wiren Board", "WB-MR6C", "1.20.0", None),
        channels(6, 7) | bank("select", "input_mode", 7),
    ),
    "wb_mcm8": ({}, ("Wiren Board", "WB-MCM8", "1.20.0", None), channels(0, 8)),
    "ebyte": (
        {},
        ("Ebyte", "MA01/ME31", None, None),
        channels(4, 4) | bank("switch", "power_on_state", 4),
    ),
    "zhongsheng": (
        {"inputs": 8},
        ("Zhongsheng", "Relay board", None, None),
        channels(8, 8),
    ),
    "dingtian": ({}, ("Dingtian", "Relay board", None, None), channels(8, 8)),
    "adam_4150": ({}, ("Advantech", "ADAM-4150", None, None), channels(8, 7)),
    "adam_6050": ({}, ("Advantech", "ADAM-6050", None, None), channels(6, 12)),
    "adam_6060": ({}, ("Advantech", "ADAM-6060", None, None), channels(6, 6)),
    "wago_750": ({}, ("WAGO", "750", None, None), channels(8, 8)),
    "logo_8": ({}, ("Siemens", "LOGO! 8", None, None), channels(4, 8)),
    "generic_modbus": (
        {"relays": 2, "inputs": 3, "analog_inputs": 1},
        (None, "Modbus board", None, None),
        channels(2, 3, 1),
    ),
}


def entities(rig, unit, *, disabled):
    registry = er.async_get(rig.hass)
    return {
        (entry.domain, entry.unique_id.removeprefix(f"{unit.id}_")): entry
        for entry in er.async_entries_for_config_entry(registry, rig.entry.entry_id)
        if entry.config_subentry_id == unit.id and entry.disabled is disabled
    }


@pytest.mark.parametrize("model", MODELS)
async def test_a_model_has_its_device_and_entities_and_is_only_read(rig, model, caplog):
    counts, identity, expected = BOARDS[model]
    framing = "rtu" if "rtu" in MODELS[model].framings else "tcp"
    unit = rig.board(model, **counts)
    if unit.sim.relays:
        unit.sim.switch_by_hand(2, True)
    await rig.start(framing=framing)
    await rig.reload()
    await rig.settle(35)

    device = unit.device
    shown = (device.manufacturer, device.model, device.sw_version, device.serial_number)
    assert shown == identity
    enabled = entities(rig, unit, disabled=False)
    assert enabled.keys() == expected | {("binary_sensor", "connectivity")}
    rare = RARE.get(model, set())
    if ("binary_sensor", "input_1") in expected:
        rare = rare | {("sensor", "longest_cycle")}
    assert entities(rig, unit, disabled=True).keys() == ERROR_COUNTS | rare
    assert {entry.device_id for entry in enabled.values()} == {device.id}

    states = [unit.full_state(key) for _, key in enabled]
    valueless = {s.domain for s in states if s.state in ("unknown", "unavailable")}
    assert valueless <= {"button"}
    assert len({state.name for state in states}) == len(states)
    assert not unit.sim.relays or unit.state("relay_2") == "on"

    assert not [frame for frame in rig.line.requests if is_write(frame, framing)]
    assert not unit.sim.setting_writes
    ours = [r for r in caplog.records if r.name != "homeassistant.loader"]
    assert not [record for record in ours if record.levelname in ("WARNING", "ERROR")]


async def test_a_board_with_no_relays_has_no_mode(rig):
    unit = rig.board("dam", relays=0, inputs=4)
    await rig.start()

    expected = channels(inputs=4) | {("binary_sensor", "connectivity")}
    assert entities(rig, unit, disabled=False).keys() == expected


async def test_entities_are_named_after_their_board_and_channel(rig):
    unit = rig.board()
    await rig.start()

    assert [unit.entity(key) for key in ("relay_3", "input_8", "mode")] == [
        "switch.board_1_relay_3",
        "binary_sensor.board_1_input_8",
        "select.board_1_work_mode",
    ]


async def test_update_entity_reads_a_setting_now(rig):
    unit = rig.board()
    await rig.start()
    unit.sim.mode = 2

    await async_update_entity(rig.hass, unit.entity("mode"))

    assert unit.state("mode") == "toggle"


@pytest.mark.parametrize(
    ("model", "data", "sim"),
    [
        ("dam0808ta", {}, {"mode": 2}),
        ("n4d8b08", {}, {}),
        ("waveshare_relay", {"inputs": 8}, {"mode": 2}),
    ],
)
async def test_a_linked_mode_brings_the_relay_read_forward(rig, model, data, sim):
    unit = rig.board(model, sim=sim, **data)
    await rig.start()

    for state in ("on", "off") * 3:
        unit.sim.press(3, 0.2)
        await rig.settle(0.17)
        assert unit.state("relay_3") == state
        await rig.settle(0.33)


async def test_modbus_m610_and_vdo_boards_share_a_line(rig):
    units = [rig.board(model, 1) for model in ("dam0808ta", "m610", "vdo")]
    units.append(rig.board("vdo", 2))
    await rig.start()

    for relay, unit in enumerate(units, 1):
        await unit.call("switch.turn_on", f"relay_{relay}")
    units[0].sim.set_input(5, True)
    units[1].sim.set_input(6, True)
    await rig.settle(5)

    for relay, unit in enumerate(units, 1):
        shown = [n for n in range(1, 9) if unit.state(f"relay_{n}") == "on"]
        assert unit.on() == shown == [relay]
        unit.assert_writes({relay: True})
        assert not unit.sim.setting_writes
    assert [u.state(f"input_{n}") for u in units[:2] for n in (5, 6)] == [
        *("on", "off"),
        *("off", "on"),
    ]
    assert rig.line.gap_violations == 0
