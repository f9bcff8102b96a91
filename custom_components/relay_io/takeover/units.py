"""Makes a generic board of the entities that a hub has at one address.

A board does just what the YAML did, so no model is guessed. Others may read a board of
ours but never write to it, so a unit is taken with all that writes to it, or not taken.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from homeassistant.components.binary_sensor import BinarySensorDeviceClass
from homeassistant.const import CONF_ADDRESS, CONF_DEVICE_CLASS
from homeassistant.helpers import config_validation as cv
from homeassistant.util.enum import try_parse_enum
import probatio

from ..fieldbus import ROLE, Kind
from .hubs import Hub, Item

_MOST_CHANNELS = 64
# Core's names for the tables, and ours.
_TABLES = {
    "coil": "coil",
    "coils": "coil",
    "holding": "register",
    "holdings": "register",
    "discrete_input": "discrete",
    "input": "input_register",
}
_BIT_TABLES = ("coil", "discrete")
# On a Waveshare these toggle or flash a relay, or work all of them at once.
_COMMAND_COILS = {
    *(255, 511),
    *(first + relay for first in (0x100, 0x200, 0x400) for relay in range(32)),
}
# An Eletechsup's commands for on and off, and its inputs, which hold 0 or 1 alone.
_ELETECHSUP = (0x100, 0x200)
_ELETECHSUP_INPUTS = range(0x81, 0xC0)

_NUMBERS = probatio.All(
    cv.ensure_list, [cv.positive_int], probatio.Length(min=1, max=1)
)
_TOGGLE = probatio.Schema(
    {
        probatio.Required(CONF_ADDRESS): cv.positive_int,
        probatio.Optional("write_type", default="holding"): probatio.In(
            ("coil", "coils", "holding", "holdings")
        ),
        probatio.Optional("command_on", default=1): cv.positive_int,
        probatio.Optional("command_off", default=0): cv.positive_int,
        probatio.Optional("verify"): probatio.Maybe(
            {
                probatio.Optional(CONF_ADDRESS): cv.positive_int,
                probatio.Optional("input_type"): probatio.In(_TABLES),
                probatio.Optional("state_on"): _NUMBERS,
                probatio.Optional("state_off"): _NUMBERS,
            }
        ),
    },
    extra=probatio.REMOVE_EXTRA,
)
_SENSOR = probatio.Schema(
    {
        probatio.Required(CONF_ADDRESS): cv.positive_int,
        probatio.Optional("input_type", default="coil"): probatio.In(_TABLES),
        probatio.Optional("slave_count", default=0): cv.positive_int,
        probatio.Optional("virtual_count", default=0): cv.positive_int,
    },
    extra=probatio.REMOVE_EXTRA,
)


class Taken(NamedTuple):
    """An entity of the YAML that becomes one of ours."""

    item: Item
    name: str
    unique_id: str | None
    # Its role and that role's settings, as a wiring list has them.
    cells: dict[str, str]


class Span(NamedTuple):
    """What one request reads."""

    table: str
    first: int
    size: int


@dataclass
class Unit:
    """The entries at one address, and what becomes of each."""

    address: int
    items: list[Item]
    # The board's cells, and its entities by channel. One that stays whole has none.
    cells: dict[str, object] = field(default_factory=dict)
    channels: dict[str, Taken] = field(default_factory=dict)
    spans: dict[Kind, Span] = field(default_factory=dict)
    # The entry that writes, and can be no relay of the board.
    misfit: Item | None = None

    @property
    def commands(self) -> list[Item]:
        """Those that may be a Waveshare's commands, or outputs of another device."""
        found = []
        for item in self.items:
            with suppress(_Misfit):
                relay = _read_relay(item)
                if relay.table == "coil" and relay.address in _COMMAND_COILS:
                    found.append(item)
        return [item for item in found if item.writes]


class _Misfit(Exception):
    def __init__(self, item: Item) -> None:
        self.item = item


class _Relay(NamedTuple):
    item: Item
    address: int
    table: str
    # Each of these pairs has "on" first.
    commands: tuple[int, int]
    states: tuple[int, int]
    is_verified: bool
    is_inverted: bool
    # The table in which it is read, and how far from where it is written.
    read_at: tuple[str, int]
    writes_several: bool

    def reads_as(self, states: tuple[int, int]) -> bool:
        """Whether it would show what it did, on a board with these states."""
        if self.is_verified:
            return self.states == states
        return states[0] in (1, self.commands[0]) and states[1] in (0, self.commands[1])


def units_of(hub: Hub) -> list[Unit]:
    """Return a hub's units."""
    by_address = defaultdict(list)
    for item in hub.items:
        if item.unit is not None:
            by_address[item.unit].append(item)
    return [_read_unit(*each) for each in sorted(by_address.items())]


def _read_unit(address: int, items: list[Item]) -> Unit:
    unit = Unit(address, items, {"relays": 0})
    domains = {item.domain for item in items}
    if "sensor" in domains and not any(item.writes for item in items):
        # A meter may have an alarm bit, and is no board for that.
        return unit
    if not domains & {"switch", "light", "fan", "binary_sensor"}:
        return unit
    try:
        _take_relays(unit)
    except _Misfit as misfit:
        return Unit(address, items, misfit=misfit.item)
    _take_inputs(unit)
    return unit


