"""Waveshare's relay boards, in both coil orders, and its analog board."""

from dataclasses import replace

from homeassistant.exceptions import HomeAssistantError
import pytest

from custom_components.relay_io.fieldbus.boards.waveshare_order import (
    CoilOrder,
    CoilOrderInference,
)
from custom_components.relay_io.fieldbus.protocols import Framing
from custom_components.relay_io.fieldbus.protocols.modbus import Modbus
from simulator import Fault, is_write

FIRMWARES = {
    "new": {},
    "whole_bank": {"whole_bank_only": True},
    "silent": {"whole_bank_only": True, "silent_on_error": True},
}
both_orders = pytest.mark.parametrize("reverse", [False, True])


def board(rig, relays, reverse, firmware="new", *, on=(), **data):
    sim = {"reversed_coils": reverse, **FIRMWARES[firmware]}
    unit = rig.board("waveshare_relay", relays=relays, sim=sim, **data)
    for relay in on:
        unit.sim.switch_by_hand(relay, True)
    return unit


def shown(unit, state="on"):
    relays = range(1, len(unit.sim.relays) + 1)
    return [relay for relay in relays if unit.state(f"relay_{relay}") == state]


def ever_on(unit):
    """Return a function that lists the relays that have been shown on since now."""
    relays = range(1, len(unit.sim.relays) + 1)
    histories = {relay: unit.history(f"relay_{relay}") for relay in relays}
    return lambda: [relay for relay, states in histories.items() if "on" in states]


async def test_inputs_and_a_mode_for_each_relay(rig):
    unit = rig.board("waveshare_relay", inputs=8)
    await rig.start()

    await unit.call("select.select_option", "relay_mode_2", option="follow")
    await unit.act("set_mode", channel=8, mode="toggle_on_edge")
    for channel in (1, 2, 8):
        unit.sim.set_input(channel, True)
    await rig.settle()

    assert unit.sim.modes == [0, 1, 0, 0, 0, 0, 0, 3]
    assert unit.state("relay_mode_8") == "toggle_on_edge"
    assert unit.state("input_1") == "on"
    assert shown(unit) == [2, 8]


@both_orders
@pytest.mark.parametrize("relays", [16, 30, 32])
async def test_a_shorter_read_tells_the_order_at_start(rig, relays, reverse):
    unit = board(rig, relays, reverse, on=[12])

    await rig.start()

    assert shown(unit) == [12]
    assert shown(unit, "unknown") == []


@both_orders
async def test_a_relay_switched_by_hand_is_never_shown_as_another(rig, reverse):
    unit = board(rig, 32, reverse)
    await rig.start()
    seen_on = ever_on(unit)

    unit.sim.switch_by_hand(3, True)
    await rig.settle()

    assert shown(unit) == seen_on() == [3]


@both_orders
@pytest.mark.parametrize(
    ("relays", "firmware"),
    [(16, "new"), (16, "silent"), (30, "whole_bank"), (32, "silent")],
)
async def test_the_first_write_tells_the_order(rig, relays, reverse, firmware):
    unit = board(rig, relays, reverse, firmware)
    await rig.start()
    seen_on = ever_on(unit)

    await unit.call("switch.turn_on", "relay_12")
    assert shown(unit) == [12]
    await unit.act("set_relays", turn_on=[1, 2, relays], turn_off=[12])

    assert shown(unit) == unit.on() == [1, 2, relays]
    assert seen_on() == [1, 2, 12, relays]
    scene = {relay: relay in (1, 2, relays) for relay in range(1, relays + 1)}
    unit.assert_writes({12: True}, scene)


@both_orders
async def test_a_flash_tells_the_order_too(rig, reverse):
    unit = board(rig, 16, reverse, "whole_bank")
    await rig.start()
    seen_on = ever_on(unit)

    await unit.call("relay_io.flash_on", "relay_10", duration=0.7)
    await rig.settle()

    assert (seen_on(), shown(unit)) == ([10], [])
    unit.assert_writes(("flash_on", 10, 0.7))


@both_orders
async def test_a_poll_amid_the_writes_of_a_scene_spoils_no_evidence(rig, reverse):
    unit = board(rig, 32, reverse, "whole_bank")
    await rig.start(baudrate=4800)
    # Only a late write moves a relay whose mirror was not asked for too.
    wanted = [relay for relay in range(1, 33) if relay != 8]

    await unit.act("set_relays", turn_on=wanted)

    assert shown(unit) == wanted
    *singles, rest = unit.sim.writes
    assert len(singles) > 8
    unit.assert_writes(
        *({relay: True} for relay in wanted[: len(singles)]),
        {relay: relay != 8 for relay in rest.states},
    )


@both_orders
@pytest.mark.parametrize("firmware", ["whole_bank", "silent"])
async def test_old_firmware_leaves_two_relays_unknown_until_a_write(
    rig, reverse, firmware
):
    unit = board(rig, 32, reverse, firmware, on=[12])
    await rig.start()
    connectivity = unit.history("connectivity")
    await rig.settle(20)
    assert (shown(unit), shown(unit, "unknown")) == ([], [12, 20])
    rig.line.requests.clear()
    await rig.settle(10)
    assert {frame[5] for frame in rig.line.requests if frame[1] == 1} == {32}

    with pytest.raises(HomeAssistantError, match="Outcome unknown"):
        await unit.call("switch.turn_on", "relay_12")
    await unit.call("switch.turn_on", "relay_1")
    assert shown(unit) == [1, 12]
    assert connectivity == []

    await rig.reload()
    assert (shown(unit), shown(unit, "unknown")) == ([1, 12], [])
    unit.assert_writes({12: True}, {1: True})


