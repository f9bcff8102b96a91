"""Our actions: what they do, what they take, and what they refuse."""

from pathlib import Path

from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr, entity_registry as er
from homeassistant.helpers.selector import validate_selector
from homeassistant.util.yaml import load_yaml
import pytest

from custom_components.relay_io import services
from simulator import is_write
from tests.outputs.test_relays import every_board, moves

METER = {"role": "meter", "pulses_per_unit": 1000, "unit": "kWh"}
COVER = {"role": "cover", "close_relay": 5, "open_time": 9, "close_time": 9}
ROLES = {
    "relay_2": {"role": "switch", "max_on_time": 60},
    "relay_4": COVER,
    "input_1": METER,
}


@every_board
@pytest.mark.parametrize(("action", "on"), [("flash_on", True), ("flash_off", False)])
async def test_a_flash_returns_at_its_start_and_ends_on_time(
    rig, model, framing, action, on
):
    unit = rig.board(model)
    unit.sim.switch_by_hand(2, not on)
    unit.sim.moves.clear()
    await rig.start(framing=framing)
    history = unit.history("relay_2")

    await unit.call(f"relay_io.{action}", "relay_2", duration=2)
    assert history == ["on" if on else "off"]
    await rig.settle(2.6)

    assert moves(unit) == [(2, on), (2, not on)]
    first, last = unit.sim.moves
    assert last.time - first.time == pytest.approx(2, abs=0.1)
    assert history == (["on", "off"] if on else ["off", "on"])
    unit.assert_writes(*unit.run_start(2, 2, on), *unit.run_end(2, 2, on))


async def test_the_manuals_flash_is_on_the_wire(rig):
    unit = rig.board(address=254)
    await rig.start()

    await unit.call("relay_io.flash_on", "relay_1", duration=1)

    assert bytes.fromhex("FE 10 00 03 00 02 04 00 04 00 0A 41 6B") in rig.line.requests
    unit.assert_writes(("flash_on", 1, 1))


@every_board
async def test_set_relays_leaves_the_others_alone(rig, model, framing):
    unit = rig.board(model)
    for relay in (2, 3):
        unit.sim.switch_by_hand(relay, True)
    await rig.start(framing=framing)
    # Not yet polled: a toggle must go by the board, and not by the entity.
    unit.sim.switch_by_hand(5, True)
    unit.sim.moves.clear()

    await unit.act("set_relays", turn_on=[1], turn_off=[3], toggle=[4, 5])

    assert [unit.state(f"relay_{n}") for n in range(1, 6)] == [
        *("on", "on", "off", "on", "off")
    ]
    assert sorted(moves(unit)) == [(1, True), (3, False), (4, True), (5, False)]
    if model in ("damt3232m", "m610", "vdo"):
        unit.assert_writes({1: True, 3: False, 4: True, 5: False})
    elif model in ("r421a08", "n4d8b08", "generic_modbus"):
        unit.assert_writes({3: False}, {5: False}, {1: True}, {4: True})
    else:
        unit.assert_writes({3: False, 4: True}, {5: False}, {1: True})


async def test_durations_as_people_type_them(rig):
    unit = rig.board()
    await rig.start()
    typed = [
        *((0.1, 0.1), (3276.7, 3276.7), (0.1 + 0.2, 0.3), (1.26, 1.3), (" 2 ", 2)),
        *(("1,5", 1.5), ("500 ms", 0.5), ("2min", 120), ("00:01:30", 90)),
        ({"minutes": 1, "seconds": 5}, 65),
    ]

    for duration, seconds in typed:
        await unit.call("relay_io.flash_on", "relay_1", duration=duration)
        unit.assert_writes(("flash_on", 1, seconds))
        unit.sim.switch_by_hand(1, False)
        await rig.settle()


async def test_relay_lists_as_people_type_them(rig):
    unit = rig.board("damt3232m")
    await rig.start()
    typed = [(3, [3]), (["1", 2.0, 1], [1, 2]), ("4, 6 - 8;32", [4, 6, 7, 8, 32])]

    for relays, numbers in typed:
        await unit.act("set_relays", turn_on=relays, turn_off=None, toggle=[])
        unit.assert_writes(dict.fromkeys(numbers, True))


