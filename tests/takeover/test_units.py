"""Each way of writing a board in YAML makes a board that does the same."""

import pytest
import yaml

from tests.flows.dialog import boards, roles


def coil(name, address, **more):
    return {"name": name, "address": address, "write_type": "coil", **more}


def register(name, address, on, off, **more):
    commands = {"command_on": on, "command_off": off}
    return {"name": name, "address": address, **commands, **more}


VALVE = {"relay_table": "register", "first_relay": 5, "on_value": 100, "off_value": 200}
PLC = {"state_table": "discrete", "first_state": 8192}
AT_8192 = {"address": 8192, "input_type": "discrete_input"}


@pytest.mark.parametrize(
    ("model", "hardware", "switch"),
    [
        ("waveshare_relay", {}, coil("Pump", 0)),
        ("dam0808ta", {}, coil("Pump", 0, write_type="coils", command_on=0xFF00)),
        ("r421a08", {}, register("Pump", 1, 256, 512)),
        ("r421a08", {}, register("Pump", "1", 256, 512, verify={"state_on": 1})),
        ("23io", {}, register("Pump", 0, 256, 512, verify={"input_type": "holding"})),
        (
            "generic_modbus",
            VALVE | {"state_on": 100, "state_off": 0},
            register("Pump", 5, 100, 200, verify={"state_on": 100, "state_off": 0}),
        ),
        ("generic_modbus", PLC, coil("Pump", 0, verify=AT_8192)),
    ],
)
async def test_a_switch_works_the_same_relay(rig, owner, model, hardware, switch):
    unit = rig.board(model, **hardware)
    rig.wire()
    owner.write(switches=[switch])
    await owner.save()
    await owner.finish()

    for action, is_on in (("on", True), ("off", False)):
        await rig.call(f"switch.turn_{action}", entity_id="switch.pump")
        await rig.settle(2)
        unit.assert_writes({1: is_on})
        assert rig.hass.states.get("switch.pump").state == action


@pytest.mark.parametrize("others", [[], [register("Lamp", 2, 256, 512)]])
async def test_reversed_commands_are_an_inverted_load(rig, owner, others):
    unit = rig.board("r421a08")
    rig.wire()
    owner.write(switches=[register("Pump", 1, 512, 256), *others])
    await owner.save()
    await owner.finish()
    assert rig.hass.states.get("switch.pump").state == "on"

    await rig.call("switch.turn_off", entity_id="switch.pump")
    await rig.settle(2)

    unit.assert_writes({1: True})
    assert rig.hass.states.get("switch.pump").state == "off"


async def test_what_may_be_a_command_coil_is_never_dropped(rig, owner):
    rig.wire()
    owner.write(switches=[coil("Q0", 0), coil("Boiler", 260), coil("Marker", 1030)])

    report = await owner.review()

    assert report["edits"] == []
    assert report["losses"][1].endswith("Boiler, Marker")


async def test_several_words_of_flags_stay(rig, owner):
    rig.wire()
    flags = {"name": "Run", "address": 9, "input_type": "holding", "virtual_count": 1}
    owner.write(switches=[coil("Pump", 0)], binary_sensors=[flags])

    report = await owner.save()

    assert yaml.safe_load(report["edits"][0]["yaml"])[0]["binary_sensors"] == [flags]


async def test_gaps_reversed_coils_fans_and_rows_of_inputs(rig, owner):
    unit = rig.board(address=4)
    rig.wire()
    for relay in (2, 5):
        unit.sim.switch_by_hand(relay, True)
    unit.sim.set_input(3, True)
    door = {"name": "Door", "address": 1, "input_type": "discrete_input"}
    owner.write(
        lights=[coil("Lamp", 0, slave=4, command_on=0, command_off=1, verify=None)],
        fans=coil("Vent", 4, device_address=4),
        binary_sensors=[door | {"slave": 4, "slave_count": 1, "device_class": "door"}],
    )
    await owner.save()
    await owner.finish()

    states = {state.entity_id: state.state for state in rig.hass.states.async_all()}
    assert {
        "light.lamp": "on",
        "fan.vent": "on",
        "binary_sensor.door": "off",
        "binary_sensor.door_1": "on",
    }.items() <= states.items()
    assert roles(unit)["relay_2"] == {"role": "unused"}
    assert (unit.on(), rig.entry.options) == ([2, 5], {})


async def test_what_is_no_channel_stays_or_is_named(rig, owner):
    rig.board("waveshare_relay")
    rig.wire()
    mirror = {"name": "Mirror", "address": 0}
    alarm = {"name": "Alarm", "address": 0, "slave": 10}
    volts = {"name": "Volts", "address": 0, "slave": 10, "count": 2}
    owner.write(
        switches=[coil("Pump", 0)],
        binary_sensors=[mirror, alarm],
        sensors=[volts],
    )

    report = await owner.save()

    assert report["losses"][0].endswith("Mirror, Alarm, Volts")
    link = {"name": "house", "type": "tcp", "host": "127.0.0.1", "port": 5020}
    assert yaml.safe_load(report["edits"][0]["yaml"]) == [
        link | {"binary_sensors": [mirror, alarm], "sensors": [volts]}
    ]
    assert rig.entry.options == {"share_port": 5020}


@pytest.mark.parametrize(
    ("section", "odd"),
    [
        ("lights", coil("Odd", 0)),
        ("lights", coil("Odd", 1, brightness_address=3)),
        ("lights", coil("Odd", 100)),
        ("lights", coil("Odd", "first")),
        ("lights", coil("Odd", 1, command_off=1)),
        ("lights", coil("Odd", 1, verify=AT_8192)),
        ("lights", coil("Odd", 1, verify={"state_on": 0, "state_off": 1})),
        ("lights", coil("Odd", 1, verify={"state_on": 0})),
        ("lights", register("Odd", 1, 1, 0)),
        ("fans", coil("Odd", 1, command_on=0, command_off=1)),
        ("climates", {"name": "Odd", "address": 1}),
    ],
)
async def test_a_unit_stays_whole_if_one_writer_would_be_shut_out(
    rig, owner, section, odd
):
    rig.wire()
    switches = [coil("Pump", 0), coil("Other", 0, slave=2)]
    owner.write(switches=switches, **{section: [odd]})

    report = await owner.save()

    assert 'house 1 stays in the YAML, since "Odd"' in report["losses"][0]
    assert [board["address"] for board in boards(rig)] == [2]
    assert yaml.safe_load(report["edits"][0]["yaml"])[0]["switches"] == switches[:1]
    assert rig.entry.options["share_writes"] is True


async def test_a_word_of_flags_counts_by_its_lowest_bit(rig, owner):
    rig.wire()
    owner.write(binary_sensors=[{"name": "Run", "address": 9, "input_type": "input"}])

    await owner.save()

    assert (boards(rig)[0]["input_table"], boards(rig)[0]["relays"]) == (
        "input_bits",
        0,
    )
