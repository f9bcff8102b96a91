"""Only the spare relay moves, and it ends off whatever comes between."""

import asyncio

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
import pytest

from tests.outputs.support import COVER

from .support import Owner, assert_only_moved, check

# They fall in a plain "on", and in each part of the questions on the timer.
MOMENTS = [0.3, 5.5, 8, 12]
TOGGLES = {"when": "press", "do": "toggle", "targets": ["relay_3"]}


async def refusal(unit, **fields):
    with pytest.raises(ServiceValidationError) as error:
        await check(unit, **fields)
    return error.value.translation_key


@pytest.mark.parametrize(
    "channels",
    [
        {"relay_3": {"role": "light"}},
        {"relay_3": {"role": "nonsense"}},
        {"relay_2": {"role": "cover", "close_relay": 3, "open_time": 9}},
        {"relay_1": {"role": "switch", "follows": ["relay_3"]}},
        {"relay_1": {"role": "switch", "follows": ["switch.board_1_relay_3"]}},
        {"input_1": {"role": "button", "controls": [TOGGLES]}},
        {
            "relay_1": {
                "role": "switch",
                "locks": [{"by": "switch.board_1_relay_3", "hold": "turn_on"}],
            }
        },
    ],
)
async def test_a_relay_in_use_is_refused(rig, channels):
    unit = rig.board(channels=channels)
    await rig.start()

    assert await refusal(unit, relay=3) == "check_relay_in_use"


async def test_a_relay_that_has_just_come_on_is_refused(rig):
    unit = rig.board("dam")
    await rig.start()
    unit.sim.switch_by_hand(3, True)

    assert await refusal(unit, relay=3) == "check_relay_on"


async def test_other_refusals(rig):
    unit = rig.board("waveshare_relay", inputs=8)
    unit.sim.modes[1] = 1
    unit.sim.switch_by_hand(1, True)
    await rig.start()

    assert await refusal(unit, relay=1) == "check_relay_on"
    assert await refusal(unit, relay=2) == "check_relay_follows"
    assert await refusal(unit, relay=9) == "no_such_relay"
    assert await refusal(unit, relay="spare") == "not_a_number"
    running = asyncio.create_task(check(unit))
    await asyncio.sleep(1)
    assert await refusal(unit) == "check_running"
    await running


async def test_a_relay_that_is_marked_unused_will_do(rig):
    unit = rig.board("dam", channels={"relay_3": {"role": "unused"}})
    await rig.start()

    assert (await check(unit, relay=3))["findings"]["timer_works"]
    assert_only_moved(unit, 3)


async def test_nothing_moves_if_the_disk_is_full(rig):
    unit = rig.board("dam")
    await rig.start()
    rig.disk.full = True

    with pytest.raises(HomeAssistantError) as error:
        await check(unit, relay=3)

    assert error.value.translation_key == "storage_failed"
    unit.assert_writes({3: False})


@pytest.mark.parametrize("seconds", MOMENTS)
@pytest.mark.parametrize("quirk", ["write_cancels_timer", "timer_ignores_writes"])
@pytest.mark.parametrize("end", ["close", "crash", "reload", "shut_down", "outage"])
async def test_it_ends_off(rig, connect, end, quirk, seconds):
    unit = rig.board("dam", restore_outputs=True, sim={quirk: True})
    await rig.start()
    client = connect()
    await Owner(unit, client).begin(3)
    await asyncio.sleep(seconds)

    if end == "close":
        client.close()
    elif end == "outage":
        rig.line.unplug()
        await asyncio.sleep(20)
        rig.line.plug_in()
    else:
        await getattr(rig, end)()
    if end in ("crash", "shut_down"):
        await rig.start()
    # A board that ignores "off" may hold the relay for the rest of the check's flash.
    await rig.settle(10 if end == "outage" or quirk == "timer_ignores_writes" else 3)

    assert unit.on() == []
    moves = len(unit.sim.moves)
    await rig.settle(20)
    assert len(unit.sim.moves) == moves
    assert_only_moved(unit, 3)
    await unit.call("switch.turn_on", "relay_3")
    unit.assert_writes({3: True})


async def test_a_reboot_does_not_restore_the_spare_relay(rig, connect):
    unit = rig.board("vdo", restore_outputs=True)
    await rig.start()
    await Owner(unit, connect()).begin(3)
    has_moved = asyncio.Event()
    unit.sim.on_move = lambda _: has_moved.set()
    await has_moved.wait()
    await asyncio.sleep(0.45)

    await rig.crash()
    unit.sim.power_off()
    unit.sim.power_on()
    await rig.start()
    await rig.settle(10)

    assert [move.on for move in unit.sim.moves] == [True, False]
    unit.assert_writes_of(3)


