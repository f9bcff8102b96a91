"""The long soak, which `python -m tests.soak` runs under pytest for its fixtures."""

from tests.soak.scenario import COVERS_ONLY, Scenario, Settings
from tests.soak.things import Things

FRAMINGS = ("rtu", "ascii", "tcp", "rtu", "tcp")


# These go first, since pytest is stopped once the others have done enough.
async def test_things(rig, soak, things_seed):
    things = Things(rig, things_seed, soak.fault_rate)
    await things.start()

    for calm in (False, True, False):
        await things.round(calm=calm)

    soak.record_things(things)
    assert not things.violations


async def test_soak(rig, ports, soak, seed):
    settings = Settings(seed, FRAMINGS[seed % len(FRAMINGS)], soak.fault_rate)
    if soak.wants_only_covers():
        settings.weights = COVERS_ONLY
    scenario = Scenario(rig, settings, None if seed % 3 else ports)
    await scenario.start()

    for calm in (False, False, True, False, False):
        await scenario.round(calm=calm)
        if scenario.record.violations:
            break

    soak.record(scenario)
    assert not scenario.record.violations
