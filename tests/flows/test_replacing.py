"""Putting a new board in a dead one's place."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
    issue_registry as ir,
)
from homeassistant.setup import async_setup_component
import pytest

from simulator import Fault, create_board, is_write
from tests.flows.dialog import TEXTS, Dialog, reconfigure_board, roles, stored, written
from tests.line.test_quirks import learned
from tests.outputs.support import COVER, edit, limited, repairs
from tests.panel.test_losses import automate

LAMP = {"role": "switch", "name": "Lamp"}
METER = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}


async def swap(unit, model, address=1, **options):
    """Take a board off the line, and wire another."""
    unit.sim.power_off()
    await unit.rig.settle(10)
    unit.sim = unit.rig.line.boards[0] = create_board(model, address, **options)
    unit._named = 0


async def planned(unit, model, **settings):
    dialog = await (await reconfigure_board(unit, "replace")).submit(model=model)
    assert (await dialog.submit(**settings)).step == "replace_confirm"
    return dialog


def registered(rig):
    devices = dr.async_get(rig.hass)
    return {
        (each.entity_id, each.device_id, devices.async_get(each.device_id).area_id)
        for each in er.async_get(rig.hass).entities.values()
    }


async def test_the_same_model_at_the_factorys_address_keeps_everything(rig):
    channels = {"relay_1": COVER, "relay_3": LAMP, "input_1": {"role": "button"}}
    unit = rig.board("dam0808ta", 7, channels=channels)
    await rig.start()
    area = ar.async_get(rig.hass).async_create("Hall").id
    lamp = er.async_get(rig.hass).async_update_entity(
        unit.entity("relay_3"), new_entity_id="switch.mine"
    )
    dr.async_get(rig.hass).async_update_child_device(lamp.device_id, area_id=area)
    await rig.settle()
    before = registered(rig)
    await swap(unit, "dam0808ta")

    dialog = await planned(unit, "dam0808ta")
    assert dialog.placeholders["changes"] == TEXTS["common"]["all_fits"]
    assert (await dialog.submit()).outcome == "board_replaced"

    assert (stored(unit)["address"], roles(unit)) == (1, channels)
    assert registered(rig) == before
    await rig.call("switch.turn_on", entity_id="switch.mine")
    unit.assert_writes({3: True})


async def test_another_model_says_first_what_will_not_fit(rig):
    cover = COVER | {"close_relay": 9, "name": "Blind"}
    channels = {"relay_1": LAMP, "relay_8": cover, "input_2": {"role": "button"}}
    unit = rig.board("waveshare_relay", relays=16, inputs=8, channels=channels)
    await rig.start()
    lamp, blind, button = map(unit.entity, channels)
    await automate(rig, button, "Doorbell")
    await swap(unit, "r421a08")

    dialog = await planned(unit, "r421a08")

    changes = dialog.placeholders["changes"].replace("\\", "")
    assert "Relay 8 (Blind, cover) loses its role" in changes
    named = [blind, button, unit.entity("relay_16"), unit.entity("relay_mode_1")]
    assert all(f"`{entity_id}`" in changes for entity_id in named)
    assert ("Doorbell" in changes, lamp in changes) == (True, False)
    assert roles(unit) == channels

    await dialog.submit()

    assert roles(unit) == {"relay_1": LAMP}
    assert (unit.device.model, unit.device.sw_version) == ("R421A08", None)
    assert not [entity_id for entity_id in named if rig.hass.states.get(entity_id)]
    await rig.call("switch.turn_on", entity_id=lamp)
    unit.assert_writes({1: True})


async def test_a_model_that_the_new_board_is_not_is_refused(rig):
    unit = rig.board()
    await rig.start()
    await swap(unit, "r421a08")
    dialog = await (await reconfigure_board(unit, "replace")).submit(model="dam0808ta")

    assert await dialog.refused() == {"base": "no_answer"}


@pytest.mark.parametrize("is_ignored", [False, True])
async def test_a_mode_that_would_drive_a_cover_is_switched_off_first(rig, is_ignored):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    await swap(unit, "n4d8b08")
    dialog = await planned(unit, "n4d8b08")
    assert TEXTS["common"]["resets_settings"] in dialog.placeholders["changes"]
    assert written(unit) == []
    if is_ignored:
        rig.line.fail_next(Fault.IGNORED_WRITE, when=is_write)
        assert await dialog.refused() == {"base": "setting_ignored"}
        assert stored(unit)["model"] == "dam0808ta"

    await dialog.submit()

    assert (written(unit), unit.state("mode")) == ([(0xFD, 0)], "normal")


async def test_a_new_board_may_take_its_mode_late(rig):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    await swap(unit, "n4d8b08", write_delay=0.9)

    await (await planned(unit, "n4d8b08")).submit()

    assert stored(unit)["model"] == "n4d8b08"
    assert (written(unit), unit.state("mode")) == ([(0xFD, 0)], "normal")


async def test_nothing_that_was_true_of_the_old_board_carries_over(rig):
    data = {"relays": 16, "restore_outputs": True}
    unit = rig.board("waveshare_relay", sim={"reversed_coils": True}, **data)
    await rig.start()
    await unit.call("switch.turn_on", "relay_2")
    unit.assert_writes({2: True})
    await swap(unit, "waveshare_relay", 5, relays=16)
    unit.sim.switch_by_hand(12, True)

    await (await planned(unit, "waveshare_relay", address=5)).submit()
    await rig.settle(10)

    assert [unit.state(f"relay_{n}") for n in (2, 4, 12)] == ["off", "off", "on"]


async def test_a_meter_keeps_its_total_and_gets_the_new_boards_counter(rig):
    unit = rig.board("dam_e3025", channels={"input_1": METER}, sim={"counter_mask": 1})
    await rig.start(framing="tcp", baudrate=None)
    unit.sim.press(1, 0.1)
    await rig.settle(3)
    await swap(unit, "dam_e3025", 2)
    unit.sim.counters[0] = 500

    await (await planned(unit, "dam_e3025", address=2)).submit()
    unit.sim.press(1, 0.1)
    await rig.settle(3)

    assert (unit.state("input_1"), unit.state("counter_enabled_1")) == ("2.0", "on")


async def test_a_role_that_came_after_the_list_was_shown_is_shown_too(rig):
    unit = rig.board()
    await rig.start()
    await swap(unit, "waveshare_relay", relays=4)
    dialog = await planned(unit, "waveshare_relay", relays="4", inputs=0)
    await edit(unit, channels={"relay_7": limited(60)})

    await dialog.submit()

    assert "loses its role" in dialog.placeholders["changes"]
    assert (await dialog.submit()).outcome == "board_replaced"


async def open_repair(rig):
    await async_setup_component(rig.hass, "repairs", {})
    ((domain, issue_id),) = ir.async_get(rig.hass).issues
    manager = repairs_flow_manager(rig.hass)
    page = await manager.async_init(domain, context={"issue_id": issue_id})
    assert page["description_placeholders"]["board"] == "Board 1"
    return lambda: manager.async_configure(page["flow_id"], {})


async def test_the_repair_of_a_silent_board_leads_there(rig):
    unit = rig.board("dam0808ta", 7)
    await rig.start()
    await swap(unit, "waveshare_relay")
    await rig.settle(70)

    result = await (await open_repair(rig))()

    assert repairs(rig, "board_silent")
    manager = rig.hass.config_entries.subentries
    page = await manager.async_configure(result["next_flow"][1])
    dialog = Dialog(rig, manager, TEXTS["config_subentries"]["board"], page)
    await (await (await dialog.submit(model="waveshare_relay")).wait()).submit()
    assert (await dialog.submit()).outcome == "board_replaced"
    await rig.settle(11)
    assert not repairs(rig, "board_silent")
    assert dr.async_get(rig.hass).async_get(unit.device.id).model == "Modbus Relay"


@pytest.mark.parametrize("what", ["board", "bus"])
async def test_a_repair_whose_board_has_been_deleted_says_so(rig, what):
    unit = rig.board()
    await rig.start()
    unit.sim.power_off()
    await rig.settle(80)
    submit = await open_repair(rig)

    if what == "board":
        rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    else:
        await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert (await submit())["reason"] == "board_gone"


async def test_the_pause_that_the_old_board_needed_goes_with_it(rig):
    slow = rig.board("dam0808ta", 2, sim={"needs_pause": 0.045})
    rig.board("dam0808ta", 1)
    await rig.start()
    await rig.settle(20)
    assert (await learned(rig))["pause_ms"] == 50

    await swap(slow, "waveshare_relay", 5)
    await (await planned(slow, "waveshare_relay", address=5, inputs=0)).submit()
    await rig.settle(5)

    assert (await learned(rig))["pause_ms"] == 0


async def test_a_control_that_the_new_board_cannot_run_becomes_ours(rig):
    toggle = {"when": "press", "do": "toggle", "targets": ["relay_1"]}
    button = {"role": "button", "name": "Hall", "controls": [toggle]}
    unit = rig.board("n4d8b08", channels={"input_1": button | {"on_board": True}})
    await rig.start()
    await swap(unit, "m610")

    dialog = await planned(unit, "m610")
    said = TEXTS["common"]["loses_on_board"].format(channel="Input 1 (Hall)")
    assert said in dialog.placeholders["changes"].replace("\\", "")
    await dialog.submit()
    await rig.settle()

    assert roles(unit) == {"input_1": button}
    unit.sim.press(1)
    await rig.settle()
    unit.assert_writes({1: True})
