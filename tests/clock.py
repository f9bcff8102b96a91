"""A virtual clock for asyncio: when the loop would sleep, time jumps instead."""

import asyncio
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
import time

# Always the same, since the rounding of times decides the order of ties.
START = 1000.0


def _is_simulators(handle):
    if handle.cancelled() or not isinstance(handle, asyncio.TimerHandle):
        return False
    callback = handle._callback
    while isinstance(callback, partial):
        callback = callback.func
    return str(getattr(callback, "__module__", "")).startswith("simulator.")


def hold(loop):
    """Stop a new loop's clock at the start, so that no timer has the host's uptime."""
    loop.time = lambda: START


@contextmanager
def install(loop):
    """Put a held loop on virtual time, which stands still while a thread works for it.

    Afterwards its clock goes on from where it is, at the real pace.
    """
    now = START
    real_select = loop._selector.select
    own_attributes = dict(vars(loop))
    worker = ThreadPoolExecutor(1)

    def select(timeout):
        nonlocal now
        events = real_select(None if timeout is None else 0)
        if timeout and not events:
            now += timeout
        return events

    def run_in_executor(executor, job, *args):
        # The loop waits for the thread, or their race would differ from run to run.
        done = worker.submit(job, *args)
        wait([done])
        return asyncio.wrap_future(done, loop=loop)

    def stall(seconds):
        """Let time pass in which only the simulator's timers run."""
        nonlocal now
        end = now + seconds
        while due := [
            handle
            for handle in (*loop._scheduled, *loop._ready)
            if _is_simulators(handle) and handle.when() <= end
        ]:
            handle = min(due, key=asyncio.TimerHandle.when)
            now = max(now, handle.when())
            callback, args = handle._callback, handle._args
            handle.cancel()
            callback(*args)
        now = end

    loop.stall = stall
    loop.time = lambda: now
    loop.run_in_executor = run_in_executor
    loop._selector.select = select
    # A jump must always reach the timer, whatever the rounding of large floats.
    loop._clock_resolution = 1e-7
    try:
        yield
    finally:
        worker.shutdown()
        del loop._selector.select, loop.stall
        offset = now - time.monotonic()
        loop.time = lambda: time.monotonic() + offset
        for name in ("run_in_executor", "_clock_resolution"):
            if name in own_attributes:
                setattr(loop, name, own_attributes[name])
            else:
                delattr(loop, name)


def run(coroutine):
    """Run a coroutine on a fresh loop with a virtual clock."""
    hold(loop := asyncio.SelectorEventLoop())
    try:
        with install(loop):
            try:
                return loop.run_until_complete(coroutine)
            finally:
                for task in asyncio.all_tasks(loop):
                    task.cancel()
                loop.run_until_complete(asyncio.sleep(0))
    finally:
        loop.close()
