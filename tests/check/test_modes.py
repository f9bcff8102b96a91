"""The numbers of a Juying board's work modes."""

import asyncio

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import issue_registry as ir
import pytest

from simulator import Fault
from tests.flows.dialog import reconfigure_board
from tests.flows.test_replacing import planned, swap

from .support import Owner

ALL = range(1, 9)
OURS = {"normal": 0, "follow": 1, "toggle": 2, "interlock": 3}
SHUFFLED = ("interlock", "toggle", "normal", "paired_toggle", "follow")
THEIRS = {"interlock": 0, "toggle": 1, "normal": 2, "follow": 4}
TOGGLES = {"when": "press", "do": "toggle", "targets": ["relay_1"]}


async def bench(rig, connect, names=SHUFFLED, mode=2, **owner):
    unit = rig.board(sim={"mode_numbers": names, "mode": mode})
    await rig.start()
    return unit, Owner(unit, connect(), **owner)


def assert_as_before(unit, mode=2):
    assert (unit.sim.mode, unit.on()) == (mode, [])
    unit.assert_writes_of(*ALL)


@pytest.mark.parametrize(
    ("names", "mode", "numbers"),
    [
        (list(OURS), 0, OURS),
        (SHUFFLED, 2, THEIRS),
        (SHUFFLED, 1, THEIRS),
        (["normal", *OURS], 0, {"normal": 0, "follow": 2, "toggle": 3, "interlock": 4}),
        (["toggle", "paired_follow"], 77, {"toggle": 0, "normal": 77}),
        (["normal", "toggle_on_edge", "toggle"], 0, {"normal": 0, "toggle": 2}),
        # The register is only storage.
        ([], 0, {"normal": 0}),
        (["follow"] * 8, 0, None),
    ],
)
async def test_they_are_found(rig, connect, names, mode, numbers):
    unit, owner = await bench(rig, connect, names, mode)

    report = await owner.check(modes=True)
    await rig.settle(3)

    assert report["findings"]["mode_numbers"] == numbers
    assert_as_before(unit, mode)
    options = set(unit.full_state("mode").attributes["options"])
    guesses = {*OURS, "paired_follow", "paired_toggle"}
    assert options == (guesses if numbers in (OURS, None) else set(numbers))


async def test_they_are_used(rig, connect):
    unit, owner = await bench(rig, connect)
    await owner.check(3, modes=True)
    assert_as_before(unit)
    await rig.shut_down()
    await rig.start()
    client = connect()
    assert unit.state("mode") == "normal"

    await unit.act("set_mode", mode="follow")
    assert unit.sim.mode == 4
    await unit.act("set_mode", mode=3)
    assert (unit.sim.mode, unit.state("mode")) == (3, "unknown")
    with pytest.raises(ServiceValidationError):
        await unit.act("set_mode", mode="paired_toggle")

    cells = {"role": "button", "controls": [TOGGLES], "on_board": True}
    assert not (await client.edit(unit, {"input_1": cells}))["faults"]
    await rig.settle(3)
    unit.sim.press(1)
    await rig.settle(3)
    assert (unit.sim.mode, unit.on()) == (1, [1])
    assert not ir.async_get(rig.hass).issues

    await client.edit(unit, {"input_1": {"role": None}})
    await rig.settle(3)
    assert unit.sim.mode == 2


async def test_a_number_that_we_took_for_normal_is_now_refused(rig, connect):
    unit, owner = await bench(rig, connect, mode=0)
    await owner.check(modes=True)
    assert_as_before(unit, 0)
    await rig.settle(3)

    report = await connect().edit(
        unit, {"relay_1": {"role": "pulse", "duration": 1}}, may_reset=True
    )

    assert not report["faults"]
    assert unit.sim.mode == 2


async def test_a_press_that_is_too_short_is_asked_for_again(rig, connect):
    unit, owner = await bench(rig, connect)
    await owner.begin(press=False, modes=True)
    await owner.follow(until=lambda steps: steps.count("hold") == 2)
    await asyncio.sleep(0.4)
    unit.sim.set_input(1, False)

    assert (await owner.follow())["report"]["findings"]["mode_numbers"] == THEIRS
    assert_as_before(unit)


