"""The hubs in the user's `modbus:` YAML, and those that core is running.

Nothing of core's `modbus` is imported. Its requirements may not be installed, and its
schema refuses a whole file for one outdated key.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
import os
from pathlib import Path
from typing import Any, NamedTuple, override

from homeassistant import config as conf_util
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_METHOD,
    CONF_NAME,
    CONF_PACKAGES,
    CONF_PORT,
    CONF_TYPE,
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


class Item(NamedTuple):
    """One entry of a hub's lists."""

    domain: str
    config: Mapping[str, Any]

    @property
    def name(self) -> str:
        """Its name."""
        return str(self.config.get(CONF_NAME, ""))

    @property
    def key(self) -> str:
        """What core lets no two entries share, even of different hubs."""
        return f"{self.domain}.{self.name}"

    @property
    def writes(self) -> bool:
        """Whether it does more than read."""
        return self.domain not in ("sensor", "binary_sensor")


@dataclass(frozen=True)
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

    @property
    def name(self) -> str:
        """Its name, or core's default."""
        return str(self.config.get(CONF_NAME, "modbus_hub"))

    @property
    def items(self) -> list[Item]:
        """The entries of all its lists."""
        return [
            Item(domain, each)
            for section, domain in _SECTIONS.items()
            for each in cv.ensure_list(self.config.get(section))
            if isinstance(each, Mapping)
        ]

    def remainder(self, gone: Collection[str], port: int | None) -> str:
        """Return what is left of its YAML without these items, on any shared port."""
        lists = {
            section: [
                each
                for each in cv.ensure_list(self.written.get(section))
                if not isinstance(each, dict)
                or Item(domain, _resolved(each)).key not in gone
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


def _hubs(found: list[Any], folder: str) -> Iterator[Hub]:
    for each in found:
        if isinstance(each, Mapping):
            config = _resolved(each)
            file = getattr(each, "__config_file__", None) or folder
            yield Hub(
                written=_resolved(each, keep_secrets=True),
                config=config,
                file=os.path.relpath(file, folder),
                line=getattr(each, "__line__", None),
                link=_link_of(config),
                place=_place_of(config),
            )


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
