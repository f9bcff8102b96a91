"""The quick soak."""

import pytest

from tests.soak.drawing import Settings, draw_script
from tests.soak.scenario import Scenario


@pytest.mark.parametrize(
    ("framing", "gateway"),
    [("rtu", None), ("ascii", None), ("tcp", "queueing"), ("tcp", "storing")],
)
@pytest.mark.parametrize("seed", range(3))
async def test_no_rule_is_broken(rig, framing, gateway, seed):
    name = f"quick {seed} {framing} {gateway}"
    settings = Settings(name, framing, gateway=gateway, rounds=(False, True))
    scenario = Scenario(rig, draw_script(settings))

    await scenario.play()

    assert scenario.record.violations == []
    failed = sum(n for key, n in scenario.tally.items() if key.startswith("failed"))
    assert failed < scenario.tally["commands"] * 0.7
    assert sum(len(board.moves) for board in rig.line.boards) > 30
    assert scenario.tally["imports"] > 0


@pytest.mark.parametrize("framing", ["rtu", "ascii", "tcp"])
async def test_nor_with_guests(rig, ports, framing):
    name = f"quick guests {framing}"
    settings = Settings(name, framing, rounds=(False, True), has_guests=True)
    scenario = Scenario(rig, draw_script(settings), ports)

    await scenario.play()

    assert scenario.record.violations == []
    assert scenario.tally["guest values"] > 10
