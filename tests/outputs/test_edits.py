"""Edits to a board while its relays are on."""

import asyncio

import pytest

from tests.flows.dialog import reconfigure_board, stored
from tests.outputs.support import (
    COVER,
    FULL_RUN,
    PULSE,
    assert_offs,
    assert_started,
    edit,
    lengths,
    limited,
    on_links,
    opened_at,
    repairs,
    spans,
    start_board,
    start_line,
)


@on_links("generic_modbus", "generic_modbus/storing", "dam", "r421a08", "vdo", "m610")
@pytest.mark.parametrize(
    ("role", "action", "data"),
    [
        (None, "relay_io.flash_on", {"duration": FULL_RUN}),
        (limited(FULL_RUN), "switch.turn_on", {}),
        (COVER, "cover.open_cover", {}),
    ],
    ids=["flash", "maximum on-time", "cover"],
)
async def test_a_run_ends_on_its_own_board_before_the_address_changes(
    rig, model, link, role, action, data
):
    unit = rig.board(model, channels={"relay_1": role} if role else {})
    other = rig.board(model, 2)
    await start_line(rig, link, units=[unit])
    if role is None:
        other.sim.switch_by_hand(1, True)
    await unit.call(action, "relay_1", **data)

    edited_at = rig.now
    await edit(unit, address=2)
    await asyncio.sleep(FULL_RUN + 5)

    assert_offs(unit, 0, 1, [2])
    assert_started(unit, FULL_RUN)
    assert_offs(unit, 1, 4, (1, 2))
    assert opened_at(unit) - edited_at <= 0.2
    assert other.on() == ([] if role else [1])
    assert not repairs(rig, "off_abandoned")


@pytest.mark.parametrize(
    "change", [{"first_relay": 4}, {"relays": 2}, {"relays": 16}], ids=str
)
async def test_a_run_ends_before_the_relays_are_numbered_anew(rig, change):
    unit = await start_board(rig, "generic_modbus", sim={"relays": 16})
    unit.sim.switch_by_hand(7, True)
    await unit.call("relay_io.flash_on", "relay_3", duration=20)

    await edit(unit, **change)
    assert unit.on() == [7]
    await asyncio.sleep(25)

    unit.assert_writes({3: True}, {3: False})


async def test_the_on_that_ends_a_pause_does_not_reach_another_board(rig):
    unit, other = rig.board("generic_modbus"), rig.board("generic_modbus", 2)
    await rig.start([unit])
    await unit.call("relay_io.flash_off", "relay_1", duration=10)

    await edit(unit, address=2)
    await asyncio.sleep(15)

    unit.assert_writes({1: False})
    assert other.on() == []


async def test_an_edit_of_one_board_leaves_anothers_run_alone(rig):
    unit, edited = rig.board("generic_modbus"), rig.board("generic_modbus", 2)
    await rig.start()
    await unit.call("relay_io.flash_on", "relay_1", duration=10)

    await edit(edited, relays=4)
    await asyncio.sleep(15)

    unit.assert_writes({1: True}, {1: False})
    assert lengths(unit) == pytest.approx([10], abs=0.06)


async def change_address(unit, address):
    dialog = await reconfigure_board(unit, "address")
    await dialog.submit(address=address)
    return (await dialog.submit()).outcome


@on_links("dam", "waveshare_relay", "dam/tcp", "waveshare_relay/tcp")
@pytest.mark.parametrize("by_key", [False, True])
async def test_a_run_follows_its_board_to_the_address_that_we_gave_it(
    rig, model, link, by_key
):
    unit = await start_board(rig, model, link, limited(30))
    if by_key:
        unit.sim.switch_by_hand(1, True)
        await asyncio.sleep(2)
        unit.assert_repeated_writes(("flash_on", 1, pytest.approx(30, abs=0.2)), 0, 1)
    else:
        await unit.call("switch.turn_on", "relay_1")
        assert_started(unit, 30)

    assert await change_address(unit, 9) == "address_changed"
    await asyncio.sleep(40)

    assert_offs(unit, 0, 1)
    assert (unit.sim.address, stored(unit)["address"]) == (9, 9)
    assert 29.9 <= lengths(unit)[0] <= 31
    assert not repairs(rig, "off_abandoned")


