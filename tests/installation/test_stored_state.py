"""What a role has stored is converted by an edit, and goes when the role does."""

import pytest

from tests.outputs.support import COVER, edit, position
from tests.outputs.test_backups import close_cover

LITRES = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
KWH = LITRES | {"unit": "kWh"}


async def go_through(unit, key, roles, *, is_running):
    rig = unit.rig
    for role in roles:
        if not is_running:
            await rig.shut_down()
        await edit(unit, channels={key: role} if role else {})
        await (rig.settle() if is_running else rig.start())


@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize(
    ("roles", "total"),
    [
        ([LITRES | {"unit": "m³", "pulses_per_unit": 1000}], 0.01),
        ([LITRES | {"unit": "m³"}, LITRES], 10),
        ([LITRES | {"pulses_per_unit": 4}], 10),
        ([KWH], 0),
        ([None, KWH], 0),
        ([None, LITRES], 0),
        ([{"role": "contact"}, LITRES], 0),
    ],
)
async def test_a_meters_total(rig, roles, total, is_running):
    unit = rig.board(channels={"input_1": LITRES})
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=10)

    await go_through(unit, "input_1", roles, is_running=is_running)

    shown = unit.full_state("input_1")
    reading = (float(shown.state), shown.attributes["unit_of_measurement"])
    assert reading == (total, roles[-1]["unit"])


@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize(
    ("roles", "shown"),
    [
        ([COVER | {"open_time": 15}], 0),
        ([None, COVER], None),
        ([{"role": "unused"}, COVER], None),
        ([COVER | {"close_relay": 3}, COVER], None),
    ],
)
async def test_a_covers_position(rig, roles, shown, is_running):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    await close_cover(unit)

    await go_through(unit, "relay_1", roles, is_running=is_running)

    assert position(unit) == shown


async def test_a_deleted_board_leaves_nothing_in_the_file(rig):
    unit = rig.board(channels={"input_1": LITRES})
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=10)

    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle(61)

    assert rig.disk.files[f"relay_io.{rig.entry.entry_id}"]["data"]["boards"] == {}
