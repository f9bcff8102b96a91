"""The table of gateways that can stand between a master and the boards."""

from typing import Any

from .base import Gateway, Listener, Request, Wiring
from .queueing import QueueingGateway
from .storing import StoringGateway

__all__ = [
    "Gateway",
    "Listener",
    "QueueingGateway",
    "Request",
    "StoringGateway",
    "Wiring",
    "create_gateway",
]

KINDS: dict[str, type[Gateway]] = {
    "queueing": QueueingGateway,
    "storing": StoringGateway,
}


def create_gateway(kind: str, **arguments: Any) -> Gateway:
    """Return a gateway of a kind that a configuration names."""
    if kind not in KINDS:
        raise ValueError(f"Unknown gateway {kind!r}; known are {', '.join(KINDS)}")
    return KINDS[kind](**arguments)
