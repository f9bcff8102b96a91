"""Fixtures of the flows' tests."""

import pytest

from simulator import is_write
from tests.flows.dialog import written


@pytest.fixture
def only_reads(rig):
    """Fail the test if any board of any protocol was sent a write."""
    yield
    assert not [write for unit in rig.units for write in written(unit)]
    framing = rig.entry_data["framing"]
    assert not any(is_write(request, framing) for request in rig.line.requests)
