"""The soak can fail on each promise of a control on the board, and of a counter."""

import pytest

from custom_components.relay_io.fieldbus.outputs.kept_settings import ModeSetting
from custom_components.relay_io.fieldbus.roles.input_links import InputLinks
from custom_components.relay_io.fieldbus.roles.on_board import OnBoard
from custom_components.relay_io.fieldbus.roles.press_counts import CountedPresses
from tests.soak.test_sabotage import (
    BUTTON,
    GROUPED,
    JUYING,
    broken_by,
    case,
    returns,
    wraps,
)

MODULE = ("wb_mr6c",)
BOUND = {"input_1": BUTTON["input_1"] | {"on_board": True}}
BUTTONS = {f"input_{n}": {"role": "button"} for n in range(1, 8)}


def miscounted_by(error):
    def take(real, counts, before, count, *times):
        real(counts, before, count + error, *times)

    return wraps(CountedPresses, "_take", take)


CASES = [
    case(
        "a write for the board's press",
        "written for the board's press",
        [returns(InputLinks, "carried", set())],
        MODULE,
        {"press": 1},
        roles=BOUND,
    ),
    case(
        "a mode that takes an interlock along",
        "forbidden mode was set",
        [returns(OnBoard, "_check")],
        JUYING,
        {"pause": 1},
        roles=BOUND | GROUPED,
        steps=1,
    ),
    case(
        "a mode that is not set",
        "mode not set",
        [returns(ModeSetting, "follow", {})],
        JUYING,
        {"pause": 1},
        roles=BOUND,
        steps=1,
    ),
    case(
        "a mode that is left",
        "mode not ended",
        [wraps(ModeSetting, "follow", lambda real, m: real(m) if m.wishes else {})],
        JUYING,
        {"pause": 3, "unbind": 1},
        roles=BOUND,
        steps=4,
    ),
    case(
        "a count too few",
        "press lost",
        [miscounted_by(-1)],
        MODULE,
        {"press": 1},
        roles=BUTTONS,
    ),
    case(
        "a count too many",
        "invented press",
        [miscounted_by(1)],
        MODULE,
        {"press": 1},
        roles=BUTTONS,
    ),
]


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_promise_is_caught(rig, rule, patches, settings):
    assert rule in await broken_by(rig, rule, patches, settings)
