"""Restoring outputs on boards that a person can switch too."""

import pytest

from simulator import Fault
from tests.flows.dialog import add_board
from tests.outputs.support import repairs

MODELS = [
    "waveshare_relay",
    "r421a08",
    "n4d3e16",
    "23io",
    "generic_modbus",
    "damt3232m",
]
TOGGLE, FOLLOW = 2, 1


async def start(rig, model, *on, **data):
    unit = rig.board(model, restore_outputs=True, **data)
    await rig.start()
    for relay in on:
        unit.sim.switch_by_hand(relay, True)
    await rig.settle(2)
    return unit


async def cut_power(unit, seconds):
    unit.sim.power_off()
    await unit.rig.settle(seconds)
    unit.sim.power_on()
    await unit.rig.settle(10)


def assert_restored(unit, *relays):
    assert unit.on() == list(relays)
    if unit.sim.model == "damt3232m":
        unit.assert_writes(dict.fromkeys(relays, True))
    else:
        unit.assert_writes(*({relay: True} for relay in relays))


@pytest.mark.parametrize("seconds", [2.5, 60])
@pytest.mark.parametrize("model", MODELS)
async def test_they_are_restored(rig, model, seconds):
    unit = await start(rig, model, 1, 3)

    await cut_power(unit, seconds)

    assert_restored(unit, 1, 3)


@pytest.mark.parametrize("model", MODELS)
async def test_the_last_light_that_a_person_switches_off_stays_off(rig, model):
    unit = await start(rig, model, 1)

    unit.sim.switch_by_hand(1, False)
    await rig.settle(5)
    await cut_power(unit, 10)

    assert unit.on() == []


@pytest.mark.parametrize("trouble", ["a lost reply", "a lost link", "a restart"])
async def test_also_by_an_input_while_we_cannot_see(rig, trouble):
    unit = await start(rig, "waveshare_relay", 1, inputs=8, sim={"mode": TOGGLE})

    if trouble == "a lost reply":
        rig.line.fail_next(Fault.LOST_REPLY)
    elif trouble == "a lost link":
        rig.line.unplug()
    else:
        await rig.shut_down()
    unit.sim.press(1)
    await rig.settle(5)
    rig.line.plug_in()
    await (rig.start() if trouble == "a restart" else rig.settle())
    await rig.settle(10)

    assert (unit.on(), unit.state("relay_1")) == ([], "off")


@pytest.mark.parametrize(("mode", "reboots"), [(0, False), (TOGGLE, True)])
async def test_a_cut_that_took_home_assistant_too(rig, mode, reboots):
    unit = await start(rig, "waveshare_relay", 2, inputs=8, sim={"mode": mode})
    await rig.crash()
    await cut_power(unit, 60)
    if reboots:
        rig.host.reboot()

    await rig.start()
    await rig.settle(5)

    assert_restored(unit, 2)


async def test_a_relay_that_follows_its_input_is_left_to_that(rig):
    unit = rig.board("waveshare_relay", inputs=8, restore_outputs=True)
    unit.sim.modes[:2] = [FOLLOW, FOLLOW]
    await rig.start()
    for channel in (1, 2):
        unit.sim.set_input(channel, True)
    unit.sim.switch_by_hand(5, True)
    await rig.settle(2)

    unit.sim.power_off()
    unit.sim.set_input(2, False)
    await cut_power(unit, 10)

    assert (unit.on(), repairs(rig, "restore_failed")) == ([1, 5], [])
    unit.assert_writes({5: True})


@pytest.mark.parametrize(
    ("model", "is_offered"),
    [
        *((model, True) for model in MODELS),
        *((model, False) for model in ("dam0808ta", "dam_e3025", "n4dih32")),
    ],
)
async def test_it_is_offered_wherever_relays_may_be_forgotten(rig, model, is_offered):
    await rig.start(framing="tcp")

    dialog = await (await add_board(rig, "manual")).submit(model=model)

    assert ("restore_outputs" in dialog.fields) is is_offered
