"""Motors, gates, fans and filtered inputs, as they are typed, timed and moved."""

import asyncio

import pytest

from custom_components.relay_io.fieldbus import ROLE_CONFIGS, InvalidSetting
from custom_components.relay_io.panel.variants import VARIANTS
from tests.flows.dialog import roles
from tests.outputs.support import COVER, edit
from tests.panel.support import export, losses, refusal, take
from tests.panel.test_covers import start, stop

VALVE = COVER | {"role": "valve"}
MOTOR = "close_relay,open_time,close_time"


@pytest.fixture
async def unit(rig):
    unit = rig.board()
    await rig.start()
    return unit


@pytest.mark.parametrize(
    ("heading", "row", "stored"),
    [
        ("speed_relays", "R1,fan,1", {"speed_relays": [1]}),
        ("speed_relays", 'R1,fan,"1, 1+2"', {"speed_relays": [1, [1, 2]]}),
        ("speed_relays", 'R1,fan,"R1 & R2; R3"', {"speed_relays": [[1, 2], 3]}),
        ("speed_relays", "R1,fan,继电器1、1＋2", {"speed_relays": [1, [1, 2]]}),  # noqa: RUF001
        ("speed_relays", 'R1,fan,"[[1, 2]]"', {"speed_relays": [[1, 2]]}),
        (MOTOR, "R1,valve,R2,2 min,90", {"close_relay": 2, "open_time": 120}),
        (
            f"{MOTOR},Wiring,start_delay",
            'R1,cover,2,9,9,Power and direction,"0,5 s"',
            {"wiring": "direction", "start_delay": 0.5},
        ),
        (f"{MOTOR},接线方式", "R1,卷帘,2,9,9,电源和方向", {"wiring": "direction"}),
        ("运行中收到脉冲时", "R1,gate,反向运行", {"drive": "reverse"}),
        ("Relay that closes it", "R1,gate,Relay 2", {"close_relay": 2}),
        (
            "debounce,释放延时",
            "DI1,button,100 ms,0.5秒",
            {"debounce": 0.1, "release_delay": 0.5},
        ),
        ("Release delay", "DI1,contact,2", {"release_delay": 2}),
    ],
)
async def test_it_is_read_as_typed_and_as_exported(rig, unit, heading, row, stored):
    await take(rig, f"channel,role,{heading}\n{row}")

    (role,) = roles(unit).values()
    assert role.items() >= stored.items()
    for rig.hass.config.language in ("en", "zh-Hans"):
        text = await export(rig)
        await edit(unit, channels={})
        await take(rig, text)
        assert [*roles(unit).values()] == [role]


async def test_what_cannot_work_is_refused(rig, unit):
    for heading, row, says in (
        ("speed_relays", "fan,1+2", "could be several speeds or one"),
        ("speed_relays", 'fan,"1+2, 2+1"', "different speeds"),
        ("speed_relays", 'fan,"2, 2+3"', "must include relay 1"),
        ("speed_relays", 'fan,"1, 1+"', "speed_relays"),
        ("close_relay", "valve,2", "both times"),
        (f"{MOTOR},max_on_time", "valve,2,9,9,60", "cannot have this setting"),
        (f"{MOTOR},wiring", "cover,2,9,9,sideways", "up_down, direction"),
        ("close_relay", "gate,1", "close_relay"),
    ):
        assert says in await refusal(rig, f"channel,role,{heading}\nR1,{row}"), row


async def test_each_form_has_the_actions_and_tools_of_its_wiring(unit, connect):
    described = (await connect().send("describe", language="en"))["result"]
    forms = {role["role"]: role for role in described["roles"]}
    valve, cover, gate = forms["valve"], forms["cover"], forms["gate"]
    (motorised,), (by_direction,) = valve["variants"], cover["variants"]

    assert {*motorised["actions"]} - {*valve["actions"]} == {"stop", "step", "move"}
    assert [
        (bool(form["timed_runs"]), form["can_swap"])
        for form in (valve, motorised, cover, by_direction, gate["variants"][0])
    ] == [(False, False), (True, True), (True, True), (True, False), (False, False)]
    assert by_direction["fields"][0]["label"] == "Direction relay"
    assert "opens the cover" not in by_direction["hint"]
    assert "push-button" not in gate["variants"][0]["hint"]
    assert sum(field["required"] for field in cover["fields"]) == 3


@pytest.mark.parametrize("variant", VARIANTS["valve"])
def test_a_valves_form_hides_just_what_it_cannot_have(variant):
    valve = ROLE_CONFIGS["valve"]
    values = (True, 60, "Pumps", ["relay_5"], [{"by": "input_1", "hold": "close"}])
    unfit = set()
    for name, declared in valve.settings().items():
        try:
            valve.read({name: next(filter(declared.fits, values)), **variant.example})
        except InvalidSetting:
            unfit.add(name)

    assert unfit - {"close_relay"} == {*variant.hides}


async def test_a_valve_is_timed_and_swapped(unit, connect):
    await edit(unit, channels={"relay_1": VALVE})
    client, entity_id = connect(), unit.entity("relay_1")

    assert (await start(client, unit))["success"]
    await asyncio.sleep(17)
    assert await stop(client) == pytest.approx(17, abs=0.3)
    unit.assert_writes(("flash_on", 1, 600), {1: False, 2: False})
    swapped = {"relay_1": (unit, "relay_2"), "relay_2": (unit, "relay_1")}
    report = await client.move(unit, "relay_1", swapped)

    assert (report["is_saved"], report["losses"]) == (True, [])
    assert roles(unit) == {"relay_2": VALVE | {"close_relay": 1}}
    assert (unit.entity("relay_2"), unit.state("relay_2")) == (entity_id, "unknown")


async def test_the_review_names_a_control_whose_valve_loses_its_motor(unit):
    control = {"when": "press", "do": "stop", "targets": ["relay_1"]}
    button = {"role": "button", "controls": [control]}
    await edit(unit, channels={"relay_1": VALVE, "input_1": button})

    said = await losses(unit, "valve", "relay_1", **dict.fromkeys(MOTOR.split(",")))

    assert "Input 1 will no longer be able to work with Board 1 Relay 1" in said


@pytest.mark.parametrize(
    ("role", "moved"),
    [
        (VALVE, {"close_relay": 6}),
        (COVER | {"wiring": "direction"}, {"close_relay": 6}),
        ({"role": "gate", "close_relay": 2}, {"close_relay": 6}),
        ({"role": "fan", "speed_relays": [1, [1, 2]]}, {"speed_relays": [5, [5, 6]]}),
    ],
)
async def test_it_moves_with_all_its_relays(rig, connect, role, moved):
    control = {"when": "press", "do": "toggle", "targets": ["relay_1", "area:barn"]}
    button = {"role": "button", "controls": [control]}
    unit = rig.board(channels={"relay_1": role, "input_1": button})
    other = rig.board(address=2)
    await rig.start()
    entity_id = unit.entity("relay_1")

    to = {"relay_1": (other, "relay_5"), "relay_2": (other, "relay_6")}
    assert (await connect().move(unit, "relay_1", to))["is_saved"]

    assert roles(other) == {"relay_5": role | moved}
    assert other.entity("relay_5") == entity_id
    targets = roles(unit)["input_1"]["controls"][0]["targets"]
    assert targets == [other.channel("relay_5"), "area:barn"]
