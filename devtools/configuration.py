"""Builds a Home Assistant configuration folder that needs no onboarding."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
import json
from pathlib import Path
import shutil
from typing import Any
from uuid import uuid4

import yaml

from . import DOMAIN, INTEGRATION, LOOPBACK

_CREATED = "2026-01-01T00:00:00+00:00"
# These complain at every start that ffmpeg and libturbojpeg are missing.
_LOGGER_SETTINGS = {
    "default": "warning",
    "logs": {"haffmpeg": "critical", "homeassistant.components.camera": "critical"},
}
# Home Assistant's editors save to these files, whether or not anything includes them.
_EDITED_IN_THE_UI = {"automation": "[]", "scene": "[]", "script": "{}"}


def new_id() -> str:
    """Return an id for an entry, a subentry or a user."""
    return uuid4().hex


@dataclass(frozen=True)
class BoardEntry:
    """A board's subentry. `data` is in the integration's stored form."""

    title: str
    data: Mapping[str, Any]
    subentry_id: str = field(default_factory=new_id)

    def unique_id(self, key: str) -> str:
        """Return the unique id of the entity for a key such as `relay_1`."""
        return f"{self.subentry_id}_{key}"


@dataclass(frozen=True)
class BusEntry:
    """A bus's config entry. `data` is in the integration's stored form."""

    title: str
    data: Mapping[str, Any]
    boards: Sequence[BoardEntry]
    options: Mapping[str, Any] = field(default_factory=dict)
    entry_id: str = field(default_factory=new_id)
    disabled: bool = False


def serial_link(device: str, baudrate: int = 9600) -> dict[str, Any]:
    """Return a bus's data for Modbus RTU at 8N1."""
    return {
        "type": "serial",
        "device": device,
        "baudrate": baudrate,
        "parity": "N",
        "stopbits": 1,
        "framing": "rtu",
    }


def network_link(port: int, framing: str = "tcp") -> dict[str, Any]:
    """Return a bus's data for a loopback endpoint."""
    return {"type": "network", "host": LOOPBACK, "port": port, "framing": framing}


def write_configuration(
    folder: Path,
    *,
    buses: Sequence[BusEntry] = (),
    settings: Mapping[str, Any] | None = None,
    components: Sequence[Path] = (INTEGRATION,),
) -> Path:
    """Fill a new folder, and return it.

    `settings` are added to configuration.yaml. `components` are copied into
    custom_components, as HACS would.
    """
    (folder / ".storage").mkdir(parents=True)
    for component in components:
        shutil.copytree(
            component,
            folder / "custom_components" / component.name,
            ignore=shutil.ignore_patterns("__pycache__"),
        )
    basics = {"homeassistant": _core_settings(), "logger": _LOGGER_SETTINGS}
    (folder / "configuration.yaml").write_text(
        yaml.safe_dump({**basics, **(settings or {})})
        + "".join(f"{key}: !include {key}s.yaml\n" for key in _EDITED_IN_THE_UI)
    )
    for key, empty in _EDITED_IN_THE_UI.items():
        (folder / f"{key}s.yaml").write_text(f"{empty}\n")
    _write_owner(folder)
    entries = [_stored_entry(bus) for bus in buses]
    _store(folder, "core.config_entries", (1, 5), {"entries": entries})
    return folder


def write_http_port(folder: Path, port: int) -> None:
    """Bind the server to loopback.

    From YAML this would only be on trial, and revert to all interfaces.
    """
    stable = {
        "server_host": [LOOPBACK],
        "server_port": port,
        "cors_allowed_origins": [],
        "ip_ban_enabled": False,
        "login_attempts_threshold": -1,
        "ssl_profile": "modern",
        "use_x_frame_options": True,
        "created_at": _CREATED,
        "error": None,
        "error_message": None,
    }
    data = {"stable": stable, "pending": None, "yaml_migration_done": True}
    # Home Assistant migrates this version, and so fills in its newer keys.
    _store(folder, "http", (2, 2), data)


def _core_settings() -> dict[str, Any]:
    return {
        "name": "Simulated house",
        # Without these two, Home Assistant raises a repair of its own.
        "country": "GB",
        "currency": "GBP",
        "auth_providers": [
            {
                "type": "trusted_networks",
                "trusted_networks": [f"{LOOPBACK}/32"],
                "allow_bypass_login": True,
            }
        ],
    }


def _write_owner(folder: Path) -> None:
    """Make the one user that a trusted network logs in without asking."""
    owner = {
        "id": new_id(),
        "name": "Demo",
        "group_ids": ["system-admin"],
        "is_owner": True,
        "is_active": True,
        "system_generated": False,
    }
    auth = {
        "users": [owner],
        "groups": [{"id": "system-admin", "name": "Administrators"}],
        "credentials": [],
        "refresh_tokens": [],
    }
    _store(folder, "auth", (1, 1), auth)
    steps = ["user", "core_config", "analytics", "integration"]
    _store(folder, "onboarding", (4, 1), {"done": steps})


def _stored_entry(bus: BusEntry) -> dict[str, Any]:
    return {
        "entry_id": bus.entry_id,
        "domain": DOMAIN,
        "title": bus.title,
        "version": 1,
        "minor_version": 1,
        "source": "user",
        "unique_id": None,
        "data": bus.data,
        "options": bus.options,
        "created_at": _CREATED,
        "modified_at": _CREATED,
        "disabled_by": "user" if bus.disabled else None,
        "discovery_keys": {},
        "pref_disable_new_entities": False,
        "pref_disable_polling": False,
        "subentries": [
            {
                "subentry_id": board.subentry_id,
                "subentry_type": "board",
                "title": board.title,
                "unique_id": None,
                "data": board.data,
            }
            for board in bus.boards
        ],
    }


def _store(folder: Path, key: str, version: tuple[int, int], data: object) -> None:
    stored = {
        "version": version[0],
        "minor_version": version[1],
        "key": key,
        "data": data,
    }
    (folder / ".storage" / key).write_text(json.dumps(stored, indent=2))
