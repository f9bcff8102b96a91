"""A long list leaves the event loop to the buttons."""

from contextlib import contextmanager
import sys
from unittest.mock import patch

import pytest

from custom_components.relay_io.editing.plan import Plan
from tests.flows.dialog import roles
from tests.panel.support import export, take

# Over all turns of the loop. With work for each target it comes to millions.
MOST_CALLS = 400_000


def followers():
    """Return 64 followers that each follow all before them."""
    relays = [f"Board {board},Relay {n}" for board in (1, 2) for n in range(1, 33)]
    names = [relay.replace(",", " ") for relay in relays]
    return "board,channel,role,follows\n" + "".join(
        f"{relay},switch,{'+'.join(names[:n])}\n" for n, relay in enumerate(relays)
    )


def controls():
    """Return 32 buttons with 16 controls of 256 targets."""
    targets = "+".join(f"Board {board} Relay 1-32" for board in range(1, 9))
    cell = ";".join([f"turn on {targets}", f"turn off {targets}"] * 8)
    return "board,channel,role,controls\n" + "".join(
        f"1,Input {n},button,{cell}\n" for n in range(1, 33)
    )


@contextmanager
def counting_calls():
    """Count the calls of our functions in this thread, which is the loop's."""
    calls = [0]

    def count(frame, event, _):
        if event == "call" and "custom_components" in frame.f_code.co_filename:
            calls[0] += 1

    sys.setprofile(count)
    try:
        yield calls
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("make", [followers, controls])
async def test_little_of_the_work_is_done_on_the_loop(rig, make):
    for address in range(1, 9):
        rig.board("damt3232m", address, inputs=32)
    await rig.start(options={"input_interval": 1000}, baudrate=115200)

    with counting_calls() as importing:
        await take(rig, make())
    with counting_calls() as afterwards:
        await take(rig, "board,channel,name\n2,Relay 1,Pump", dry_run=True)
        await export(rig)

    assert importing[0] < MOST_CALLS
    assert afterwards[0] < MOST_CALLS / 4


async def test_what_is_stored_while_a_list_is_read_is_not_overwritten(rig):
    unit = rig.board(channels={"relay_1": {"role": "switch"}})
    await rig.start()
    guarded = {"role": "switch", "max_on_time": 60}
    run_off_the_loop, plans = rig.hass.async_add_executor_job, []

    def store_meanwhile(job, *args):
        plans.extend(each for each in args if isinstance(each, Plan))
        if len(plans) == 2:
            board = rig.entry.subentries[unit.id]
            data = {**board.data, "channels": {"relay_1": guarded}}
            rig.hass.config_entries.async_update_subentry(rig.entry, board, data=data)
        return run_off_the_loop(job, *args)

    with patch.object(rig.hass, "async_add_executor_job", store_meanwhile):
        await take(rig, "channel,name\nR1,Pump")

    assert roles(unit)["relay_1"] == guarded | {"name": "Pump"}
