"""A role goes to other channels, with all that belongs to it."""

from unittest.mock import patch

from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
import pytest

from custom_components.relay_io.editing.plan import Plan
from custom_components.relay_io.editing.role_edit import RoleEdit
from tests.flows.dialog import boards, roles
from tests.outputs.support import COVER, FULL_RUN, edit, repairs
from tests.panel.support import area_of, take


def button(target):
    control = {"when": "press", "do": "toggle", "targets": [target]}
    return {"role": "button", "controls": [control]}


@pytest.mark.parametrize("to_other_board", [False, True])
async def test_a_cover_keeps_its_id_area_position_and_controls(
    rig, connect, to_other_board
):
    channels = {"relay_1": COVER | {"name": "Blind"}, "input_1": button("relay_1")}
    old, other = rig.board(channels=channels), rig.board(address=2)
    await rig.start()
    await take(rig, "board,channel,area\n1,R1,Office")
    await old.call("cover.open_cover", "relay_1")
    await rig.settle(15)
    old.assert_writes(*old.run_start(1, FULL_RUN))
    entity = er.async_get(rig.hass).async_get(old.entity("relay_1"))
    new = other if to_other_board else old

    to = {"relay_1": (new, "relay_6"), "relay_2": (new, "relay_5")}
    assert (await connect().move(old, "relay_1", to))["is_saved"]
    await rig.reload()
    await rig.settle()

    moved = er.async_get(rig.hass).async_get(new.entity("relay_6"))
    assert (moved.id, moved.entity_id) == (entity.id, entity.entity_id)
    assert (moved.device_id == entity.device_id) is not to_other_board
    assert area_of(new, "relay_6") == "Office"
    assert new.full_state("relay_6").attributes["current_position"] == 100
    assert (old.state("relay_1"), old.state("relay_2")) == ("off", "off")
    old.sim.set_input(1, True)
    await rig.settle(15)
    new.assert_writes(*new.run_start(5, FULL_RUN))
    assert not repairs(rig, "target_gone")


async def test_one_burnt_relay_of_a_moving_cover(rig, connect):
    unit = rig.board(channels={"relay_1": COVER})
    await rig.start()
    await unit.call("cover.open_cover", "relay_1")
    await rig.settle(15)
    await unit.call("cover.close_cover", "relay_1")
    await rig.settle(5)

    to = {"relay_1": (unit, "relay_1"), "relay_2": (unit, "relay_8")}
    await connect().move(unit, "relay_1", to)

    unit.assert_writes(
        *unit.run_start(1, FULL_RUN), *unit.run_start(2, FULL_RUN), {1: False, 2: False}
    )
    assert roles(unit) == {"relay_1": COVER | {"close_relay": 8}}
    assert 45 <= unit.full_state("relay_1").attributes["current_position"] <= 50


async def test_a_meter_keeps_its_total_but_not_the_old_counter(rig, connect):
    meter = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
    unit = rig.board(
        "dam_e3025", sim={"counter_mask": 0x3F}, channels={"input_1": meter}
    )
    unit.sim.counters[1] = 500
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=42)
    ids = [unit.entity("input_1"), unit.entity("input_1_rate")]

    await connect().move(unit, "input_1", {"input_1": (unit, "input_2")})
    await rig.settle(5)

    assert [unit.entity("input_2"), unit.entity("input_2_rate")] == ids
    assert float(unit.state("input_2")) == 42


async def test_a_plain_relay_and_a_borrowed_input_move_too(rig, connect):
    light = {"role": "light", "feedback": "input_2"}
    old = rig.board(channels={"input_1": button("relay_1"), "relay_2": light})
    new = rig.board(address=2, channels={"relay_1": {"role": "unused"}})
    await rig.start()
    client, entity = connect(), old.entity("relay_1")

    await client.move(old, "relay_1", {"relay_1": (new, "relay_1")})
    report = await client.move(old, "input_2", {"input_2": (new, "input_3")})
    await rig.settle()

    assert (new.entity("relay_1"), new.state("relay_1")) == (entity, "off")
    assert report["losses"] == [
        "These entities are deleted: binary_sensor.board_2_input_3"
    ]
    assert roles(old) == {
        "input_1": button(new.channel("relay_1")),
        "relay_2": light | {"feedback": new.channel("input_3")},
    }


