"""The soak can fail: with any one guard broken, it reports that guard's rule."""

from contextlib import ExitStack
from unittest.mock import AsyncMock, patch

import pytest

from custom_components.relay_io.fieldbus import interlock
from custom_components.relay_io.fieldbus.board import Board
from custom_components.relay_io.fieldbus.boards.m610 import M610
from custom_components.relay_io.fieldbus.boards.vdo import Vdo
from custom_components.relay_io.fieldbus.errors import NoReply
from custom_components.relay_io.fieldbus.inputs import Button
from custom_components.relay_io.fieldbus.ledger import Ledger
from custom_components.relay_io.fieldbus.limits import Limits
from custom_components.relay_io.fieldbus.protocols import candidates
from custom_components.relay_io.fieldbus.protocols.modbus import ModbusRequest
from custom_components.relay_io.fieldbus.protocols.receiver import Receiver
from custom_components.relay_io.fieldbus.relays import Relays
from custom_components.relay_io.fieldbus.switching import Switcher
from simulator import Fault
from tests.soak.scenario import Scenario, Settings

REAL_WRITE, REAL_CHANGED = Board.write, Button._changed


def any_crc(request, received, head, size):
    start = bytes([request._address]) + head
    return next((frame[1:-2] for frame in candidates(received, start, size + 3)), None)


async def write_until_acknowledged(board, request, deadline):
    while True:
        try:
            return await REAL_WRITE(board, request, deadline)
        except NoReply:
            continue


def baseline_is_an_edge(button):
    button._was_active = button._was_active or False
    REAL_CHANGED(button)


def as_last_seen(switcher):
    return {relay: bool(switcher.state(relay)) for relay in switcher.numbers}


def case(name, rule, patches, models, weights, faults=tuple(Fault)):
    settings = {"models": models, "weights": weights, "fault_kinds": faults}
    return pytest.param(rule, patches, settings, id=name)


def returns(owner, name, value=None):
    return patch.object(owner, name, lambda *args, **kwargs: value)


JUYING, VDO = ("dam0808ta",), ("vdo",)
CASES = [
    case(
        "checksum",
        "invented edge",
        [patch.object(ModbusRequest, "_find_rtu", any_crc)],
        JUYING,
        {"edge": 1},
        (Fault.FLIPPED_REPLY,),
    ),
    case(
        "late replies",
        "moved unasked",
        [returns(Receiver, "ready_at", 0.0), returns(Receiver, "doubts", 0)],
        VDO * 3,
        {"switch": 1},
        (Fault.LATE_REPLY,),
    ),
    case(
        "agreeing reads",
        "invented edge",
        [patch.object(M610, "has_checksum", True)],
        ("m610",),
        {"edge": 1},
        (Fault.FLIPPED_REPLY,),
    ),
    case(
        "baseline",
        "invented edge",
        [patch.object(Button, "_changed", baseline_is_an_edge)],
        JUYING,
        {"edge": 5, "power_cut": 1},
    ),
    case(
        "a pulse is sent once",
        "acted twice",
        [patch.object(Board, "write", write_until_acknowledged)],
        JUYING,
        {"flash": 1},
        (Fault.LOST_REPLY,),
    ),
    case(
        "now or never",
        "delivered late",
        [returns(Board, "deadline", 1e9), returns(Board, "_require_online")],
        ("generic_modbus",),
        {"switch": 10, "power_cut": 1},
    ),
    case(
        "read-back",
        "wrong on return",
        [returns(Switcher, "_unmet", {})],
        JUYING,
        {"switch": 1},
        (Fault.IGNORED_WRITE,),
    ),
    case(
        "a read before a byte write",
        "moved unasked",
        [
            returns(Vdo, "needs_current", False),
            patch.object(Switcher, "_known", as_last_seen),
        ],
        VDO * 3,
        {"switch": 5, "power_cut": 1},
    ),
    case(
        "stored debts",
        "run never ended",
        [returns(Ledger, "load")],
        VDO,
        {"flash": 3, "crash": 1},
    ),
    case(
        "overtaken timers",
        "off did not last",
        [returns(Ledger, "add_timer")],
        JUYING * 3,
        {"overtake": 1},
    ),
    case(
        "maximum on-time",
        "run never ended",
        [returns(Limits, "_adopt")],
        JUYING,
        {"hand": 1},
    ),
    case(
        "break before make",
        "on together",
        [patch.object(Relays, "release", AsyncMock())],
        JUYING,
        {"cover": 1},
    ),
    case(
        "the pause",
        "no pause",
        [patch.object(interlock, "PAUSE", 0)],
        JUYING * 2,
        {"group": 1},
    ),
    case(
        "probing a silent board",
        "entity disagrees",
        [returns(Board, "_place_probe")],
        JUYING,
        {"edge": 5, "power_cut": 1},
    ),
]


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_guard_is_caught(rig, hass_storage, rule, patches, settings):
    scenario = Scenario(rig, hass_storage, Settings(seed=1, **settings))

    with ExitStack() as stack:
        for sabotage in patches:
            stack.enter_context(sabotage)
        await scenario.start()
        for _ in range(40):
            await scenario.round()
            if any(violation[0] == rule for violation in scenario.oracle.violations):
                break

    assert rule in {violation[0] for violation in scenario.oracle.violations}