def _read_relay(item: Item) -> _Relay:
    is_dimmed = item.config.keys() & {"brightness_address", "color_temp_address"}
    if is_dimmed or item.domain in ("cover", "climate"):
        raise _Misfit(item)
    try:
        given = _TOGGLE(dict(item.config))
    except probatio.Invalid:
        raise _Misfit(item) from None
    address, table = given[CONF_ADDRESS], _TABLES[given["write_type"]]
    on, off, verify = (
        given["command_on"],
        given["command_off"],
        given.get("verify") or {},
    )
    commands = (int(bool(on)), int(bool(off))) if table == "coil" else (on, off)
    states = (
        *verify.get("state_on", commands[:1]),
        *verify.get("state_off", commands[1:]),
    )
    read_in = _TABLES[verify.get("input_type", given["write_type"])]
    read_at = (read_in, verify.get(CONF_ADDRESS, address) - address)
    # Only with these is it known which of the two closes the relay.
    is_inverted = not commands[0] or commands[::-1] == _ELETECHSUP
    return _Relay(
        item,
        address,
        table,
        commands[::-1] if is_inverted else commands,
        states[::-1] if is_inverted else states,
        "verify" in given,
        is_inverted,
        read_at,
        given["write_type"].endswith("s"),
    )


def _take_relays(unit: Unit) -> None:
    relays = [_read_relay(item) for item in unit.items if item.writes]
    if not relays:
        return
    usual = Counter((each.table, each.commands, each.read_at) for each in relays)
    (table, (on, off), read_at), _ = usual.most_common(1)[0]
    first = min(each.address for each in relays)
    states = max(
        ((on, off), *(each.states for each in relays)),
        key=lambda pair: sum(each.reads_as(pair) for each in relays),
    )
    for relay in relays:
        item, number = relay.item, relay.address - first + 1
        key = Kind.RELAY.key(number)
        if (
            (relay.table, relay.commands, relay.read_at) != (table, (on, off), read_at)
            or not relay.reads_as(states)
            or relay.states[0] == relay.states[1]
            or on == off
            or number > _MOST_CHANNELS
            or key in unit.channels
            or (relay.is_inverted and item.domain == "fan")
        ):
            raise _Misfit(item)
        cells = {ROLE: item.domain, "invert": "yes" if relay.is_inverted else ""}
        if item.domain == "fan":
            cells["speed_relays"] = str(number)
        unit.channels[key] = Taken(item, item.name, item.unique_id, cells)
    count = max(each.address for each in relays) - first + 1
    unit.spans[Kind.RELAY] = Span(read_at[0], first + read_at[1], count)
    unit.cells |= {"relays": count, "first_relay": first, "relay_table": table}
    if table != "coil":
        unit.cells |= {"on_value": on, "off_value": off}
    if all(each.writes_several for each in relays):
        unit.cells["write_function"] = "multiple"
    if read_at != (table, 0):
        unit.cells |= {"state_table": read_at[0], "first_state": first + read_at[1]}
    if read_at[0] in _BIT_TABLES:
        if not states[0]:
            unit.cells |= {"state_on": 0, "state_off": 1}
    elif (states, read_at) != ((on, off), (table, 0)):
        unit.cells |= {"state_on": states[0], "state_off": states[1]}


def _take_inputs(unit: Unit) -> None:
    """Take those of the table that has most. The others go on reading through us."""
    by_table: dict[str, list[tuple[Item, Span]]] = defaultdict(list)
    for item, span in _sensors(unit):
        by_table[span.table].append((item, span))
    by_table = {t: s for t, s in by_table.items() if _reads_alike(unit, t, s)}
    if not by_table:
        return
    table, sensors = max(by_table.items(), key=lambda e: sum(s.size for _, s in e[1]))
    first, count = min(span.first for _, span in sensors), 0
    for item, span in sensors:
        numbers = range(span.first - first + 1, span.first - first + 1 + span.size)
        if numbers[-1] > _MOST_CHANNELS or any(
            Kind.INPUT.key(number) in unit.channels for number in numbers
        ):
            continue
        count = max(count, numbers[-1])
        kind = try_parse_enum(
            BinarySensorDeviceClass, item.config.get(CONF_DEVICE_CLASS)
        )
        cells = {ROLE: "contact", CONF_DEVICE_CLASS: str(kind or "")}
        unique_id = item.unique_id
        for index, number in enumerate(numbers):
            unit.channels[Kind.INPUT.key(number)] = Taken(
                item,
                f"{item.name} {index}" if index else item.name,
                f"{unique_id}_{index}" if index and unique_id else unique_id,
                cells,
            )
    if count:
        unit.spans[Kind.INPUT] = Span(table, first, count)
        if count == 1 and table not in _BIT_TABLES:
            # Core looks at the lowest bit alone, and this may be a word of flags.
            table = "bits" if table == "register" else "input_bits"
        unit.cells |= {"inputs": count, "first_input": first, "input_table": table}


def _reads_alike(unit: Unit, table: str, sensors: list[tuple[Item, Span]]) -> bool:
    """Core looks at a register's lowest bit, and a row of our inputs at all of them."""
    read = [span.first + index for _, span in sensors for index in range(span.size)]
    commands = (unit.cells.get("on_value"), unit.cells.get("off_value"))
    is_eletechsup = (table, commands) == ("register", _ELETECHSUP)
    return (
        table in _BIT_TABLES
        or len(read) == 1
        or (is_eletechsup and all(each in _ELETECHSUP_INPUTS for each in read))
    )


def _sensors(unit: Unit) -> Iterator[tuple[Item, Span]]:
    """Yield the binary sensors, but for those that only mirror a relay."""
    relays = unit.spans.get(Kind.RELAY, Span("", 0, 0))
    for item in unit.items:
        if item.domain != "binary_sensor":
            continue
        try:
            given = _SENSOR(dict(item.config))
        except probatio.Invalid:
            continue
        more = given["slave_count"] or given["virtual_count"]
        span = Span(_TABLES[given["input_type"]], given[CONF_ADDRESS], 1 + more)
        if (
            span.table != relays.table
            or not 0 <= span.first - relays.first < relays.size
        ):
            yield item, span
