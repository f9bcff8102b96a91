"""The soak can fail on each promise of a motor, a gate, a fan and an input's filter."""

from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.outputs.interlock import Interlock
from custom_components.relay_io.fieldbus.outputs.relay import Relay
from custom_components.relay_io.fieldbus.outputs.supervisor import Supervisor
from custom_components.relay_io.fieldbus.roles.chatter import Chatter
from custom_components.relay_io.fieldbus.roles.impulses import ImpulseSender
from custom_components.relay_io.fieldbus.roles.input_filter import InputFilter
from custom_components.relay_io.fieldbus.roles.input_supply import InputSupply
from custom_components.relay_io.fieldbus.roles.motor import Motor
from tests.soak.test_sabotage import (
    COVER,
    JUYING,
    TOGGLE,
    broken_by,
    case,
    returns,
    wraps,
)

TURNED = {"relay_1": COVER | {"wiring": "direction"}}
STRIKE = {"relay_1": {"role": "pulse", "duration": 0.1}}
ROCKER = {"role": "contact", "controls": [TOGGLE | {"when": "change"}]}


def inputs(role):
    return {f"input_{n}": role for n in range(1, 7)}


def filtered_by(*times):
    return wraps(InputFilter, "__init__", lambda init, f, *_, **__: init(f, *times))


async def on_both_relays(pulse, sender, relay):
    await pulse(sender, relay)
    await pulse(sender, 3 - relay)


CASES = [
    case(
        "a direction that does not wait for the pause",
        "turned with no pause",
        [returns(Relay, "_is_under_power", False)],
        JUYING,
        {"cover": 1},
        roles=TURNED,
    ),
    case(
        "a direction relay that is kept",
        "direction left on",
        [returns(Supervisor, "_release_direction")],
        JUYING,
        {"cover": 1, "pause": 1},
        roles=TURNED,
    ),
    case(
        "a valve's start delay",
        "wrong position",
        [wraps(Motor, "__init__", lambda init, *args, start_delay: init(*args))],
        JUYING,
        {"travel": 1, "pause": 3},
        roles={"relay_1": COVER | {"role": "valve", "start_delay": 1}},
    ),
    case(
        "a combination that is not listed",
        "on together",
        [returns(Interlock, "_others", [])],
        JUYING,
        {"anything": 1},
        roles={"relay_1": {"role": "fan", "speed_relays": [[1, 2], [1, 3], [2, 3]]}},
    ),
    case(
        "a pulse on each of a gate's relays",
        "acted twice",
        [wraps(ImpulseSender, "pulse", on_both_relays)],
        JUYING,
        {"anything": 1, "pause": 0.5},
        roles={"relay_1": {"role": "gate", "close_relay": 2}},
    ),
    case(
        "no debounce",
        "invented press",
        [filtered_by(0, 0)],
        JUYING,
        {"burst": 1},
        roles=inputs({"role": "button", "debounce": 4}),
    ),
    case(
        "a release delay that nobody set",
        "press lost",
        [filtered_by(0, 2)],
        JUYING,
        {"burst": 1},
        roles=inputs({"role": "button"}),
    ),
    case(
        "chatter",
        "chatter goes on",
        [returns(Chatter, "admits", True)],
        JUYING,
        {"burst": 1, "pause": 9},
        roles=STRIKE | inputs(ROCKER),
    ),
    case(
        "a lost supply",
        "moved unasked",
        [patch.object(InputSupply, "has_just_changed", False)],
        JUYING,
        {"lose_supply": 1, "pause": 1},
        roles=STRIKE | inputs(ROCKER),
    ),
]


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_promise_is_caught(rig, rule, patches, settings):
    assert rule in await broken_by(rig, rule, patches, settings)
