"""No change of a role loses anything without saying so."""

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.relay_io.flows.board import BoardFlow
from tests.flows.dialog import reconfigure_board, role_form, role_menu, roles
from tests.outputs.support import COVER, edit, limited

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


@pytest.mark.parametrize(
    ("typed", "first", "second"),
    [
        ({}, {"max_on_time": 60}, {}),
        ({"interlock": "B"}, {"max_on_time": 60, "interlock": "B"}, {"interlock": "B"}),
        ({"max_on_time": 5}, {"max_on_time": 5}, {"max_on_time": 5}),
        (
            {"interlock": None},
            {"max_on_time": 60, "interlock": None},
            {"interlock": None},
        ),
    ],
)
async def test_editing_several_changes_only_the_fields_that_were_touched(
    rig, typed, first, second
):
    shared = {"role": "switch", "interlock": "A"}
    unit = rig.board(
        channels={"relay_1": shared | {"max_on_time": 60}, "relay_2": shared | PUMP}
    )
    await rig.start()
    dialog = await role_form(unit, "switch", "relay_1", "relay_2")
    assert ("max_on_time" in dialog.shown, dialog.shown["interlock"]) == (False, "A")
    assert "differ" in dialog.placeholders["note"]

    await dialog.submit(**typed)

    expected = (shared | first, shared | PUMP | second)
    assert list(roles(unit).values()) == [
        {name: value for name, value in role.items() if value} for role in expected
    ]


async def test_flags_in_which_several_differ_are_kept(rig):
    channels = {
        "input_1": {"role": "contact", "invert": True, "debounce": 1},
        "input_2": {"role": "contact", "invert": False, "debounce": 2},
    }
    unit = rig.board(channels=channels)
    await rig.start()

    await (await role_form(unit, "contact", *channels)).submit(device_class="door")

    assert roles(unit) == {k: v | {"device_class": "door"} for k, v in channels.items()}


async def test_a_button_that_gains_long_presses_still_reports_each_start(rig):
    unit = rig.board(channels={"input_1": {"role": "button"}})
    await rig.start()

    await (await role_form(unit, "button", "input_1")).submit(long_press=True)

    seen = []
    for level in (True, False):
        unit.sim.set_input(1, level)
        await rig.settle(0.2)
        seen.append(unit.full_state("input_1").attributes["event_type"])
    assert seen == ["press_start", "single_press"]


async def test_a_stored_button_keeps_its_event_types_through_its_form(rig):
    unit = rig.board(channels={"input_1": {"role": "button", "multi_press": True}})
    await rig.start()

    await (await role_form(unit, "button", "input_1")).submit(name="Hall")

    types = unit.full_state("input_1").attributes["event_types"]
    assert types == ["single_press", "multi_press"]


@pytest.mark.parametrize("role", ["unused", "no_role", "pulse"])
async def test_a_confirmation_names_what_is_lost(rig, role):
    unit = rig.board(channels={"relay_1": PUMP})
    unit.sim.switch_by_hand(1, True)
    await rig.start()
    await automate(rig, pump := unit.entity("relay_1"))

    dialog = await role_form(unit, role, "relay_1")
    if role == "pulse":
        assert pump in dialog.placeholders["replaced"]
        await dialog.submit()

    losses = dialog.placeholders["losses"]
    assert (dialog.step, roles(unit)) == ("confirm_loss", {"relay_1": PUMP})
    assert "Relay 1 (Pump, switch) loses its role" in losses.replace("\\", "")
    assert "Relay 1 is on" in losses
    # A plain relay is a switch too, so with no role it keeps its entity.
    assert (f"`{pump}`" in losses and "Watering" in losses) is (role != "no_role")

    await dialog.submit()

    assert (rig.hass.states.get(pump) is None) is (role != "no_role")
    unit.assert_writes(*[{1: False}] * (role == "pulse"))


async def test_a_cover_names_the_entity_of_its_second_relay_and_what_uses_it(rig):
    unit = rig.board()
    await rig.start()
    second = unit.entity("relay_2")
    template = {"state": f"{{{{ states('{second}') }}}}", "more": [{"a": 1}]}
    MockConfigEntry(domain="template", title="Mirror", options=template).add_to_hass(
        rig.hass
    )

    dialog = await (await role_form(unit, "cover", "relay_1")).submit(**TIMES)

    assert f"`{second}` is deleted. **These use it" in dialog.placeholders["losses"]
    assert "Mirror" in dialog.placeholders["losses"]


