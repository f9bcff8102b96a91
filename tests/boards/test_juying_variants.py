"""Juying boards that differ from the manuals' two."""

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import entity_registry as er
import pytest

from tests.flows.dialog import add_found, boards, reconfigure_board, scan, stored


async def test_one_whose_address_register_holds_0_is_known_at_254(rig):
    unit = rig.board("dam", relays=4, sim={"address_unset": True})
    await rig.start([])

    await (await scan(rig)).choose("add_found")

    assert (
        boards(rig)[0].items() >= {"model": "dam", "address": 254, "relays": 4}.items()
    )
    (unit.title,) = (subentry.title for subentry in rig.entry.subentries.values())
    dialog = await (await reconfigure_board(unit, "address")).submit(address=5)
    assert (await dialog.submit()).outcome == "address_changed"
    assert stored(unit)["address"] == unit.sim.address == 5


async def test_a_dam0808tas_input_registers_are_no_analog_inputs(rig):
    unit = rig.board("dam0808ta")
    await rig.start([])

    assert await add_found(await scan(rig)) == [unit.data]
    assert bytes.fromhex("FE 04 00 00 00 03") in {r[:6] for r in rig.line.requests}


@pytest.mark.parametrize(
    ("counts", "is_asked"),
    [
        ({"relays": 16, "inputs": 24}, False),
        ({"relays": 8, "inputs": 8, "analog_inputs": 8}, False),
        ({"relays": 8, "inputs": 8, "analog_inputs": 5}, True),
        ({"relays": 6}, True),
    ],
)
async def test_counts_that_match_no_known_model_are_asked(rig, counts, is_asked):
    rig.board("dam", **counts)
    await rig.start([])

    dialog = await (await scan(rig)).choose("add_found")

    assert (dialog.step == "confirm_model") is is_asked


@pytest.mark.parametrize("had_one", [False, True])
async def test_the_mode_of_a_board_with_no_inputs_starts_disabled(rig, had_one):
    unit = rig.board("dam", relays=4, inputs=0)
    rig.wire()
    rig.add_entry()
    if had_one:
        er.async_get(rig.hass).async_get_or_create(
            "select",
            "relay_io",
            f"{unit.id}_mode",
            config_entry=rig.entry,
            config_subentry_id=unit.id,
        )
    await rig.start()

    with pytest.raises(ServiceValidationError, match="Its work modes are: normal"):
        await unit.act("set_mode", mode="paired_toggle")
    await unit.act("set_mode", mode=5)

    assert unit.sim.mode == 5
    entry = er.async_get(rig.hass).async_get(unit.entity("mode"))
    assert entry.disabled is not had_one
    assert not had_one or unit.state("mode") == "unknown"
