"""What the soak draws: everything that is declared, and the same each time."""

from pathlib import Path

import pytest

from custom_components.relay_io.fieldbus import MODELS, ROLE_CONFIGS, Action, Framing
from tests.soak.commands import Commands
from tests.soak.drawing import Settings, draw_script
from tests.soak.edits import Edits
from tests.soak.jobs import draw_line
from tests.soak.mishaps import Mishaps
from tests.soak.script import ENTITIES, Script


@pytest.fixture(scope="module")
def scripts():
    return [draw_line(f"0.{number}", 0.2) for number in range(40)]


@pytest.fixture(scope="module")
def roles():
    """Return the roles of many lines whose boards have every kind of channel."""
    kind = {"models": ("damt3232m",) * 3, "unkind": False, "rounds": (False,)}
    kind |= {"weights": {"new_role": 1}, "steps": 40}
    scripts = [draw_script(Settings(seed, **kind)) for seed in range(100)]
    first = [role for s in scripts for b in s.boards for role in b.roles.values()]
    edits = [step.arguments.get("role") for step in steps_of(scripts)]
    return [*first, *filter(None, edits)]


def steps_of(scripts):
    return [step for s in scripts for each in s.rounds for step in each.steps]


def test_every_role_and_setting_is_drawn(roles):
    drawn = {(role["role"], name) for role in roles for name in role}

    declared = {
        (role, name)
        for role, config in ROLE_CONFIGS.items()
        for name in ("role", *config.settings())
    }
    assert drawn == declared


def test_every_action_of_a_control_is_drawn(roles):
    controls = [c for role in roles for c in role.get("controls", ())]

    assert {control["do"] for control in controls} == set(Action)


def test_every_hold_and_kind_of_cause_is_drawn(roles):
    locks = [(role["role"], lock) for role in roles for lock in role.get("locks", ())]

    assert {(role, lock["hold"]) for role, lock in locks} >= {
        (role, hold)
        for role, config in ROLE_CONFIGS.items()
        if "locks" in config.settings()
        for hold in config.settings()["locks"].type.holds
    }
    assert {lock["by"] for _, lock in locks} > {*ENTITIES, "input_1", "board2_input_1"}


def test_every_model_with_relays_is_drawn():
    scripts = [draw_script(Settings(n, rounds=(), roles={})) for n in range(200)]
    drawn = {board.model for script in scripts for board in script.boards}

    assert drawn - {"wb_mcm8"} == {
        name
        for name, model in MODELS.items()
        if model.build(Framing.TCP, {"address": 1}).spec.relays
    }


def test_every_kind_of_step_is_drawn(scripts):
    kinds = {name for each in (Commands, Edits, Mishaps) for name in vars(each)}

    drawn = {step.name for step in steps_of(scripts)}
    assert drawn == {name for name in kinds if not name.startswith("_")}


def test_a_line_is_plain_data_and_always_the_same(scripts):
    assert draw_line("0.1", 0.2) == scripts[1]
    assert Script.from_json(scripts[1].to_json()) == scripts[1]


def test_another_seed_has_other_lines(scripts):
    assert draw_line("1.0", 0.2).rounds not in [script.rounds for script in scripts]


def test_the_checker_takes_nothing_from_the_code_that_it_checks():
    for path in Path(__file__).parent.glob("*.py"):
        if not path.name.startswith("test_"):
            assert "fieldbus.outputs" not in path.read_text(), path.name
