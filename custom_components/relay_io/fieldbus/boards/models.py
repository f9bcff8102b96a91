"""The table of models."""

from collections.abc import Awaitable, Callable
from functools import partial

from ..protocols import Framing
from . import art, m610, vdo
from .model import ETHERNET, Model, recognise
from .probing import Guess, Probe
from .profiles import PROFILES, eletechsup, juying
from .profiles.generic import GENERIC

type Identifier = Callable[[Probe], Awaitable[Guess | None]]

# These protocols need the line's own bytes.
_RAW_LINE = frozenset({Framing.RTU, Framing.ASCII})

MODELS: dict[str, Model] = {
    **PROFILES,
    "dam_e3025": Model(
        maker="ART",
        name="DAM-E3025",
        driver=art.DamE3025,
        framings=ETHERNET,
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
    "generic_modbus": GENERIC,
}

# A scan asks these in turn. What none of them knows is a generic board.
IDENTIFIERS: tuple[Identifier, ...] = (
    art.identify,
    juying.identify,
    partial(recognise, MODELS),
)
# This family meets the others' reads with silence, which behind a gateway takes long.
SILENT_FAMILY: Identifier = partial(recognise, eletechsup.PROFILES)
