"""Controls that the board carries out itself."""

import asyncio
import json

import pytest

from custom_components.relay_io.editing.rows import House
from custom_components.relay_io.fieldbus import Replacement
from custom_components.relay_io.panel import standalone
from simulator import Fault
from tests.outputs.support import COVER, GROUPED, PULSE, edit, limited, outcome, repairs
from tests.panel.support import export, losses, refusal, refused, saved, take
from tests.roles.test_buttons import listen
from tests.roles.test_controls import button, does, press

INPUTS = {"waveshare_relay": {"inputs": 8}}
MODELS = ["waveshare_relay", "dam0808ta", "n4d8b08", "23io", "23io_coils", "wb_mr6c"]
every_model = pytest.mark.parametrize("model", MODELS)


def toggles(relay, on_board=True, *others):
    return button(does("toggle", f"relay_{relay}"), *others, on_board=on_board)


def holds(relay, **options):
    controls = [
        does("turn_on", f"relay_{relay}", when="active"),
        does("turn_off", f"relay_{relay}", when="inactive"),
    ]
    return {"role": "contact", "controls": controls, "on_board": True, **options}


def rocker(relay):
    controls = [does("toggle", f"relay_{relay}", when="change")]
    return {"role": "contact", "controls": controls, "on_board": True}


async def start(rig, model="dam0808ta", sim=None, **roles):
    unit = rig.board(model, sim=sim, channels=roles, **INPUTS.get(model, {}))
    if model == "wb_mr6c":
        unit.sim.modes[:] = [3] * 7
    elif not sim:
        unit.sim.mode = 0
    await rig.start()
    await rig.settle(3)
    return unit


def cells(unit, role):
    """Return a role as the panel would send it."""
    controls = [
        each | {"targets": [unit.channel(target) for target in each["targets"]]}
        for each in role["controls"]
    ]
    return {k: v for k, v in role.items() if k != "role"} | {"controls": controls}


def verdict_on(unit, key):
    board = unit.rig.entry.runtime_data.boards[unit.id]
    found = standalone.describe(House(unit.rig.hass), board, (unit.id, key))
    return json.loads(json.dumps(found.get("standalone")).replace(f"{unit.id}_", ""))


@every_model
async def test_a_press_needs_no_write_and_shows_at_once(rig, model):
    unit = await start(rig, model, input_2=toggles(2))
    events, moved = listen(rig), asyncio.Event()
    unit.sim.on_move = lambda _: moved.set()

    for state in ("on", "off") * 4:
        moved.clear()
        unit.sim.press(2, 0.13)
        await moved.wait()
        await asyncio.sleep(0.15)
        assert unit.state("relay_2") == state
        await asyncio.sleep(1.0137)

    assert events == ["press_start"] * 8
    assert not repairs(rig, "not_linked") + repairs(rig, "unsafe_setting")


@every_model
async def test_it_goes_on_after_a_crash_and_is_not_set_again(rig, model):
    unit = await start(rig, model, input_1=toggles(1))
    written = len(unit.sim.setting_writes)

    await rig.crash()
    await press(unit)
    await rig.start()
    await rig.settle(3)

    assert (unit.on(), unit.state("relay_1")) == ([1], "on")
    assert len(unit.sim.setting_writes) == written


@every_model
async def test_without_the_setting_the_mode_ends_and_we_switch(rig, model):
    unit = await start(rig, model, input_1=toggles(1))

    said = await losses(unit, "button", "input_1", on_board="no")
    await saved(unit, "button", "input_1", on_board="no")
    await rig.settle(2)
    await press(unit)

    assert "Input 1 will no longer switch" in said
    assert not repairs(rig, "unsafe_setting")
    unit.assert_writes({1: True})


async def test_an_edit_while_the_bus_is_away_ends_the_mode_too(rig):
    unit = await start(rig, input_1=toggles(1))
    await rig.shut_down()

    await edit(unit, channels={"input_1": toggles(1, False)})
    await rig.start()

    assert (unit.sim.mode, repairs(rig, "unsafe_setting")) == (0, [])


