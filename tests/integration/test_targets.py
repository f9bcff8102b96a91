"""An action reaches the relays that its target stands for."""

from pathlib import Path

from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
)
from homeassistant.util.yaml import load_yaml_dict
import pytest

from custom_components import relay_io
from tests.outputs.support import outcome

LAMP = {"role": "switch", "name": "Lamp"}


@pytest.mark.parametrize("domain", ["light", "fan", "valve"])
@pytest.mark.parametrize("by", ["entity_id", "device_id", "area_id"])
async def test_a_relay_that_is_shown_as_something_else_flashes(
    rig, show_as, by, domain
):
    unit = rig.board(channels={"relay_1": LAMP})
    await rig.start()
    shown = await show_as(unit.entity("relay_1"), domain)
    device_id = er.async_get(rig.hass).async_get(unit.entity("relay_1")).device_id
    area = ar.async_get(rig.hass).async_create("Hall")
    dr.async_get(rig.hass).async_update_child_device(device_id, area_id=area.id)
    target = {"entity_id": shown, "device_id": device_id, "area_id": area.id}[by]

    await rig.call("relay_io.flash_on", duration=1, **{by: target})

    unit.assert_writes(("flash_on", 1, 1))


async def test_a_meter_action_on_a_shown_relay_is_refused(rig, show_as):
    unit = rig.board()
    await rig.start()
    shown = await show_as(unit.entity("relay_1"))

    call = rig.call("relay_io.set_meter", entity_id=shown, reading=1)

    assert await outcome(call) == "not_a_meter"


@pytest.mark.parametrize("action", ["set_relays", "set_mode"])
async def test_only_boards_are_offered_as_a_board(rig, action):
    contact = {"role": "contact", "device_class": "door"}
    units = [
        rig.board(channels={"relay_1": LAMP, "input_1": contact}),
        rig.board("vdo"),
    ]
    await rig.start()
    services = load_yaml_dict(Path(relay_io.__file__).with_name("services.yaml"))
    wanted = services[action]["fields"]["device_id"]["selector"]["device"]["entity"]

    offered = {
        entry.device_id
        for entry in er.async_get(rig.hass).entities.values()
        if (entry.domain, entry.original_device_class)
        == (wanted["domain"], wanted["device_class"])
        # The picker goes by states, which a disabled entity has not.
        and rig.hass.states.get(entry.entity_id)
    }

    assert offered == {unit.device.id for unit in units}
