"""Adding a board by hand, changing its settings, and removing it."""

from homeassistant.helpers import device_registry as dr
import pytest

from custom_components.relay_io.fieldbus.boards.models import MODELS
from simulator import Fault
from tests.flows.dialog import add_board, boards, reconfigure_board, stored, written


async def board_form(rig, model):
    return await (await add_board(rig, "manual")).submit(model=model)


@pytest.mark.parametrize("model", MODELS)
async def test_every_model_is_read_and_added(rig, model):
    unit = rig.board(model, 7)
    await rig.start([], framing="rtu" if "rtu" in MODELS[model].framings else "tcp")
    dialog = await board_form(rig, model)

    await dialog.submit(name=" Board\n1 ", address=7.0)
    if MODELS[model].needs_preview:
        await dialog.submit()

    assert stored(unit).items() >= {"model": model, "address": 7}.items()
    assert unit.device.model == MODELS[model].name
    kinds = ("relay", "input", "analog_input", "analog_output")
    key = next(f"{kind}_1" for kind in kinds if unit.entity(f"{kind}_1"))
    assert unit.state(key) not in ("unknown", "unavailable")
    assert written(unit) == []


@pytest.mark.parametrize(
    ("framing", "missing"),
    [
        ("rtu", {"dam_e3025", "adam_6050", "adam_6060", "logo_8"}),
        ("tcp", {"m610", "vdo"}),
        (
            "ascii",
            MODELS.keys() - {"damt3232m", "dam", "generic_modbus", "m610", "vdo"},
        ),
    ],
)
async def test_only_models_that_fit_the_bus_are_offered(rig, framing, missing):
    await rig.start(framing=framing)
    dialog = await add_board(rig, "manual")
    assert set(dialog.options("model")) == MODELS.keys() - missing


async def test_the_defaults_add_a_new_board(rig):
    rig.board("dam0808ta", 1)
    await rig.start([])

    dialog = await (await board_form(rig, "dam0808ta")).submit()

    assert dialog.result["title"] == "Juying DAM0808TA"
    assert boards(rig) == [{"model": "dam0808ta", "address": 1}]


async def test_a_second_board_gets_a_free_address_and_a_name_of_its_own(rig):
    rig.board("r421a08", 1).title = "Eletechsup R421A08"
    rig.board("r421a08", 2)
    await rig.start(rig.units[:1])

    dialog = await (await board_form(rig, "r421a08")).submit()

    assert dialog.result["title"] == "Eletechsup R421A08 2"


async def test_a_generic_board_keeps_its_parameters(rig):
    layout = {"relays": 4, "inputs": 2, "analog_inputs": 1, "first_relay": 16}
    layout |= {"first_input": 32, "first_analog_input": 100}
    unit = rig.board("generic_modbus", 255, **layout)
    await rig.start([])
    dialog = await board_form(rig, "generic_modbus")

    await dialog.submit(name="Board 1", address=255, analog_scale="0,01", **layout)
    await dialog.submit()

    assert stored(unit) == unit.data | {"analog_scale": 0.01}


@pytest.mark.parametrize(
    ("model", "field", "value", "low", "high"),
    [
        ("dam0808ta", "address", 0, "1", "254"),
        ("dam0808ta", "address", 255, "1", "254"),
        ("dam0808ta", "address", 1.5, "1", "254"),
        ("m610", "address", 64, "0", "63"),
        ("vdo", "address", 100, "0", "99"),
        ("dam", "relays", 33, "0", "32"),
        ("dam", "inputs", "many", "0", "32"),
        ("generic_modbus", "analog_scale", 0, "0.000001", "1000"),
    ],
)
async def test_a_value_out_of_range_is_refused_with_the_range(
    rig, model, field, value, low, high
):
    await rig.start()
    dialog = await board_form(rig, model)

    errors = await dialog.refused(name="Cellar", **{field: value})

    assert errors[field].endswith("number_range")
    assert (dialog.placeholders["low"], dialog.placeholders["high"]) == (low, high)
    assert (dialog.shown | dialog.shown.get("rare", {}))[field] == value
    assert rig.line.exchanges == 0