@pytest.mark.parametrize(
    ("mode", "number", "shown"),
    [
        (" Paired-Follow ", 4, "paired_follow"),
        ("paired toggle", 5, "paired_toggle"),
        (3, 3, "interlock"),
        ("12", 12, "unknown"),
    ],
)
async def test_modes_by_name_or_by_raw_number(rig, mode, number, shown):
    unit = rig.board()
    await rig.start()

    await unit.act("set_mode", mode=mode)

    assert (unit.sim.mode, unit.state("mode")) == (number, shown)


async def test_a_reading_as_people_type_it(rig):
    unit = rig.board(channels={"input_1": METER})
    await rig.start()

    await unit.call("relay_io.set_meter", "input_1", reading="12 345,6")

    assert unit.state("input_1") == "12345.6"


async def test_a_board_may_be_named_as_a_target_or_by_a_channels_device(rig):
    unit = rig.board(channels={"input_1": METER})
    await rig.start()
    child = er.async_get(rig.hass).async_get(unit.entity("input_1")).device_id

    # A script's `target` arrives as a list.
    for relay, device_id in enumerate(
        ([unit.device.id], f" {unit.device.id}", child), 1
    ):
        await rig.call("relay_io.set_relays", device_id=device_id, turn_on=relay)
        unit.assert_writes({relay: True})


async def test_a_whole_device_as_target_means_what_fits_the_action(rig):
    unused = {f"relay_{n}": {"role": "unused"} for n in range(3, 18)}
    unit = rig.board("m610", channels=unused)
    counting = rig.board("damt3232m", 2, channels={"input_1": METER})
    await rig.start()

    await unit.act("flash_on", duration=10)
    await counting.act("set_meter", reading=5)

    assert (unit.on(), unit.sim.lamp) == ([1, 2], False)
    assert counting.state("input_1") == "5.0"
    await rig.settle(15)
    assert unit.on() == []
    unit.assert_writes({1: True, 2: True}, {1: False, 2: False})


# By model: the action, its entity's key if it has one, its data, and what it is told.
REFUSALS = {
    "dam0808ta": [
        *(
            (action, "relay_1", {"duration": duration}, "from 0.1 to 3276.7 seconds")
            for action in ("flash_on", "flash_off")
            for duration in (0, 0.09, -1, 3276.8, "1 h")
        ),
        *(
            ("flash_on", "relay_1", {"duration": duration}, "in duration is not a time")
            for duration in ("soon", "", None, True, float("nan"), [1], {"weeks": 1})
        ),
        ("flash_on", "relay_2", {"duration": 61}, "maximum on-time of 60 seconds"),
        ("flash_off", "relay_2", {"duration": 1}, "Relay 2 of Board 1 .* be off"),
        ("set_relays", None, {}, "at least one relay of Board 1"),
        ("set_relays", None, {"turn_on": [1, 9]}, "Board 1 has no relay 9. It has 8"),
        ("set_relays", None, {"toggle": 0}, "has no relay 0"),
        ("set_relays", None, {"turn_on": [1, 5]}, "Relay 5 of Board 1 .* a cover"),
        ("set_relays", None, {"turn_on": "1-3", "toggle": 3}, "Relay 3 .* than one"),
        ("set_relays", None, {"turn_on": 1, "turn_off": "all"}, '"all" in turn_off'),
        ("set_relays", None, {"turn_on": [1.5]}, "not a list of relay numbers"),
        (
            "set_mode",
            None,
            {"mode": "toggle_on_edge"},
            "Its work modes are: normal, follow",
        ),
        ("set_mode", None, {"mode": False}, 'no work mode "False"'),
        ("set_mode", None, {"mode": 65536}, "from 0 to 65535"),
        ("set_mode", None, {"mode": "normal", "channel": 1}, "Leave the channel out"),
        ("set_mode", None, {"mode": "toggle"}, "could switch relay 4"),
        ("set_mode", None, {"mode": "follow"}, "could switch relay 2"),
        ("stop_pulse_output", "relay_1", {}, "Board 1 has no pulse output"),
        ("set_meter", "input_1", {"reading": -1}, "from 0 to 1000000000000"),
        ("set_meter", "input_1", {"reading": "lots"}, '"lots" in reading'),
    ],
    "damt3232m": [
        ("set_mode", None, {"mode": "normal"}, "Board 1 has no work modes"),
        ("set_meter", "analog_input_1", {"reading": 1}, "input_1 is not a meter"),
    ],
    "dam_e3025": [
        ("flash_on", "watchdog", {"duration": 1}, "watchdog is not a relay"),
        ("stop_pulse_output", "safe_state_1", {}, "is not a relay"),
        *(
            ("start_pulse_output", key, {"high_time": 1, "low_time": low}, message)
            for key, low, message in (
                ("relay_1", 0, "from 0.001 to 65.535 seconds"),
                ("relay_1", 66, "from 0.001 to 65.535 seconds"),
                ("relay_1", "x", "in low_time is not a time"),
                ("relay_2", 1, "maximum on-time"),
            )
        ),
    ],
    "n4d8b08": [("set_mode", None, {"mode": 5}, 'no work mode "5"')],
    "waveshare_relay": [
        ("set_mode", None, {"mode": "follow"}, "Give a channel from 1 to 8"),
        ("set_mode", None, {"mode": "follow", "channel": 9}, "from 1 to 8"),
        ("set_mode", None, {"mode": "follow", "channel": "x"}, '"x" in channel'),
        ("set_mode", None, {"mode": "interlock", "channel": 1}, "no work mode"),
    ],
    "waveshare_analog": [("set_relays", None, {"toggle": 1}, "has no relay 1")],
}


