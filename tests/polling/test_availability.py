"""Boards and links that go away, and come back unaided."""

import asyncio
from unittest.mock import patch

from homeassistant.config_entries import ConfigEntryState
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
import pytest
from pytest_homeassistant_custom_component.common import async_capture_events
from serialx import SerialException

from simulator import Fault, Transport
from tests.line.test_faults import every_protocol

LINKS = [{"framing": "rtu"}, {"framing": "rtu", "network": True}, {"framing": "tcp"}]
every_link = pytest.mark.parametrize("link", LINKS, ids=["serial", "gateway", "tcp"])
gateways = pytest.mark.parametrize("link", LINKS[1:], ids=["gateway", "tcp"])


def our_log(caplog):
    return [
        record.getMessage()
        for record in caplog.records
        if record.name.startswith("custom_components") and record.levelname != "DEBUG"
    ]


def issues(rig):
    return sorted(
        issue.translation_key for issue in ir.async_get(rig.hass).issues.values()
    )


@every_protocol
@pytest.mark.parametrize("network", [False, True])
async def test_a_dead_board_goes_and_returns_alone(
    rig, caplog, model, framing, network
):
    dead, *alive = [rig.board(model, address) for address in (1, 2, 3)]
    await rig.start(framing=framing, network=network, baudrate=19200)
    await rig.settle()
    others = [unit.history("relay_1") for unit in alive]

    dead.sim.power_off()
    await asyncio.sleep(5)
    assert (dead.state("relay_1"), dead.state("connectivity")) == ("unavailable", "off")
    assert issues(rig) == []
    await asyncio.sleep(75)
    assert issues(rig) == ["board_silent"]
    dead.sim.power_on()
    await asyncio.sleep(10)

    assert (dead.state("relay_1"), dead.state("connectivity")) == ("off", "on")
    assert others == [[], []]
    assert our_log(caplog) == ["Board 1 does not answer", "Board 1 answers again"]
    await asyncio.sleep(10)
    assert issues(rig) == []


@every_protocol
async def test_a_board_that_is_dead_from_the_start_holds_nothing_up(
    rig, model, framing
):
    dead, alive = rig.board(model, 1), rig.board(model, 2)
    dead.sim.power_off()
    rig.wire(framing=framing)
    rig.add_entry()

    began = rig.now
    await rig.hass.config_entries.async_setup(rig.entry.entry_id)
    assert rig.now - began <= 1.01
    await asyncio.sleep(6)
    assert (dead.state("relay_1"), alive.state("relay_1")) == ("unavailable", "off")
    dead.sim.power_on()
    await asyncio.sleep(10)

    assert dead.state("relay_1") == "off"


@every_protocol
async def test_a_restart_shows_true_states_and_writes_nothing(rig, model, framing):
    roles = (
        {} if model == "vdo" else {"input_1": {"role": "button", "long_press": True}}
    )
    unit = rig.board(
        model, channels=roles, sim={"mode": 0} if model == "n4d8b08" else {}
    )
    unit.sim.switch_by_hand(2, True)
    if roles:
        unit.sim.set_input(1, True)
    await rig.start(framing=framing)

    await rig.reload()
    assert unit.state("relay_2") == "on"
    await asyncio.sleep(2)

    assert not roles or unit.state("input_1") == "unknown"
    assert not unit.sim.setting_writes


@every_link
async def test_a_link_that_is_gone_for_a_while_returns_unaided(rig, caplog, link):
    unit = rig.board()
    await rig.start(**link)
    coordinator = rig.entry.runtime_data

    rig.line.unplug()
    await asyncio.sleep(2)
    assert unit.state("relay_1") == "unavailable"
    with pytest.raises(HomeAssistantError, match=r"Board 1 cannot be reached"):
        await unit.act("set_relays", turn_on=[1])
    await asyncio.sleep(60)
    assert issues(rig) == ["port_gone" if link == LINKS[0] else "gateway_gone"]
    rig.line.plug_in()
    await asyncio.sleep(10)

    assert unit.state("relay_1") == "off"
    assert rig.entry.runtime_data is coordinator
    assert [line.split()[0] for line in our_log(caplog)] == ["Lost", "The"]
    await asyncio.sleep(10)
    assert issues(rig) == []


@every_link
async def test_a_port_that_is_missing_at_the_start_is_taken_up_when_it_comes(rig, link):
    unit = rig.board()
    rig.wire(**link)
    rig.line.unplug()
    await rig.start()
    assert rig.entry.state is ConfigEntryState.SETUP_RETRY

    await asyncio.sleep(200)
    assert len(issues(rig)) == 1
    rig.line.plug_in()
    await asyncio.sleep(5)

    assert unit.state("relay_1") == "off"
    assert issues(rig) == []


@gateways
async def test_a_dropped_connection_is_mended_without_a_flicker(rig, caplog, link):
    unit = rig.board()
    await rig.start(**link)
    states = unit.history("input_1")

    for _ in range(5):
        rig.line.drop_connection()
        await asyncio.sleep(3.01)

    assert rig.line.connections == 6
    assert states == our_log(caplog) == []


