"""Pulse and unused channels, and the devices and names that roles bring."""

from homeassistant.helpers import device_registry as dr, entity_registry as er
import pytest

GATE = {"role": "pulse", "duration": 0.5}
METER = {"role": "meter", "pulses_per_unit": 1000, "unit": "kWh"}
SCALED = {"role": "scaled", "signal": "4-20mA", "low": 0, "high": 10}


def children(rig):
    registry = dr.async_get(rig.hass)
    entries = dr.async_child_entries_for_config_entry(registry, rig.entry.entry_id)
    return {child.name: child for child in entries}


def device_id(unit, key):
    return er.async_get(unit.rig.hass).async_get(unit.entity(key)).device_id


async def set_roles(unit, **channels):
    entry = unit.rig.entry
    unit.rig.hass.config_entries.async_update_subentry(
        entry, entry.subentries[unit.id], data=unit.data | {"channels": channels}
    )
    await unit.rig.settle()


@pytest.mark.parametrize(
    ("model", "writes"),
    [("dam0808ta", [("flash_on", 3, 0.5)]), ("vdo", [{3: True}, {3: False}])],
)
async def test_a_pulse_button_closes_its_relay_for_a_moment(rig, model, writes):
    unit = rig.board(model, channels={"relay_3": GATE})
    await rig.start()
    history = unit.history("relay_3")

    await unit.call("button.press", "relay_3")
    assert unit.on() == [3]
    await rig.settle(2)

    closed, opened = unit.sim.moves
    assert opened.time - closed.time == pytest.approx(0.5, abs=0.1)
    assert len(history) == 1
    unit.assert_writes(*writes)


async def test_a_pulse_button_comes_and_goes_with_its_board(rig):
    unit = rig.board(channels={"relay_3": GATE})
    await rig.start()
    history = unit.history("relay_3")

    for change in (unit.sim.power_off, unit.sim.power_on):
        change()
        await rig.settle(6)

    assert history == ["unavailable", "unknown"]


async def test_unused_channels_have_no_entity_and_no_device(rig):
    keys = ("relay_8", "input_8", "analog_input_8", "analog_output_2")
    unit = rig.board("damt3232m")
    await rig.start()

    await set_roles(unit, **dict.fromkeys(keys, {"role": "unused"}))  # noqa: RUF024

    assert [unit.entity(key) for key in keys] == [None] * 4
    assert not children(rig)


async def test_inputs_that_are_all_unused_are_seldom_read(rig):
    unused = {f"input_{n}": {"role": "unused"} for n in range(1, 9)}
    rig.board(channels=unused)
    await rig.start()

    await rig.settle(20)

    assert sum(frame[1] == 0x02 for frame in rig.line.requests) == 1


async def test_a_channel_with_a_role_is_a_child_device_that_names_its_entities(rig):
    channels = {
        "relay_1": GATE | {"name": "Gate"},
        "input_1": METER | {"name": "Heat pump"},
        "input_2": {"role": "button", "name": "Bell"},
        "input_3": {"role": "contact", "device_class": "door", "name": "Back door"},
        "analog_input_1": SCALED | {"name": "Tank"},
    }
    unit = rig.board("damt3232m", channels=channels)
    await rig.start()

    named = {
        "relay_1": ("Gate", "Gate"),
        "input_1": ("Heat pump", "Heat pump"),
        "input_1_rate": ("Heat pump", "Heat pump Power"),
        "input_2": ("Bell", "Bell"),
        "input_3": ("Back door", "Back door"),
        "analog_input_1": ("Tank", "Tank"),
        "analog_input_1_fault": ("Tank", "Tank Loop fault"),
    }
    devices = {child.id: name for name, child in children(rig).items()}
    assert {
        key: (devices[device_id(unit, key)], unit.full_state(key).name) for key in named
    } == named
    assert {c.parent_device_id for c in children(rig).values()} == {unit.device.id}
    assert unit.entity("relay_1") == "button.board_1_gate"


async def test_a_role_with_no_name_is_named_after_its_channel(rig):
    unit = rig.board(channels={"input_2": {"role": "button"}})
    await rig.start()

    (name,) = children(rig)
    assert name.lower().endswith("input 2")
    assert unit.full_state("input_2").name == name


async def test_a_change_of_role_leaves_nothing_behind(rig):
    unit = rig.board(channels={"input_1": METER | {"name": "Oven"}})
    await rig.start()
    old = [unit.entity("input_1"), unit.entity("input_1_rate")]
    dr.async_get(rig.hass).async_update_child_device(
        children(rig)["Oven"].id, area_id="kitchen"
    )

    await set_roles(unit, input_1={"role": "contact", "name": "Hatch"})
    assert [rig.hass.states.get(entity_id) for entity_id in old] == [None, None]
    assert unit.full_state("input_1").domain == "binary_sensor"
    assert children(rig)["Hatch"].area_id == "kitchen"

    await set_roles(unit)
    assert not children(rig)
    assert device_id(unit, "input_1") == unit.device.id
    assert unit.full_state("input_1").name == "Board 1 Input 1"


async def test_a_role_on_a_channel_that_the_board_lacks_is_ignored(rig):
    unit = rig.board("dam", relays=4, channels={"relay_5": GATE})
    await rig.start()

    assert (unit.entity("relay_5"), unit.state("relay_4")) == (None, "off")
