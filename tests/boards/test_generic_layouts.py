"""A generic board whose channels are not standard coils, inputs and registers."""

import asyncio
import math

import pytest

from simulator import is_write
from tests.flows.dialog import add_board, reconfigure_board, stored
from tests.outputs.support import (
    COVER,
    PULSE,
    lengths,
    limited,
    outcome,
    position,
    repairs,
)

BITS = {"relay_table": "bits", "first_relay": 0x70}


async def start(rig, sim=None, **data):
    unit = rig.board("generic_modbus", sim=sim, **data)
    await rig.start()
    return unit


def sent(rig):
    return [frame.hex(" ").upper() for frame in rig.line.requests if is_write(frame)]


async def test_a_register_of_bits_keeps_its_neighbours(rig):
    unit = await start(rig, relays=16, **BITS)
    unit.sim.switch_by_hand(7, True)

    await unit.call("switch.turn_on", "relay_1")

    assert sent(rig) == ["01 06 00 70 00 41 48 21"]
    unit.assert_writes({1: True})


async def test_and_the_bits_that_are_no_relays(rig):
    unit = await start(rig, relays=20, **BITS)
    unit.sim.spare_bits = 0xA000

    await unit.act("set_relays", turn_on=[16, 17, 20])

    assert (unit.on(), unit.sim.spare_bits) == ([16, 17, 20], 0xA000)
    unit.assert_writes({16: True}, {17: True, 20: True})


async def test_a_cover_on_such_bits_stops_and_leaves_a_light_on(rig):
    unit = await start(rig, channels={"relay_1": COVER}, **BITS)
    await unit.call("switch.turn_on", "relay_5")

    await unit.call("cover.open_cover", "relay_1")
    await asyncio.sleep(12)

    assert (unit.on(), position(unit)) == ([5], 100)
    unit.assert_writes({5: True}, {1: True}, {1: False})


@pytest.mark.parametrize(
    ("data", "sim", "frames"),
    [
        ({"on_value": 0x0100}, {}, ["01 05 00 01 01 00 9D 9A", "01 05 00 01 00 00"]),
        ({"relay_table": "register"}, {}, ["01 06 00 01 00 01", "01 06 00 01 00 00"]),
        *(
            (
                {"relay_table": "register", "on_value": 0x0100, "off_value": 0x0200},
                {"reads_as_written": as_written},
                ["01 06 00 01 01 00 D9 9A", "01 06 00 01 02 00"],
            )
            for as_written in (False, True)
        ),
        (
            {"relay_table": "register", "on_value": 0, "off_value": 1},
            {"reads_as_written": True},
            ["01 06 00 01 00 00", "01 06 00 01 00 01"],
        ),
        (
            {"write_function": "multiple"},
            {"lacks": [5], "silent_on_error": True},
            ["01 0F 00 01 00 01 01 01", "01 0F 00 01 00 01 01 00"],
        ),
    ],
)
async def test_what_a_write_carries(rig, data, sim, frames):
    unit = await start(rig, sim, **data)
    states = unit.history("relay_2")

    await unit.call("switch.turn_on", "relay_2")
    await unit.call("switch.turn_off", "relay_2")

    assert [f[: len(e)] for f, e in zip(sent(rig), frames, strict=True)] == frames
    assert states == ["on", "off"]
    unit.assert_writes({2: True}, {2: False})


@pytest.mark.parametrize(
    ("data", "function", "frame"),
    [
        ({}, 5, "01 0F 00 01 00 01 01 01"),
        ({"relay_table": "register"}, 6, "01 10 00 01 00 01 02 00 01"),
    ],
)
async def test_a_board_that_refuses_single_writes_gets_others_from_then_on(
    rig, data, function, frame
):
    unit = await start(rig, {"lacks": [function]}, channels={"relay_2": PULSE}, **data)

    await unit.call("button.press", "relay_2")
    await rig.settle(2)
    await rig.shut_down()
    await rig.start()
    await unit.call("switch.turn_on", "relay_3")

    assert [each.startswith(f"01 {function:02X}") for each in sent(rig)] == [1, 0, 0, 0]
    assert sent(rig)[1].startswith(frame)
    assert lengths(unit, 2) == pytest.approx([0.5], abs=0.05)
    unit.assert_writes({2: True}, {2: False}, {3: True})