async def test_its_other_controls_and_the_relays_own_still_work(rig):
    others = does("turn_on", "relay_5"), does("turn_off", "relay_1", when="long_press")
    unit = await start(rig, "waveshare_relay", input_1=toggles(1, True, *others))

    await press(unit)
    assert unit.on() == [1, 5]
    await unit.call("switch.turn_off", "relay_1")
    await press(unit, seconds=1)

    assert unit.on() == [5]
    unit.assert_writes({5: True}, {1: False}, {1: False})
    assert unit.sim.modes == [2, 0, 0, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("model", "role", "relay", "closed", "opened"),
    [
        ("waveshare_relay", rocker(1), {}, [1], []),
        ("dam0808ta", holds(1), {}, [1], []),
        ("n4d8b08", holds(1, invert=True), {"invert": True}, [1], []),
        ("wb_mr6c", holds(4, invert=True), {}, [], [4]),
        ("wb_mr6c", rocker(6), {}, [6], []),
        ("wb_mr6c", toggles(3) | {"invert": True}, {}, [], [3]),
    ],
)
async def test_switches(rig, model, role, relay, closed, opened):
    unit = await start(rig, model, input_1=role, relay_1={"role": "light"} | relay)

    for level, relays in ((True, closed), (False, opened)):
        unit.sim.set_input(1, level)
        await rig.settle(3)
        assert unit.on() == relays

    assert not repairs(rig, "not_linked")


async def test_a_mode_for_the_whole_board_takes_the_other_inputs_along(rig):
    unit = await start(
        rig,
        input_2=toggles(2, False),
        input_3=button(name="Bell"),
        relay_3={"role": "light", "name": "Porch"},
        relay_4={"role": "unused"},
    )
    role = cells(unit, toggles(1))

    said = await losses(unit, "button", "input_1", **role)
    await saved(unit, "button", "input_1", **role)
    await press(unit, 2)

    assert "also switch Board 1 Relay 3 (Porch) from Board 1 Input 3 (Bell)" in said
    assert "Input 4" not in said
    assert (unit.on(), repairs(rig, "unsafe_setting")) == ([2], [])


@pytest.mark.parametrize(
    ("model", "others", "role", "key"),
    [
        ("damt3232m", {}, toggles(1), "on_board_unable"),
        ("dam0808ta", {}, toggles(2), "on_board_rewire"),
        ("dam0808ta", {}, rocker(1), "on_board_own_number"),
        ("dam0808ta", {}, toggles(1) | {"debounce": 0.1}, "on_board_filtered"),
        ("dam0808ta", {}, toggles(1) | {"invert": True}, "on_board_own_number"),
        ("dam0808ta", {}, toggles(1, "fallback"), "on_board_no_fallback"),
        ("dam0808ta", {"input_2": holds(2)}, toggles(1), "on_board_undoes"),
        (
            "dam0808ta",
            {"relay_5": COVER | {"close_relay": 6}},
            toggles(1),
            "on_board_guarded",
        ),
        ("waveshare_relay", {"relay_1": limited(60)}, holds(1), "on_board_guarded"),
        (
            "waveshare_relay",
            {"relay_1": {"role": "switch", "fail_safe": 60}},
            toggles(1),
            "on_board_guarded",
        ),
        (
            "dam0808ta",
            {"input_3": button(does("turn_on", "relay_3"))},
            toggles(1),
            "on_board_undoes",
        ),
        ("dam0808ta", {"input_3": {"role": "contact"}}, toggles(1), "on_board_sensor"),
        ("dam0808ta", {"relay_3": {"role": "light"}}, holds(1), "on_board_holds"),
        ("waveshare_relay", {"input_2": toggles(1, False)}, holds(1), "on_board_holds"),
        (
            "wb_mr6c",
            {
                "relay_2": {
                    "role": "switch",
                    "locks": [{"by": "input_5", "hold": "stay"}],
                }
            },
            button(does("turn_off", "relay_2"), on_board=True),
            "on_board_guarded",
        ),
        ("wb_mr6c", {"relay_2": GROUPED}, toggles(2), "on_board_guarded"),
        ("wb_mr6c", {"input_2": toggles(3)}, toggles(3, "fallback"), "on_board_clash"),
        (
            "wb_mr6c",
            {},
            button(does("toggle", "relay_1", "relay_2"), on_board=True),
            "on_board_own_relays",
        ),
    ],
)
async def test_what_is_at_odds_is_refused(rig, model, others, role, key):
    unit = await start(rig, model, **others)
    written = len(unit.sim.setting_writes)

    faults = await refused(unit, role["role"], "input_1", **cells(unit, role))

    assert [*faults.values()] == [key]
    assert len(unit.sim.setting_writes) == written


