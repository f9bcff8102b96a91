"""The table of models."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ..protocols import Framing
from ..values.types import Choice, Number, Setting
from . import art, eletechsup, generic, juying, m610, vdo, waveshare
from .driver import Driver, Spec
from .probing import Guess, Probe
from .waveshare_order import CoilOrder

COUNTS = ("relays", "inputs", "analog_inputs", "analog_outputs")

_ANY_FRAMING = frozenset(Framing)
# Modbus TCP reaches an RTU board through a gateway that converts.
_RTU = frozenset({Framing.RTU, Framing.TCP})
# These protocols need the line's own bytes.
_RAW_LINE = frozenset({Framing.RTU, Framing.ASCII})


@dataclass(frozen=True, kw_only=True)
class Model:
    """One kind of board."""

    maker: str | None
    name: str
    driver: Callable[[Spec], Driver]
    protocol: str = "modbus"
    framings: frozenset[Framing] = _RTU
    addresses: range = range(1, 256)
    factory_address: int = 1
    # All boards of the family answer here, so only a lone one can use it.
    universal_address: int | None = None
    # Its boards may obey a write to these too.
    broadcast_addresses: tuple[int, ...] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    # What varies among its boards. A rare one is stored only if it is not the default.
    parameters: Mapping[str, Setting] = field(default_factory=dict)
    # Its settings come from the user alone, who is shown what they read.
    needs_preview: bool = False

    def build(self, framing: Framing, data: Mapping[str, Any]) -> Driver:
        """Return the driver for a board with this address and these parameters."""
        parameters = {
            name: data.get(name, parameter.default)
            for name, parameter in self.parameters.items()
        }
        counts = {
            name: parameters.pop(name, self.counts.get(name, 0)) for name in COUNTS
        }
        spec = Spec(
            address=data["address"], framing=framing, parameters=parameters, **counts
        )
        return self.driver(spec)


def _juying(name: str, driver: Callable[[Spec], Driver], **traits: Any) -> Model:
    return Model(
        maker="Juying",
        name=name,
        driver=driver,
        factory_address=juying.UNIVERSAL_ADDRESS,
        universal_address=juying.UNIVERSAL_ADDRESS,
        addresses=range(1, 255),
        **traits,
    )


def _eletechsup(name: str, driver: Callable[[Spec], Driver], **counts: int) -> Model:
    # Unconfirmed for these models: some of their relatives take a reset at 255.
    return Model(
        maker="Eletechsup",
        name=name,
        driver=driver,
        counts=counts,
        broadcast_addresses=(255,),
    )


def _count(default: int, most: int, *, is_rare: bool = False) -> Setting:
    return Setting(Number(0, most, digits=0), default, is_rare)


def _rare_choice(key: str, *options: str) -> dict[str, Setting]:
    return {key: Setting(Choice(options, key), options[0], is_rare=True)}


_FIRST_ADDRESS = Setting(Number(0, 0xFFFF - 64, digits=0, is_hexadecimal=True), 0)
_WRITTEN_VALUE = Setting(Number(0, 0xFFFF, digits=0, is_hexadecimal=True), is_rare=True)
_SCALE = Setting(Number(0.000001, 1000), 1.0)
_BITMAP_COUNT = Setting(Choice(eletechsup.BITMAP_COUNTS), 8)

MODELS: dict[str, Model] = {
    "dam0808ta": _juying(
        "DAM0808TA", juying.Dam0808ta, counts={"relays": 8, "inputs": 8}
    ),
    "damt3232m": _juying(
        "DAMT3232M",
        juying.Damt3232m,
        framings=_ANY_FRAMING,
        counts={"analog_outputs": 2},
        parameters={
            "relays": _count(32, 32),
            "inputs": _count(16, 32),
            "analog_inputs": _count(16, 32),
        },
    ),
    "dam": _juying(
        "DAM",
        juying.Dam,
        framings=_ANY_FRAMING,
        parameters={
            "relays": _count(8, 32),
            "inputs": _count(0, 32),
            "analog_inputs": _count(0, 32),
            "analog_outputs": _count(0, 12),
        },
    ),
    "dam_e3025": Model(
        maker="ART",
        name="DAM-E3025",
        driver=art.DamE3025,
        framings=frozenset({Framing.TCP}),
        addresses=range(256),
        counts={"relays": art.RELAYS, "inputs": art.INPUTS},
    ),
    "m610": Model(
        maker="Ruibohua",
        name="M610",
        driver=m610.M610,
        protocol="m610",
        framings=_RAW_LINE,
        addresses=range(64),
        counts={"relays": m610.RELAYS, "inputs": m610.INPUTS},
    ),
    "vdo": Model(
        maker="VDO",
        name="WZH-K-R4",
        driver=vdo.Vdo,
        protocol="vdo",
        framings=_RAW_LINE,
        addresses=range(100),
        counts={"relays": vdo.RELAYS},
    ),
    "waveshare_relay": Model(
        maker="Waveshare",
        name="Modbus Relay",
        driver=waveshare.WaveshareRelay,
        parameters={
            "relays": Setting(Choice(waveshare.RELAY_COUNTS), 8),
            "inputs": _count(0, 8),
            "coil_order": Setting(
                Choice(tuple(map(str, CoilOrder)), "coil_order"), "automatic"
            ),
        },
    ),
    "waveshare_analog": Model(
        maker="Waveshare",
        name="Analog Input 8CH",
        driver=waveshare.WaveshareAnalog,
        counts={"analog_inputs": waveshare.ANALOG_CHANNELS},
    ),
    "waveshare_analog_output": Model(
        maker="Waveshare",
        name="Analog Output 8CH",
        driver=waveshare.WaveshareAnalogOutput,
        counts={"analog_outputs": waveshare.ANALOG_CHANNELS},
    ),
    "r421a08": _eletechsup("R421A08", eletechsup.Eletechsup, relays=8),
    "r421b16": _eletechsup("R421B16", eletechsup.Eletechsup, relays=16),
    "n4d8b08": _eletechsup("N4D8B08", eletechsup.Eletechsup, relays=8, inputs=8),
    "n4d3e16": _eletechsup("N4D3E16", eletechsup.N4d3e16, relays=16, inputs=16),
    "n4dih32": _eletechsup("N4DIH32", eletechsup.Bitmaps, inputs=32),
    "23io": replace(
        _eletechsup("23IO", eletechsup.Bitmaps),
        parameters={"relays": _BITMAP_COUNT, "inputs": _BITMAP_COUNT},
    ),
    "generic_modbus": Model(
        maker=None,
        name="Modbus board",
        driver=generic.GenericModbus,
        framings=_ANY_FRAMING,
        parameters={
            "relays": _count(8, 64),
            "inputs": _count(0, 64),
            "analog_inputs": _count(0, 32),
            "first_relay": _FIRST_ADDRESS,
            "first_input": _FIRST_ADDRESS,
            "first_analog_input": _FIRST_ADDRESS,
            "analog_scale": _SCALE,
            **_rare_choice("relay_table", *generic.RELAY_TABLES),
            "on_value": _WRITTEN_VALUE,
            "off_value": _WRITTEN_VALUE,
            **_rare_choice("write_function", "automatic", "multiple"),
            **_rare_choice("input_table", *generic.INPUT_TABLES),
            **_rare_choice("analog_table", "input", "holding"),
            **_rare_choice("analog_type", *generic.ANALOG_TYPES),
            **_rare_choice("word_order", "high_first", "low_first"),
            "analog_outputs": _count(0, 32, is_rare=True),
            "first_analog_output": replace(_FIRST_ADDRESS, is_rare=True),
            "analog_output_scale": replace(_SCALE, is_rare=True),
        },
        needs_preview=True,
    ),
}

# A scan asks these in turn. What none of them knows is a generic board.
IDENTIFIERS: tuple[Callable[[Probe], Awaitable[Guess | None]], ...] = (
    art.identify,
    juying.identify,
    waveshare.identify,
    eletechsup.identify,
)
# This family meets the others' reads with silence, which behind a gateway takes long.
SILENT_FAMILY = eletechsup.identify
