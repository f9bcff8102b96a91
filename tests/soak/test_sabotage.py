"""The soak can fail: with any one guard broken, it reports that guard's rule."""

import asyncio
from contextlib import ExitStack
from dataclasses import replace
import math
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.boards.m610 import M610
from custom_components.relay_io.fieldbus.errors import NoReply
from custom_components.relay_io.fieldbus.installation import board as installed
from custom_components.relay_io.fieldbus.installation.config import BoardConfig
from custom_components.relay_io.fieldbus.line.endpoint import (
    NetworkEndpoint,
    SerialEndpoint,
)
from custom_components.relay_io.fieldbus.line.jobs import Priority
from custom_components.relay_io.fieldbus.line.receiver import Receiver
from custom_components.relay_io.fieldbus.line.schedule import Schedule
from custom_components.relay_io.fieldbus.outputs import stored_runs
from custom_components.relay_io.fieldbus.outputs.bank import RelayBank
from custom_components.relay_io.fieldbus.outputs.interlock import Interlock
from custom_components.relay_io.fieldbus.outputs.queue import CommandQueue
from custom_components.relay_io.fieldbus.outputs.record import RelayRecord
from custom_components.relay_io.fieldbus.outputs.relay import Relay
from custom_components.relay_io.fieldbus.outputs.runs import RelayRuns
from custom_components.relay_io.fieldbus.outputs.supervisor import Supervisor
from custom_components.relay_io.fieldbus.outputs.writer import Writer
from custom_components.relay_io.fieldbus.polling.board import Board
from custom_components.relay_io.fieldbus.protocols import candidates
from custom_components.relay_io.fieldbus.protocols.modbus import ModbusRequest
from custom_components.relay_io.fieldbus.roles.button import Button
from custom_components.relay_io.fieldbus.roles.controls import Controller
from custom_components.relay_io.fieldbus.roles.cover import Cover
from custom_components.relay_io.fieldbus.roles.follower import Follower
from custom_components.relay_io.fieldbus.roles.handle import ChannelHandle
from custom_components.relay_io.fieldbus.roles.impulses import ImpulseSender
from custom_components.relay_io.fieldbus.roles.motor import Motor
from custom_components.relay_io.fieldbus.roles.switch import SwitchConfig
from simulator import Fault
from tests.soak.drawing import Settings, draw_script
from tests.soak.scenario import Scenario


def returns(owner, name, value=None):
    return patch.object(owner, name, lambda *args, **kwargs: value)


def wraps(owner, name, wrapper):
    """Replace a method by a function that is also given the real one."""
    real = getattr(owner, name)
    return patch.object(
        owner, name, lambda *args, **kwargs: wrapper(real, *args, **kwargs)
    )


def any_crc(request, received, head, size):
    start = bytes([request._address]) + head
    return next((frame[1:-2] for frame in candidates(received, start, size + 3)), None)


def send_until_acknowledged(finish, writer, outcome, started):
    if isinstance(outcome, NoReply):
        writer._job = None
        writer._queue()
    else:
        finish(writer, outcome, started)


def baseline_is_an_edge(changed, button):
    button._last_read = button._last_read or False
    changed(button)


def only_offs(due_write, row, now):
    write = due_write(row, now)
    return None if write and write.on else write


def a_read_of_off_ends_the_run(observe, relay, reads_on, read_at):
    if reads_on is False and relay.runs.needs_off:
        relay.runs.keep(False)
    return observe(relay, reads_on, read_at)


def stops_take_their_turn(add, schedule, job):
    if job.priority is Priority.STOP:
        job.priority = Priority.BACKGROUND
    add(schedule, job)


def tripled_limit(policies, config, channel):
    limit = config.max_on_time
    return policies(replace(config, max_on_time=limit and 3 * limit), channel)


def with_no_pause(policies, config, channel):
    return {n: replace(p, pause=0) for n, p in policies(config, channel).items()}


async def twice(real, *args):
    await real(*args)
    await asyncio.sleep(1)
    await real(*args)


async def opposite(real, link):
    return not await real(link)


def with_no_deadline(take_turn, sender, command):
    sender._board = SimpleNamespace(loop=sender._board.loop, deadline=lambda: math.inf)
    return take_turn(sender, command)


def with_no_rest(init, sender, host, relay, seconds, rest):
    init(sender, host, relay, seconds, 0)


def with_a_fixed_length(init, sender, host, relay, seconds, rest):
    init(sender, host, relay, 0.5, rest)


async def rest_from_the_pulses_start(pulse, sender, *relay):
    await pulse(sender, *relay)
    sender._free_at -= sender.seconds


def case(name, rule, patches, models, weights, faults=(), **settings):
    settings = {"seed": 1, "framing": "rtu", "roles": ROLES} | settings
    settings |= {"models": models, "weights": weights, "unkind": False}
    settings |= {"fault_kinds": faults} if faults else {"fault_rate": 0}
    return pytest.param(rule, patches, settings, id=name)