async def test_what_uses_a_relay_that_is_shown_as_a_light_is_named(rig, show_as):
    unit = rig.board()
    await rig.start()
    await automate(rig, await show_as(unit.entity("relay_1")), "Dusk")

    dialog = await role_form(unit, "unused", "relay_1")

    assert "Dusk" in dialog.placeholders["losses"]


async def test_a_loss_that_came_after_the_confirmation_was_shown_is_shown_too(rig):
    unit = rig.board()
    await rig.start()
    dialog = await role_form(unit, "unused", "relay_1")
    await edit(unit, channels={"relay_1": limited(60)})

    await dialog.submit()

    assert "loses its role" in dialog.placeholders["losses"]
    assert (await dialog.submit()).outcome == "reconfigure_successful"


async def test_a_name_gives_the_matching_id(rig):
    unit = rig.board()
    await rig.start()

    for name in ("Light", "Lamp"):
        dialog = await role_form(unit, "switch", "relay_1")
        assert dialog.shown["rename_entities"]
        await dialog.submit(name=name)
        assert unit.entity("relay_1") == f"switch.board_1_{name.lower()}"
        assert unit.state("relay_1") == "off"


@pytest.mark.parametrize("insists", [False, True])
@pytest.mark.parametrize("reason", ["used", "typed"])
async def test_an_id_that_is_used_or_was_typed_is_kept_unless_asked(
    rig, reason, insists
):
    unit = rig.board()
    await rig.start()
    if reason == "used":
        await automate(rig, unit.entity("relay_1"))
    else:
        er.async_get(rig.hass).async_update_entity(
            unit.entity("relay_1"), new_entity_id="switch.mine"
        )
        await rig.settle()
    before = unit.entity("relay_1")
    dialog = await role_form(unit, "switch", "relay_1")
    assert not dialog.shown["rename_entities"]

    await dialog.submit(name="Light", rename_entities=insists)

    assert unit.entity("relay_1") == ("switch.board_1_light" if insists else before)


@pytest.mark.parametrize("step", ["settings", "channels", "role", "address", "replace"])
async def test_a_form_whose_board_was_deleted_says_so(rig, step):
    unit = rig.board()
    await rig.start()
    if step == "role":
        dialog = await role_form(unit, "switch", "relay_1")
    else:
        dialog = await reconfigure_board(unit, step)
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)

    await dialog.submit(**({"address": 9} if step == "address" else {}))

    assert dialog.outcome == "board_gone"


async def test_a_form_whose_bus_was_deleted_says_so(rig):
    unit = rig.board()
    await rig.start()
    dialog = await reconfigure_board(unit, "settings")
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert (await dialog.submit()).outcome == "bus_not_loaded"


async def test_a_form_whose_channels_are_gone_says_so(rig):
    unit = rig.board("dam", relays=8)
    await rig.start()
    picking = await reconfigure_board(unit, "channels")
    switch = await role_form(unit, "switch", "relay_8")
    cover = await role_form(unit, "cover", "relay_4")

    await edit(unit, relays=4)

    assert await picking.refused(channels=["relay_8"]) == {"channels": "channel_gone"}
    assert await switch.refused(name="Lamp") == {"base": "channel_gone"}
    assert await cover.refused(**TIMES) == {"close_relay": "channel_gone"}
    assert roles(unit) == {}


async def test_a_covers_directions_are_swapped_and_it_keeps_its_entity(rig):
    unit = rig.board(channels={"relay_1": COVER | {"name": "Blind"}})
    await rig.start()
    registry = er.async_get(rig.hass)
    before = registry.async_get(unit.entity("relay_1"))
    menu = await role_menu(unit, "relay_2")
    assert menu.menu == ["cover"]

    dialog = await (await menu.choose("cover")).submit()

    assert dialog.outcome == "reconfigure_successful"
    after = registry.async_get(unit.entity("relay_2"))
    assert (after.entity_id, after.device_id) == (before.entity_id, before.device_id)
    assert roles(unit).keys() == {"relay_2"}
    await unit.call("cover.open_cover", "relay_2")
    await rig.settle(13)
    unit.assert_writes(("flash_on", 2, 11))


@pytest.mark.parametrize("second", [PUMP, {"role": "unused"}])
async def test_a_relay_that_has_only_a_name_can_close_a_cover(rig, second):
    unit = rig.board(channels={"relay_2": second})
    await rig.start()

    dialog = await (await role_form(unit, "cover", "relay_1")).submit(**TIMES)
    if second is PUMP:
        await dialog.submit()

    assert roles(unit).keys() == {"relay_1"}


def test_only_a_declared_role_is_a_step():
    steps = ("async_step_cover", "async_step_teapot", "cover")

    assert [hasattr(BoardFlow(), step) for step in steps] == [True, False, False]
