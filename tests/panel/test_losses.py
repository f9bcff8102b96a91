"""No change of a role loses anything without saying so."""

from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from tests.flows.dialog import roles
from tests.outputs.support import edit, limited
from tests.panel.support import losses, saved

PUMP = {"role": "switch", "name": "Pump"}
TIMES = {"open_time": 20, "close_time": 18}


async def automate(rig, entity_id, alias="Watering"):
    automation = {
        "alias": alias,
        "triggers": {"trigger": "event", "event_type": "never"},
        "actions": {"action": "homeassistant.turn_on", "entity_id": entity_id},
    }
    assert await async_setup_component(
        rig.hass, "automation", {"automation": automation}
    )


async def test_editing_several_changes_only_the_cells_that_were_typed(rig):
    shared = {"role": "switch", "interlock": "A"}
    channels = {"relay_1": shared | {"max_on_time": 60}, "relay_2": shared | PUMP}
    unit = rig.board(channels=channels)
    await rig.start()

    await saved(unit, "switch", *channels, interlock="B")

    assert roles(unit) == {k: v | {"interlock": "B"} for k, v in channels.items()}


@pytest.mark.parametrize(
    ("stored", "cells", "types"),
    [
        ({}, {"long_press": True}, ["press_start", "single_press"]),
        ({"multi_press": True}, {"name": "Hall"}, ["single_press", "multi_press"]),
    ],
)
async def test_a_button_keeps_the_event_types_that_it_had(rig, stored, cells, types):
    unit = rig.board(channels={"input_1": {"role": "button", **stored}})
    await rig.start()

    await saved(unit, "button", "input_1", **cells)

    assert unit.full_state("input_1").attributes["event_types"][:2] == types


@pytest.mark.parametrize("role", ["unused", "", "pulse"])
async def test_the_review_names_what_is_lost(rig, role):
    unit = rig.board(channels={"relay_1": PUMP})
    unit.sim.switch_by_hand(1, True)
    await rig.start()
    await automate(rig, pump := unit.entity("relay_1"))

    lost = await losses(unit, role, "relay_1")

    assert roles(unit) == {"relay_1": PUMP}
    assert "Relay 1 (Pump) loses its role" in lost
    assert "Relay 1 (Pump) is on" in lost
    # A plain relay is a switch too, so with no role it keeps its entity.
    assert (pump in lost and "Watering" in lost) is bool(role)
    await saved(unit, role, "relay_1")
    assert (rig.hass.states.get(pump) is None) is bool(role)
    unit.assert_writes(*[{1: False}] * (role == "pulse"))


async def test_a_cover_names_the_entity_of_its_second_relay_and_what_uses_it(rig):
    unit = rig.board()
    await rig.start()
    second = unit.entity("relay_2")
    template = {"state": f"{{{{ states('{second}') }}}}", "more": [{"a": 1}]}
    helper = MockConfigEntry(domain="template", title="Mirror", options=template)
    helper.add_to_hass(rig.hass)

    lost = await losses(unit, "cover", "relay_1", close_relay=2, **TIMES)

    assert second in lost
    assert "Mirror" in lost


async def test_what_uses_a_relay_that_is_shown_as_a_light_is_named(rig, show_as):
    unit = rig.board()
    await rig.start()
    await automate(rig, await show_as(unit.entity("relay_1")), "Dusk")

    assert "Dusk" in await losses(unit, "unused", "relay_1")


async def test_a_loss_that_came_after_the_review_is_shown_first(rig, connect):
    unit = rig.board()
    await rig.start()
    client, rows = connect(), {"relay_1": {"role": "unused"}}
    review = await client.edit(unit, rows, "review")
    await edit(unit, channels={"relay_1": limited(60)})

    report = await client.edit(unit, rows, token=review["token"])

    assert not report["is_saved"]
    assert "loses its role" in report["losses"][0]


@pytest.mark.parametrize("second", [PUMP, {"role": "unused"}])
async def test_a_relay_that_has_only_a_name_can_close_a_cover(rig, second):
    unit = rig.board(channels={"relay_2": second})
    await rig.start()

    await saved(unit, "cover", "relay_1", close_relay=2, **TIMES)

    assert roles(unit).keys() == {"relay_1"}
