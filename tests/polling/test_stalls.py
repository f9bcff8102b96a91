"""What is read while the host stalls."""

import asyncio

from simulator import Fault
from tests.outputs.support import start_board


async def test_a_late_reply_that_waits_out_a_stall_is_no_edge(rig):
    unit = await start_board(rig, "dam0808ta")
    line, asks_for_inputs = rig.line, b"\x01\x02"

    async def lose_a_read():
        lost = asyncio.Event()

        def is_next_read(fault, request):
            is_next = request.startswith(asks_for_inputs) and not lost.is_set()
            if is_next:
                lost.set()
            return is_next

        line.fault_rate, line.fault_kinds = 1, [Fault.LOST_REPLY]
        line.fault_filter = is_next_read
        await lost.wait()

    unit.sim.set_input(1, True)
    await rig.settle()
    replies = (frame.data for frame in line.frames if frame.direction == "reply")
    *_, late = (data for data in replies if data.startswith(asks_for_inputs))
    shown = unit.history("input_1")
    await lose_a_read()
    unit.sim.set_input(1, False)
    await asyncio.sleep(0.6)

    await lose_a_read()
    rig.host.stall(5)
    line.inject(late)
    await rig.settle(5)

    assert shown == ["off"]
