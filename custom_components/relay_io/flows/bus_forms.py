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
    BooleanSelector,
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
from ..fieldbus import BAUDRATES, LOOPBACK, Framing, InvalidSetting, text
from ..runtime.config import HIGHEST_SHARE_PORT, endpoint_of
from .fields import Dropdown, NumberBox, is_given, read_whole_number

_BAUDRATE_RANGE = (300, 1_000_000)
_LONGEST_INTERVAL = 10_000
_LONGEST_TIMEOUT = 3000
_LONGEST_GAP = 1000
_LONGEST_DEVICE = 4096
_HOST_NAME = re.compile(r"(?=.{1,253}$)[a-z0-9_]([a-z0-9_.-]*[a-z0-9_])?")
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*?) ?: ?(\d*)")
_PORTS = range(1, 65536)
# Ways to a port that name nothing but a host and its TCP port.
_PLAIN_SCHEMES = ("", "socket", "tcp", "rfc2217")


def parity_field(parities: Iterable[str], phrases: Mapping[str, str]) -> SelectSelector:
    """Return a choice of parity, whose capitals cannot be translation keys."""
    options = [
        SelectOptionDict(value=parity, label=phrases[f"parity_{parity.lower()}"])
        for parity in parities
    ]
    mode = SelectSelectorMode.DROPDOWN
    return SelectSelector(SelectSelectorConfig(options=options, mode=mode))


def serial_schema(phrases: Mapping[str, str]) -> probatio.Schema:
    """Return the form of a serial port."""
    return probatio.Schema(
        {
            probatio.Required(CONF_DEVICE): SerialPortSelector(),
            probatio.Required(CONF_BAUDRATE, default="9600"): Dropdown(
                sorted(BAUDRATES), custom=True
            ),
            probatio.Required(CONF_BYTESIZE, default="8"): Dropdown((8, 7)),
            probatio.Required(CONF_PARITY, default="N"): parity_field("NEO", phrases),
            probatio.Required(CONF_STOPBITS, default="1"): Dropdown((1, 2)),
            probatio.Required(CONF_FRAMING, default=Framing.RTU.value): Dropdown(
                (Framing.RTU, Framing.ASCII), "serial_framing"
            ),
        }
    )


NETWORK_SCHEMA = probatio.Schema(
    {
        probatio.Required(CONF_HOST): TextSelector(),
        probatio.Required(CONF_PORT, default=502): NumberBox(whole=True),
        probatio.Required(CONF_FRAMING, default=Framing.TCP.value): Dropdown(
            (Framing.TCP, Framing.RTU, Framing.ASCII), "network_framing"
        ),
        probatio.Optional(CONF_BAUDRATE): Dropdown(sorted(BAUDRATES), custom=True),
    }
)

OPTIONS_SCHEMA = probatio.Schema(
    {
        probatio.Required(
            CONF_INPUT_INTERVAL, default=DEFAULT_INPUT_INTERVAL
        ): NumberBox(UnitOfTime.MILLISECONDS, whole=True),
        probatio.Required(CONF_TIMEOUT, default=0): NumberBox(
            UnitOfTime.MILLISECONDS, whole=True
        ),
        probatio.Required(CONF_GAP, default=0): NumberBox(
            UnitOfTime.MILLISECONDS, whole=True
        ),
        probatio.Required(CONF_SHARE_PORT, default=0): NumberBox(whole=True),
        probatio.Required(CONF_SHARE_WRITES, default=False): BooleanSelector(),
    }
)


def as_form(data: Mapping[str, Any], kind: str) -> dict[str, Any]:
    """Return an entry's data as the form of this kind of bus shows it."""
    form = {
        key: str(value)
        if key in (CONF_BAUDRATE, CONF_STOPBITS, CONF_BYTESIZE)
        else value
        for key, value in data.items()
    }
    if kind == TYPE_SERIAL and form[CONF_FRAMING] == Framing.TCP:
        del form[CONF_FRAMING]
    return form


def read_serial(form: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's data for a serial port. It looks at the disk."""
    typed = form[CONF_DEVICE]
    if len(typed) > _LONGEST_DEVICE or not (device := text.one_line(typed)):
        raise InvalidSetting(CONF_DEVICE, "port_missing")
    has_seven_bits = form[CONF_BYTESIZE] == "7"
    if has_seven_bits and form[CONF_FRAMING] != Framing.ASCII:
        raise InvalidSetting(CONF_BYTESIZE, "seven_bits_need_ascii")
    return {
        CONF_TYPE: TYPE_SERIAL,
        # A by-id path survives the adapter's return under another number.
        CONF_DEVICE: device if "://" in device else usb.get_serial_by_id(device),
        CONF_BAUDRATE: read_whole_number(form, CONF_BAUDRATE, *_BAUDRATE_RANGE),
        CONF_PARITY: form[CONF_PARITY],
        CONF_STOPBITS: int(form[CONF_STOPBITS]),
        CONF_FRAMING: form[CONF_FRAMING],
        **({CONF_BYTESIZE: 7} if has_seven_bits else {}),
    }


def read_network(form: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's data for a network endpoint. A port after the host wins."""
    host, port = _split_host(form[CONF_HOST])
    data = {
        CONF_TYPE: TYPE_NETWORK,
        CONF_HOST: _read_host(host),
        CONF_PORT: port or read_whole_number(form, CONF_PORT, _PORTS[0], _PORTS[-1]),
        CONF_FRAMING: form[CONF_FRAMING],
    }
    if is_given(form, CONF_BAUDRATE):
        data[CONF_BAUDRATE] = read_whole_number(form, CONF_BAUDRATE, *_BAUDRATE_RANGE)
    return data


def read_options(form: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's options."""
    optional = {
        CONF_GAP: read_whole_number(form, CONF_GAP, 0, _LONGEST_GAP),
        CONF_SHARE_PORT: read_whole_number(
            form, CONF_SHARE_PORT, 0, HIGHEST_SHARE_PORT
        ),
        CONF_SHARE_WRITES: form[CONF_SHARE_WRITES],
    }
    return {
        CONF_INPUT_INTERVAL: read_whole_number(
            form, CONF_INPUT_INTERVAL, 0, _LONGEST_INTERVAL
        ),
        CONF_TIMEOUT: read_whole_number(form, CONF_TIMEOUT, 0, _LONGEST_TIMEOUT),
        **{key: value for key, value in optional.items() if value},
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