@pytest.mark.parametrize("model", REFUSALS)
async def test_a_refusal_names_its_cause_and_sends_nothing(rig, model):
    counts = {"inputs": 8} if model == "waveshare_relay" else {}
    framing = "tcp" if model == "dam_e3025" else "rtu"
    unit = rig.board(model, channels=ROLES, **counts)
    await rig.start(framing=framing)

    for action, key, data, message in REFUSALS[model]:
        target = (
            {"entity_id": unit.entity(key)} if key else {"device_id": unit.device.id}
        )
        with pytest.raises(ServiceValidationError, match=message) as caught:
            await rig.call(f"relay_io.{action}", **target, **data)
        assert caught.value.translation_domain == "relay_io"
    await rig.settle()

    assert not [frame for frame in rig.line.requests if is_write(frame, framing)]


async def test_a_device_that_is_no_running_board_is_refused(rig):
    unit = rig.board()
    await rig.start()
    board = unit.device

    async def refusal(device_id):
        with pytest.raises(ServiceValidationError) as caught:
            await rig.call("relay_io.set_relays", device_id=device_id, turn_on=1)
        return caught.value.translation_key

    assert dr.async_get(rig.hass).async_get(board.via_device_id).name == "Bus"
    assert await refusal(board.via_device_id) == "not_a_board"
    assert await refusal("nothing") == "service_device_not_found"
    await rig.hass.config_entries.async_unload(rig.entry.entry_id)
    assert await refusal(board.id) == "service_config_entry_not_loaded"


async def test_the_action_editor_has_a_selector_for_every_field(rig):
    rig.board()
    await rig.start()

    actions = load_yaml(Path(services.__file__).with_suffix(".yaml"))

    assert (
        actions.keys() == rig.hass.services.async_services_for_domain("relay_io").keys()
    )
    assert {
        name: [
            field
            for field, traits in action.get("fields", {}).items()
            if validate_selector(traits["selector"])
        ]
        for name, action in actions.items()
    } == {
        "check_board": ["device_id", "relay"],
        "export_channels": ["config_entry_id"],
        "import_channels": ["config_entry_id", "csv", "dry_run"],
        "flash_on": ["duration"],
        "flash_off": ["duration"],
        "set_mode": ["device_id", "mode", "channel"],
        "set_relays": ["device_id", "turn_on", "turn_off", "toggle"],
        "start_pulse_output": ["high_time", "low_time"],
        "stop_pulse_output": [],
        "set_meter": ["reading"],
    }