@pytest.mark.parametrize("seconds", [8, 60], ids=["due meanwhile", "due later"])
async def test_a_run_follows_its_board_through_the_power_cycle(rig, seconds):
    """The board keeps its relay, loses its timer, and returns at another address."""
    unit = await start_board(rig, "dam0808ta", sim={"address_needs_power_cycle": True})
    assert await change_address(unit, 9) == "address_pending"
    await unit.call("relay_io.flash_on", "relay_1", duration=seconds)
    started_at = rig.now

    unit.sim.power_off()
    await asyncio.sleep(2)
    unit.sim.power_on()
    await rig.settle(max(seconds, 30) + 2)

    assert_started(unit, seconds)
    assert_offs(unit, 1, 2)
    assert (unit.on(), stored(unit)["address"]) == ([], 9)
    assert opened_at(unit) - started_at >= seconds - 0.1
    assert not repairs(rig, "off_abandoned") + repairs(rig, "off_unconfirmed")


@on_links("generic_modbus", "dam/storing", "r421a08", "vdo")
@pytest.mark.parametrize(
    ("role", "relay"), [(COVER, 1), (COVER, 2), (PULSE, 1)], ids=["up", "down", "pulse"]
)
async def test_a_relay_that_is_on_goes_off_when_it_gets_a_timed_role(
    rig, model, link, role, relay
):
    unit = await start_board(rig, model, link)
    for number in (relay, 5):
        await unit.call("switch.turn_on", f"relay_{number}")
    unit.assert_writes({relay: True}, {5: True})

    await edit(unit, channels={"relay_1": role})
    await asyncio.sleep(5)

    assert_offs(unit, 1, 3, [relay])
    assert unit.on() == [5]
    assert unit.state("relay_1") == "unknown"


async def test_a_relay_that_is_off_is_not_written_when_it_gets_one(rig):
    unit = await start_board(rig, "generic_modbus")

    await edit(unit, channels={"relay_1": COVER, "relay_3": PULSE})
    await asyncio.sleep(5)

    unit.assert_writes()


@pytest.mark.parametrize("reloads", [0, 1])
async def test_it_goes_off_when_a_board_that_was_away_returns(rig, reloads):
    unit = await start_board(rig, "dam0808ta")
    await unit.call("switch.turn_on", "relay_1")
    unit.sim.power_off()

    await edit(unit, channels={"relay_1": COVER})
    for _ in range(reloads):
        await rig.reload()
    unit.sim.power_on()
    await asyncio.sleep(15)

    unit.assert_writes({1: True}, {1: False})


async def test_it_goes_off_though_the_first_read_is_from_before_it_went_on(rig):
    unit = await start_board(rig, "generic_modbus", "storing for 3 s")
    unit.sim.switch_by_hand(1, True)

    await edit(unit, channels={"relay_1": COVER})
    await asyncio.sleep(15)

    assert unit.on() == []
    assert_offs(unit, 1, 6, (1, 2))


@on_links("generic_modbus", "dam", "waveshare_relay")
async def test_the_end_of_an_earlier_pause_leaves_no_cover_running(rig, model, link):
    unit = await start_board(rig, model, link)
    await unit.call("relay_io.flash_off", "relay_1", duration=10)

    await edit(unit, channels={"relay_1": COVER})
    await asyncio.sleep(20)

    assert_started(unit, 10, on=False)
    if unit.run_start(1, 10, on=False) != [{1: False}]:
        unit.assert_writes(("flash_off", 1, pytest.approx(3276.7)))
    assert spans(unit) == []