@both_orders
async def test_a_board_replaced_by_one_of_the_other_order_is_soon_right(rig, reverse):
    unit = board(rig, 16, reverse, on=[3])
    await rig.start()

    unit.sim.power_off()
    await rig.settle(10)
    unit.sim.options = replace(unit.sim.options, reversed_coils=not reverse)
    unit.sim.power_on()
    await rig.settle(6)
    unit.sim.switch_by_hand(3, True)
    await rig.settle(1)

    assert shown(unit) == [3]


@both_orders
async def test_two_writes_correct_a_stored_order_on_old_firmware(rig, reverse):
    unit = board(rig, 16, reverse, "whole_bank")
    await rig.start()
    await unit.call("switch.turn_on", "relay_3")
    unit.sim.options = replace(unit.sim.options, reversed_coils=not reverse)
    await rig.reload()

    with pytest.raises(HomeAssistantError, match="Outcome unknown"):
        await unit.call("switch.turn_on", "relay_4")
    assert shown(unit) == []
    await unit.call("switch.turn_on", "relay_5")

    assert shown(unit) == unit.on() == [3, 4, 5]
    unit.assert_writes({3: True}, {4: True}, {5: True})


@both_orders
async def test_one_coincidence_does_not_overturn_the_order(rig, reverse):
    unit = board(rig, 16, reverse, on=[1])
    await rig.start()
    seen_on = ever_on(unit)
    rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write)
    rig.line.on_frame = lambda frame: (
        frame.data[1] == 0x05 and unit.sim.switch_by_hand(12, True)
    )

    with pytest.raises(HomeAssistantError, match="relay 4 did not switch"):
        await unit.call("switch.turn_on", "relay_4")

    assert shown(unit) == seen_on() == [1, 12]


@both_orders
async def test_an_order_that_the_user_chose_needs_no_evidence(rig, reverse):
    order = "reversed" if reverse else "standard"
    unit = board(rig, 32, reverse, "silent", on=[12], coil_order=order)

    await rig.start()

    assert (shown(unit), shown(unit, "unknown")) == ([12], [])
    assert {frame[5] for frame in rig.line.requests if frame[1] == 1} == {32}


async def test_a_wrong_choice_of_order_still_moves_the_right_relay(rig):
    unit = board(rig, 16, True, coil_order="standard")
    await rig.start()

    with pytest.raises(HomeAssistantError, match="relay 3 did not switch"):
        await unit.call("switch.turn_on", "relay_3")

    unit.assert_writes({3: True})


def test_a_key_that_twice_passes_for_our_write_does_not_overturn_the_order():
    learned = {"coil_order": "standard"}
    inference = CoilOrderInference(
        Modbus(Framing.RTU, 1), 16, CoilOrder.AUTOMATIC, learned
    )
    decode = inference.whole.reads[0].decode
    decode(bytes([1, 2, 0x10, 0]))

    for coils, on in ((0x18, True), (0x10, False)):
        inference.expect({(12, on)})
        values = decode(bytes([1, 2, coils, 0]))

    assert (learned, values["relay_13"]) == ({}, None)


async def test_each_analog_range_has_its_unit(rig):
    unit = rig.board("waveshare_analog")
    unit.sim.modes[:5] = range(5)
    unit.sim.analog_inputs[:5] = [2500, 3000, 10000, 12000, 4095]
    await rig.start()

    def reading(channel):
        state = unit.full_state(f"analog_input_{channel}")
        unit_shown = state.attributes.get("unit_of_measurement")
        return unit.state(f"analog_range_{channel}"), state.state, unit_shown

    assert [reading(channel) for channel in range(1, 6)] == [
        ("0_5v", "2500", "mV"),
        ("1_5v", "3000", "mV"),
        ("0_20ma", "10000", "μA"),
        ("4_20ma", "12000", "μA"),
        ("raw", "4095", None),
    ]
    await unit.call("select.select_option", "analog_range_1", option="4_20ma")
    assert reading(1) == ("4_20ma", "2500", "μA")
    assert unit.sim.modes[:2] == [3, 1]


async def test_analog_outputs(rig):
    volts = {"analog_output_1": {"role": "range", "signal": "0-10V"}}
    unit = rig.board("waveshare_analog_output", channels=volts)
    await rig.start()

    await unit.call("number.set_value", "analog_output_1", value=1)
    await unit.call("number.set_value", "analog_output_8", value=20)

    frames = {request.hex(" ").upper() for request in rig.line.requests}
    assert frames >= {"01 06 00 00 03 E8 89 74", "01 03 00 00 00 08 44 0C"}
    assert unit.sim.analog_outputs == [1000, *[0] * 6, 20000]
    assert unit.full_state("analog_output_1").attributes["max"] == 10
