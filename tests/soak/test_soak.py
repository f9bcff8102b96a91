"""The quick soak."""

import pytest

from tests.soak.scenario import Scenario, Settings


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
@pytest.mark.parametrize("seed", range(4))
async def test_no_rule_is_broken(rig, hass_storage, framing, seed):
    scenario = Scenario(rig, hass_storage, Settings(seed, framing))
    await scenario.start()

    for _ in range(3):
        await scenario.round()

    assert scenario.oracle.violations == []
    failed = sum(n for key, n in scenario.tally.items() if key.startswith("failed"))
    assert failed < scenario.tally["commands"] / 2
    assert sum(len(unit.sim.moves) for unit in rig.units) > 30
