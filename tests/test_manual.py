"""The manual has a page for each role, and is right about a cover in a power cut."""

import asyncio

import pytest

from custom_components.relay_io.fieldbus.roles.base import ROLE_CONFIGS
from tests.roles.test_covers import command, position, start_closed
from tests.test_recipes import DOCS


@pytest.mark.parametrize("role", sorted(ROLE_CONFIGS.keys() - {"unused"}))
def test_each_role_has_a_page_that_names_its_settings(role):
    page = (DOCS / f"roles/{role}.md").read_text("utf-8")
    if "(switch.md#settings)" in page:
        page += (DOCS / "roles/switch.md").read_text("utf-8")
    keys = ROLE_CONFIGS[role].settings().keys() - {"name"}

    assert f"(roles/{role}.md)" in (DOCS / "roles.md").read_text("utf-8")
    assert [key for key in keys if f"`{key}`" not in page] == []


async def cut_the_houses_power(rig, unit):
    """Return the relays that are on once the power is back, before Home Assistant."""
    unit.sim.power_off()
    await rig.crash()
    rig.host.reboot()
    await asyncio.sleep(60)
    unit.sim.power_on()
    await asyncio.sleep(60)
    on = unit.on()
    await rig.start()
    await rig.settle(5)
    return on


@pytest.mark.parametrize("model", ["dam0808ta", "waveshare_relay"])
async def test_a_cover_at_rest_keeps_its_position(rig, model):
    unit = await start_closed(rig, model)
    await rig.settle(5)

    assert await cut_the_houses_power(rig, unit) == []
    assert (unit.on(), position(unit)) == ([], 0)


@pytest.mark.parametrize(("model", "on"), [("dam0808ta", [1]), ("waveshare_relay", [])])
async def test_a_moving_cover_starts_again_only_on_a_board_that_remembers(
    rig, model, on
):
    unit = await start_closed(rig, model)
    await command(unit, "open_cover")
    await asyncio.sleep(3)
    unit.assert_writes(("flash_on", 1, 22))

    assert await cut_the_houses_power(rig, unit) == on
    assert (unit.on(), position(unit)) == ([], None)
    unit.assert_writes({1: False})
