"""The serial form on ports of the real system, whose errors are not ours to make up."""

import os
import pty
from types import SimpleNamespace

import serialx

from tests.flows.dialog import new_bus


async def test_each_cause_is_named(hass, integration, tmp_path):
    dialog = await new_bus(SimpleNamespace(hass=hass), "serial")
    (file := tmp_path / "file").touch()

    missing = await dialog.refused(device=str(tmp_path / "none"))
    assert missing == {"base": "port_missing"}
    for device in (str(file), str(tmp_path), "nonsense://"):
        assert await dialog.refused(device=device) == {"base": "port_unusable"}

    ends = pty.openpty()
    try:
        with serialx.Serial(device := os.ttyname(ends[1]), baudrate=9600):
            assert await dialog.refused(device=device) == {"base": "port_busy"}
    finally:
        for end in ends:
            os.close(end)
