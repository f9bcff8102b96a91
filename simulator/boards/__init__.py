"""The table of simulated models."""

from typing import Any

from .base import Board
from .dingtian import Dingtian
from .e3025 import DamE3025
from .ebyte import Ebyte
from .eletechsup import N4d3e16, N4d8b08, N4dih32, R4dcb08, R421a08, R421b16
from .eletechsup_23io import Io23, Io23Coils
from .energy_meter import EnergyMeter
from .generic import GenericModbus
from .industrial import Adam4150, Adam6050, Adam6060, Logo8, Wago750
from .juying import Dam, Dam0808ta, Damt3232m
from .m610 import M610
from .options import Options
from .vdo import Vdo
from .waveshare import WaveshareAnalog, WaveshareAnalogOutput, WaveshareRelay
from .wirenboard import WbMcm8
from .wirenboard_relay import WbMr6c
from .zhongsheng import Zhongsheng

__all__ = ["MODELS", "Board", "create_board"]

MODELS: dict[str, type[Board]] = {
    board.model: board
    for board in (
        Dam0808ta,
        Damt3232m,
        Dam,
        DamE3025,
        M610,
        Vdo,
        WaveshareRelay,
        WaveshareAnalog,
        WaveshareAnalogOutput,
        R421a08,
        R421b16,
        N4d8b08,
        N4d3e16,
        N4dih32,
        Io23,
        Io23Coils,
        R4dcb08,
        WbMr6c,
        WbMcm8,
        Ebyte,
        Zhongsheng,
        Dingtian,
        Adam4150,
        Adam6050,
        Adam6060,
        Wago750,
        Logo8,
        GenericModbus,
        EnergyMeter,
    )
}


def create_board(model: str, address: int, **options: Any) -> Board:
    """Return a powered board with its relays off. `Options` lists the options."""
    if model not in MODELS:
        raise ValueError(f"Unknown model {model!r}; known are {', '.join(MODELS)}")
    board = MODELS[model]
    if address not in board.addresses:
        first, last = board.addresses[0], board.addresses[-1]
        raise ValueError(f"The address of a {model} is {first} to {last}")
    return board(address, Options(**{**board.defaults, **options}))
