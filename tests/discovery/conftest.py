"""Fixtures of the scan's tests."""

from tests.flows.conftest import only_reads

__all__ = ["only_reads"]