async def test_a_board_needs_a_channel_and_a_name_of_some_sense(rig):
    await rig.start()
    dialog = await board_form(rig, "dam")

    assert await dialog.refused(relays=0) == {"base": "no_channels"}
    for length in (101, 1_000_000):
        assert await dialog.refused(name="x" * length) == {"name": "text_too_long"}
    assert rig.line.exchanges == 0


@pytest.mark.parametrize(
    ("there", "new", "errors"),
    [
        (("waveshare_relay", 3), ("dam0808ta", 3), {"address": "address_used"}),
        (("vdo", 3), ("vdo", 3), {"address": "address_used"}),
        (("dam0808ta", 3), ("damt3232m", 254), {"address": "address_universal"}),
        (("dam0808ta", 3), ("r421a08", 254), {"address": "address_universal"}),
        (("dam0808ta", 254), ("dam", 5), {"base": "address_universal_used"}),
    ],
)
async def test_addresses_that_clash(rig, there, new, errors):
    rig.board(*there)
    await rig.start()
    dialog = await board_form(rig, new[0])

    assert await dialog.refused(address=new[1]) == errors
    assert dialog.placeholders["board"] == "Board 1"


async def test_each_protocol_has_its_own_addresses(rig):
    units = [rig.board(model, 3) for model in ("dam0808ta", "vdo", "m610")]
    await rig.start(units[:1])

    for unit in units[1:]:
        dialog = await board_form(rig, unit.data["model"])
        await dialog.submit(name=unit.title, address=3, restore_outputs=True)
        assert stored(unit) == unit.data | {"restore_outputs": True}


@pytest.mark.parametrize("model", ["dam0808ta", "r421a08", "m610", "vdo"])
async def test_a_board_that_does_not_answer_is_not_added(rig, model):
    unit = rig.board(model, 7)
    await rig.start([])
    dialog = await board_form(rig, model)

    assert await dialog.refused(name="Cellar", address=8) == {"base": "no_answer"}
    assert boards(rig) == written(unit) == []

    rig.line.fail_next(Fault.LOST_REPLY)
    assert (await dialog.submit(address=7)).outcome == "created"


async def test_two_boards_at_254_are_heard_as_garbage(rig):
    rig.board("dam0808ta", 1)
    rig.board("dam0808ta", 2)
    await rig.start([])
    dialog = await board_form(rig, "dam0808ta")

    assert await dialog.refused(address=254) == {"base": "garbled_answer"}


@pytest.mark.parametrize("kind", ["relay", "input", "analog_input", "analog_output"])
async def test_channels_that_the_board_lacks_are_named(rig, kind):
    rig.board("dam", 1)
    await rig.start([])
    dialog = await board_form(rig, "dam")

    assert await dialog.refused(**{f"{kind}s": 12}) == {"base": f"cannot_read_{kind}"}


async def test_a_board_that_answers_only_for_its_whole_bank_is_added(rig):
    sim = {"bank_size": 8, "silent_on_error": True}
    unit = rig.board("generic_modbus", 255, relays=2, sim=sim)
    await rig.start([])
    dialog = await board_form(rig, "generic_modbus")

    await dialog.submit(name="Board 1", address=255, relays=2)
    await dialog.submit()
    await rig.settle(5)

    assert unit.state("relay_2") == "off"


async def test_no_board_is_added_while_the_link_is_down(rig):
    await rig.start()
    dialog = await board_form(rig, "dam0808ta")
    rig.line.unplug()
    await rig.settle()
    assert await dialog.refused(address=1) == {"base": "link_down"}

    await rig.reload()
    assert await dialog.refused() == {"base": "bus_not_running"}


