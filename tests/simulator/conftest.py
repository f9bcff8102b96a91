"""Fixtures of the simulator's tests."""

import threading

import pytest


@pytest.fixture(autouse=True)
def reap_child_watchers(verify_cleanup):
    """Wait for the threads that outlive, by a moment, the child that they watched."""
    yield
    for thread in threading.enumerate():
        if thread.name.startswith("asyncio-waitpid"):
            thread.join(30)
