"""The soak can fail on each promise of a lock, a fail-safe and a minimum off-time."""

from dataclasses import replace
import math
from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.outputs.board_settings import BoardSettings
from custom_components.relay_io.fieldbus.outputs.lease import Lease
from custom_components.relay_io.fieldbus.outputs.persistence import Persistence
from custom_components.relay_io.fieldbus.outputs.policy import Way
from custom_components.relay_io.fieldbus.outputs.relay import Relay
from custom_components.relay_io.fieldbus.outputs.rest import Rest
from custom_components.relay_io.fieldbus.outputs.supervisor import Supervisor
from custom_components.relay_io.fieldbus.roles.cover import Cover
from custom_components.relay_io.fieldbus.roles.follower import Follower
from custom_components.relay_io.fieldbus.roles.lock_timing import LockTiming
from custom_components.relay_io.fieldbus.roles.locks import Lock, LockSet
from custom_components.relay_io.fieldbus.roles.switch import Load
from tests.soak.script import ENTITIES
from tests.soak.test_sabotage import (
    COVER,
    JUYING,
    PUMP,
    broken_by,
    case,
    returns,
    wraps,
)


def switches(count=1, **settings):
    return {f"relay_{n + 1}": {"role": "switch"} | settings for n in range(count)}


def locked(hold, by=ENTITIES[0], count=1, **settings):
    return switches(count, locks=[{"by": by, "hold": hold} | settings])


def lets_flashes_pass(refusal, relay, way):
    return None if way is Way.FLASH_ON else refusal(relay, way)


def lets_offs_pass(hold, lock, **options):
    return replace(hold(lock, **options), may_go_off=True)


def released_after(seconds):
    return wraps(LockTiming, "__init__", lambda init, timing, *_: init(timing, seconds))


def with_no_read(renewal, lease, agenda):
    relay = lease._relay
    if relay.runs.lease is None:
        return renewal(lease, agenda)
    with patch.multiple(relay, on=True, reads_on=True):
        return renewal(lease, agenda)


def always_urged(urgency, lease, *arguments):
    lease.is_urged = True
    return urgency(lease, *arguments)


def only_after_our_off(review, rest, now):
    review(rest, now)
    if rest.since == now and rest.relays[0].written_on:
        rest.since = -math.inf


CASES = [
    case(
        "a flash against a lock",
        "closed against a lock",
        [wraps(Relay, "refusal", lets_flashes_pass)],
        JUYING,
        {"cause": 1, "anything": 3},
        roles=locked("turn_off", "input_1"),
    ),
    case(
        "a lock whose cause is unread",
        "closed against a lock",
        [wraps(LockSet, "_wait_for", lambda _, locks, unread, hold: hold)],
        JUYING,
        {"entity": 4, "reload": 1, "set_relays": 4},
        roles=locked("turn_off", count=8),
    ),
    case(
        "a release delay",
        "closed against a lock",
        [released_after(0)],
        JUYING,
        {"cause": 1, "guarded": 2},
        roles=locked("turn_off", release_delay=6),
    ),
    case(
        "a lock that is not released",
        "locked for nothing",
        [released_after(60)],
        JUYING,
        {"cause": 1, "guarded": 2},
        roles=locked("turn_off"),
    ),
    case(
        "a key under a lock",
        "on against a lock",
        [returns(Supervisor, "_keep_off")],
        JUYING,
        {"cause": 1, "key": 4, "pause": 0.3},
        roles=locked("turn_off", count=8),
    ),
    case(
        "a lock that starts nothing",
        "off against a lock",
        [returns(Load, "_strays_from", False)],
        JUYING,
        {"cause": 1, "pause": 0.3},
        roles=locked("turn_on"),
    ),
    case(
        "an awning that stays out",
        "off against a lock",
        [returns(Cover, "_strays_from", False)],
        JUYING,
        {"entity": 1, "pause": 1},
        roles={"relay_1": COVER | {"locks": [{"by": ENTITIES[0], "hold": "close"}]}},
    ),
    case(
        "an off against a lock",
        "opened against a lock",
        [wraps(Lock, "hold", lets_offs_pass)],
        JUYING,
        {"cause": 1, "set_relays": 1, "pause": 1},
        roles=locked("turn_on", count=8),
    ),
    case(
        "an unknown cause that starts a load",
        "moved unasked",
        [returns(LockSet, "_is_guessed_on", False)],
        JUYING,
        {"entity": 1, "switch": 2, "pause": 1},
        roles=locked("turn_on", count=8),
    ),
    case(
        "no lease",
        "no fail-safe",
        [returns(Lease, "end", math.inf)],
        JUYING,
        {"guarded": 1},
        roles=switches(fail_safe=10),
    ),
    case(
        "a maximum on-time beyond the timer",
        "no fail-safe",
        [returns(Lease, "end", math.inf)],
        ("r421a08",),
        {"guarded": 1},
        roles=switches(max_on_time=300),
    ),
    case(
        "a watchdog that is not set",
        "no fail-safe",
        [returns(BoardSettings, "_sets_watchdog", True), returns(Relay, "refusal")],
        ("dam_e3025",),
        {"guarded": 1},
        roles=switches(fail_safe=10),
        framing="tcp",
    ),
    case(
        "no renewal",
        "lease ran out",
        [returns(Lease, "renewal")],
        JUYING,
        {"guarded": 1, "pause": 1},
        roles=switches(fail_safe=10),
    ),
    case(
        "a renewal without a read",
        "closed by a renewal",
        [wraps(Lease, "renewal", with_no_read)],
        JUYING,
        {"key": 1},
        roles=switches(8, fail_safe=10),
    ),
    case(
        "renewals all the time",
        "renewed too soon",
        [wraps(Lease, "_urgency", always_urged)],
        JUYING,
        {"guarded": 1, "pause": 1},
        roles=switches(fail_safe=10),
    ),
    case(
        "a follower with no lease",
        "outlasts its leaders",
        [returns(Follower, "_ends_by", math.inf)],
        JUYING,
        {"guarded": 1, "pause": 1},
        roles=switches(fail_safe=10) | PUMP,
    ),
    case(
        "no rest after a key",
        "started in its rest",
        [wraps(Rest, "review", only_after_our_off)],
        JUYING,
        {"guarded": 2, "key": 2},
        roles=switches(8, min_off_time=20),
    ),
    case(
        "a rest that a restart forgets",
        "started in its rest",
        [returns(Persistence, "rest_since", -math.inf)],
        JUYING,
        {"guarded": 8, "shutdown": 1},
        roles=switches(min_off_time=20),
    ),
    case(
        "a rest that never ends",
        "resting for nothing",
        [returns(Rest, "left", 1)],
        JUYING,
        {"guarded": 1, "pause": 1},
        roles=switches(min_off_time=1),
    ),
]


@pytest.mark.parametrize(("rule", "patches", "settings"), CASES)
async def test_a_broken_promise_is_caught(rig, rule, patches, settings):
    assert rule in await broken_by(rig, rule, patches, settings)