@pytest.mark.parametrize("step", ["timing", "press"])
@pytest.mark.parametrize("seconds", [20, 21])
@pytest.mark.parametrize("crashes", [True, False])
async def test_settings_come_back(rig, connect, step, seconds, crashes):
    unit = rig.board("dam_e3025")
    await rig.start(framing="tcp")
    before, owner = dict(unit.sim.registers), Owner(unit, connect(), presses=0)
    await owner.begin(3)
    await owner.follow(until=lambda steps: step in steps)
    await asyncio.sleep(1)
    assert unit.sim.registers != before

    if crashes:
        await rig.crash()
        await asyncio.sleep(seconds)
        await rig.start()
    else:
        rig.line.unplug()
        await asyncio.sleep(seconds)
        rig.line.plug_in()
    await rig.settle(30)

    assert unit.sim.registers == before
    assert_only_moved(unit, 3)


async def test_others_cannot_start_the_relay_and_their_off_ends_the_check(rig, connect):
    unit = rig.board("dam")
    await rig.start()
    owner = Owner(unit, connect())
    await owner.begin(3)
    await asyncio.sleep(3)

    with pytest.raises(ServiceValidationError) as error:
        await unit.call("switch.turn_on", "relay_3")
    assert error.value.translation_key == "relay_on_trial"
    await unit.call("switch.turn_on", "relay_4")
    await unit.call("switch.turn_off", ["relay_3", "relay_4"])

    assert (await owner.follow())["error"] == "check_disturbed"
    assert "findings" not in rig.entry.runtime_data.boards[unit.id].driver.learned
    assert_only_moved(unit, 3, 4)


@pytest.mark.parametrize("seconds", MOMENTS)
@pytest.mark.parametrize("role", [{"role": "pulse", "duration": 1}, {"role": "light"}])
async def test_a_new_role_ends_the_check(rig, connect, role, seconds):
    unit = rig.board("dam")
    await rig.start()
    owner = Owner(unit, connect())
    await owner.begin(3)
    await asyncio.sleep(seconds)

    await connect().edit(unit, {"relay_3": role})
    moves = len(unit.sim.moves)

    assert (await owner.follow())["error"] == "check_disturbed"
    await rig.settle(20)
    assert not any(move.on for move in unit.sim.moves[moves:])
    assert_only_moved(unit, 3)


async def test_a_new_follower_does_not_move_with_the_spare_relay(rig, connect):
    unit, other = rig.board("dam"), rig.board("dam", 2)
    await rig.start()
    owner = Owner(unit, connect())
    await owner.begin(3)
    await asyncio.sleep(2)

    cells = {"role": "switch", "follows": [unit.channel("relay_3")]}
    assert not (await connect().edit(other, {"relay_1": cells}))["faults"]

    assert (await owner.follow())["error"] == "check_disturbed"
    await rig.settle(10)
    assert other.sim.moves == []
    assert_only_moved(unit, 3)


async def test_a_new_meter_keeps_its_counter(rig, connect):
    unit = rig.board("dam_e3025")
    await rig.start(framing="tcp")
    owner = Owner(unit, connect(), presses=0)
    await owner.begin()
    await owner.follow(until=lambda steps: "press" in steps)

    meter = {"role": "meter", "pulses_per_unit": 1, "unit": "L"}
    await connect().edit(unit, {"input_2": meter})
    await rig.settle(40)

    assert unit.sim.registers[130] == 0b10


async def test_a_gateways_own_words_stay_out_of_the_report(rig):
    unit = rig.board("dam")
    await rig.start(network=True)

    def add_words(frame):
        if frame.direction == "request" and frame.data[1] == 0x10:
            rig.line.inject(b"KEY=secret")

    rig.line.on_frame = add_words
    frames = (await check(unit, relay=3))["capture"]["frames"]

    assert any(frame["other_bytes"] for frame in frames)
    assert not any(b"secret" in bytes.fromhex(frame["received"]) for frame in frames)
    assert_only_moved(unit, 3)


async def test_a_cover_and_a_fail_safe_go_on_meanwhile(rig):
    pump = {"role": "switch", "fail_safe": 10}
    unit = rig.board("dam", channels={"relay_1": COVER, "relay_4": pump})
    await rig.start()
    await unit.call("switch.turn_on", "relay_4")
    await unit.call("cover.open_cover", "relay_1")

    assert (await check(unit, relay=3))["findings"]["timer_works"]
    await rig.settle(20)

    assert [(m.relay, m.on) for m in unit.sim.moves if m.relay != 3] == [
        (4, True),
        (1, True),
        (1, False),
    ]
    assert unit.state("relay_1") == "open"
    await unit.call("switch.turn_off", "relay_4")
    unit.assert_writes_of(1, 3, 4)


async def test_at_the_universal_address_and_without_polling(rig, connect):
    unit = rig.board("dam", 254, inputs=8, sim={"address_unset": True})
    rig.wire()
    rig.add_entry(pref_disable_polling=True)
    await rig.start()
    await rig.settle(5)

    findings = (await Owner(unit, connect()).check(3))["findings"]

    assert (findings["timer_works"], findings["input_works"]) == (True, True)
    assert_only_moved(unit, 3)
