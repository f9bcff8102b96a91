"""The hubs in the user's `modbus:` YAML, and those that core is running.

Nothing of core's `modbus` is imported. Its requirements may not be installed, and its
schema refuses a whole file for one outdated key.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
import json
import os
from pathlib import Path
from typing import Any, override

from homeassistant import config as conf_util
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_METHOD,
    CONF_NAME,
    CONF_PACKAGES,
    CONF_PORT,
    CONF_SCAN_INTERVAL,
    CONF_TYPE,
    CONF_UNIQUE_ID,
)
from homeassistant.core import DOMAIN as CORE, HomeAssistant
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv
from homeassistant.util.yaml import Secrets
import probatio
import yaml

from ..const import (
    CONF_BAUDRATE,
    CONF_BYTESIZE,
    CONF_FRAMING,
    CONF_PARITY,
    CONF_STOPBITS,
)
from ..errors import validation_error
from ..fieldbus import LOOPBACK, InvalidSetting
from ..flows import bus_forms
from ..runtime.config import endpoint_of

MODBUS = "modbus"
# Each list of a hub, and the domain of its entities.
_SECTIONS = {
    "switches": "switch",
    "lights": "light",
    "fans": "fan",
    "binary_sensors": "binary_sensor",
    "sensors": "sensor",
    "covers": "cover",
    "climates": "climate",
}
_LINE = {CONF_BAUDRATE: 9600, CONF_BYTESIZE: 8, CONF_PARITY: "N", CONF_STOPBITS: 1}
_LINK = (CONF_TYPE, CONF_HOST, CONF_PORT, CONF_METHOD, *_LINE)
_FRAMINGS = {"tcp": "tcp", "rtuovertcp": "rtu"}


@dataclass(frozen=True, eq=False)
class Item:
    """One entry of a hub's lists."""

    domain: str
    config: Mapping[str, Any]
    written: Mapping[str, Any]

    @property
    def name(self) -> str:
        """Its name."""
        return str(self.config.get(CONF_NAME, ""))

    @property
    def unique_id(self) -> str | None:
        """Its unique id."""
        given = self.config.get(CONF_UNIQUE_ID)
        return None if given is None else str(given)

    @property
    def keys(self) -> set[str]:
        """What core lets no two entries share, even of different hubs."""
        ids = [f"{self.domain}#{self.unique_id}"] if self.unique_id else []
        return {*ids, f"{self.domain}.{self.name}"}

    @cached_property
    def digest(self) -> str:
        """What differs once it is edited, other than in its pace."""
        config = {k: v for k, v in self.config.items() if k != CONF_SCAN_INTERVAL}
        text = json.dumps([self.domain, config], sort_keys=True, default=str)
        return sha256(text.encode()).hexdigest()[:16]

    @property
    def unit(self) -> int | None:
        """Its device's address, if that is a number."""
        with suppress(TypeError, ValueError):
            return int(self.config.get("slave", self.config.get("device_address", 1)))
        return None

    @property
    def writes(self) -> bool:
        """Whether it does more than read."""
        return self.domain not in ("sensor", "binary_sensor")


@dataclass(frozen=True, eq=False)
class Hub:
    """One hub."""

    # With each `!secret` still known as one.
    written: Mapping[str, Any]
    config: Mapping[str, Any]
    file: str
    line: int | None
    # The data of a bus on its port, unless no bus can have its settings.
    link: dict[str, Any] | None
    # As bus_forms.place_of() has it, or empty.
    place: str
    # The earlier hub with its name or its port, for which core skips it.
    repeats: Hub | None
    # The entries that core loads, and the others.
    items: list[Item]
    skipped: list[Item]

    @property
    def name(self) -> str:
        """Its name, or core's default."""
        return _name_of(self.config)

    @property
    def label(self) -> str:
        """Where it is, with no secret shown."""
        where = [self.written[k] for k in (CONF_HOST, CONF_PORT) if k in self.written]
        if self.link and not any(isinstance(each, _Secret) for each in where):
            return endpoint_of(self.link).label
        return ":".join(map(str, where))

    def remainder(self, gone: Collection[str], port: int | None) -> str:
        """Return what core loads of it, less these digests, on any shared port."""
        lists = {
            section: [
                item.written
                for item in self.items
                if item.domain == domain and item.digest not in gone
            ]
            for section, domain in _SECTIONS.items()
        }
        hub = {key: value for key, value in self.written.items() if key not in lists}
        if port is not None:
            link = {CONF_TYPE: "tcp", CONF_HOST: LOOPBACK, CONF_PORT: port}
            others = {key: value for key, value in hub.items() if key not in _LINK}
            hub = {CONF_NAME: self.name, **link, **others}
        if not (lists := {section: each for section, each in lists.items() if each}):
            return ""
        return yaml.dump(
            [hub | lists], Dumper=_Dumper, sort_keys=False, allow_unicode=True
        )


async def async_read_hubs(hass: HomeAssistant) -> list[Hub]:
    """Return the hubs that the files now hold, or raise why they cannot be read."""
    path = hass.config.path(conf_util.YAML_CONFIG_FILE)
    secrets = _NamedSecrets(Path(hass.config.config_dir))
    try:
        config = await hass.async_add_executor_job(
            conf_util.load_yaml_config_file, path, secrets
        )
        packages = config.get(CORE, {}).get(CONF_PACKAGES, {})
        await conf_util.merge_packages_config(hass, config, packages, lambda *_: None)
    except FileNotFoundError:
        return []
    except (HomeAssistantError, OSError, probatio.Invalid) as error:
        raise validation_error("yaml_unreadable", error=error) from error
    found = [each for each in cv.ensure_list(config.get(MODBUS)) if each]
    return await hass.async_add_executor_job(list, _hubs(found, hass.config.config_dir))


