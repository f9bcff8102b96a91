"""Repairs follow the edits of what they speak of."""

from tests.outputs.support import GROUPED, edit, repairs


def rename(unit, title):
    entry = unit.rig.entry
    subentry, unit.title = entry.subentries[unit.id], title
    unit.rig.hass.config_entries.async_update_subentry(entry, subentry, title=title)


async def test_a_silent_boards_repair_takes_its_new_name_and_goes_with_it(rig):
    unit = rig.board()
    await rig.start()
    unit.sim.power_off()
    await rig.settle(80)

    rename(unit, "Attic")
    await rig.settle()
    assert [each["board"] for each in repairs(rig, "board_silent")] == ["Attic"]

    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle()
    assert repairs(rig, "board_silent") == []


async def test_relays_that_are_on_when_they_are_grouped_blame_nothing_else(rig):
    unit = rig.board("generic_modbus")
    await rig.start()
    await unit.act("set_relays", turn_on=[1, 3])
    unit.assert_writes({1: True}, {3: True})

    await edit(unit, channels={"relay_1": GROUPED, "relay_3": GROUPED})
    await rig.settle(3)

    unit.assert_writes({1: False}, {3: False})
    assert repairs(rig, "relays_on_together") == []
    assert repairs(rig, "relays_on_when_grouped") == [
        {"name": "Pumps", "relays": "Board 1 (1, 3)"}
    ]


async def test_a_repair_that_waits_to_be_dismissed_follows_too(rig):
    unit = rig.board(
        "generic_modbus", channels={"relay_1": GROUPED, "relay_3": GROUPED}
    )
    await rig.start()
    for relay in (1, 3):
        unit.sim.switch_by_hand(relay, True)
    await rig.settle(3)
    unit.assert_writes({1: False}, {3: False})

    rename(unit, "Attic")
    await rig.settle()
    assert [each["relays"] for each in repairs(rig, "relays_on_together")] == [
        "Attic (1, 3)"
    ]

    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)
    await rig.settle()
    assert repairs(rig, "relays_on_together") == []
