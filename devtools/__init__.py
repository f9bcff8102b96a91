"""Runs the real Home Assistant on simulated boards: demo, benchmark, e2e tests."""

from pathlib import Path

DOMAIN = "relay_io"
LOOPBACK = "127.0.0.1"
ROOT = Path(__file__).resolve().parent.parent
INTEGRATION = ROOT / "custom_components" / DOMAIN