async def test_one_that_refuses_both_is_an_error(rig):
    unit = await start(rig, {"lacks": [5, 15]})

    assert await outcome(unit.call("switch.turn_on", "relay_1")) == "refused"
    assert len(sent(rig)) == 2


@pytest.mark.parametrize("link", [{}, {"network": True}, {"framing": "tcp"}])
@pytest.mark.parametrize("acknowledges", ["never", "wrongly"])
async def test_the_read_back_decides_where_no_acknowledgement_fits(
    rig, acknowledges, link
):
    unit = rig.board("generic_modbus", sim={"acknowledges": acknowledges})
    await rig.start(**link)
    began = rig.now

    await unit.act("set_relays", turn_on=list(range(1, 9)))
    await unit.call("switch.turn_off", "relay_1")
    await unit.call("switch.turn_off", "relay_2")

    assert rig.now - began < 10 * 0.2
    assert unit.on() == [3, 4, 5, 6, 7, 8]
    unit.assert_writes(*({n: True} for n in range(1, 9)), {1: False}, {2: False})


async def test_a_pulse_on_such_a_board_acts_once_and_ends(rig):
    unit = await start(rig, {"acknowledges": "never"}, channels={"relay_1": PULSE})

    await unit.call("button.press", "relay_1")
    await rig.settle(20)

    assert lengths(unit) == pytest.approx([0.5], abs=0.1)
    assert not repairs(rig, "off_unconfirmed")
    unit.assert_repeated_writes({1: True}, 1, 1)
    unit.assert_repeated_writes({1: False}, 1, 3)


@pytest.mark.parametrize(
    "table", ["discrete", "coil", "register", "bits", "input_register", "input_bits"]
)
async def test_inputs(rig, table):
    unit = await start(rig, inputs=18, input_table=table, first_input=0xC0)

    for channel in (2, 17):
        unit.sim.set_input(channel, True)
    await rig.settle()

    assert [n for n in range(1, 19) if unit.state(f"input_{n}") == "on"] == [2, 17]


@pytest.mark.parametrize("table", ["input", "holding"])
@pytest.mark.parametrize("order", ["high_first", "low_first"])
@pytest.mark.parametrize(
    ("kind", "scale", "value", "state"),
    [
        ("uint16", 0.1, 65484, "6548.4"),
        ("int16", 0.1, -52, "-5.2"),
        ("uint32", 1.0, 4_000_000_001, "4000000001"),
        ("int32", 0.001, -123_456, "-123.456"),
        ("float32", 1.0, 230.2, "230.2"),
        ("float32", 1.0, math.nan, "unknown"),
    ],
)
async def test_analog_values(rig, table, order, kind, scale, value, state):
    layout = {"analog_table": table, "analog_type": kind, "word_order": order}
    unit = await start(rig, analog_inputs=2, analog_scale=scale, **layout)

    unit.sim.set_analog(2, value)
    await rig.settle()

    assert unit.state("analog_input_2") == state
    assert float(unit.state("analog_input_1")) == 0


@pytest.mark.parametrize("lacks", [[], [6]])
async def test_analog_outputs(rig, lacks):
    layout = {"analog_outputs": 2, "first_analog_output": 400, "analog_scale": 0.1}
    unit = await start(rig, {"lacks": lacks}, relays=0, **layout)

    await unit.call("number.set_value", "analog_output_2", value=1234)

    assert unit.sim.analog_outputs == [0, 1234]
    assert float(unit.state("analog_output_2")) == 1234


async def generic_form(rig):
    return await (await add_board(rig, "manual")).submit(model="generic_modbus")


