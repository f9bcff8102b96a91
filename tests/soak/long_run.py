"""The long soak, which `python -m tests.soak` runs under pytest for its fixtures."""

from tests.soak.scenario import COVERS_ONLY, Scenario, Settings

FRAMINGS = ("rtu", "ascii", "tcp", "rtu", "tcp")


async def test_soak(rig, soak, seed):
    settings = Settings(seed, FRAMINGS[seed % len(FRAMINGS)], soak.fault_rate)
    if soak.wants_only_covers():
        settings.weights = COVERS_ONLY
    scenario = Scenario(rig, settings)
    await scenario.start()

    for calm in (False, False, True, False, False):
        await scenario.round(calm=calm)
        if scenario.record.violations:
            break

    soak.record(scenario)
    assert not scenario.record.violations