COVER = {"role": "cover", "close_relay": 2, "open_time": 5, "close_time": 5}
BLIND = {"relay_1": COVER | {"tilt_time": 1}}
GROUPED = {"relay_3": {"role": "switch", "interlock": "group"}}
LIMITED = {"relay_4": {"role": "switch", "max_on_time": 6}}
ROLES = {"relay_1": COVER, "input_1": {"role": "button"}} | GROUPED | LIMITED
IMPULSE = {"relay_1": {"role": "light", "feedback": "input_1", "duration": 1}}
GATE = {"relay_1": {"role": "gate", "closed_contact": "input_1", "duration": 2}}
FAN = {"relay_1": {"role": "fan", "speed_relays": [1, 2, 3]}}
VALVE = {"relay_1": {"role": "valve", "invert": True, "max_on_time": 6}}
PUMP = {"relay_2": {"role": "switch", "follows": ["relay_1"]}}
TOGGLE = {"when": "press", "do": "toggle", "targets": ["relay_1"]}
BUTTON = {"input_1": {"role": "button", "controls": [TOGGLE]}}
JUYING, GENERIC, VDO = ("dam0808ta",), ("generic_modbus",), ("vdo",)
TRIPLED_LIMIT = wraps(SwitchConfig, "policies", tripled_limit)
TRIPLED_FLASH = wraps(RelayBank, "flash", lambda f, b, n, on, s: f(b, n, on, 3 * s))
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
        [
            returns(Receiver, "ready_at", 0.0),
            returns(Receiver, "extra_reads_needed", 0),
        ],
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
        [wraps(Button, "_input_changed", baseline_is_an_edge)],
        JUYING,
        {"edge": 5, "power_cut": 1},
        roles={f"input_{n}": {"role": "button"} for n in range(1, 7)},
    ),
    case(
        "a pulse is sent once",
        "acted twice",
        [wraps(Writer, "_finish", send_until_acknowledged)],
        JUYING,
        {"flash": 1},
        (Fault.LOST_REPLY,),
    ),
    case(
        "now or never",
        "delivered late",
        [returns(Board, "deadline", 1e9), patch.object(Board, "obstacle", None)],
        GENERIC,
        {"switch": 10, "power_cut": 1},
    ),
    case(
        "read-back",
        "wrong on return",
        [patch.object(CommandQueue, "_review_sent", lambda _, sent, __: sent.finish())],
        JUYING,
        {"switch": 1},
        (Fault.IGNORED_WRITE,),
    ),
    case(
        "neighbours as they were read",
        "moved unasked",
        [patch.object(Relay, "state_to_repeat", lambda r, _: r.switched_on)],
        VDO * 3,
        {"switch": 5, "power_cut": 1},
    ),
    case(
        "stored runs",
        "run never ended",
        [returns(stored_runs, "load", {})],
        VDO,
        {"flash": 3, "crash": 1},
    ),
    case(
        "an overtaken timer that switches on",
        "off did not last",
        [returns(RelayRuns, "add_timer")],
        JUYING * 3,
        {"overtake": 1, "pause": 0.3},
    ),
    case(
        "an overtaken timer that switches off",
        "on did not last",
        [returns(RelayRuns, "add_timer")],
        JUYING * 3,
        {"overtake": 1, "pause": 0.3},
    ),
    case(
        "an off that is inferred from a read",
        "run too long",
        [wraps(Relay, "observe", a_read_of_off_ends_the_run)],
        GENERIC,
        {"flash": 1},
        framing="tcp",
        gateway="storing",
    ),
    case(
        "a maximum on-time for a key",
        "on past its maximum",
        [returns(Supervisor, "_limit")],
        JUYING,
        {"key": 1, "pause": 0.2},
        roles=LIMITED,
    ),
    *(
        case(
            f"a tripled maximum on-time on {model}",
            rule,
            [TRIPLED_LIMIT],
            (model,),
            {"guarded": 1, "pause": 0.3},
            roles=LIMITED,
        )
        for model, rule in (
            ("generic_modbus", "on past its maximum"),
            ("vdo", "on past its maximum"),
            ("dam0808ta", "on past its maximum"),
        )
    ),
    *(
        case(
            f"a tripled flash on {model}", rule, [TRIPLED_FLASH], (model,), {"flash": 1}
        )
        for model, rule in (
            ("generic_modbus", "run too long"),
            ("m610", "run too long"),
            ("waveshare_relay", "wrong length"),
            ("n4d8b08", "wrong length"),
        )
    ),
    case(
        "a pending on that is never written",
        "run never ended on",
        [wraps(RelayRuns, "due_write", only_offs)],
        GENERIC,
        {"flash": 1},
    ),
    case(
        "a stop that takes its turn",
        "stop was late",
        [wraps(Schedule, "add", stops_take_their_turn)],
        GENERIC * 3,
        {"cover": 5, "flood": 1},
    ),
    case(
        "a constant position",
        "wrong position",
        [patch.object(Cover, "position", 50.0)],
        JUYING,
        {"cover": 1, "pause": 0.3},
    ),
    case(
        "break before make",
        "on together",
        [returns(Interlock, "claim"), returns(Interlock, "is_clear", True)],
        JUYING,
        {"cover": 1},
    ),
    case(
        "the pause",
        "no pause",
        [wraps(SwitchConfig, "policies", with_no_pause)],
        JUYING * 2,
        {"guarded": 1},
        roles=GROUPED,
    ),
    case(
        "interlocked relays that are never parted",
        "never parted",
        [returns(Interlock, "review")],
        JUYING * 2,
        {"key": 1, "pause": 0.2},
    ),
    case(
        "an edit that replaces the whole board",
        "moved unasked",
        [
            returns(BoardConfig, "is_same_board", False),
            patch.object(installed, "_wiring", id),
        ],
        GENERIC,
        {"flash": 3, "rename": 1},
    ),
    case(
        "an edit that reloads the bus",
        "disturbed by an edit",
        [
            patch.object(SerialEndpoint, "__eq__", lambda *_: False),
            patch.object(NetworkEndpoint, "__eq__", lambda *_: False),
        ],
        JUYING * 2,
        {"switch": 3, "rename": 1},
    ),
    case(
        "probing a silent board",
        "entity disagrees",
        [returns(Board, "_schedule_ping")],
        JUYING,
        {"edge": 5, "power_cut": 1},
    ),
    case(
        "a second pulse",
        "acted twice",
        [wraps(RelayBank, "run", twice)],
        JUYING,
        {"anything": 1, "pause": 0.3},
        roles=IMPULSE,
    ),
    case(
        "a feedback that is misread",
        "pulse the wrong way",
        [wraps(ChannelHandle, "read", opposite)],
        JUYING,
        {"anything": 1, "pause": 0.3},
        roles=IMPULSE,
    ),
    case(
        "a fan's pause",
        "no pause",
        [returns(Interlock, "is_clear", True)],
        JUYING,
        {"anything": 1},
        roles=FAN,
    ),
    case(
        "an inverted load taken for a plain one",
        "on past its maximum",
        [wraps(RelayRecord, "coil", lambda real, record, on: on)],
        JUYING,
        {"guarded": 1, "pause": 0.3},
        roles=VALVE,
    ),
    case(
        "a control",
        "press lost",
        [returns(Controller, "fire")],
        JUYING,
        {"press": 1, "pause": 0.3},
        roles=BUTTON,
    ),
    case(
        "a follower",
        "follower off",
        [returns(Follower, "review")],
        JUYING,
        {"switch": 1, "pause": 0.3},
        roles=PUMP,
    ),
    case(
        "a blind's constant position",
        "wrong position",
        [returns(Motor, "position", 50)],
        JUYING,
        {"cover": 1, "pause": 0.3},
        roles=BLIND,
    ),
    case(
        "a blind's constant tilt",
        "wrong tilt",
        [returns(Motor, "tilt", 50)],
        JUYING,
        {"cover": 1, "pause": 0.3},
        roles=BLIND,
    ),
    case(
        "a queued gate pulse with no deadline",
        "delivered late",
        [wraps(ImpulseSender, "take_turn", with_no_deadline)],
        JUYING,
        {"hurry": 1, "pause": 9},
        roles=GATE,
    ),
    case(
        "no rest between pulses",
        "no rest",
        [wraps(ImpulseSender, "__init__", with_no_rest)],
        JUYING,
        {"anything": 1},
        roles=GATE,
    ),
    case(
        "a rest that ignores the pulse's own length",
        "no rest",
        [wraps(ImpulseSender, "pulse", rest_from_the_pulses_start)],
        JUYING,
        {"anything": 1},
        roles=IMPULSE,
    ),
    *(
        case(
            f"a pulse's own length ignored on {model}",
            "wrong length",
            [wraps(ImpulseSender, "__init__", with_a_fixed_length)],
            (model,),
            {"anything": 1},
            roles=IMPULSE,
        )
        for model in (*JUYING, *GENERIC)
    ),
]


async def broken_by(rig, rule, patches, settings):
    """Return the rules that a line breaks while the integration is patched."""
    script = draw_script(Settings(rounds=(False,) * 10, **settings))
    with ExitStack() as stack:
        for sabotage in patches:
            stack.enter_context(sabotage)
        return await Scenario(rig, script).play(rule)


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_guard_is_caught(rig, rule, patches, settings):
    assert rule in await broken_by(rig, rule, patches, settings)
