"""Fixtures of the simulator's tests."""

import threading

import pytest


@pytest.fixture(autouse=True)
def reap_child_watchers(verify_cleanup):
    """A child's exit is reported a moment before the thread that awaited it ends."""
    yield
    for thread in threading.enumerate():
        if thread.name.startswith("asyncio-waitpid"):
            thread.join(30)
