"""Stored data that cannot be read puts only its own board or role out, and is kept."""

from copy import deepcopy

from homeassistant.config_entries import ConfigEntryState
from homeassistant.helpers import entity_registry as er
import pytest

from custom_components.relay_io.fieldbus import BoardConfig, Framing
from tests.flows.dialog import reconfigure_board, roles, stored
from tests.outputs.support import COVER, GROUPED, edit, outcome, repairs
from tests.panel.support import saved

METER = {"role": "meter", "pulses_per_unit": 1, "unit": "kWh"}
ROLES = {"relay_1": COVER, "input_1": METER}
WHEN = pytest.mark.parametrize("restarts", [False, True], ids=["live", "at a start"])


async def start(rig):
    unit, other = (rig.board(address=n, channels=deepcopy(ROLES)) for n in (1, 2))
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=42)
    return unit, other


async def store(unit, restarts, **data):
    if restarts:
        await unit.rig.shut_down()
    await edit(unit, **data)
    await (unit.rig.start() if restarts else unit.rig.settle())


def registered(rig):
    entries = er.async_get(rig.hass).entities.values()
    return {(e.entity_id, e.unique_id, e.device_id) for e in entries}


@WHEN
@pytest.mark.parametrize(
    "damage",
    [
        {"model": "from_a_later_release"},
        {"model": None},
        {"model": ["dam"]},
        {"address": "one"},
        {"address": 999},
        {"restore_outputs": "yes"},
        {"pending_addresses": 7},
    ],
    ids=str,
)
async def test_a_damaged_board_is_out_alone(rig, damage, restarts):
    unit, other = await start(rig)
    before, sound = registered(rig), {"restore_outputs": False, "pending_addresses": []}

    await store(unit, restarts, **damage)

    assert rig.entry.state is ConfigEntryState.LOADED
    assert (unit.state("relay_3"), other.state("relay_3")) == ("unavailable", "off")
    assert registered(rig) == before
    [repair] = repairs(rig, "board_damaged")
    assert repair["board"] == "Board 1"
    assert next(iter(damage)) in repair["faults"].replace("\\", "")
    assert stored(unit) == unit.data | damage

    await store(unit, restarts, **unit.data, **sound)

    assert float(unit.state("input_1")) == 42
    assert (registered(rig), repairs(rig, "board_damaged")) == (before, [])


@WHEN
@pytest.mark.parametrize(
    ("key", "role"),
    [
        ("input_1", METER | {"unit": "Wh"}),
        ("input_1", METER | {"pulses_per_unit": 0}),
        ("input_1", METER | {"pulses_per_unit": float("nan")}),
        ("input_1", {"role": "from_a_later_release"}),
        ("input_1", {"role": "cover"}),
        ("input_1", {}),
        ("input_1", None),
        ("input_1", "meter"),
        ("relay_1", COVER | {"open_time": "long"}),
        ("relay_1", COVER | {"name": 5}),
    ],
    ids=str,
)
async def test_a_damaged_role_is_out_alone(rig, key, role, restarts):
    unit, other = await start(rig)
    before = registered(rig)

    await store(unit, restarts, channels=ROLES | {key: role})

    assert (unit.state(key), unit.state("relay_3")) == ("unavailable", "off")
    assert other.state(key) != "unavailable"
    assert registered(rig) == before
    [repair] = repairs(rig, "role_damaged")
    assert repair["faults"].replace("\\", "").startswith(key)

    await store(unit, restarts, channels=ROLES)

    assert float(unit.state("input_1")) == 42
    assert (registered(rig), repairs(rig, "role_damaged")) == (before, [])


@WHEN
@pytest.mark.parametrize("channels", [None, [], "text"])
async def test_roles_that_cannot_be_read_at_all_switch_nothing_on(
    rig, channels, restarts
):
    unit, other = await start(rig)
    before = registered(rig)

    await store(unit, restarts, channels=channels)

    assert (registered(rig), len(repairs(rig, "role_damaged"))) == (before, 1)
    assert other.state("relay_3") == "off"
    refusal = await outcome(unit.act("set_relays", turn_on=[1, 2]))
    assert (refusal, unit.on()) == ("role_damaged", [])


@pytest.mark.parametrize("close_relay", [1, 9, "2", None])
async def test_a_cover_with_no_usable_second_relay_is_damaged(rig, close_relay):
    unit = rig.board(channels={"relay_1": COVER | {"close_relay": close_relay}})
    await rig.start()

    assert len(repairs(rig, "role_damaged")) == 1
    assert await outcome(unit.act("set_relays", turn_on=[1])) == "role_damaged"


async def test_a_group_still_waits_for_a_relay_whose_role_is_damaged(rig):
    channels = {"relay_1": GROUPED | {"max_on_time": -1}, "relay_2": GROUPED}
    unit = rig.board("generic_modbus", channels=channels)
    unit.sim.switch_by_hand(1, True)
    await rig.start()

    await unit.call("switch.turn_on", "relay_2")

    unit.assert_writes({1: False}, {2: True})


async def test_the_form_mends_a_role_and_keeps_the_rest_of_it(rig):
    unit, _ = await start(rig)
    named = METER | {"name": "Heat pump", "pulses_per_unit": 800}
    await store(unit, True, channels=ROLES | {"input_1": named | {"unit": "Wh"}})

    await saved(unit, "meter", "input_1", unit="kWh")

    assert roles(unit)["input_1"].items() >= named.items()
    assert (float(unit.state("input_1")), repairs(rig, "role_damaged")) == (42, [])


async def test_an_edit_of_another_role_keeps_what_is_damaged(rig):
    damaged = {"input_1": {"role": "later", "x": [1]}, "input_99": METER}
    unit = rig.board(channels=damaged)
    await rig.start()

    await saved(unit, "switch", "relay_1", name="Lamp")
    assert roles(unit).items() > damaged.items()


async def test_the_settings_form_mends_a_board(rig):
    unit, _ = await start(rig)
    await store(unit, True, address="one")

    await (await reconfigure_board(unit)).submit(address=1)

    assert (float(unit.state("input_1")), repairs(rig, "board_damaged")) == (42, [])


async def test_the_dialog_of_an_unknown_model_says_so(rig):
    unit, _ = await start(rig)
    await store(unit, True, model="from_a_later_release")

    assert (await reconfigure_board(unit)).outcome == "board_damaged"


@WHEN
async def test_a_meter_whose_input_is_gone_keeps_its_total(rig, restarts):
    unit = rig.board("dam", relays=4, inputs=4, channels={"input_1": METER})
    await rig.start()
    await unit.call("relay_io.set_meter", "input_1", reading=42)

    await store(unit, restarts, inputs=0)
    assert repairs(rig, "role_damaged")
    await store(unit, restarts, **unit.data)

    assert float(unit.state("input_1")) == 42


@pytest.mark.parametrize(
    ("key", "fault"), [("relay_2", "channel_owned"), ("blind", "channel_gone")]
)
async def test_a_role_under_a_key_that_is_no_channel_refuses_an_edit(rig, key, fault):
    unit = rig.board(channels={"blind": COVER})
    table = BoardConfig.read("Board", unit.data, Framing.RTU).roles

    _, faults = table.edited({key: {"role": "switch"}})

    assert faults[key].key == fault
