"""Switching relays, on every board."""

import asyncio

from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component
import pytest

from simulator import Fault, is_write

RELAY_BOARDS = [
    ("dam0808ta", "rtu"),
    ("damt3232m", "rtu"),
    ("damt3232m", "ascii"),
    ("damt3232m", "tcp"),
    ("dam", "rtu"),
    ("dam_e3025", "tcp"),
    ("m610", "rtu"),
    ("vdo", "rtu"),
    ("waveshare_relay", "rtu"),
    ("r421a08", "rtu"),
    ("n4d8b08", "rtu"),
    ("generic_modbus", "rtu"),
]
every_board = pytest.mark.parametrize(("model", "framing"), RELAY_BOARDS)


def moves(unit):
    return [(move.relay, move.on) for move in unit.sim.moves]


@every_board
async def test_the_entity_is_right_when_the_action_returns(rig, model, framing):
    unit = rig.board(model)
    await rig.start(framing=framing)
    assert unit.state("relay_2") == "off"

    for action, state in (("turn_on", "on"), ("turn_off", "off"), ("toggle", "on")):
        await unit.call(f"switch.{action}", "relay_2")
        assert unit.state("relay_2") == state

    assert moves(unit) == [(2, True), (2, False), (2, True)]
    unit.assert_writes({2: True}, {2: False}, {2: True})
    assert rig.line.gap_violations == 0


@every_board
async def test_commands_that_come_together_disturb_no_other_relay(rig, model, framing):
    unit = rig.board(model)
    unit.sim.switch_by_hand(2, True)
    await rig.start(framing=framing)

    await unit.call("switch.turn_on", ["relay_1", "relay_3", "relay_5"])

    assert unit.on() == [1, 2, 3, 5]
    assert sorted(moves(unit)) == [(1, True), (2, True), (3, True), (5, True)]
    if model in ("dam0808ta", "dam", "waveshare_relay"):
        unit.assert_writes({1: True, 2: True, 3: True, 4: False, 5: True})
    elif model in ("damt3232m", "m610", "vdo"):
        unit.assert_writes({1: True, 3: True, 5: True})
    else:
        unit.assert_writes({1: True}, {3: True}, {5: True}, any_order=True)


@pytest.mark.parametrize("model", ["dam0808ta", "damt3232m", "m610", "vdo"])
@pytest.mark.parametrize("wanted", [[1, 2, 3, 4, 5, 6, 7, 8], [1, 3, 5, 8]])
async def test_a_scene_is_one_write(rig, model, wanted):
    unit = rig.board(model)
    await rig.start()
    assert await async_setup_component(rig.hass, "scene", {})
    await rig.settle()
    states = {unit.entity(f"relay_{n}"): n in wanted for n in range(1, 9)}

    await rig.call("scene.apply", entities=states)

    assert unit.on() == wanted
    # A mask needs to name no relay that stays as it is.
    named = wanted if model == "damt3232m" else range(1, 9)
    unit.assert_writes({n: n in wanted for n in named})


async def test_a_joined_write_spares_a_relay_that_is_being_timed(rig):
    unit = rig.board()
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_2", duration=5)
    unit.assert_writes(("flash_on", 2, 5))

    await unit.call("switch.turn_on", ["relay_1", "relay_3", "relay_5"])

    unit.assert_writes({1: True}, {3: True}, {5: True}, any_order=True)


async def test_commands_keep_their_order(rig):
    unit = rig.board()
    await rig.start()

    await asyncio.gather(
        unit.call("switch.turn_on", "relay_2"),
        unit.call("relay_io.flash_on", "relay_1", duration=5),
        unit.call("switch.turn_off", "relay_1"),
        unit.call("switch.turn_on", "relay_1"),
    )

    unit.assert_writes({2: True}, ("flash_on", 1, 5), {1: False}, {1: True})


async def test_two_quick_toggles_are_two(rig):
    unit = rig.board()
    await rig.start()

    await asyncio.gather(*(unit.call("switch.toggle", "relay_1") for _ in range(2)))

    unit.assert_writes({1: True}, {1: False})


async def test_a_write_that_the_mode_ignores_is_an_error(rig):
    unit = rig.board(sim={"mode": 1})
    await rig.start()

    with pytest.raises(HomeAssistantError, match=r"Board 1 accepted.*relay 1 did not"):
        await unit.call("switch.turn_on", "relay_1")

    assert unit.state("relay_1") == "off"
    unit.assert_writes({1: True})


async def test_only_the_caller_whose_relay_was_ignored_fails(rig):
    unit = rig.board("waveshare_relay", inputs=8)
    unit.sim.modes[0] = 1
    await rig.start()

    results = await asyncio.gather(
        unit.call("switch.turn_on", "relay_1"),
        unit.call("switch.turn_on", "relay_2"),
        return_exceptions=True,
    )

    assert [r and r.translation_key for r in results] == ["ignored", None]
    unit.assert_writes({1: True, 2: True})


async def test_a_cancelled_caller_does_not_cut_its_command_short(rig):
    unit = rig.board()
    await rig.start()
    rig.line.fail_next(Fault.LOST_REPLY, when=is_write)

    call = asyncio.ensure_future(unit.call("switch.turn_on", "relay_1"))
    await asyncio.sleep(0.04)
    call.cancel()
    await rig.settle()

    assert unit.state("relay_1") == "on"
    unit.assert_writes({1: True})
    assert rig.line.gap_violations == 0


@every_board
async def test_a_relay_switched_at_the_board_shows_within_a_second(rig, model, framing):
    unit = rig.board(model)
    # In ASCII at 9600 baud, this board's inputs and analog values alone fill the line.
    await rig.start(framing=framing, baudrate=19200 if framing == "ascii" else 9600)

    unit.sim.switch_by_hand(3, True)
    await asyncio.sleep(1)

    assert unit.state("relay_3") == "on"


async def test_an_off_after_a_toggle_has_the_last_word(rig):
    unit = rig.board()
    await rig.start()

    await asyncio.gather(
        unit.act("set_relays", toggle=[1], turn_on=[2]),
        unit.act("set_relays", turn_off=[1, 2]),
    )

    unit.assert_writes({1: True, 2: True}, {1: False, 2: False})