async def async_has_hubs(hass: HomeAssistant) -> bool:
    """Whether there are any, as far as the files can be read."""
    with suppress(ServiceValidationError):
        return bool(await async_read_hubs(hass))
    return bool(running_hubs(hass))


def running_hubs(hass: HomeAssistant) -> Mapping[str, Any]:
    """Return core's own objects for the hubs that it has set up, by name."""
    hubs: Mapping[str, Any] = hass.data.get(MODBUS, {})
    return hubs


def place_of_running(hub: Any) -> str:
    """Return where one of those is, as a bus's place. It looks at the disk."""
    kind, *where = hub.endpoint
    keys = (CONF_PORT,) if kind == "serial" else (CONF_HOST, CONF_PORT)
    return _place_of({CONF_TYPE: kind, **dict(zip(keys, where, strict=True))})


def _place_of(hub: Mapping[str, Any]) -> str:
    """Return where a hub is, even if no bus could have its line's settings."""
    link = _link_of({**hub, **_LINE, CONF_METHOD: "rtu"})
    return bus_forms.place_of(link) if link else ""


def _name_of(hub: Mapping[str, Any]) -> str:
    return str(hub.get(CONF_NAME, "modbus_hub"))


def _hubs(found: list[Any], folder: str) -> Iterator[Hub]:
    """Yield them, and skip what core does: the second with a name, a port or an id."""
    loaded, seen = dict[object, Hub](), set[str]()
    for each in found:
        if not isinstance(each, Mapping):
            continue
        config, written = _resolved(each), _resolved(each, keep_secrets=True)
        host = None if config.get(CONF_TYPE) == "serial" else config.get(CONF_HOST)
        port = (str(host), str(config.get(CONF_PORT)))
        hub = Hub(
            written=written,
            config=config,
            file=os.path.relpath(getattr(each, "__config_file__", folder), folder),
            line=getattr(each, "__line__", None),
            link=_link_of(config),
            place=_place_of(config),
            repeats=loaded.get(port) or loaded.get(_name_of(config)),
            items=[],
            skipped=[],
        )
        for item in _items(written):
            if hub.repeats or item.keys & seen:
                hub.skipped.append(item)
            else:
                hub.items.append(item)
                seen |= item.keys
        if not hub.repeats:
            loaded[port] = loaded[hub.name] = hub
        yield hub


def _items(hub: Mapping[str, Any]) -> Iterator[Item]:
    for section, domain in _SECTIONS.items():
        for each in cv.ensure_list(hub.get(section)):
            if isinstance(each, Mapping):
                yield Item(domain, _resolved(each), each)


def _link_of(hub: Mapping[str, Any]) -> dict[str, Any] | None:
    """Fill in a bus's own form. It looks at the disk."""
    given = {key: str(hub[key]) for key in _LINK if key in hub}
    try:
        if given[CONF_TYPE] == "serial":
            form = {CONF_DEVICE: given[CONF_PORT], CONF_FRAMING: given[CONF_METHOD]}
            return bus_forms.read_serial(form | {key: given[key] for key in _LINE})
        form = {key: given[key] for key in (CONF_HOST, CONF_PORT)}
        return bus_forms.read_network(
            form | {CONF_FRAMING: _FRAMINGS[given[CONF_TYPE]]}
        )
    except KeyError, InvalidSetting:
        return None


@dataclass(frozen=True)
class _Secret:
    name: str
    value: object

    @override
    def __str__(self) -> str:
        return f"!secret {self.name}"


class _NamedSecrets(Secrets):
    """Remembers which values were secrets, so that none is shown."""

    @override
    def get(self, requester_path: str, secret: str) -> Any:
        value: object = super().get(requester_path, secret)
        # Packages are merged by the types of their sections.
        return value if isinstance(value, (dict, list)) else _Secret(secret, value)


class _Dumper(yaml.SafeDumper):
    @override
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        """Indent lists, as Home Assistant's own examples do."""
        super().increase_indent(flow, indentless=False)

    @override
    def ignore_aliases(self, data: Any) -> bool:
        return True

    @override
    def choose_scalar_style(self) -> str:
        """Write a secret's name without quotes."""
        is_secret = getattr(self.event, "tag", None) == "!secret"
        return "" if is_secret else super().choose_scalar_style()


_Dumper.add_representer(
    _Secret, lambda dumper, each: dumper.represent_scalar("!secret", str(each.name))
)


def _resolved(node: Any, *, keep_secrets: bool = False) -> Any:
    """Return what the loader made as plain values."""
    if isinstance(node, Mapping):
        return {
            str(k): _resolved(v, keep_secrets=keep_secrets) for k, v in node.items()
        }
    if isinstance(node, list):
        return [_resolved(each, keep_secrets=keep_secrets) for each in node]
    if isinstance(node, _Secret) and not keep_secrets:
        node = node.value
    return str(node) if isinstance(node, str) else node
