"""The forms of a bus, and what their answers are stored as."""

from collections.abc import Iterable, Mapping
import ipaddress
import os
import re
from typing import Any

from homeassistant.components import usb
from homeassistant.const import (
    CONF_DEVICE,
    CONF_HOST,
    CONF_PORT,
    CONF_TIMEOUT,
    CONF_TYPE,
    UnitOfTime,
)
from homeassistant.helpers.selector import (
    SelectOptionDict,
    SelectSelector,
    SelectSelectorConfig,
    SelectSelectorMode,
    SerialPortSelector,
    TextSelector,
)
import probatio

from ..const import (
    CONF_BAUDRATE,
    CONF_BYTESIZE,
    CONF_FRAMING,
    CONF_GAP,
    CONF_INPUT_INTERVAL,
    CONF_PARITY,
    CONF_SHARE_PORT,
    CONF_SHARE_WRITES,
    CONF_STOPBITS,
    DEFAULT_INPUT_INTERVAL,
    TYPE_NETWORK,
    TYPE_SERIAL,
)
from ..fieldbus import BAUDRATES, LOOPBACK, Framing, InvalidSetting, settings, text
from ..runtime.config import HIGHEST_SHARE_PORT, endpoint_of
from .fields import Dropdown, Fields, draw, is_blank, read_settings

_LONGEST_DEVICE = 4096
_HOST_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9_]([a-z0-9_.-]*[a-z0-9_])?")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*?) ?: ?(\d*)")
_PORTS = range(1, 65536)
# Ways to a port that name nothing but a host and its TCP port.
_PLAIN_SCHEMES = ("", "socket", "tcp", "rfc2217")


def _whole(low: int, high: int, unit: str | None = None) -> settings.Number:
    return settings.Number(low, high, unit, digits=0)


def _choice(*options: str | int, key: str | None = None) -> settings.Setting:
    return settings.Setting(settings.Choice(options, key), options[0])


_MS = UnitOfTime.MILLISECONDS
_BAUDRATE = _whole(300, 1_000_000)
_USUAL_BAUDRATES = Dropdown(sorted(BAUDRATES), custom=True)
_SERIAL = {
    CONF_BAUDRATE: settings.Setting(_BAUDRATE, 9600),
    CONF_BYTESIZE: settings.Setting(settings.Choice((8, 7)), 8, sparse=True),
    CONF_PARITY: _choice("N", "E", "O"),
    CONF_STOPBITS: _choice(1, 2),
    CONF_FRAMING: _choice("rtu", "ascii", key="serial_framing"),
}
_NETWORK = {
    CONF_PORT: settings.Setting(_whole(_PORTS[0], _PORTS[-1]), 502),
    CONF_FRAMING: _choice("tcp", "rtu", "ascii", key="network_framing"),
    CONF_BAUDRATE: settings.Setting(_BAUDRATE, sparse=True),
}
OPTIONS = {
    CONF_INPUT_INTERVAL: settings.Setting(
        _whole(0, 10_000, _MS), DEFAULT_INPUT_INTERVAL
    ),
    CONF_TIMEOUT: settings.Setting(_whole(0, 3000, _MS), 0),
    CONF_GAP: settings.Setting(_whole(0, 1000, _MS), 0, sparse=True),
    CONF_SHARE_PORT: settings.Setting(_whole(0, HIGHEST_SHARE_PORT), 0, sparse=True),
    CONF_SHARE_WRITES: settings.Setting(settings.Flag(), False, sparse=True),
}


def parity_field(parities: Iterable[str], phrases: Mapping[str, str]) -> SelectSelector:
    """Return a choice of parity, whose capitals cannot be translation keys."""
    options = [
        SelectOptionDict(value=parity, label=phrases[f"parity_{parity.lower()}"])
        for parity in parities
    ]
    mode = SelectSelectorMode.DROPDOWN
    return SelectSelector(SelectSelectorConfig(options=options, mode=mode))


