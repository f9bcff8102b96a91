"""Guarded relays are watched even with polling switched off."""

import asyncio

import pytest

from tests.outputs.support import (
    COVER,
    GROUPED,
    PULSE,
    assert_offs,
    lengths,
    limited,
    repairs,
)

every_model = pytest.mark.parametrize("model", ["generic_modbus", "dam0808ta", "m610"])


async def start_unpolled(rig):
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    await asyncio.sleep(30)


@every_model
async def test_a_covers_relays_are_parted(rig, model):
    unit = rig.board(model, channels={"relay_1": COVER})
    await start_unpolled(rig)

    for relay in (1, 2):
        unit.sim.switch_by_hand(relay, True)
    await asyncio.sleep(1.2)

    assert_offs(unit, 1, 2, (1, 2))
    assert unit.on() == []
    assert len(repairs(rig, "relays_on_together")) == 1


@every_model
async def test_a_groups_relays_on_two_boards_are_parted(rig, model):
    units = [rig.board(model, n, channels={"relay_1": GROUPED}) for n in (1, 2)]
    await start_unpolled(rig)

    for unit in units:
        unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(1.5)

    for unit in units:
        unit.assert_writes({1: False})
    (repair,) = repairs(rig, "relays_on_together")
    assert repair["relays"] == "Board 1 (1), Board 2 (1)"


@every_model
@pytest.mark.parametrize("was_away", [False, True])
async def test_a_maximum_on_time_holds_for_a_key(rig, model, was_away):
    unit = rig.board(model, channels={"relay_1": limited(5)})
    await start_unpolled(rig)
    if was_away:
        unit.sim.power_off()
        await asyncio.sleep(20)
        unit.sim.power_on()
        await asyncio.sleep(10)

    unit.sim.switch_by_hand(1, True)
    await asyncio.sleep(10)

    if model == "dam0808ta":
        unit.assert_writes(("flash_on", 1, pytest.approx(5, abs=0.2)))
    else:
        assert_offs(unit, 1, 1)
    assert 4.9 <= lengths(unit)[0] <= 6


@every_model
async def test_a_pulse_ends_and_then_the_line_is_quiet(rig, model):
    unit = rig.board(model, channels={"relay_1": PULSE})
    await start_unpolled(rig)

    await unit.call("button.press", "relay_1")
    await asyncio.sleep(5)
    exchanges = rig.line.exchanges
    await asyncio.sleep(60)

    unit.assert_writes(*unit.run_start(1, 0.5), *unit.run_end(1, 0.5))
    assert lengths(unit) == pytest.approx([0.5], abs=0.06)
    assert rig.line.exchanges == exchanges
