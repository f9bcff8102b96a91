"""What a new role gets from the types of its settings."""

from dataclasses import dataclass
from unittest.mock import patch

import pytest

from custom_components.relay_io.fieldbus import Kind
from custom_components.relay_io.fieldbus.roles import base
from custom_components.relay_io.fieldbus.roles.settings import OwnedChannel, setting
from tests.panel.support import refused


@pytest.fixture
def pair():
    with patch.dict(base.ROLE_CONFIGS), patch.dict(base.ROLE_LOGIC):

        @dataclass(frozen=True, kw_only=True)
        class PairConfig(base.RoleConfig):
            role = "pair"
            kinds = (Kind.RELAY,)
            other: int = setting(OwnedChannel(Kind.RELAY))

        @base.declare(PairConfig)
        class Pair(base.Role[PairConfig]):
            pass

        yield PairConfig


async def test_a_further_channel_is_not_the_roles_own(rig, pair):
    unit = rig.board()
    await rig.start()

    assert await refused(unit, "pair", "relay_1", other=1) == {"other": "channel_taken"}


def test_its_stored_state_is_that_of_all_its_channels(pair):
    assert pair(other=2).memory_key(1) == "pair_1_2"