@pytest.mark.parametrize("presses", [1, 2, 4])
@pytest.mark.parametrize("end", ["leave", "close", "crash", "reload"])
async def test_the_old_mode_comes_back(rig, connect, end, presses):
    unit, owner = await bench(rig, connect, presses=presses)
    await owner.begin(press=False, modes=True)
    await owner.follow(until=lambda steps: steps.count("hold") > presses)
    assert unit.sim.mode != 2 or presses == 1

    if end == "leave":
        assert (await owner.follow())["report"]["findings"]["mode_numbers"] is None
    elif end == "close":
        owner.client.close()
    else:
        await getattr(rig, end)()
    if end == "crash":
        await rig.start()
    await rig.settle(5)

    assert_as_before(unit)
    assert "mode_numbers" not in rig.entry.subentries[unit.id].data


@pytest.mark.parametrize(
    ("model", "data", "error"),
    [
        ("dam0808ta", {"channels": {"input_1": {"role": "button"}}}, "not_on_bench"),
        ("dam", {}, "not_on_bench"),
        ("n4d8b08", {}, "not_on_bench"),
        ("dam0808ta", {}, "relay_on"),
    ],
)
async def test_only_on_the_bench(rig, connect, model, data, error):
    unit = rig.board(model, **data)
    unit.sim.switch_by_hand(8, True)
    await rig.start()
    client, place = connect(), {"entry_id": rig.entry.entry_id, "board": unit.id}

    offer = await client.call("describe_check", board=unit.id)
    reply = await client.send(
        "check_board", **place, asks_for_press=False, finds_modes=True
    )

    assert (offer["has_unknown_modes"] and offer["is_on_bench"]) is (
        error == "relay_on"
    )
    assert reply["error"]["translation_key"] == f"check_{error}"
    assert unit.sim.setting_writes == []


@pytest.mark.parametrize("stored", [7, {"toggle": 1}, {"normal": "x"}, {"normal": -1}])
async def test_damaged_numbers_are_passed_over(rig, stored):
    unit = rig.board(mode_numbers=stored)
    await rig.start()

    assert unit.state("mode") == "normal"


async def test_a_dropped_write_does_not_make_a_paired_mode_the_normal_one(rig, connect):
    unit, owner = await bench(rig, connect, (*OURS, "paired_follow"), 0)
    rig.line.fail_next(Fault.IGNORED_WRITE, lambda request: request[1] in (5, 15))

    report = await owner.check(press=False, modes=True)

    assert report["findings"]["mode_numbers"] == OURS
    assert_as_before(unit, 0)


async def test_they_outlast_a_new_name_and_a_replacement_of_the_same_model(rig):
    hardware = {"mode_numbers": SHUFFLED, "mode": 2}
    pulse = {"relay_1": {"role": "pulse", "duration": 1}}
    unit = rig.board(mode_numbers=THEIRS, channels=pulse, sim=hardware)
    await rig.start()
    unit.sim.power_off()
    dialog = await (await reconfigure_board(unit, "settings")).submit(name=unit.title)
    assert dialog.outcome == "reconfigure_successful"

    await swap(unit, "dam0808ta", **hardware)
    await (await planned(unit, "dam0808ta")).submit()
    await rig.settle(5)

    assert (unit.sim.setting_writes, unit.state("mode")) == ([], "normal")


async def test_the_old_mode_does_not_go_to_a_replacement(rig, connect):
    unit, owner = await bench(rig, connect, list(OURS), 1, presses=0)
    await owner.begin(press=False, modes=True)
    await owner.follow(until=lambda steps: "hold" in steps)
    unit.assert_writes_of(*ALL)

    await swap(unit, "dam0808ta", 2)
    await (await planned(unit, "dam0808ta", address=2)).submit()
    await rig.settle(30)

    assert unit.sim.setting_writes == []
    unit.assert_writes_of(*ALL)
