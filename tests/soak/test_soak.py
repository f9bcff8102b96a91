"""The quick soak."""

import pytest

from tests.soak.scenario import Scenario, Settings
from tests.soak.things import Things


@pytest.mark.parametrize(
    ("framing", "gateway"),
    [("rtu", None), ("ascii", None), ("tcp", "queueing"), ("tcp", "storing")],
)
@pytest.mark.parametrize("seed", range(3))
async def test_no_rule_is_broken(rig, framing, gateway, seed):
    scenario = Scenario(rig, Settings(seed, framing, gateway=gateway))
    await scenario.start()

    for calm in (False, True, False):
        await scenario.round(calm=calm)

    assert scenario.record.violations == []
    failed = sum(n for key, n in scenario.tally.items() if key.startswith("failed"))
    assert failed < scenario.tally["commands"] * 0.7
    assert sum(len(unit.sim.moves) for unit in rig.units) > 30


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
async def test_nor_with_guests(rig, ports, framing):
    scenario = Scenario(rig, Settings(3, framing), ports)
    await scenario.start()

    for calm in (False, True):
        await scenario.round(calm=calm)

    assert scenario.record.violations == []
    assert scenario.tally["guest values"] > 50


@pytest.mark.parametrize("seed", range(4))
async def test_no_thing_breaks_a_rule(rig, seed):
    things = Things(rig, seed)
    await things.start()

    for calm in (False, True):
        await things.round(calm=calm)

    assert things.violations == []
    assert sum(len(unit.sim.moves) for unit in rig.units) > 60
