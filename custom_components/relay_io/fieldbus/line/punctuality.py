"""Wakes the event loop on time for a wait of a few milliseconds.

On Linux the loop rounds every wait up to a whole millisecond, which at 115200 baud
is a tenth of an exchange. Elsewhere it waits finely enough by itself.
"""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
import os
import sys
import time

_AFTER_THE_LOOPS_TIMER = 50e-6


@contextmanager
def punctual_sleep() -> Iterator[Callable[[float], Awaitable[None]]]:
    """Lend a replacement for asyncio.sleep()."""
    if sys.platform != "linux" or not hasattr(os, "timerfd_create"):
        yield asyncio.sleep
        return
    loop = asyncio.get_running_loop()
    timer = os.timerfd_create(
        time.CLOCK_MONOTONIC, flags=os.TFD_NONBLOCK | os.TFD_CLOEXEC
    )

    def drain() -> None:
        with suppress(BlockingIOError):
            os.read(timer, 8)

    async def sleep(delay: float) -> None:
        # The loop still keeps the time. This only makes it look at its clock.
        os.timerfd_settime(timer, initial=delay + _AFTER_THE_LOOPS_TIMER)
        await asyncio.sleep(delay)

    loop.add_reader(timer, drain)
    try:
        yield sleep
    finally:
        loop.remove_reader(timer)
        os.close(timer)
