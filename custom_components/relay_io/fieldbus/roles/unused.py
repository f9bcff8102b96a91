"""A channel with nothing wired to it."""

from dataclasses import dataclass

from ..boards.driver import Kind
from .base import Role, RoleConfig, declare


@dataclass(frozen=True, kw_only=True)
class UnusedConfig(RoleConfig):
    """It has no settings."""

    role = "unused"
    kinds = (Kind.RELAY, Kind.INPUT, Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT)
    rank = 1000


@declare(UnusedConfig)
class Unused(Role[UnusedConfig]):
    """No entity shows it."""
