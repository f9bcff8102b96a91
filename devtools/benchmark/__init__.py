"""Measures the integration and core's `modbus`.

docs/development/performance.md has the method.
"""
