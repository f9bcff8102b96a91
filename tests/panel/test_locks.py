"""Locks as they are typed, exported, moved and reviewed."""

from homeassistant.helpers import entity_registry as er
import pytest

from tests.flows.dialog import roles
from tests.outputs.support import COVER, edit
from tests.panel.support import (
    export,
    exported_rows,
    losses,
    refusal,
    refused,
    saved,
    take,
)

DOOR = "binary_sensor.door"
WIND = {"role": "contact", "name": "Wind"}
BY_WIND = {"by": "input_1", "hold": "close"}
AWNING = COVER | {"name": "Awning"}


async def start(rig, *locks, wind=WIND):
    """Return the awning's board, which has the wind's contact too, and another."""
    rig.hass.states.async_set(DOOR, "off")
    rig.hass.states.async_set("sensor.speed", "12")
    channels = {"relay_1": AWNING | ({"locks": list(locks)} if locks else {})}
    unit = rig.board(channels=channels | ({"input_1": wind} if wind else {}))
    other = rig.board(address=2, channels={"input_2": WIND | {"name": "Rain: roof"}})
    unit.title, other.title = "Terrace", "Roof"
    await rig.start()
    return unit, other


def listed(text, heading="locks"):
    return f'board,channel,{heading}\nTerrace,R1,"{text}"'


@pytest.mark.parametrize(
    ("heading", "typed", "more"),
    [
        ("locks", "Wind: close", {}),
        ("Locks", " wind :KEEP CLOSED ; ", {}),
        ("locks", "DI1: Keep closed, 5 min", {"release_delay": 300}),
        ("locks", "Terrace Input 1: close, 1,5 s", {"release_delay": 1.5}),
        ("locks", "Wind: close, 0, Lock if unknown", {}),
        (
            "locks",
            "Wind: close, ignore if unknown, 20",
            {"release_delay": 20, "if_unknown": "ignore"},
        ),
        (
            "锁定",
            "Wind：保持合上，5 分钟，未知时忽略",  # noqa: RUF001
            {"release_delay": 300, "if_unknown": "ignore"},
        ),
        ("锁定", "输入1:保持原状、10秒", {"hold": "stay", "release_delay": 10}),
        ("locks", "Binary_Sensor.Door: keep open", {"by": DOOR, "hold": "open"}),
    ],
)
async def test_a_lock_is_read_as_people_type_it(rig, heading, typed, more):
    unit, _ = await start(rig)

    await take(rig, listed(typed, heading))

    assert roles(unit)["relay_1"]["locks"] == [BY_WIND | more]


@pytest.mark.parametrize(
    ("language", "text"),
    [
        (
            "en",
            (
                "Roof input_2: Keep closed, 300 s, Ignore if unknown; "
                "binary_sensor.door: Keep as it is"
            ),
        ),
        (
            "zh-Hans",
            "Roof input_2: 保持合上, 300 s, 未知时忽略; binary_sensor.door: 保持原状",
        ),
    ],
)
async def test_an_export_brings_the_locks_back_in_their_order(rig, language, text):
    unit, other = await start(rig)
    rig.hass.config.language = language
    await take(rig, listed(f"Rain: roof: close, 5 min, ignore; {DOOR}: stay"))
    stored, exported = roles(unit)["relay_1"]["locks"], await export(rig)
    assert [lock["by"] for lock in stored] == [other.channel("input_2"), DOOR]
    assert (await exported_rows(rig))["Terrace", "relay_1"]["locks"] == text
    assert (await take(rig, exported))["changes"] == []

    await take(rig, listed(""))
    assert "locks" not in roles(unit)["relay_1"]
    await take(rig, exported)

    assert roles(unit)["relay_1"]["locks"] == stored


@pytest.mark.parametrize(
    ("locks", "error"),
    [
        ("Wind", "lock_unreadable"),
        ("Wind: retract", "lock_unreadable"),
        ("Wind: close, 5, 6", "lock_unreadable"),
        (": close", "lock_incomplete"),
        ([{"by": "input_1"}], "lock_incomplete"),
        ("Wind: keep off", "hold_unfit"),
        ("Storm: close", "condition_unknown"),
        ("Relay 5: close", "condition_unknown"),
        ("binary_sensor.shelly_input_1: close", "condition_unknown"),
        ("sensor.speed: close", "not_on_or_off"),
        ("Input 1-2: close", "just_one_channel"),
        ("gone_input_1: close", "target_unfit"),
        ([BY_WIND] * 9, "too_many"),
        ([BY_WIND | {"until": 1}], "setting_unfit"),
        ([BY_WIND | {"if_unknown": "maybe"}], "not_an_option"),
    ],
)
async def test_an_unfit_lock_is_refused_at_its_field(rig, locks, error):
    unit, _ = await start(rig)

    assert await refused(unit, "cover", "relay_1", locks=locks) == {"locks": error}


async def test_the_entity_of_one_of_our_inputs_stands_for_the_input(rig):
    unit, _ = await start(rig)

    await take(rig, listed(f"{unit.entity('input_1')}: close"))

    assert roles(unit)["relay_1"]["locks"] == [BY_WIND]


async def test_a_fault_in_a_file_names_its_row_and_its_column(rig):
    await start(rig)

    faults = await refusal(rig, listed("Wind: close, soon"))

    assert 'Row 2 · Terrace Relay 1 · column "locks": Enter a number' in faults


