"""The soak of things can fail: with any one rule broken, it reports that rule."""

import asyncio

import pytest

from custom_components.relay_io.fieldbus.outputs.bank import RelayBank
from custom_components.relay_io.fieldbus.outputs.interlock import Interlock
from custom_components.relay_io.fieldbus.outputs.record import RelayRecord
from custom_components.relay_io.fieldbus.roles.controls import Controller
from custom_components.relay_io.fieldbus.roles.follower import Follower
from custom_components.relay_io.fieldbus.roles.links import Linked
from custom_components.relay_io.fieldbus.roles.motor import Motor
from tests.soak.test_sabotage import returns, wraps
from tests.soak.things import Things


async def twice(real, *args):
    await real(*args)
    await asyncio.sleep(1)
    await real(*args)


async def opposite(real, link):
    return not await real(link)


CASES = {
    "pulse unasked": wraps(RelayBank, "flash", twice),
    "pulse the wrong way": wraps(Linked, "read", opposite),
    "no pause": returns(Interlock, "is_clear", True),
    "left on": wraps(RelayRecord, "coil", lambda real, record, on: on),
    "press lost": returns(Controller, "fire"),
    "follower off": returns(Follower, "review"),
    "wrong position": returns(Motor, "position", 50),
}


@pytest.mark.parametrize("rule", CASES)
async def test_a_broken_rule_is_caught(rig, rule):
    things = Things(rig, seed=1)

    with CASES[rule]:
        await things.start()
        for _ in range(5):
            await things.round(calm=True)
            if any(violation[0] == rule for violation in things.violations):
                break

    assert rule in {violation[0] for violation in things.violations}
