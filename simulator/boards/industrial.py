"""Modules and controllers whose coils from 0 are not their outputs."""

from collections.abc import Sequence
from typing import Any, ClassVar

from .generic import GenericModbus
from .modbus import ModbusBoard, Refused, window

LOGO_INPUTS = 24


class InputsAsCoils(ModbusBoard):
    """Coils below the relays show the inputs."""

    identity: ClassVar[dict[int, int]] = {}

    def _read_coils(self, start: int, count: int) -> Sequence[bool]:
        if start < self.options.first_relay:
            return window(self.inputs, start, count)
        return super()._read_coils(start, count)

    def _read_register(self, address: int) -> int:
        if address not in self.identity:
            raise Refused
        return self.identity[address]


class Adam4150(InputsAsCoils):
    """Advantech's serial module, which tells its model."""

    model = "adam_4150"
    defaults: ClassVar[dict[str, Any]] = {"inputs": 7, "first_relay": 16}
    identity: ClassVar[dict[int, int]] = {210: 0x4150}


class Adam6050(InputsAsCoils):
    """Advantech's network module with twelve inputs."""

    model = "adam_6050"
    defaults: ClassVar[dict[str, Any]] = {"relays": 6, "inputs": 12, "first_relay": 16}


class Adam6060(InputsAsCoils):
    """Advantech's network module with six inputs."""

    model = "adam_6060"
    defaults: ClassVar[dict[str, Any]] = Adam6050.defaults | {"inputs": 6}


class Wago750(InputsAsCoils):
    """A WAGO fieldbus coupler."""

    model = "wago_750"
    defaults: ClassVar[dict[str, Any]] = {
        "inputs": 8,
        "first_relay": 512,
        "any_unit": True,
    }
    addresses = range(256)
    identity: ClassVar[dict[int, int]] = {0x2002: 0x1234}


class Logo8(GenericModbus):
    """A Siemens LOGO! whose program copies each command coil to its output."""

    model = "logo_8"
    defaults: ClassVar[dict[str, Any]] = {"relays": 4, "inputs": 8, "first_state": 8192}
    takes_broadcasts = False

    def _read_inputs(self, start: int, count: int) -> Sequence[bool]:
        absent = [False] * (LOGO_INPUTS - len(self.inputs))
        return window(self.inputs + absent, start, count)
