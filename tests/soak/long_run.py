"""The long soak, which `python -m tests.soak` runs under pytest for its fixtures."""

from tests.soak.scenario import COVERS_ONLY, MODELS, Scenario, Settings


async def test_soak(rig, hass_storage, soak, seed):
    framings = [*MODELS, "rtu"]
    settings = Settings(seed, framings[seed % len(framings)], soak.fault_rate)
    if soak.wants_only_covers():
        settings.weights = COVERS_ONLY
    scenario = Scenario(rig, hass_storage, settings)
    await scenario.start()

    for _ in range(4):
        await scenario.round()
        if scenario.oracle.violations:
            break

    soak.record(scenario)
    assert not scenario.oracle.violations
