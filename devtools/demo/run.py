"""Starts the demo's simulator and Home Assistant, and furnishes the latter."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from itertools import accumulate
import operator
from pathlib import Path

from .. import energy_meter
from ..client import Client
from ..configuration import write_configuration
from ..home_assistant import HomeAssistant
from ..simulation import Simulation
from . import house
from .dashboard import dashboard

DASHBOARD = "simulated-house"


@dataclass(frozen=True)
class Demo:
    """The running demo."""

    hass: HomeAssistant
    simulation: Simulation

    @property
    def url(self) -> str:
        """The dashboard's address."""
        return f"{self.hass.url}/{DASHBOARD}"

    @property
    def spare_port(self) -> str:
        """The serial port whose boards are not set up."""
        return str(self.simulation.link(house.SPARE_LINE)["device"])


@asynccontextmanager
async def running_demo(folder: Path, port: int = 0) -> AsyncIterator[Demo]:
    """Run the demo in an empty folder, on the port if it is free."""
    async with Simulation(folder, [*house.LINES, house.SPARE_LINE]) as simulation:
        await simulation.act(house.GARDEN, "analog", **house.TANK_SIGNAL)
        await simulation.act(house.CELLAR, "pulses", **house.METER_PULSES)
        share_port = energy_meter.free_share_port()
        buses = [
            replace(simulation.bus(line), options={"share_port": share_port})
            if line.guests
            else simulation.bus(line)
            for line in house.LINES
        ]
        settings: dict[str, object] = {"history": {}, "logbook": {}, "energy": {}}
        settings["modbus"] = [energy_meter.hub(share_port)]
        config = write_configuration(folder / "config", buses=buses, settings=settings)
        async with HomeAssistant(config, port=port) as hass:
            await _add_energy_page(hass.api)
            await _add_dashboard(hass.api, simulation.url)
            yield Demo(hass, simulation)


async def _add_energy_page(api: Client) -> None:
    """Give the meter a made-up day, since its own first hour takes an hour."""
    meter = await api.entity_id(house.CELLAR.unique_id("input_1"))
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    # They count up to 0, where the meter's own sums begin.
    sums = accumulate(house.HOURLY_ENERGY, operator.sub, initial=0.0)
    await api.command(
        "recorder/import_statistics",
        metadata={
            "source": "recorder",
            "statistic_id": meter,
            "name": None,
            "has_sum": True,
            "mean_type": 0,
            "unit_class": "energy",
            "unit_of_measurement": "kWh",
        },
        stats=[
            {"start": (hour - timedelta(hours=ago)).isoformat(), "sum": total}
            for ago, total in enumerate(sums, 1)
        ],
    )
    power = await api.entity_id(house.CELLAR.unique_id("input_1_rate"))
    grid = {"type": "grid", "stat_energy_from": meter, "stat_rate": power}
    await api.command("energy/save_prefs", energy_sources=[grid])


async def _add_dashboard(api: Client, simulator_url: str) -> None:
    for board in house.BOARDS:
        await api.entity_id(board.unique_id("relay_1"))
    await api.entity_id("tcp_voltage")
    await api.command(
        "lovelace/dashboards/create",
        url_path=DASHBOARD,
        title="Simulated house",
        icon="mdi:electric-switch",
    )
    config = dashboard(await api.entity_ids(), simulator_url)
    await api.command("lovelace/config/save", url_path=DASHBOARD, config=config)
    await api.command(
        "frontend/set_system_data", key="core", value={"default_panel": DASHBOARD}
    )