async def test_a_thing_cannot_lock_itself_or_be_kept_on_against_a_guard(rig):
    unit, _ = await start(rig)
    await saved(unit, "switch", "relay_5", name="Pump", locks="Wind: keep on")

    for own in ("relay_5", "relay_5_locked"):
        errors = await refused(
            unit, "switch", "relay_5", locks=f"{unit.entity(own)}: keep off"
        )
        assert errors == {"locks": "names_itself"}
    errors = await refused(unit, "switch", "relay_5", max_on_time=60)
    assert errors == {"locks": "guarded_held_on"}


async def test_another_role_keeps_the_locks_or_says_why_not(rig):
    unit, _ = await start(rig)
    await saved(unit, "switch", "relay_5", locks="Wind: keep off")

    assert await refused(unit, "pulse", "relay_5") == {"locks": "hold_unfit"}
    await saved(unit, "valve", "relay_5")

    assert roles(unit)["relay_5"]["locks"] == [BY_WIND | {"hold": "turn_off"}]


async def test_a_cause_that_is_gone_stays_until_the_locks_are_edited(rig):
    locks = [{"by": "binary_sensor.gone", "hold": "stay", "release_delay": 1.5}]
    unit, _ = await start(rig, *locks)

    await saved(unit, "cover", "relay_1", name="Sail")
    assert (await take(rig, await export(rig)))["changes"] == []

    assert roles(unit)["relay_1"]["locks"] == locks


@pytest.mark.parametrize(
    ("wind", "role", "cells", "said"),
    [
        (WIND, "", {}, "goes on locking Terrace Relay 1 (Awning)"),
        (WIND, "unused", {}, "goes on locking Terrace Relay 1 (Awning)"),
        (None, "button", {}, "goes on locking Terrace Relay 1 (Awning)"),
        (WIND | {"invert": True}, "", {}, "(Awning). Its on and off change places"),
        (WIND, "contact", {"invert": True}, "(Awning). Its on and off change places"),
    ],
)
async def test_the_review_names_a_lock_whose_contact_changes(
    rig, wind, role, cells, said
):
    unit, _ = await start(rig, BY_WIND | {"hold": "stay"}, wind=wind)

    review = await losses(unit, role, "input_1", **cells)

    assert said in review
    assert review.count("Awning") == 1


async def test_naming_a_locks_input_loses_nothing(rig):
    unit, _ = await start(rig, BY_WIND, wind=None)

    assert await losses(unit, "contact", "input_1", name="Wind") == ""


@pytest.mark.parametrize("wind", [WIND, None])
async def test_a_lock_follows_its_contact_to_another_board(rig, connect, wind):
    unit, other = await start(rig, BY_WIND | {"hold": "stay"}, wind=wind)

    report = await connect().move(unit, "input_1", {"input_1": (other, "input_5")})
    other.sim.set_input(5, True)
    await rig.settle(3)

    said = report["losses"][-1]
    assert "locks Terrace Relay 1 (Awning). From now on Roof Input 5 does" in said
    assert unit.state("relay_1_locked") == "on"


async def test_a_moved_thing_takes_its_locks_along(rig, connect):
    by_door = {"by": DOOR, "hold": "stay"}
    unit, other = await start(rig, BY_WIND, by_door)
    await rig.settle()
    sensor = unit.entity("relay_1_locked")

    to = {key: (other, key) for key in ("relay_1", "relay_2")}
    assert (await connect().move(unit, "relay_1", to))["is_saved"]
    await rig.settle()

    by_wind = BY_WIND | {"by": unit.channel("input_1")}
    assert roles(other)["relay_1"]["locks"] == [by_wind, by_door]
    assert other.entity("relay_1_locked") == sensor


async def test_no_role_moves_to_an_input_that_locks(rig, connect):
    unit, other = await start(rig, BY_WIND, wind=None)

    report = await connect().move(other, "input_2", {"input_2": (unit, "input_1")})

    assert [fault["key"] for fault in report["faults"]] == ["move_taken"]


async def test_one_of_our_own_entities_as_a_cause(rig):
    unit, _ = await start(rig)
    rows = "1,R1,cover,,switch.pump: stay\n1,R5,switch,switch.pump,"
    await take(rig, f"board,channel,role,entity_id,locks\n{rows}")

    review = await losses(unit, "light", "relay_5")
    assert "switch.pump is deleted, and is the cause of a lock" in review
    assert review.endswith("Terrace Relay 1 (Awning)")

    rows = "board,channel,name,entity_id\n1,R1,Sail,\n1,R5,Pump,switch.well"
    assert (await take(rig, rows))["losses"] == []
    await rig.settle()
    assert er.async_get(rig.hass).async_get("switch.well")
    assert roles(unit)["relay_1"]["locks"] == [{"by": "switch.well", "hold": "stay"}]


async def test_the_table_hears_what_holds_a_thing(rig, connect):
    by_door = {"by": DOOR, "hold": "stay"}
    unit, _ = await start(rig, BY_WIND | {"hold": "stay"}, by_door)
    await rig.settle()
    events = await connect().subscribe("subscribe")

    async def heard():
        await rig.settle(3)
        states = [each.get("states") or each["all_states"] for each in events()]
        key = unit.channel("relay_1_locked")
        return [each[key] for each in states if key in each]

    assert await heard() == [None]
    rig.hass.states.async_set(DOOR, "on")
    assert await heard() == [DOOR]
    unit.sim.set_input(1, True)
    assert await heard() == [unit.channel("input_1")]
    await edit(unit, channels={"relay_1": AWNING | {"locks": [by_door]}})
    assert (await heard())[-1] == DOOR
    rig.hass.states.async_set(DOOR, "off")
    assert await heard() == [None]