@pytest.mark.parametrize(
    ("model", "more"),
    [("dam0808ta", ["address", "line"]), ("vdo", []), ("generic_modbus", [])],
)
async def test_a_board_is_offered_only_what_it_can_do(rig, model, more):
    unit = rig.board(model)
    await rig.start()
    assert (await reconfigure_board(unit)).menu == [
        "settings",
        *more,
        "replace",
    ]


async def test_a_board_without_power_can_be_renamed(rig):
    roles = {"relay_1": {"role": "unused"}}
    unit = rig.board("vdo", restore_outputs=True, channels=roles)
    await rig.start()
    unit.sim.power_off()
    dialog = await reconfigure_board(unit, "settings")
    assert dialog.shown == {
        "name": "Board 1",
        "address": 1,
        "restore_outputs": True,
        "priority": "normal",
    }

    unit.title = "Garden"
    await dialog.submit(name="Garden", restore_outputs=False)

    assert stored(unit) == {"model": "vdo", "address": 1, "channels": roles}
    assert unit.device.name == "Garden"


async def test_another_address_is_read_first_and_keeps_the_entities(rig):
    unit = rig.board("dam0808ta", 5)
    unit.data |= {"address": 254, "pending_addresses": [9]}
    await rig.start()
    entity = unit.entity("relay_1")
    dialog = await reconfigure_board(unit, "settings")

    assert await dialog.refused(address=6) == {"base": "no_answer"}
    await dialog.submit(name=None, address=5)

    assert stored(unit) == {"model": "dam0808ta", "address": 5}
    assert rig.hass.states.get(entity).state == "off"
    assert written(unit) == []


async def test_fewer_channels_lose_their_entities_but_never_a_role(rig):
    cover = {"role": "cover", "close_relay": 9, "open_time": 5, "close_time": 5}
    unit = rig.board("waveshare_relay", relays=32, channels={"relay_1": cover})
    await rig.start()
    dialog = await reconfigure_board(unit, "settings")
    assert dialog.shown["relays"] == "32"

    assert await dialog.refused(relays="8") == {"relays": "channel_has_role"}
    assert dialog.placeholders["channel"] == "9"
    await dialog.submit(relays="16")

    assert unit.entity("relay_16")
    assert not unit.entity("relay_17")


async def test_a_removed_board_leaves_nothing_behind(rig):
    gone = rig.board("dam0808ta", 1, channels={"input_1": {"role": "button"}})
    other = rig.board("dam0808ta", 2)
    await rig.start()
    entities = [gone.entity("relay_1"), gone.entity("input_1")]
    device, registry = gone.device, dr.async_get(rig.hass)

    rig.hass.config_entries.async_remove_subentry(rig.entry, gone.id)
    await rig.settle()
    rig.line.requests.clear()
    await rig.settle(5)

    assert [rig.hass.states.get(entity) for entity in entities] == [None, None]
    assert registry.async_get(device.id) is None
    assert not dr.async_child_entries_for_config_entry(registry, rig.entry.entry_id)
    assert {request[0] for request in rig.line.requests} == {2}
    assert other.state("relay_1") == "off"


@pytest.mark.parametrize("step", ["settings", "address", "replace"])
async def test_a_form_whose_board_was_deleted_says_so(rig, step):
    unit = rig.board()
    await rig.start()
    dialog = await reconfigure_board(unit, step)
    rig.hass.config_entries.async_remove_subentry(rig.entry, unit.id)

    await dialog.submit(**({"address": 9} if step == "address" else {}))

    assert dialog.outcome == "board_gone"


async def test_a_form_whose_bus_was_deleted_says_so(rig):
    unit = rig.board()
    await rig.start()
    dialog = await reconfigure_board(unit, "settings")
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)

    assert (await dialog.submit()).outcome == "bus_not_loaded"


async def test_the_cog_leads_to_the_boards_rows(rig):
    unit = rig.board()
    await rig.start()

    dialog = await reconfigure_board(unit)

    assert dialog.placeholders["rows"] == f"/relay-io?board={unit.id}"
