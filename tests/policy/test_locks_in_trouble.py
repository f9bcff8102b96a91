"""Locks through restarts, and on lines that do not behave."""

from tests.outputs.support import outcome
from tests.policy.test_locks import storm
from tests.policy.test_locks_and_others import start_dimmer


async def test_a_dimmers_relay_on_an_earlier_board_is_locked_after_a_start(rig):
    relays, _ = await start_dimmer(rig)
    await storm(rig, "on", 1)

    await rig.reload()
    await rig.settle()

    assert await outcome(relays.act("set_relays", turn_on=[1])) == "locked"
