"""What the end-to-end tests share."""

from contextlib import asynccontextmanager
import sys

from devtools import INTEGRATION
from devtools.configuration import write_configuration
from devtools.home_assistant import HomeAssistant
from devtools.simulation import Simulation


@asynccontextmanager
async def running(
    folder, line, *, components=(INTEGRATION,), python=sys.executable, settings=None
):
    """Yield Home Assistant and the simulator, with a line that is already set up."""
    async with Simulation(folder, [line]) as simulation:
        config = write_configuration(
            folder / "config",
            buses=[simulation.bus(line)],
            components=components,
            settings=settings,
        )
        async with HomeAssistant(config, python=python) as hass:
            yield hass, simulation


async def ready_entity(hass, unique_id, state="off"):
    """Wait until an entity exists and has a state, and return its id."""
    entity_id = await hass.api.entity_id(unique_id)
    await hass.api.wait_for_state(entity_id, state)
    return entity_id
