"""Every move has its cause in the real logbook, on the thing's own entity."""

import asyncio
from datetime import timedelta
from unittest.mock import Mock

from homeassistant.components.logbook.helpers import async_determine_event_types
from homeassistant.components.logbook.processor import EventProcessor
from homeassistant.core import Context
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
import pytest

from simulator import GateDrive, ImpulseRelay
from tests.outputs.support import COVER, FULL_RUN, PULSE, limited, outcome, spans
from tests.policy.support import GATE, IMPULSE_LIGHT, control, cut_power
from tests.roles.books import Books
from tests.roles.test_controls import press
from tests.roles.test_on_board import toggles

SWITCH = {"role": "switch"}


@pytest.fixture
def mock_recorder_before_hass(recorder_db_url):
    """Have the database chosen before Home Assistant is built."""


class Logbook:
    def __init__(self, rig, recorder, user):
        self._rig, self._recorder, self._user = rig, recorder, user
        self._books = Books(rig, recorder, None)

    async def use(self, unit, action, key, **data):
        """Call an action as a person."""
        await self._rig.hass.services.async_call(
            *action.split("."),
            {"entity_id": unit.entity(key), **data},
            blocking=True,
            context=Context(user_id=self._user.id),
        )

    async def read(self, unit, key="relay_1"):
        """Return each entry of an entity's own page, as "what: why"."""
        hass, entity_ids = self._rig.hass, [unit.entity(key)]
        await self._books.wait_for_recorder()
        types = async_determine_event_types(hass, entity_ids, None)
        now, day = dt_util.utcnow(), timedelta(days=1)
        entries = await self._recorder.async_add_executor_job(
            EventProcessor(hass, types, entity_ids).get_events, now - day, now + day
        )
        return [
            f"{entry.get('state') or entry['message']}: {self._cause(entry)}"
            for entry in entries
        ]

    def _cause(self, entry):
        is_user = entry.get("context_user_id") == self._user.id
        return "Person" if is_user else entry.get("context_name")


@pytest.fixture
async def logbook(recorder_mock, rig, hass_admin_user):
    hass = rig.hass
    hass.config.components.add("frontend")
    hass.config.components.add("http")
    hass.http = Mock()
    assert await async_setup_component(hass, "logbook", {})
    # With it, the panel would want its page served.
    hass.config.components.remove("frontend")
    return Logbook(rig, recorder_mock, hass_admin_user)


async def test_a_move_never_has_an_earlier_actions_context(logbook, rig):
    float_switch = control("active", "turn_on", "relay_1") | {"name": "Float"}
    unit = rig.board(channels={"relay_1": SWITCH, "input_1": float_switch})
    await rig.start()

    await logbook.use(unit, "switch.turn_off", "relay_1")
    unit.sim.set_input(1, True)
    await rig.settle()
    await logbook.use(unit, "switch.turn_on", "relay_1")
    unit.sim.switch_by_hand(1, False)
    await rig.settle(2)
    await logbook.use(unit, "switch.turn_on", "relay_1")

    assert await logbook.read(unit) == [
        "on: Float",
        "off: Switching at the board",
        "on: Person",
    ]
    unit.assert_writes({1: False}, *[{1: True}] * 3)


@pytest.mark.parametrize("model", ["dam0808ta", "wb_mr6c"])
async def test_a_press_that_the_board_carries_out_is_the_cause(logbook, rig, model):
    unit = rig.board(model, channels={"input_1": toggles(1) | {"name": "Door"}})
    await rig.start()
    await rig.settle(4)

    await press(unit, wait=2)
    unit.sim.switch_by_hand(1, False)
    await rig.settle(2)

    assert await logbook.read(unit) == ["on: Door", "off: Switching at the board"]


