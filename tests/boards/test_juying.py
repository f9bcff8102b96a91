"""The Juying boards: analog channels, work modes and masks."""

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from simulator import Fault, is_write

MODES = ["normal", "follow", "toggle", "interlock", "paired_follow", "paired_toggle"]


def settings(unit):
    return [(write.address, *write.values) for write in unit.sim.setting_writes]


def write_frames(rig):
    return [frame for frame in rig.line.requests if is_write(frame)]


async def test_analog_inputs_are_thousandths(rig):
    unit = rig.board("damt3232m", analog_inputs=32)
    unit.sim.set_analog(1, 12345)
    await rig.start()

    unit.sim.set_analog(32, 4000)
    await rig.settle(3)

    assert [unit.state(f"analog_input_{n}") for n in (1, 2, 32)] == [
        "12.345",
        "0.0",
        "4.0",
    ]
    assert unit.full_state("analog_input_1").attributes["state_class"] == "measurement"


async def test_analog_outputs_are_hundredths(rig):
    unit = rig.board("damt3232m")
    unit.sim.analog_outputs[0] = 435
    await rig.start()

    await unit.call("number.set_value", "analog_output_2", value=8.29)

    assert settings(unit) == [(401, 829)]
    assert [unit.state(f"analog_output_{n}") for n in (1, 2)] == ["4.35", "8.29"]


@pytest.mark.parametrize(
    ("signal", "shown", "outside"),
    [("4-20mA", (4, 20, "mA", "current"), 3.9), ("0-10V", (0, 10, "V", "voltage"), 11)],
)
async def test_a_range_gives_an_output_its_unit_and_limits(rig, signal, shown, outside):
    role = {"role": "range", "signal": signal}
    unit = rig.board("damt3232m", channels={"analog_output_1": role})
    await rig.start()

    attributes = unit.full_state("analog_output_1").attributes
    names = ("min", "max", "unit_of_measurement", "device_class")
    assert tuple(attributes[name] for name in names) == shown
    with pytest.raises(ServiceValidationError, match=f"{shown[0]} - {shown[1]}"):
        await unit.call("number.set_value", "analog_output_1", value=outside)
    await unit.call("number.set_value", "analog_output_1", value=shown[1])
    assert settings(unit) == [(400, shown[1] * 100)]


async def test_an_output_that_is_not_a_number_is_refused(rig):
    unit = rig.board("damt3232m")
    await rig.start()

    with pytest.raises(ServiceValidationError, match="from 0 to 20"):
        await unit.call("number.set_value", "analog_output_1", value="nan")

    assert not settings(unit)


async def test_all_six_modes(rig):
    unit = rig.board()
    await rig.start()
    assert unit.full_state("mode").attributes["options"] == MODES

    for mode in reversed(MODES):
        await unit.call("select.select_option", "mode", option=mode)
        assert unit.state("mode") == mode

    assert settings(unit) == [(1003, number) for number in (5, 4, 3, 2, 1, 0)]


async def test_an_unknown_mode_is_shown_so_and_left_alone(rig):
    unit = rig.board(sim={"mode": 77})
    await rig.start()

    await unit.call("switch.turn_on", "relay_1")
    await rig.settle(35)

    assert unit.state("mode") == "unknown"
    assert not settings(unit)
    unit.assert_writes({1: True})


async def test_follow_mode_shows_its_relays_when_the_action_returns(rig):
    unit = rig.board()
    unit.sim.set_input(4, True)
    await rig.start()

    await unit.act("set_mode", mode="follow")

    assert unit.state("relay_4") == "on"


@pytest.mark.parametrize(
    ("fault", "sent"),
    [(Fault.LOST_REQUEST, 2), (Fault.LOST_REPLY, 1), (Fault.LATE_WRITE, 1)],
)
async def test_a_setting_is_sent_again_only_if_it_did_not_act(rig, fault, sent):
    unit = rig.board()
    await rig.start()
    rig.line.fail_next(fault, when=is_write)

    await unit.call("select.select_option", "mode", option="toggle")

    assert unit.state("mode") == "toggle"
    assert settings(unit) == [(1003, 2)]
    assert len(write_frames(rig)) == sent


@pytest.mark.parametrize(
    ("fault", "message"),
    [(Fault.IGNORED_WRITE, "kept its old value"), (Fault.EXCEPTION, "exception 4")],
)
async def test_a_setting_that_does_not_take_is_an_error(rig, fault, message):
    unit = rig.board()
    await rig.start()
    rig.line.fail_next(fault, when=is_write)

    with pytest.raises(HomeAssistantError, match=f"Board 1 .*{message}"):
        await unit.call("select.select_option", "mode", option="toggle")

    assert unit.state("mode") == "normal"
    assert len(write_frames(rig)) == 1


async def test_a_setting_that_cannot_be_read_back_has_an_unknown_outcome(rig):
    unit = rig.board()
    await rig.start()
    rig.line.on_frame = lambda _: settings(unit) and unit.sim.power_off()

    with pytest.raises(HomeAssistantError, match="Outcome unknown"):
        await unit.call("select.select_option", "mode", option="toggle")


@pytest.mark.parametrize(
    ("lists", "result"),
    [
        ({"turn_on": [1, 16, 17, 32]}, [1, 2, 9, 16, 17, 30, 32]),
        ({"turn_off": [2, 30]}, [9]),
        ({"turn_on": [18], "turn_off": [2], "toggle": [30, 31]}, [9, 18, 31]),
    ],
)
async def test_masks_move_any_relays_in_one_write(rig, lists, result):
    unit = rig.board("damt3232m")
    for relay in (2, 9, 30):
        unit.sim.switch_by_hand(relay, True)
    await rig.start()

    await unit.act("set_relays", **lists)

    assert unit.on() == result
    named = [relay for relays in lists.values() for relay in relays]
    unit.assert_writes({relay: relay in result for relay in named})
    assert [frame[1] for frame in write_frames(rig)] == [0x10]


async def test_an_acknowledgement_of_ten_relays_for_eight_is_taken(rig):
    unit = rig.board(address=254, sim={"long_ack_quantity": True})
    await rig.start()

    await unit.act("set_relays", turn_on="1-8")

    # At 254, a read comes before the write.
    started = next(f.time for f in rig.line.frames if f.data.startswith(b"\xfe\x0f"))
    assert rig.now - started < 0.1
    assert bytes.fromhex("FE 0F 00 00 00 0A C1 C3") in [f[2] for f in rig.line.frames]
    unit.assert_writes(dict.fromkeys(range(1, 9), True))
