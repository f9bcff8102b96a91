"""An action needs the right to control the entities whose relays it moves."""

from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized, UnknownUser
import pytest
from pytest_homeassistant_custom_component.common import MockUser

from tests.flows.dialog import written

ROLES = {
    "relay_3": {"role": "unused"},
    "relay_4": {"role": "fan", "speed_relays": [4, 5]},
    "input_1": {"role": "meter", "pulses_per_unit": 1, "unit": "L"},
}


@pytest.fixture
async def unit(rig):
    unit = rig.board(channels=ROLES)
    await rig.start()
    return unit


def user_of(unit, *keys):
    """Return a user who may see everything, and control just these entities."""
    user = MockUser().add_to_hass(unit.rig.hass)
    own = {unit.entity(key): {"control": True} for key in keys}
    user.mock_policy({"entities": {"all": {"read": True}, "entity_ids": own}})
    return user.id


async def act(unit, user_id, action, **data):
    if "entity_id" not in data:
        data["device_id"] = unit.device.id
    await unit.rig.hass.services.async_call(
        "relay_io", action, data, blocking=True, context=Context(user_id=user_id)
    )


@pytest.mark.parametrize(
    ("action", "data"),
    [
        ("set_relays", {"turn_on": 1}),
        ("set_relays", {"turn_off": 3}),
        ("set_mode", {"mode": "normal"}),
        ("flash_on", {"duration": 1}),
        ("flash_off", {"duration": 1}),
        ("start_pulse_output", {"high_time": 1, "low_time": 1}),
        ("stop_pulse_output", {}),
        ("set_meter", {"reading": 5}),
    ],
)
async def test_a_user_who_may_only_look_is_refused(
    unit, hass_read_only_user, action, data
):
    with pytest.raises(Unauthorized):
        await act(unit, hass_read_only_user.id, action, **data)

    assert written(unit) == []


@pytest.mark.parametrize("field", ["turn_on", "turn_off", "toggle"])
@pytest.mark.parametrize("relay", [2, 3, 5, 99])
async def test_one_relay_too_many_refuses_the_whole_call(unit, field, relay):
    data = {"turn_on": [1]}
    data[field] = [*data.get(field, ()), relay]

    with pytest.raises(Unauthorized):
        await act(unit, user_of(unit, "relay_1"), "set_relays", **data)


async def test_the_right_to_the_entities_concerned_is_enough(unit):
    user = user_of(unit, "relay_1", "relay_4")

    await act(unit, user, "set_relays", turn_on=1)
    await act(unit, user, "set_relays", turn_off=5)

    unit.assert_writes({1: True}, {5: False})


@pytest.mark.parametrize(
    ("model", "key", "data"),
    [("dam0808ta", "mode", {}), ("waveshare_relay", "relay_mode_2", {"channel": 2})],
)
async def test_a_mode_needs_the_right_to_its_own_entity(rig, model, key, data):
    unit = rig.board(model, inputs=8)
    await rig.start()

    with pytest.raises(Unauthorized):
        await act(unit, user_of(unit, "relay_2"), "set_mode", mode="toggle", **data)
    assert written(unit) == []

    await act(unit, user_of(unit, key), "set_mode", mode="toggle", **data)
    assert len(written(unit)) == 1


async def test_a_relay_with_no_entity_needs_the_right_to_all(unit):
    user = MockUser().add_to_hass(unit.rig.hass)
    user.mock_policy({"entities": {"all": {"control": True}}})

    await act(unit, user.id, "set_relays", turn_off=3)

    unit.assert_writes({3: False})


async def test_a_user_who_was_deleted_is_refused(unit):
    with pytest.raises(UnknownUser):
        await act(unit, "gone", "set_relays", turn_on=1)
