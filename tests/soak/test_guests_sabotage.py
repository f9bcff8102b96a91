"""The soak can fail on what guests do, too."""

from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.guests import queue
from custom_components.relay_io.fieldbus.installation.guest_filter import GuestFilter
from custom_components.relay_io.fieldbus.protocols.modbus import ModbusRequest
from simulator import Fault
from tests.soak.drawing import Settings, draw_script
from tests.soak.scenario import Scenario
from tests.soak.test_sabotage import any_crc, returns, wraps


async def try_twice(real, *arguments):
    outcome = await real(*arguments)
    return outcome if isinstance(outcome, bytes) else await real(*arguments)


async def confirm_anyway(real, self, account, message, came_at):
    reply = await real(self, account, message, came_at)
    return message.pdu if message.pdu[0] == 0x06 else reply


@pytest.mark.parametrize(
    ("rule", "sabotage", "fault"),
    [
        ("moved unasked", returns(GuestFilter, "forbids", False), Fault.NOISE),
        (
            "a guest's write was resent",
            wraps(queue.GuestQueue, "_send", try_twice),
            Fault.LOST_REPLY,
        ),
        (
            "a guest's write was confirmed in vain",
            wraps(queue.GuestQueue, "answer", confirm_anyway),
            Fault.LOST_REQUEST,
        ),
        (
            "a guest's value was wrong",
            patch.object(ModbusRequest, "_find_rtu", any_crc),
            Fault.FLIPPED_REPLY,
        ),
    ],
)
async def test_a_broken_rule_for_guests_is_caught(rig, ports, rule, sabotage, fault):
    settings = Settings(
        1,
        "rtu",
        fault_kinds=(fault,),
        models=("generic_modbus",),
        roles={},
        weights={"edge": 1},
        rounds=(False,) * 20,
        unkind=False,
        has_guests=True,
    )

    with sabotage:
        broken = await Scenario(rig, draw_script(settings), ports).play(rule)

    assert rule in broken
