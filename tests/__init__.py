"""Tests of the integration, its board library and the simulator."""