@pytest.mark.parametrize("model", ["dam", "generic_modbus"])
async def test_guards_timers_and_leaders(logbook, rig, model):
    grouped = SWITCH | {"interlock": "Pumps"}
    roles = {"relay_1": limited(3) | {"name": "Zone"}, "relay_2": grouped}
    roles |= {"relay_3": grouped, "relay_4": SWITCH | {"follows": ["relay_1"]}}
    unit = rig.board(model, channels=roles)
    await rig.start()

    for key in ("relay_1", "relay_2", "relay_3"):
        await logbook.use(unit, "switch.turn_on", key)
    await logbook.use(unit, "relay_io.flash_on", "relay_5", duration=1)
    await rig.settle(5)

    assert [await logbook.read(unit, f"relay_{n}") for n in (1, 2, 4, 5)] == [
        ["on: Person", "off: Maximum on-time"],
        ["on: Person", "off: Interlock"],
        ["on: Leader: Zone", "off: Leader: Zone"],
        ["on: Person", "off: Timer"],
    ]
    on_board = model == "dam"
    unit.assert_writes(
        *unit.run_start(1, 3),
        *unit.run_end(1, 3),
        *({2: True}, {2: False}, {3: True}),
        ("flash_on", 4, pytest.approx(6, abs=0.3)) if on_board else {4: True},
        {4: False},
        *unit.run_start(5, 1),
        *unit.run_end(5, 1),
        any_order=True,
    )


async def test_an_automation_and_a_restore(logbook, rig):
    unit = rig.board("vdo", restore_outputs=True)
    await rig.start()
    action = {"action": "switch.turn_on", "entity_id": unit.entity("relay_1")}
    trigger = {"trigger": "event", "event_type": "dusk"}
    automation = {"alias": "Evening", "triggers": trigger, "actions": action}
    await async_setup_component(rig.hass, "automation", {"automation": automation})

    rig.hass.bus.async_fire("dusk")
    await rig.settle(3)
    await cut_power(unit, 10)
    await rig.settle(20)

    first, *_, last = await logbook.read(unit)
    assert (first, last) == ("on: Evening", "on: Restore outputs")
    unit.assert_writes({1: True}, {1: True})


async def test_a_fail_safe_that_has_run_out(logbook, rig):
    unit = rig.board(channels={"relay_1": SWITCH | {"fail_safe": 10}})
    await rig.start()
    await logbook.use(unit, "switch.turn_on", "relay_1")

    rig.host.stall(15)
    await rig.settle(3)

    assert await logbook.read(unit) == ["on: Person", "off: Fail-safe"]
    unit.assert_writes(("flash_on", 1, 10))


async def test_a_cover_that_a_lock_brings_in(logbook, rig):
    cover = COVER | {"locks": [{"by": "input_1", "hold": "close"}]}
    wind = {"role": "contact", "name": "Wind"}
    unit = rig.board(channels={"relay_1": cover, "input_1": wind})
    await rig.start()

    await logbook.use(unit, "cover.open_cover", "relay_1")
    await rig.settle(15)
    unit.sim.set_input(1, True)
    await rig.settle(15)

    assert await logbook.read(unit) == [
        *("opening: Person", "open: Person"),
        *("closing: Lock: Wind", "closed: Lock: Wind"),
    ]
    unit.assert_writes(("flash_on", 1, FULL_RUN), ("flash_on", 2, FULL_RUN))


async def test_a_run_that_is_taken_over_arrives_with_the_newer_cause(logbook, rig):
    cover = COVER | {"locks": [{"by": "input_1", "hold": "close"}]}
    unit = rig.board(channels={"relay_1": cover})
    await rig.start()
    await logbook.use(unit, "cover.open_cover", "relay_1")
    await rig.settle(15)

    await logbook.use(unit, "cover.set_cover_position", "relay_1", position=50)
    unit.sim.set_input(1, True)
    await rig.settle(15)

    *_, start, end = await logbook.read(unit)
    assert (start, end) == ("closing: Person", "closed: Lock: Board 1 Input 1")
    to_the_end = ("flash_on", 2, pytest.approx(FULL_RUN, abs=0.3))
    unit.assert_writes(("flash_on", 1, FULL_RUN), ("flash_on", 2, 5), to_the_end)


