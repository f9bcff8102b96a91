"""Buses and boards that are added before they are there."""

from functools import partial

from homeassistant.config_entries import ConfigEntryState
import pytest

from tests.flows.dialog import (
    TEXTS,
    add_board,
    boards,
    new_bus,
    reconfigure_board,
    reconfigure_bus,
    roles,
    stored,
    written,
)
from tests.flows.test_bringing import (
    LATER,
    assert_all_work,
    go_on,
    search_for,
    single_out,
)
from tests.outputs.support import COVER
from tests.policy.support import press_repair
from tests.wiring import DEVICE, HOST, PORT

LAMP = {"role": "switch", "name": "Lamp"}


@pytest.mark.parametrize(
    ("kind", "form"),
    [
        ("serial", {"device": DEVICE}),
        ("network", {"host": HOST, "port": PORT, "framing": "rtu"}),
    ],
)
async def test_a_bus_and_its_board_start_once_they_are_there(rig, kind, form):
    unit = rig.board("dam0808ta", 2)
    rig.wire(network=kind == "network")
    rig.line.unplug()
    dialog = await new_bus(rig, kind)
    assert "anyway" not in dialog.fields
    assert await dialog.refused(**form)
    assert await dialog.refused()

    dialog = await (await dialog.submit(anyway=True)).follow()
    await dialog.submit(model="dam0808ta")
    assert await dialog.refused(name=unit.title) == {"base": "bus_not_running"}
    assert dialog.options("instead") == ["retry", "plan"]
    await dialog.submit(instead="plan")

    assert dialog.result["description"] == "planned"
    assert boards(rig) == [unit.data | {"planned": True}]
    rig.line.plug_in()
    await rig.settle(15)
    assert (rig.entry.state, unit.state("relay_1")) == (ConfigEntryState.LOADED, "off")


async def test_a_planned_bus_can_be_given_another_port_that_is_not_there(rig):
    rig.wire()
    rig.line.unplug()
    await rig.start()
    dialog = await reconfigure_bus(rig, "serial")
    assert await dialog.refused(device="/dev/none") == {"base": "port_missing"}

    await dialog.submit(anyway=True)

    assert rig.entry.data["device"] == "/dev/none"


@pytest.mark.parametrize(("address", "more"), [(7, {}), (8, {"planned": True})])
async def test_only_a_board_that_does_not_answer_is_planned(rig, address, more):
    rig.board("r421a08", 7)
    await rig.start([])
    dialog = await (await add_board(rig, "manual")).submit(model="r421a08")
    assert await dialog.refused(address=8) == {"base": "no_answer"}
    assert await dialog.refused() == {"base": "no_answer"}

    await dialog.submit(address=address, instead="plan")

    assert boards(rig) == [{"model": "r421a08", "address": address, **more}]


async def test_a_board_that_answers_as_another_model_cannot_be_planned(rig):
    rig.board("dam", 7)
    await rig.start([])
    dialog = await (await add_board(rig, "manual")).submit(model="dam")
    await dialog.refused(address=8, relays=12)

    await dialog.submit(address=7, instead="plan")

    assert (dialog.errors, boards(rig)) == ({"base": "cannot_read_relay"}, [])


@pytest.mark.parametrize("is_running", [True, False])
async def test_a_planned_board_is_edited_without_answering(rig, is_running):
    channels = {"relay_1": LAMP, "relay_12": LAMP | {"name": "Porch"}}
    unit = rig.board("dam", 2, relays=16, planned=True, channels=channels)
    unit.sim.power_off()
    rig.wire()
    if not is_running:
        rig.line.unplug()
    await rig.start()
    menu = (await reconfigure_board(unit)).menu
    assert menu == ["settings", *["bring"] * is_running, "change_model"]

    await (await reconfigure_board(unit, "settings")).submit(address=3, relays=12)
    assert stored(unit).items() >= {"address": 3, "relays": 12, "planned": True}.items()

    dialog = await (await reconfigure_board(unit, "change_model")).submit(
        model="r421a08"
    )
    assert "Porch" in (await dialog.submit()).placeholders["changes"]
    await dialog.submit()
    assert (
        stored(unit).items()
        >= {"model": "r421a08", "address": 3, "planned": True}.items()
    )
    assert roles(unit) == {"relay_1": LAMP}


@pytest.mark.parametrize("step", ["settings", "change_model"])
async def test_an_edit_does_not_pass_another_model_off_as_the_planned_one(rig, step):
    unit = rig.board("n4d3e16", 3, planned=True, channels={"relay_1": COVER})
    unit.data |= {"model": "n4d8b08", "address": 2}
    await rig.start()
    dialog = await reconfigure_board(unit, step)
    if step == "change_model":
        await dialog.submit(model="n4d8b08")

    await dialog.submit(address=3)
    await rig.settle(30)

    assert (stored(unit)["planned"], written(unit)) == (True, [])

    choose = partial(press_repair, rig, "other_board_found")
    assert await choose(next_step_id="change_model") == "continued"
    assert stored(unit)["planned"]
    await choose(next_step_id="trust")
    await rig.settle(5)
    assert ("planned" in stored(unit), unit.state("relay_3")) == (False, "off")


async def test_an_edit_that_finds_the_board_ends_the_plan(rig):
    unit = rig.board("waveshare_relay", 3, planned=True)
    unit.data["address"] = 2
    await rig.start()

    await (await reconfigure_board(unit, "settings")).submit(address=3)
    await rig.settle(5)

    assert "planned" not in stored(unit)


@pytest.mark.parametrize(
    ("model", "sim"), [("waveshare_relay", {}), ("dam0808ta", {}), ("dam0808ta", LATER)]
)
async def test_new_boards_that_all_have_address_1_become_the_planned_ones(
    rig, model, sim
):
    units = [rig.board(model, 1, sim=sim, planned=True) for _ in range(3)]
    for address, unit in enumerate(units, 1):
        unit.data["address"] = address
        unit.sim.power_off()
    await rig.start()
    first, *others = units

    for unit in others:
        unit.sim.power_on()
        await rig.settle(10)
        dialog = await single_out(await search_for(unit), "bring_shared", unit)
        assert (await go_on(dialog, unit)).outcome == "board_replaced"
    first.sim.power_on()
    await go_on(await search_for(first), first)

    assert [unit.sim.address for unit in units] == [1, 2, 3]
    assert [(b["address"], "planned" in b) for b in boards(rig)] == [
        (n, False) for n in (1, 2, 3)
    ]
    await assert_all_work(rig)


async def test_a_factory_mode_that_would_drive_a_planned_cover_is_reset(rig):
    unit = rig.board("n4d8b08", 4, planned=True, channels={"relay_1": COVER})
    unit.data["address"] = 9
    await rig.start()

    dialog = await (await search_for(unit)).submit()

    assert TEXTS["common"]["resets_settings"] in dialog.placeholders["changes"]
    await dialog.submit()
    assert (stored(unit)["address"], written(unit)) == (4, [(0xFD, 0)])


async def test_a_line_moves_without_its_planned_boards(rig):
    unit = rig.board("waveshare_relay", 2)
    rig.board("dam0808ta", 3, planned=True).sim.power_off()
    await rig.start()
    dialog = await reconfigure_board(unit, "line")
    assert dialog.options("baudrate")[-1] == "38400"

    await (await dialog.submit(baudrate="38400")).submit()

    assert dialog.outcome == "line_changed"
