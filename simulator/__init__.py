"""Relay boards at byte level, and the line that they share."""

from .arbitration import ARBITRATION_CHARACTERS
from .boards import MODELS, Board, create_board
from .faults import Fault
from .framing import is_write
from .gateways import Gateway, QueueingGateway, StoringGateway
from .line import Line
from .loads import GateDrive, ImpulseRelay, Motor
from .ports import PtyPort, TcpPort
from .records import Edge, Move, SettingWrite, Write
from .transport import Transport

__all__ = [
    "ARBITRATION_CHARACTERS",
    "MODELS",
    "Board",
    "Edge",
    "Fault",
    "GateDrive",
    "Gateway",
    "ImpulseRelay",
    "Line",
    "Motor",
    "Move",
    "PtyPort",
    "QueueingGateway",
    "SettingWrite",
    "StoringGateway",
    "TcpPort",
    "Transport",
    "Write",
    "create_board",
    "is_write",
]
