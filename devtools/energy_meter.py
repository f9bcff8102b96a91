"""The simulated energy meter, and how core's `modbus` reads it on a shared line."""

from typing import Any

from . import LOOPBACK
from .processes import free_port
from .simulation import Board

METER = Board("Energy meter", {"model": "energy_meter", "address": 10})
# Each reading's first input register, and its unit.
READINGS = {"voltage": (0, "V"), "power": (12, "W"), "energy": (72, "kWh")}


def free_share_port() -> int:
    """Return a free port whose neighbour is free too."""
    # Below the range from which the system gives out ports by itself.
    return next(
        port
        for port in range(15020, 32000, 2)
        if (free_port(port), free_port(port + 1)) == (port, port + 1)
    )


def hub(port: int, kind: str = "tcp") -> dict[str, Any]:
    """Return the YAML that reads the meter. Its unique ids are like `tcp_power`."""
    sensors = [
        {
            "name": f"Meter {name} by {kind}",
            "unique_id": f"{kind}_{name}",
            "device_address": METER.data["address"],
            "address": register,
            "input_type": "input",
            "data_type": "float32",
            "precision": 1,
            "unit_of_measurement": unit,
            "device_class": name,
            "scan_interval": 5,
        }
        for name, (register, unit) in READINGS.items()
    ]
    port += kind == "rtuovertcp"
    return {
        "name": kind,
        "type": kind,
        "host": LOOPBACK,
        "port": port,
        "sensors": sensors,
    }