@gateways
async def test_a_gateway_that_drops_each_connection_counts_as_lost_once(
    rig, caplog, link
):
    unit = rig.board()
    await rig.start(**link)

    for _ in range(300):
        rig.line.drop_connection()
        await asyncio.sleep(0.1)
    assert unit.state("relay_1") == "unavailable"
    assert rig.line.connections < 20
    await asyncio.sleep(10)

    assert unit.state("relay_1") == "off"
    assert len(our_log(caplog)) == 2


@gateways
async def test_a_gateway_that_goes_silent_gets_a_new_connection(rig, link):
    unit = rig.board()
    await rig.start(**link)

    rig.line.freeze()
    await asyncio.sleep(10)

    assert rig.line.connections == 2
    assert unit.state("relay_1") == "off"


@gateways
async def test_a_socket_with_an_unanswered_write_is_closed_before_the_command_ends(
    rig, link
):
    unit = rig.board()
    await rig.start(**link)
    rig.line.freeze()

    with pytest.raises(HomeAssistantError):
        await unit.call("relay_io.flash_on", "relay_1", duration=1)

    assert rig.line.connections == 2
    await rig.settle()
    # The flash never arrives, but it went on the wire.
    unit.assert_writes({1: False})


async def test_many_corrupt_replies_raise_an_issue_that_clears_itself(rig):
    unit = rig.board()
    await rig.start()
    await rig.enable(unit, "corrupt_replies", "timeouts")

    rig.line.fault_kinds, rig.line.fault_rate = [Fault.FLIPPED_REPLY], 0.1
    await asyncio.sleep(40)
    assert issues(rig) == ["noisy_line"]
    rig.line.clear_faults()
    await asyncio.sleep(30)

    assert issues(rig) == []
    assert int(unit.state("corrupt_replies")) == rig.line.faults[Fault.FLIPPED_REPLY]
    assert unit.state("timeouts") == "0"


async def test_a_bank_that_stops_answering_goes_unavailable_alone(rig):
    unit = rig.board()
    await rig.start()

    rig.line.fail_next(Fault.EXCEPTION, when=lambda frame: frame[1] == 2, times=10_000)
    await asyncio.sleep(5)
    assert (unit.state("input_1"), unit.state("relay_1")) == ("unavailable", "off")
    rig.line.clear_faults()
    await asyncio.sleep(5)

    assert unit.state("input_1") == "off"


async def test_a_vdo_whose_version_we_cannot_read_works_all_the_same(rig):
    unit = rig.board("vdo")
    rig.wire()
    rig.line.fail_next(Fault.LOST_REPLY, when=lambda frame: b"99" in frame, times=1000)
    await rig.start()

    unit.sim.power_off()
    await asyncio.sleep(10)
    unit.sim.power_on()
    await asyncio.sleep(10)

    assert unit.state("relay_1") == "off"


async def test_a_dead_vdo_does_not_hold_up_the_reads_of_another(rig):
    dead, alive = rig.board("vdo", 1), rig.board("vdo", 2)
    await rig.start()
    dead.sim.power_off()
    await rig.reload()
    await asyncio.sleep(10)

    for _ in range(30):
        began = rig.now
        await alive.call("switch.toggle", "relay_1")
        assert rig.now - began < 0.7
        await asyncio.sleep(0.3)

    alive.assert_writes(*[{1: True}, {1: False}] * 15)


async def test_a_port_that_fails_at_a_write_is_opened_anew(rig):
    unit = rig.board()
    await rig.start()

    with patch.object(Transport, "write", side_effect=SerialException):
        await asyncio.sleep(0.06)
    await asyncio.sleep(3)

    assert rig.line.connections > 1
    assert unit.state("input_1") == "off"


@pytest.mark.parametrize(
    ("what", "away", "link"),
    [
        ("board", 10, LINKS[0]),
        ("board", 75, LINKS[0]),
        ("board", 10, LINKS[1]),
        ("link", 10, LINKS[0]),
        ("link", 60, LINKS[2]),
    ],
)
async def test_what_comes_and_goes_gets_a_few_lines_and_one_repair(
    rig, caplog, what, away, link
):
    unit = rig.board()
    await rig.start(options={"input_interval": 1000}, **link)
    go, come = unit.sim.power_off, unit.sim.power_on
    if what == "link":
        go, come = rig.line.unplug, rig.line.plug_in

    async def come_and_go(times):
        for _ in range(times):
            go()
            await asyncio.sleep(away)
            come()
            await asyncio.sleep(20)

    await come_and_go(4)
    changes = async_capture_events(rig.hass, ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED)
    await come_and_go(5)

    assert len(our_log(caplog)) == 7
    assert "comes and goes" in our_log(caplog)[-1]
    assert issues(rig) == [f"{what}_comes_and_goes"]
    assert {event.data["action"] for event in changes} <= {"update"}


async def test_an_hour_of_calm_ends_that(rig, caplog):
    unit = rig.board(inputs=0, model="dam")
    await rig.start()

    for rest, repairs in [(20, 0), (20, 0), (20, 0), (20, 1), (3620, 0), (20, 0)]:
        caplog.clear()
        unit.sim.power_off()
        await asyncio.sleep(20)
        unit.sim.power_on()
        await asyncio.sleep(rest)
        assert len(issues(rig)) == repairs

    assert our_log(caplog) == ["Board 1 does not answer", "Board 1 answers again"]
