"""The page on moving over names every key of core's schemas for relays and inputs."""

import re

from homeassistant.components.modbus import schemas
import pytest

from devtools import ROOT

PAGE = (ROOT / "docs/from-modbus.md").read_text("utf-8")


def keys(schema):
    for key, value in schema.items():
        yield str(key)
        for inner in getattr(value, "validators", ()):
            yield from keys(inner) if isinstance(inner, dict) else ()


@pytest.mark.parametrize("platform", ["SWITCH", "LIGHT", "FAN", "BINARY_SENSOR"])
def test_every_key_is_named(platform):
    wanted = set(keys(getattr(schemas, f"{platform}_SCHEMA").schema))

    assert "address" in wanted
    assert wanted - set(re.findall(r"`(\w+)[`:]", PAGE)) == set()