async def test_a_guard_that_comes_second_is_refused_too(rig):
    unit = await start(rig, input_1=toggles(1))

    faults = await refused(unit, "switch", "relay_6", interlock="Pumps", may_reset=True)

    assert [*faults.values()] == ["on_board_guarded"]


async def test_the_mode_is_ours_while_a_control_needs_it(rig):
    unit = await start(rig, input_1=toggles(1))

    assert await outcome(unit.act("set_mode", mode="normal")) == "mode_in_use"
    unit.sim.mode = 0
    await rig.settle(35)

    assert unit.sim.mode == 2


@pytest.mark.parametrize("meaning", ["normal", "follow", "interlock"])
async def test_a_board_with_other_mode_numbers_raises_a_repair(rig, meaning):
    numbers = ["normal", "toggle", meaning]
    unit = await start(rig, sim={"mode_numbers": numbers}, input_1=toggles(1))

    for _ in range(4):
        await press(unit, wait=1.537)
    assert repairs(rig, "not_linked")[0]["relays"] == "1"
    await saved(unit, "button", "input_1", on_board=False)

    assert (repairs(rig, "not_linked"), unit.sim.mode) == ([], 0)


async def test_a_board_that_ignores_the_mode_is_still_switched_by_us(rig):
    unit = rig.board(channels={"input_1": toggles(1)})
    rig.wire()
    rig.line.fail_next(Fault.IGNORED_WRITE, times=99, when=lambda frame: frame[1] == 6)
    await rig.start()
    await rig.settle(10)

    await press(unit)

    assert repairs(rig, "not_linked")[0]["relays"] == "1"
    assert verdict_on(unit, "input_1")["says"] != "works"
    unit.assert_writes({1: True})


async def test_any_input_of_a_wb_mr6c_works_any_of_its_relays(rig):
    all_off = button(does("turn_off", "relay_2", "relay_5"), on_board=True)
    unit = await start(
        rig, "wb_mr6c", input_1=toggles(5), input_3=toggles(2), input_7=all_off
    )
    await rig.crash()

    await press(unit, 1)
    await press(unit, 3)
    assert unit.on() == [2, 5]
    await press(unit, 7)

    assert unit.on() == []


@pytest.mark.parametrize("silence", [0, 10, 30])
async def test_a_fallback_acts_only_while_we_are_silent(rig, silence):
    unit = rig.board("wb_mr6c", channels={"input_1": toggles(1, "fallback")})
    unit.sim.registers[8] = silence
    await rig.start()
    await rig.settle(40)

    await press(unit)
    unit.assert_writes({1: True})
    await rig.crash()
    await asyncio.sleep((silence or 10) + 0.5)
    await press(unit)
    assert unit.on() == []
    await rig.start()
    await rig.settle(3)
    await press(unit)

    unit.assert_writes({1: True})


async def test_the_wiring_list_has_it(rig):
    await start(rig, "wb_mr6c")
    head = "channel,role,controls,on_board\n"
    rows = "input 1,button,press: toggle: relay 2,Yes\n"
    rows += "input 2,button,press: toggle: relay 3,fallback"

    await take(rig, head + rows)
    exported = await export(rig)

    assert ",yes" in exported
    assert ",fallback" in exported
    assert not (await take(rig, exported, dry_run=True))["changes"]
    assert "sometimes" in await refusal(rig, head + "input 1,button,,sometimes")