async def test_a_move_outlasts_a_reload_that_begins_as_it_is_saved(rig, connect):
    unit = rig.board(channels={"relay_1": {"role": "light"}})
    await rig.start()
    entity, check = unit.entity("relay_1"), Plan.check
    reloads = []

    def check_and_reload(plan, running):
        check(plan, running)
        # The plan that would be stored is the one after the boards were prepared.
        if prepare.called and not reloads:
            reloads.append(plan)
            rig.hass.config_entries.async_schedule_reload(rig.entry.entry_id)

    with (
        patch.object(RoleEdit, "async_prepare_boards") as prepare,
        patch.object(Plan, "check", check_and_reload),
    ):
        await connect().move(unit, "relay_1", {"relay_1": (unit, "relay_5")})
    await rig.settle()

    assert reloads
    assert (unit.entity("relay_5"), unit.state("relay_5")) == (entity, "off")


async def test_the_review_warns_of_a_relay_left_on_and_of_a_new_device(rig, connect):
    old = rig.board(channels={"relay_1": {"role": "light"}})
    new = rig.board(address=2)
    await rig.start()
    await old.call("light.turn_on", "relay_1")
    old.assert_writes({1: True})
    device = er.async_get(rig.hass).async_get(old.entity("relay_1")).device_id
    step = {"action": "light.turn_on", "target": {"device_id": device}}
    await async_setup_component(
        rig.hass, "script", {"script": {"dusk": {"sequence": step}}}
    )

    report = await connect().move(
        old, "relay_1", {"relay_1": (new, "relay_1")}, "review"
    )

    assert [line[:22] for line in report["losses"]] == [
        "These entities are del",
        "Board 1 Relay 1 is on.",
        "On another board it be",
    ]


async def test_moves_that_are_refused(rig, connect):
    one, two = rig.board(), rig.board(address=2, sim={"mode": 1})
    await rig.start()
    taken = {"relay_3": {"role": "light"}, "input_1": button("relay_4")}
    await edit(one, channels={"relay_1": COVER, **taken})
    client, before, stays = connect(), boards(rig), (one, "relay_2")
    cases = {
        "move_nowhere": [(one, "relay_1"), stays],
        "move_other_kind": [(one, "input_2"), stays],
        "move_split": [(two, "relay_1"), stays],
        "move_taken": [(one, "relay_4"), stays],
        "move_unfit": [(one, "relay_5")],
        "mode_drives_relay": [(two, "relay_1"), (two, "relay_2")],
    }

    for key, places in cases.items():
        to = dict(zip(("relay_1", "relay_2"), places, strict=False))
        report = await client.move(one, "relay_1", to)
        assert [fault["key"] for fault in report["faults"]] == [key]

    assert boards(rig) == before


async def test_a_plain_relay_that_nothing_names_moves_at_once(rig, connect):
    unit = rig.board()
    await rig.start()
    await take(rig, "channel,name,area,entity_id\nR1,Socket,Loft,switch.socket")

    await connect().move(unit, "relay_1", {"relay_1": (unit, "relay_5")})

    assert (unit.entity("relay_5"), area_of(unit, "relay_5")) == (
        "switch.socket",
        "Loft",
    )


async def test_an_analog_input_with_no_role_moves(rig, connect):
    unit, old, new = rig.board("damt3232m"), "analog_input_1", "analog_input_2"
    await rig.start()
    entity = unit.entity(old)
    unit.sim.set_analog(2, 5000)

    await connect().move(unit, old, {old: (unit, new)})
    await rig.settle(15)

    assert (unit.entity(new), float(unit.state(new))) == (entity, 5)


async def test_a_relay_that_is_on_does_not_leave_its_interlock(rig, connect):
    unit = rig.board(channels={"relay_1": {"role": "fan", "speed_relays": [1, 2, 3]}})
    await rig.start()
    unit.sim.switch_by_hand(3, True)
    await rig.settle(2)
    to = {f"relay_{n}": (unit, f"relay_{new}") for n, new in {1: 1, 2: 2, 3: 5}.items()}

    report = await connect().move(unit, "relay_1", to)

    assert [(fault["key"], fault["row"]) for fault in report["faults"]] == [
        ("move_while_on", unit.channel("relay_3"))
    ]
