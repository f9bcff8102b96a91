"""One line, which `python -m tests.soak` runs under pytest for its fixtures."""

from tests.soak.scenario import Scenario


async def test_line(rig, ports, job, turn):
    scenario = Scenario(rig, job.next_script(), ports)
    await scenario.play(job.rule)
    job.record(scenario)
