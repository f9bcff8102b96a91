"""The soak can fail on each part of a relay's policy."""

from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.outputs.board_settings import BoardSettings
from custom_components.relay_io.fieldbus.outputs.policy import Policy, Way
from custom_components.relay_io.fieldbus.outputs.record import RelayRecord
from custom_components.relay_io.fieldbus.outputs.relay import Relay
from custom_components.relay_io.fieldbus.outputs.supervisor import Supervisor
from custom_components.relay_io.fieldbus.roles.contact import Contact
from custom_components.relay_io.fieldbus.roles.delays import StartStopDelays
from custom_components.relay_io.fieldbus.roles.owed_offs import OwedOffs
from tests.soak.test_sabotage import (
    FAN,
    GATE,
    GENERIC,
    JUYING,
    PUMP,
    VALVE,
    VDO,
    broken_by,
    case,
    returns,
    wraps,
)

PULSE = {"relay_1": {"role": "pulse", "duration": 1}}
STAIRS = {"relay_1": {"role": "light", "auto_off": 3}}
LATE_PUMP = {"relay_2": PUMP["relay_2"] | {"start_delay": 3}}
CLOSING = {"when": "active", "do": "turn_off", "targets": ["relay_1"]}
LEAK = {"input_1": {"role": "contact", "controls": [CLOSING]}}
E3025 = ("dam_e3025",)


def admits(*ways):
    def refusal(real, policy, way):
        return None if way in ways else real(policy, way)

    return wraps(Policy, "refusal", refusal)


def whatever_is_disabled(real, policy, way):
    error = real(policy, way)
    return None if error == "device_disabled" else error


def takes_no_return(take_read, supervisor, changed, returned, read_at):
    take_read(supervisor, (), (), read_at)


def forgets_its_level(changed, contact):
    if contact.is_active is None:
        contact._acted_on = None
    changed(contact)


async def finds_nothing(*args):
    return []


CASES = [
    case(
        "set_relays on a pulse's relay",
        "moved unasked",
        [admits(Way.COMMAND)],
        JUYING,
        {"set_relays": 1},
        roles=PULSE,
    ),
    case(
        "a staircase light that is restored",
        "moved unasked",
        [admits(Way.RESTORE), returns(Supervisor, "_limit")],
        GENERIC,
        {"key": 2, "power_cut": 1, "pause": 0.3},
        roles={f"relay_{n}": STAIRS["relay_1"] for n in range(1, 8)},
        data={"restore_outputs": True},
    ),
    case(
        "a gate's relay that is found on",
        "left on",
        [returns(Supervisor, "_limit")],
        JUYING,
        {"key": 1, "pause": 0.3},
        roles=GATE,
    ),
    case(
        "a damaged role that is left on",
        "left on",
        [returns(Supervisor, "_limit")],
        JUYING,
        {"damage": 1, "key": 3, "pause": 0.3},
        roles=PULSE,
    ),
    case(
        "a relay that is on when it gets a timed role",
        "on under its new role",
        [
            returns(Supervisor, "_check_new_role"),
            returns(Supervisor, "_limit"),
            returns(Relay, "stop"),
        ],
        GENERIC,
        {"new_role": 1, "pause": 1},
        roles={},
    ),
    case(
        "an old timer under a timed role",
        "closed by an old timer",
        [patch.object(RelayRecord, "puts_off_timers", False)],
        JUYING * 3,
        {"new_role": 1, "remove_role": 1, "pause": 0.3},
        roles={},
        seed=4,
    ),
    case(
        "a fan that lets go",
        "let go and left on",
        [returns(Relay, "let_go")],
        JUYING * 3,
        {"remove_role": 1, "pause": 1},
        roles={
            f"relay_{n}": {"role": "fan", "speed_relays": [n, n + 1]} for n in (1, 3, 5)
        },
    ),
    case(
        "an inverted run whose role is removed",
        "let go and left on",
        [
            wraps(
                Relay,
                "_take_new_wiring",
                lambda real, relay: (relay.runs.keep(False), real(relay)),
            )
        ],
        GENERIC * 3,
        {"remove_role": 1, "pause": 1},
        roles={f"relay_{n}": VALVE["relay_1"] for n in range(1, 8)},
    ),
    case(
        "a follower after a power cut",
        "follower off",
        [wraps(Supervisor, "take_read", takes_no_return)],
        VDO,
        {"switch": 6, "power_cut": 1, "pause": 2},
        roles=PUMP,
    ),
    case(
        "a follower's start delay",
        "moved unasked",
        [wraps(StartStopDelays, "__init__", lambda init, f, _, stop: init(f, 0, stop))],
        JUYING,
        {"switch": 1, "pause": 0.3},
        roles=LATE_PUMP,
    ),
    case(
        "a contact's off",
        "a contact's off was lost",
        [returns(OwedOffs, "add")],
        JUYING,
        {"switch": 6, "edge": 2, "pause": 2},
        roles=LEAK,
    ),
    case(
        "a contact that changed unread",
        "a contact's off was lost",
        [
            wraps(Contact, "_input_changed", forgets_its_level),
            returns(Contact, "_store"),
        ],
        JUYING,
        {"switch": 6, "edge": 3, "crash": 2, "pause": 3},
        roles=LEAK,
    ),
    case(
        "a work mode beside a gate",
        "setting at odds was taken",
        [admits(Way.INPUT_MODE)],
        JUYING,
        {"setting": 1},
        roles=GATE,
    ),
    case(
        "a safe state beside a guard",
        "setting at odds was taken",
        [admits(Way.POWER_ON, Way.SAFE_STATE)],
        E3025,
        {"setting": 1},
        roles=FAN,
        framing="tcp",
    ),
    case(
        "a role beside a work mode",
        "role at odds was taken",
        [patch.object(BoardSettings, "read_unsafe", finds_nothing)],
        JUYING,
        {"new_role": 1, "pause": 0.3},
        roles={},
        sim={"mode": 2},
    ),
    case(
        "a work mode that is found",
        "at odds with no repair",
        [returns(BoardSettings, "compare")],
        JUYING,
        {"switch": 1},
        roles=GATE,
        sim={"mode": 2},
    ),
    case(
        "a disabled device",
        "moved unasked",
        [wraps(Policy, "refusal", whatever_is_disabled)],
        JUYING,
        {"disable": 1, "set_relays": 9},
        roles={},
    ),
]


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_policy_is_caught(rig, rule, patches, settings):
    assert rule in await broken_by(rig, rule, patches, settings)
