"""Fixtures of the tests of sharing."""

import pytest

from tests.sharing.support import Ports


@pytest.fixture
async def ports(rig):
    with Ports().installed() as ports:
        yield ports
