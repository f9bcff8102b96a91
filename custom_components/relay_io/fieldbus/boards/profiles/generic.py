"""Any other Modbus board: its user's answers make its register map."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...errors import InvalidSetting
from ...protocols import Framing
from ...protocols.modbus import COIL_ON
from ...values.types import Choice, Number, Setting
from ..driver import Driver, Spec
from ..mapped import MappedDriver
from ..model import ANY_FRAMING, FIRST_ADDRESS, Model, count
from ..probing import Guess, Probe
from ..register_map import Analog, Bank, Bits, Coils, Layout, RegisterMap, Registers
from ..table import NUMBER_TYPES

type _Settings = Mapping[str, Any]

_RELAY_TABLES = ("coil", "register", "bits")
_TABLES = tuple(map(str, Layout))
_VALUE = Setting(Number(0, 0xFFFF, digits=0, is_hexadecimal=True), is_rare=True)
_SCALE = Setting(Number(0.000001, 1000), 1.0)
_STATE_SETTINGS = ("state_table", "first_state", "state_on", "state_off")


def _driver(spec: Spec) -> Driver:
    """Return the driver, or raise InvalidSetting for answers that are at odds."""
    if not spec.address and spec.framing is not Framing.TCP:
        raise InvalidSetting("address", "address_is_broadcast")
    settings = spec.parameters
    table, first = settings["relay_table"], settings["first_relay"]
    usual_on = COIL_ON if table == "coil" else 1
    on = usual_on if settings["on_value"] is None else settings["on_value"]
    off = settings["off_value"] or 0
    if on == off or (table == "bits" and (on, off) != (usual_on, 0)):
        raise InvalidSetting("on_value", "values_unfit")
    writes: Mapping[str, Coils | Registers | Bits] = {
        "coil": Coils(first, on, off, singly=True),
        "register": Registers(first, on, off),
        "bits": Bits(first),
    }
    place = (_RELAY_TABLES.index(table), off, on)
    board_map = RegisterMap(
        relays=_relay_states(settings, on, off),
        writes=writes[table],
        inputs=Bank(Layout(settings["input_table"]), settings["first_input"]),
        analog_inputs=_analog_inputs(settings),
        analog_outputs=Analog(
            Layout.REGISTER,
            settings["first_analog_output"],
            scale=settings["analog_output_scale"],
        ),
        location=(first,) if place == (0, 0, COIL_ON) else (first, *place),
        has_keys=True,
        lacks_single_writes=settings["write_function"] == "multiple" or None,
    )
    return MappedDriver(board_map, spec)


def _relay_states(settings: _Settings, on: int, off: int) -> Bank:
    """Return where the relays are read: as they are written, unless it is said."""
    written = Bank(Layout(settings["relay_table"]), settings["first_relay"], on, off)
    if written.layout is Layout.COIL:
        # A coil that is written 0 for "on" reads 0 while it is on.
        is_reversed = (on, off) == (0, COIL_ON)
        written = replace(written, on=int(not is_reversed), off=int(is_reversed))
    table, first, state_on, state_off = (settings[key] for key in _STATE_SETTINGS)
    given = [key for key in _STATE_SETTINGS if settings[key] is not None]
    if given and written.layout is Layout.BITS:
        raise InvalidSetting(given[0], "state_with_bits")
    place = (Layout(table or written.layout), written.first if first is None else first)
    if state_on is None and state_off is None:
        return written if place == (written.layout, written.first) else Bank(*place)
    is_bit = place[0] not in (Layout.REGISTER, Layout.INPUT_REGISTER)
    if state_on == state_off:
        raise InvalidSetting("state_on", "states_equal")
    if is_bit and max(state_on or 0, state_off or 0) > 1:
        raise InvalidSetting("state_on", "state_is_no_bit")
    return Bank(*place, state_on, state_off)


def _analog_inputs(settings: _Settings) -> Analog:
    is_input = settings["analog_table"] == "input"
    return Analog(
        Layout.INPUT_REGISTER if is_input else Layout.REGISTER,
        settings["first_analog_input"],
        scale=settings["analog_scale"],
        offset=settings["analog_offset"],
        signal_scale=settings["analog_scale"],
        noise=2 if NUMBER_TYPES[settings["analog_type"]].size == 2 else 0,
        type=settings["analog_type"],
        low_word_first=settings["word_order"] == "low_first",
    )


def _rare_choice(key: str, *options: str) -> dict[str, Setting]:
    return {key: Setting(Choice(options, key), options[0], is_rare=True)}


GENERIC = Model(
    maker=None,
    name="Modbus board",
    driver=_driver,
    framings=ANY_FRAMING,
    addresses=range(256),
    parameters={
        "relays": count(8, 64),
        "inputs": count(0, 64),
        "analog_inputs": count(0, 32),
        "first_relay": FIRST_ADDRESS,
        "first_input": FIRST_ADDRESS,
        "first_analog_input": FIRST_ADDRESS,
        "analog_scale": _SCALE,
        **_rare_choice("relay_table", *_RELAY_TABLES),
        "on_value": _VALUE,
        "off_value": _VALUE,
        **_rare_choice("write_function", "automatic", "multiple"),
        "state_table": Setting(Choice(_TABLES, "input_table"), is_rare=True),
        "first_state": replace(FIRST_ADDRESS, default=None, is_rare=True),
        "state_on": _VALUE,
        "state_off": _VALUE,
        **_rare_choice("input_table", *_TABLES),
        **_rare_choice("analog_table", "input", "holding"),
        **_rare_choice("analog_type", *NUMBER_TYPES),
        **_rare_choice("word_order", "high_first", "low_first"),
        "analog_offset": Setting(Number(-1_000_000, 1_000_000), 0, is_rare=True),
        "analog_outputs": count(0, 32, is_rare=True),
        "first_analog_output": replace(FIRST_ADDRESS, is_rare=True),
        "analog_output_scale": replace(_SCALE, is_rare=True),
    },
    needs_preview=True,
)


async def identify(probe: Probe) -> Guess:
    """Count what can be read. A bank may be larger than what is fitted, so ask."""
    return Guess("generic_modbus", probe.address, await probe.count_all(), sure=False)
