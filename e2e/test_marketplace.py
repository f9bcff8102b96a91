"""What HACS and its successor in core demand, as far as it can be checked offline."""

import json
import struct

from awesomeversion import AwesomeVersion
from homeassistant.components.marketplace.repositories import integration
from homeassistant.components.marketplace.utils import validate
from homeassistant.const import __version__ as running_version
import pytest

from devtools import DOMAIN, INTEGRATION, ROOT


@pytest.fixture
def manifest():
    return json.loads((INTEGRATION / "manifest.json").read_text())


def test_repository_holds_one_integration():
    # HACS installs the first folder that it finds, and only that.
    folders = {path.name for path in INTEGRATION.parent.iterdir() if path.is_dir()}
    assert folders - {"__pycache__"} == {DOMAIN}


def test_marketplace_accepts_the_manifest(manifest):
    integration._check_loadable_manifest(INTEGRATION, DOMAIN)
    for key, check in validate.INTEGRATION_MANIFEST_VALUES.items():
        assert check(manifest[key]) == manifest[key]


def test_manifest_has_what_hacs_requires(manifest):
    required = {"codeowners", "domain", "name", "version"}
    assert required <= manifest.keys()
    for key in ("documentation", "issue_tracker"):
        assert manifest[key].startswith("https://")


def test_manifest_keys_are_in_the_order_of_hassfest(manifest):
    domain, name, *rest = manifest
    assert (domain, name, rest) == ("domain", "name", sorted(rest))


def test_marketplace_accepts_hacs_json(manifest):
    hacs = json.loads((ROOT / "hacs.json").read_text())
    for key, value in hacs.items():
        assert validate.REPOSITORY_MANIFEST_VALUES[key](value) == value
    assert hacs["name"] == manifest["name"]
    assert AwesomeVersion(hacs["homeassistant"]) <= AwesomeVersion(running_version)


@pytest.mark.parametrize(("name", "side"), [("icon.png", 256), ("icon@2x.png", 512)])
def test_brand_icon_has_the_required_size(name, side):
    header = (INTEGRATION / "brand" / name).read_bytes()
    assert struct.unpack_from(">4s12xII", header) == (b"\x89PNG", side, side)