def serial_fields(phrases: Mapping[str, str]) -> Fields:
    """Return the form of a serial port."""
    parity = parity_field("NEO", phrases)
    line = draw(_SERIAL, baudrate=_USUAL_BAUDRATES, parity=parity)
    return {probatio.Required(CONF_DEVICE): SerialPortSelector(), **line}


def network_fields() -> Fields:
    """Return the form of a network endpoint."""
    line = draw(_NETWORK, baudrate=_USUAL_BAUDRATES)
    return {probatio.Required(CONF_HOST): TextSelector(), **line}


def read_serial(form: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's data for a serial port. It looks at the disk."""
    typed = form[CONF_DEVICE]
    if len(typed) > _LONGEST_DEVICE or not (device := text.one_line(typed)):
        raise InvalidSetting(CONF_DEVICE, "port_missing")
    if form[CONF_BYTESIZE] == "7" and form[CONF_FRAMING] != Framing.ASCII:
        raise InvalidSetting(CONF_BYTESIZE, "seven_bits_need_ascii")
    return {
        CONF_TYPE: TYPE_SERIAL,
        # A by-id path survives the adapter's return under another number.
        CONF_DEVICE: device if "://" in device else usb.get_serial_by_id(device),
        **read_settings(_SERIAL, form),
    }


def read_network(form: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's data for a network endpoint. A port after the host wins."""
    host, port = _split_host(form[CONF_HOST])
    line = {**form, CONF_PORT: port or form[CONF_PORT]}
    if is_blank(line.get(CONF_BAUDRATE)):
        line.pop(CONF_BAUDRATE, None)
    return {
        CONF_TYPE: TYPE_NETWORK,
        CONF_HOST: _read_host(host),
        **read_settings(_NETWORK, line),
    }


def place_of(data: Mapping[str, Any]) -> str:
    """Return what two entries for one port have in common. It looks at the disk."""
    endpoint = endpoint_of(data)
    if not endpoint.remote:
        return os.path.realpath(endpoint.label)
    scheme, _, place = endpoint.label.lower().rpartition("://")
    return place if scheme in _PLAIN_SCHEMES else endpoint.identity.lower()


def loopback_port_of(data: Mapping[str, Any]) -> int | None:
    """Return the port that a bus connects to, if it is one of this machine's."""
    host, _, port = endpoint_of(data).label.lower().rpartition("://")[2].partition(":")
    return int(port) if host in (LOOPBACK, "localhost") and port.isdecimal() else None


def title_of(data: Mapping[str, Any]) -> str:
    """Return a bus's name, which never holds a key."""
    endpoint = endpoint_of(data)
    return endpoint.label if endpoint.remote else endpoint.label.rpartition("/")[2]


def _split_host(typed: str) -> tuple[str, int | None]:
    """Return the host in what was pasted, and the port if it names one."""
    if len(typed) > text.LONGEST_TEXT:
        raise InvalidSetting(CONF_HOST, "host_invalid")
    scheme, _, host = text.tidy(typed).lower().rpartition("://")
    host = host.partition("/")[0] if scheme else host.rstrip("/")
    if (match := _HOST_AND_PORT.fullmatch(host)) is None:
        return host, None
    # The port of a gateway's own web page is not that of its line.
    if not match[2] or scheme in ("http", "https"):
        return match[1], None
    if (port := int(match[2])) not in _PORTS:
        raise InvalidSetting(CONF_HOST, "host_invalid")
    return match[1], port


def _read_host(host: str) -> str:
    host = (
        host.removeprefix("[")
        .removesuffix("]")
        .replace("\N{IDEOGRAPHIC FULL STOP}", ".")
    )
    host = host.removesuffix(".")
    if re.fullmatch(r"\d{1,3}( ?[.,] ?\d{1,3}){3}", host):
        # Makers' tools pad with zeros, which a resolver would read as octal.
        host = ".".join(str(int(part)) for part in re.split(r"[.,]", host))
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        if _HOST_NAME.fullmatch(host) and not re.fullmatch(r"[\d.]+", host):
            return host
        raise InvalidSetting(CONF_HOST, "host_invalid") from None
