"""Measures the integration and core's `modbus`. docs/performance.md has the method."""