@pytest.mark.parametrize(
    ("role", "verdict"),
    [
        (toggles(1), {"says": "works", "rows": ["relay_1"]}),
        (toggles(1, False), {"says": "could", "rows": ["relay_1"], "input": "input_1"}),
        (
            toggles(4, False),
            {"says": "rewired", "rows": ["relay_4"], "input": "input_4"},
        ),
        (toggles(7, False), {"says": "unable"}),
        (button(), {"says": "no"}),
        ({"role": "contact"}, None),
    ],
)
async def test_the_panel_says_whether_it_works_alone(rig, role, verdict):
    unit = await start(rig, "waveshare_relay", input_1=role, relay_7=GROUPED)

    assert verdict_on(unit, "input_1") == verdict


async def test_a_button_does_not_work_alone_for_the_relay_that_it_also_moves(rig):
    unit = await start(rig, input_1=toggles(1), input_3=toggles(6, False))

    verdict = verdict_on(unit, "input_3")

    assert (verdict["says"], verdict["also"]) == ("rewired", ["relay_3"])
    assert verdict_on(unit, "input_4") == {"says": "works", "rows": ["relay_4"]}


async def test_the_review_says_what_becomes_of_a_modules_factory_modes(rig):
    unit = rig.board("wb_mr6c")
    await rig.start()
    await rig.settle(3)

    said = await losses(
        unit, "button", "input_1", **cells(unit, toggles(2, "fallback"))
    )

    assert "Input 2 will switch Board 1 Relay 2 on the board only while" in said
    assert "Input 1 will no longer switch Board 1 Relay 1" in said


async def test_the_review_names_a_relay_that_comes_into_use(rig):
    unit = await start(rig, input_1=toggles(1), relay_3={"role": "unused"})

    assert "from Board 1 Input 3" in await losses(unit, "light", "relay_3")
    assert "Relay 5 from" in await losses(unit, "button", "input_5")


async def test_a_module_that_lacks_a_setting_raises_the_repair(rig):
    unit = rig.board("wb_mr6c", sim={"mode": 3}, channels={"input_1": toggles(1)})
    del unit.sim.registers[946]
    await rig.start()
    await rig.settle(40)

    assert repairs(rig, "not_linked")[0]["relays"] == "1"


async def test_a_module_that_has_lost_its_matrix_gets_it_again(rig):
    unit = await start(rig, "wb_mr6c", input_1=toggles(2))

    unit.sim.power_off()
    unit.sim.registers[385] = 0
    await asyncio.sleep(0.5)
    unit.sim.power_on()
    await rig.settle(5)

    assert unit.sim.links() == {(1, 2): (3, 0)}


async def test_a_slow_change_of_modes_gives_way_to_an_edit_and_to_a_guard(rig):
    sim = {"write_delay": 1}
    unit = await start(rig, "wb_mr6c", sim, relay_6=PULSE)
    all_on = button(
        does("turn_on", *(f"relay_{n}" for n in range(1, 6))), on_board=True
    )

    await edit(unit, channels={"relay_6": PULSE, "input_2": all_on})
    unit.sim.switch_by_hand(6, True)
    await asyncio.sleep(2.5)
    assert unit.on() == []
    await edit(unit, channels={"relay_6": PULSE})
    await rig.settle(15)

    assert [w for w in unit.sim.setting_writes if w.address == 10] == []
    assert unit.sim.links() == {}
    unit.assert_repeated_writes({6: False}, 1, 5)


async def test_a_board_that_cannot_do_it_takes_over_with_a_warning(rig):
    unit = await start(rig, input_1=toggles(1))
    old = rig.entry.runtime_data.boards[unit.id].config

    plan = Replacement(old, {"model": "damt3232m", "address": 1})

    assert (plan.off_board, plan.unfit) == (["input_1"], [])
    assert plan.data["channels"] == {"input_1": button(does("toggle", "relay_1"))}