async def test_a_dimmer_has_the_cause_of_its_relay(logbook, rig):
    dimmer = {"role": "dimmer", "signal": "0-10V", "relay": "relay_1"}
    roles = {"relay_1": SWITCH, "analog_output_1": dimmer}
    unit = rig.board("damt3232m", channels=roles)
    await rig.start()

    await logbook.use(unit, "light.turn_on", "analog_output_1")
    await logbook.use(unit, "switch.turn_off", "relay_1")

    assert await logbook.read(unit, "analog_output_1") == ["on: Person", "off: Person"]
    unit.assert_writes({1: True}, {1: False})


async def test_an_impulse_light_and_a_pulse(logbook, rig):
    bell = control("press", "turn_on", "relay_3", role="button") | {"name": "Bell"}
    roles = {"relay_1": IMPULSE_LIGHT, "relay_3": PULSE, "input_1": bell}
    unit = rig.board(channels=roles)
    lamp = rig.load(ImpulseRelay, unit, 1, unit, 2)
    await rig.start()

    await logbook.use(unit, "light.turn_on", "relay_1")
    await rig.settle()
    lamp.pulse()
    unit.sim.press(1)
    await rig.settle(2)

    assert await logbook.read(unit) == [
        "on: Person",
        "off: Something outside Home Assistant",
    ]
    assert await logbook.read(unit, "relay_3") == ["Sent a pulse: Bell"]
    unit.assert_writes(("flash_on", 1, 0.4), ("flash_on", 3, 0.5))


def workshop():
    stop = {"by": "input_4", "hold": "turn_off"}
    pump = SWITCH | {"locks": [stop, {"by": "input_3", "hold": "turn_off"}]}
    pump |= {"interlock": "Pumps", "fail_safe": 600}
    level = control("active", "turn_on", "relay_3") | {"name": "Pit full"}
    key = control("press", "open", "relay_1", role="button") | {"name": "Yard key"}
    return {
        "relay_1": GATE | {"travel_time": 10},
        "relay_2": SWITCH | {"min_off_time": 180, "locks": [stop]},
        "relay_3": pump,
        "relay_4": pump,
        "input_1": key,
        "input_3": {"role": "contact", "name": "Tank dry"},
        "input_4": {"role": "contact", "name": "Stop"},
        "input_5": level,
    }


async def test_the_workshop_needs_no_automation(logbook, rig):
    unit = rig.board(channels=workshop())
    rig.load(GateDrive, unit, 1, unit, 2)
    await rig.start()
    await rig.enable(unit, "relay_2_hours", "relay_3_hours")

    async def work(number, level, seconds):
        unit.sim.set_input(number, level)
        await rig.settle(seconds)

    async def try_to_start(*relays):
        keys = (f"relay_{relay}" for relay in relays)
        return [await outcome(logbook.use(unit, "switch.turn_on", k)) for k in keys]

    await work(5, True, 36)
    await work(3, True, 1)
    assert await try_to_start(3, 4, 2) == ["locked", "locked", None]
    await work(3, False, 72)
    await work(4, True, 2)
    await rig.crash()
    await rig.start()
    await work(5, False, 1)
    await work(5, True, 1)
    assert await try_to_start(2, 3, 4) == ["locked"] * 3
    await work(4, False, 1)
    assert await try_to_start(2) == ["resting"]
    unit.sim.press(1)
    await asyncio.sleep(15)

    assert [len(spans(unit, relay)) for relay in (1, 2, 3, 4)] == [1, 1, 1, 0]
    hours = [float(unit.state(f"relay_{relay}_hours")) for relay in (2, 3)]
    assert hours == pytest.approx([0.02, 0.01], abs=0.001)
    pump, gate = await logbook.read(unit, "relay_3"), await logbook.read(unit)
    assert pump[-4:-2] == ["on: Pit full", "off: Lock: Tank dry"]
    assert sorted(gate[-3:]) == [
        f"{what}: Yard key" for what in ("Sent a pulse", "open", "opening")
    ]
    unit.assert_writes(
        *(("flash_on", 3, 600), {3: False}),
        *({2: True}, {2: False}),
        ("flash_on", 1, 0.5),
    )