async def test_the_form_shows_what_it_reads_before_it_saves(rig):
    layout = {"analog_table": "holding", "analog_type": "int16", "relay_table": "bits"}
    unit = rig.board("generic_modbus", inputs=2, analog_inputs=1, **BITS | layout)
    unit.sim.switch_by_hand(3, True)
    unit.sim.set_analog(1, -52)
    await rig.start([])
    dialog = await generic_form(rig)
    assert not dialog.fields["rare"]["expanded"]
    typed = {"inputs": 2, "analog_inputs": 1, "analog_scale": "0,1"}
    typed |= {"name": unit.title, "first_relay": " 0X70"}

    await dialog.submit(rare=layout | {"analog_type": "uint16"}, **typed)
    assert "Analog inputs: 6548.4" in dialog.placeholders["readings"]
    await dialog.submit(rare={"analog_type": "int16"})
    assert dialog.placeholders["readings"].split("\n\n")[1].splitlines() == [
        "- Relays that are on: 3",
        "- Inputs that are on: none",
        "- Analog inputs: -5.2",
    ]
    assert not dialog.errors

    assert (await dialog.submit()).outcome == "created"
    firsts = {"first_input": 0, "first_analog_input": 0}
    assert stored(unit) == unit.data | firsts | {"relays": 8, "analog_scale": 0.1}


async def test_a_value_that_is_no_number_is_shown_as_that(rig):
    unit = rig.board("generic_modbus", analog_inputs=1, analog_type="float32")
    unit.sim.set_analog(1, math.inf)
    await rig.start([])

    dialog = await generic_form(rig)
    await dialog.submit(analog_inputs=1, rare={"analog_type": "float32"})

    assert "Analog inputs: no number" in dialog.placeholders["readings"]


@pytest.mark.parametrize(
    ("rare", "errors", "field"),
    [
        ({"on_value": "0x10000"}, {"rare": "field_whole_number_range"}, "Value for on"),
        ({"analog_output_scale": 0}, {"rare": "field_number_range"}, "Scale of the"),
        ({"on_value": "5", "off_value": "0x5"}, {"base": "values_unfit"}, ""),
        ({"on_value": "5", "relay_table": "bits"}, {"base": "values_unfit"}, ""),
    ],
)
async def test_a_rare_setting_that_is_wrong_is_named(rig, rare, errors, field):
    await rig.start()
    dialog = await generic_form(rig)

    assert await dialog.refused(rare=rare) == errors
    assert dialog.placeholders.get("field", "").startswith(field)


async def test_a_rare_setting_is_shown_again_and_can_be_taken_back(rig):
    unit = await start(rig, on_value=0x0100)
    dialog = await reconfigure_board(unit, "settings")
    assert dialog.shown["rare"]["on_value"] == "256"

    await (await dialog.submit(rare={"on_value": None})).submit()

    assert "on_value" not in stored(unit)


@pytest.mark.parametrize("relays", [1, 8])
async def test_the_off_after_a_crash_keeps_the_bits_beyond_the_relays(rig, relays):
    role = {"relay_1": limited(10)}
    unit = rig.board("generic_modbus", relays=relays, channels=role, **BITS)
    unit.sim.spare_bits = 0xA000
    await rig.start()
    await unit.call("switch.turn_on", "relay_1")

    await rig.crash()
    await asyncio.sleep(20)
    await rig.start()

    assert (unit.on(), unit.sim.spare_bits) == ([], 0xA000)
    unit.assert_writes({1: True}, {1: False})


@pytest.mark.parametrize(("polls", "keyed_at"), [(True, 19.6), (False, 5)])
async def test_the_end_of_a_run_keeps_a_bit_that_a_key_has_set(rig, polls, keyed_at):
    role = {"relay_1": PULSE | {"duration": 20}}
    unit = rig.board("generic_modbus", channels=role, **BITS)
    rig.wire()
    rig.add_entry(pref_disable_polling=not polls)
    await rig.start()

    await unit.call("button.press", "relay_1")
    await asyncio.sleep(keyed_at)
    unit.sim.switch_by_hand(5, True)
    await rig.settle(20)

    assert unit.on() == [5]
    unit.assert_writes({1: True}, {1: False})
