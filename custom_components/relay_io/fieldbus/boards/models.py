"""The table of models."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..protocols import Framing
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


@dataclass(frozen=True)
class Parameter:
    """Something that varies among the boards of a model."""

    default: int | float | str
    low: float = 0
    high: float = 0
    choices: tuple[int | str, ...] = ()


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
    counts: Mapping[str, int] = field(default_factory=dict)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)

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


_FIRST_ADDRESS = Parameter(0, high=0xFFFF - 64)

MODELS: dict[str, Model] = {
    "dam0808ta": _juying("DAM0808TA", juying.Dam, counts={"relays": 8, "inputs": 8}),
    "damt3232m": _juying(
        "DAMT3232M",
        juying.Damt3232m,
        framings=_ANY_FRAMING,
        counts={"analog_outputs": 2},
        parameters={
            "relays": Parameter(32, high=32),
            "inputs": Parameter(16, high=32),
            "analog_inputs": Parameter(16, high=32),
        },
    ),
    "dam": _juying(
        "DAM",
        juying.Dam,
        framings=_ANY_FRAMING,
        parameters={
            "relays": Parameter(8, high=32),
            "inputs": Parameter(0, high=32),
            "analog_inputs": Parameter(0, high=32),
            "analog_outputs": Parameter(0, high=12),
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
            "relays": Parameter(8, choices=waveshare.RELAY_COUNTS),
            "inputs": Parameter(0, high=8),
            "coil_order": Parameter("automatic", choices=tuple(map(str, CoilOrder))),
        },
    ),
    "waveshare_analog": Model(
        maker="Waveshare",
        name="Analog Input 8CH",
        driver=waveshare.WaveshareAnalog,
        counts={"analog_inputs": waveshare.ANALOG_INPUTS},
    ),
    "r421a08": Model(
        maker="Eletechsup",
        name="R421A08",
        driver=eletechsup.Eletechsup,
        counts={"relays": eletechsup.CHANNELS},
    ),
    "n4d8b08": Model(
        maker="Eletechsup",
        name="N4D8B08",
        driver=eletechsup.Eletechsup,
        counts={"relays": eletechsup.CHANNELS, "inputs": eletechsup.CHANNELS},
    ),
    "generic_modbus": Model(
        maker=None,
        name="Modbus board",
        driver=generic.GenericModbus,
        framings=_ANY_FRAMING,
        parameters={
            "relays": Parameter(8, high=64),
            "inputs": Parameter(0, high=64),
            "analog_inputs": Parameter(0, high=32),
            "first_relay": _FIRST_ADDRESS,
            "first_input": _FIRST_ADDRESS,
            "first_analog_input": _FIRST_ADDRESS,
            "analog_scale": Parameter(1.0, low=0.000001, high=1000),
        },
    ),
}

# A scan asks these in turn. What none of them knows is a generic board.
IDENTIFIERS: tuple[Callable[[Probe], Awaitable[Guess | None]], ...] = (
    art.identify,
    juying.identify,
    waveshare.identify,
    eletechsup.identify,
)
