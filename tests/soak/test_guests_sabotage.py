"""The soak can fail on what guests do, too."""

from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus.installation.guest_guard import GuestGuard
from custom_components.relay_io.fieldbus.line import guests
from custom_components.relay_io.fieldbus.protocols.modbus import ModbusRequest
from simulator import Fault
from tests.soak.scenario import Scenario, Settings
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
        ("moved unasked", returns(GuestGuard, "forbids", False), Fault.NOISE),
        (
            "write was resent",
            wraps(guests.Guests, "_send", try_twice),
            Fault.LOST_REPLY,
        ),
        (
            "write was confirmed in vain",
            wraps(guests.Guests, "answer", confirm_anyway),
            Fault.LOST_REQUEST,
        ),
        (
            "value was wrong",
            patch.object(ModbusRequest, "_find_rtu", any_crc),
            Fault.FLIPPED_REPLY,
        ),
    ],
)
async def test_a_broken_rule_for_guests_is_caught(rig, ports, rule, sabotage, fault):
    settings = Settings(
        1, fault_kinds=(fault,), models=("generic_modbus",), unkind=False
    )
    settings.weights = {"edge": 1}
    scenario = Scenario(rig, settings, ports)

    def is_caught():
        return any(each[0].endswith(rule) for each in scenario.record.violations)

    with sabotage:
        await scenario.start()
        for _ in range(20):
            await scenario.round()
            if is_caught():
                break

    assert is_caught()
