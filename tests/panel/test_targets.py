"""Controls and followers that name the rest of the home."""

from homeassistant.helpers import (
    area_registry as ar,
    entity_registry as er,
    label_registry as lr,
)
import pytest

from custom_components.relay_io.fieldbus import Action
from tests.flows.dialog import roles
from tests.outputs.support import COVER, edit
from tests.panel.support import export, give, losses, refusal, refused, saved, take

DESK, MOTION = "light.desk", "binary_sensor.motion"
CHANNELS = {
    "relay_1": COVER | {"name": "Awning"},
    "relay_3": {"role": "light", "name": "Hall"},
    "relay_4": {"role": "valve", "name": "Lawn"},
    "input_2": {"role": "contact", "name": "Door"},
}


def does(do, *targets, when="press", **position):
    return {"when": when, "do": do, "targets": list(targets), **position}


def listed(controls):
    return f'channel,role,controls\nDI1,button,"{controls}"'


@pytest.fixture
async def unit(rig):
    hass = rig.hass
    hass.states.async_set(DESK, "off", {"friendly_name": "Desk lamp"})
    hass.states.async_set(MOTION, "off")
    hass.states.async_set("scene.dinner", "unknown")
    hass.states.async_set("sensor.wind", "12")
    ar.async_get(hass).async_create("Living room")
    lr.async_get(hass).async_create("Night")
    unit = rig.board(channels=CHANNELS)
    await rig.start()
    return unit


@pytest.mark.parametrize(
    ("typed", "control"),
    [
        ("Light.Desk", does("toggle", DESK)),
        ("turn on scene.dinner, Hall", does("turn_on", "scene.dinner", "relay_3")),
        ("Press: Turn off Area: living room", does("turn_off", "area:living_room")),
        ("turn off label:Night + light.desk", does("turn_off", "label:night", DESK)),
        (
            "区域：Living room、标签:night",  # noqa: RUF001
            does("toggle", "area:living_room", "label:night"),
        ),
        ("Press: Move to 30% Awning", does("move", "relay_1", position=30)),
        ("move 0 R1", does("move", "relay_1", position=0)),
        (
            "长按：移动到 30％ Awning",  # noqa: RUF001
            does("move", "relay_1", when="long_press", position=30),
        ),
        ("移动到30% Awning", does("move", "relay_1", position=30)),
    ],
)
async def test_a_control_is_read_as_people_type_it(rig, unit, typed, control):
    await take(rig, listed(typed))

    assert roles(unit)["input_1"]["controls"] == [control]


async def test_a_refusal_says_what_is_wrong_and_with_what(rig, unit):
    er.async_get(rig.hass).async_update_entity(unit.entity("relay_8"), name="Pond")

    for typed, says in {
        "open Hall": "Channel 3 (Hall) of Board 1",
        "open Pond": "Channel 8 (Pond) of Board 1",
        "stop Lawn": "a valve needs a motor",
        "open light.desk": "Desk lamp (light.desk) cannot do that",
        "turn off scene.dinner": "cannot do that",
        "light.nowhere": "No entity has the ID light.nowhere",
        "area:attic": "no such area or label",
        "move to Awning": "needs a position",
        "move to 101% Awning": "from 0 to 100",
    }.items():
        assert says in await refusal(rig, listed(typed)), typed


async def test_a_list_may_name_an_area_that_it_creates(rig, unit):
    head = "channel,area,role,controls\nDI1,,button,area:Top floor\n"
    twins = f"{head}R3,Top floor,light,\nR4,Top-floor!,valve,"
    assert "no such area" in await refusal(rig, twins)

    await take(rig, f"{head}R3,Top floor,light,")

    area = ar.async_get(rig.hass).async_get_area_by_name("Top floor")
    assert roles(unit)["input_1"]["controls"] == [does("toggle", f"area:{area.id}")]


async def test_a_follower_takes_inputs_and_what_is_on_or_off(rig, unit):
    await take(rig, f'channel,follows\nR3,"Door, {MOTION}, R8"')

    assert roles(unit)["relay_3"]["follows"] == ["input_2", MOTION, "relay_8"]
    assert "neither on nor off" in await refusal(rig, "channel,follows\nR3,sensor.wind")
    assert await refused(unit, "light", "relay_3", follows=["area:living_room"]) == {
        "follows": "channel_unknown"
    }


@pytest.mark.parametrize("language", ["en", "zh-Hans"])
async def test_an_export_sets_it_all_up_again(rig, unit, language):
    rig.hass.config.language = language
    controls = [
        does("move", "relay_1", "area:living_room", position=0),
        does("turn_off", DESK, "label:night", when="long_press"),
    ]
    await saved(unit, "button", "input_1", controls=controls)
    await saved(unit, "light", "relay_3", follows=["input_2", MOTION])
    before, text = roles(unit), await export(rig)
    assert (await take(rig, text))["changes"] == []
    await edit(unit, channels=CHANNELS)

    await take(rig, text)

    assert roles(unit) == before


async def test_the_page_is_offered_just_what_is_taken(rig, unit, connect):
    events = await connect().subscribe("subscribe")
    rig.hass.states.async_set("cover.roof", "open", {"supported_features": 15})
    await rig.settle(2)

    outside = [each["outside"] for each in events() if "outside" in each][-1]

    assert outside["groups"] == {
        "area:living_room": "Living room",
        "label:night": "Night",
    }
    for entity_id in (DESK, "cover.roof", "scene.dinner", "sensor.wind"):
        taken = []
        for action in Action:
            controls = [does(action, entity_id, position=5)]
            report = await give(
                unit, "button", "input_1", step="check", controls=controls
            )
            taken += [] if report["faults"] else [action]
        assert outside["actions"].get(entity_id, []) == taken


async def test_the_review_names_a_follower_that_loses_an_entity(rig, unit):
    await saved(unit, "valve", "relay_4", locks=[{"by": MOTION, "hold": "close"}])
    locked = unit.entity("relay_4_locked")
    await saved(unit, "light", "relay_3", follows=[locked])

    assert (
        f"Board 1 Relay 3 (Hall) will no longer be able to work with {locked}."
        in await losses(unit, "valve", "relay_4", locks=None)
    )


async def test_a_new_id_is_followed(rig, unit):
    registry = er.async_get(rig.hass)
    old = registry.async_get_or_create("light", "other", "1").entity_id
    rig.hass.states.async_set(old, "off")
    await saved(unit, "button", "input_1", controls=[does("toggle", old, DESK)])
    await saved(unit, "light", "relay_3", follows=[old])

    registry.async_update_entity(old, new_entity_id="light.porch")
    await rig.settle()

    assert roles(unit)["input_1"]["controls"] == [does("toggle", "light.porch", DESK)]
    assert roles(unit)["relay_3"]["follows"] == ["light.porch"]


@pytest.mark.parametrize("comes_last", ["control", "contact"])
async def test_a_loop_through_a_things_own_contact_is_refused(unit, comes_last):
    toggles = [does("toggle", "relay_3", when="change")]
    steps = [
        ("contact", "input_2", {"controls": toggles}),
        ("light", "relay_3", {"feedback": "input_2"}),
    ]
    first, last = reversed(steps) if comes_last == "control" else steps
    await saved(unit, *first[:2], **first[2])

    assert await refused(unit, *last[:2], **last[2]) == dict.fromkeys(
        last[2], "control_loop"
    )
