"""Lights and valves, inverted relays, and staircase timers."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
import pytest

from tests.outputs.support import edit, lengths, on_links, start_board

INVERTED = {"role": "valve", "invert": True}
STAIRS = {"role": "light", "auto_off": 10}
every_kind_of_board = pytest.mark.parametrize(
    "model", ["dam0808ta", "waveshare_relay", "r421a08", "generic_modbus", "vdo"]
)


def coil_times(unit, relay=1):
    return [(move.time, move.on) for move in unit.sim.moves if move.relay == relay]


@pytest.mark.parametrize(
    ("role", "on", "off", "states"),
    [
        ("light", "light.turn_on", "light.turn_off", ["on", "off"]),
        ("valve", "valve.open_valve", "valve.close_valve", ["open", "closed"]),
    ],
)
async def test_each_is_an_entity_of_its_own_kind(rig, role, on, off, states):
    unit = await start_board(rig, "dam0808ta", role={"role": role})
    seen = unit.history("relay_1")

    for action in (on, off, f"{role}.toggle", f"{role}.toggle"):
        await unit.call(action, "relay_1")
    await unit.call("relay_io.flash_on", "relay_1", duration=1)
    await rig.settle(2)

    assert seen == states * 3
    unit.assert_writes(*[{1: True}, {1: False}] * 2, ("flash_on", 1, 1))


@every_kind_of_board
async def test_an_inverted_relay_shows_and_switches_its_load(rig, model):
    unit = await start_board(rig, model, role=INVERTED)
    assert unit.state("relay_1") == "open"

    await unit.call("valve.close_valve", "relay_1")
    assert (unit.on(), unit.state("relay_1")) == ([1], "closed")
    await unit.call("switch.turn_on", "relay_2")
    await unit.act("set_relays", turn_on=[1])

    assert (unit.on(), unit.state("relay_1")) == ([2], "open")
    unit.assert_writes({1: True}, {2: True}, {1: False})


@pytest.mark.parametrize(
    ("model", "writes"),
    [
        ("dam0808ta", [("flash_off", 1, 3)]),
        pytest.param("r421a08", [{1: False}, {1: True}], id="its timer only opens"),
        ("generic_modbus", [{1: False}, {1: True}]),
        ("vdo", [{1: False}, {1: True}]),
    ],
)
async def test_a_flash_of_an_inverted_load_drops_the_coil(rig, model, writes):
    unit = await start_board(rig, model, role=INVERTED)
    await unit.call("valve.close_valve", "relay_1")

    await unit.call("relay_io.flash_on", "relay_1", duration=3)
    await rig.settle(5)

    _, (dropped, _), (closed, _) = coil_times(unit)
    assert closed - dropped == pytest.approx(3, abs=0.1)
    unit.assert_writes({1: True}, *writes)


@on_links("dam0808ta", "r421a08", "generic_modbus", "waveshare_relay/storing")
async def test_a_maximum_on_time_speaks_of_the_load(rig, model, link):
    unit = await start_board(rig, model, link, INVERTED | {"max_on_time": 5})
    await rig.settle(10)
    assert (unit.on(), unit.state("relay_1")) == ([1], "closed")

    unit.sim.power_off()
    unit.sim.power_on()
    unit.sim.switch_by_hand(1, False)
    await rig.settle(12)

    assert unit.on() == [1]
    with pytest.raises(ServiceValidationError, match="maximum on-time"):
        await unit.call("relay_io.flash_off", "relay_1", duration=1)
    if model == "dam0808ta":
        unit.assert_writes(*[("flash_off", 1, 4.9)] * 2)
    else:
        unit.assert_repeated_writes({1: True}, 2, 6 if link == "storing" else 2)


async def test_an_interlock_speaks_of_the_load(rig):
    group = {"interlock": "Zones"}
    roles = {"relay_2": {"role": "valve", **group}}
    unit = await start_board(
        rig, "generic_modbus", role=INVERTED | group, channels=roles
    )

    await unit.call("valve.open_valve", "relay_2")

    (closed, _), (opened, _) = coil_times(unit) + coil_times(unit, 2)
    assert opened - closed >= 0.5
    unit.assert_writes({1: True}, {2: True})


async def test_the_end_of_an_inverted_run_survives_a_crash(rig):
    unit = await start_board(rig, "generic_modbus", role=INVERTED)
    await unit.call("relay_io.flash_on", "relay_1", duration=5)

    await rig.crash()
    await asyncio.sleep(10)
    await rig.start()

    unit.assert_writes({1: False}, {1: True})


async def test_inverting_ends_a_run_the_new_way_round(rig):
    unit = await start_board(rig, "dam0808ta", role={"role": "valve"})
    await unit.call("relay_io.flash_on", "relay_1", duration=60)

    await edit(unit, channels={"relay_1": INVERTED, "relay_2": INVERTED})
    await rig.settle(70)

    assert (unit.state("relay_1"), unit.state("relay_2")) == ("closed", "open")
    unit.assert_repeated_writes(("flash_on", 1, 60), 1, 1)
    unit.assert_repeated_writes({1: True}, 1, 2)


async def test_taking_back_a_mistaken_inversion_leaves_the_load_off(rig):
    role = INVERTED | {"max_on_time": 60}
    unit = await start_board(rig, "generic_modbus", role=role)

    await edit(unit, channels={"relay_1": {"role": "valve"}})
    await rig.settle(70)

    unit.assert_writes({1: False})


async def test_a_run_ends_before_its_inverted_role_is_removed(rig):
    unit = await start_board(rig, "generic_modbus", role=INVERTED)
    await unit.call("relay_io.flash_on", "relay_1", duration=60)

    await edit(unit, channels={})
    await rig.settle(70)

    unit.assert_writes({1: False}, {1: True})


async def test_restoring_puts_an_inverted_load_back_off(rig):
    unit = await start_board(rig, "vdo", role=INVERTED, restore_outputs=True)
    await unit.call("valve.close_valve", "relay_1")
    await rig.settle()

    unit.sim.power_off()
    unit.sim.power_on()
    await rig.settle(5)

    assert unit.state("relay_1") == "closed"
    unit.assert_writes({1: True}, {1: True})


@every_kind_of_board
async def test_each_on_starts_a_staircases_time_anew(rig, model):
    unit = await start_board(rig, model, role=STAIRS)

    await unit.call("light.turn_on", "relay_1")
    await asyncio.sleep(7)
    await unit.act("set_relays", turn_on=[1])
    await rig.settle(15)

    assert lengths(unit) == [pytest.approx(17, abs=0.3)]
    unit.assert_writes(*unit.run_start(1, 10) * 2, *unit.run_end(1, 10))


async def test_a_staircase_is_timed_whoever_switched_it_on(rig):
    unit = await start_board(rig, "dam0808ta", role=STAIRS)

    unit.sim.switch_by_hand(1, True)
    await rig.settle(15)
    await unit.call("light.toggle", "relay_1")
    await unit.call("light.toggle", "relay_1")

    assert lengths(unit)[0] == pytest.approx(10.5, abs=0.5)
    unit.assert_writes({1: False}, ("flash_on", 1, 10), {1: False})


async def test_a_staircase_stays_within_its_maximum_on_time(rig):
    unit = await start_board(rig, "dam0808ta", role=STAIRS | {"max_on_time": 14})

    await unit.call("light.turn_on", "relay_1")
    await asyncio.sleep(8)
    await unit.call("light.turn_on", "relay_1")
    await rig.settle(15)

    assert lengths(unit) == [pytest.approx(14, abs=0.2)]
    unit.assert_writes(
        ("flash_on", 1, 10), ("flash_on", 1, pytest.approx(5.9, abs=0.2))
    )
