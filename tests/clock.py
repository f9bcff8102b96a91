"""A virtual clock for asyncio: when the loop would sleep, time jumps instead."""

import asyncio
from contextlib import contextmanager


@contextmanager
def install(loop):
    """Put a loop on virtual time, which stands still while a thread works for it."""
    # Always the same start, since the rounding of times decides the order of ties.
    now = 1000.0
    jobs = 0
    real_select = loop._selector.select
    real_run_in_executor = loop.run_in_executor
    own_attributes = dict(vars(loop))

    def select(timeout):
        nonlocal now
        if jobs or timeout is None:
            return real_select(None if timeout else timeout)
        events = real_select(0)
        if not events:
            now += timeout
        return events

    def job_done(_):
        nonlocal jobs
        jobs -= 1

    def run_in_executor(*args):
        nonlocal jobs
        future = real_run_in_executor(*args)
        jobs += 1
        future.add_done_callback(job_done)
        return future

    loop.time = lambda: now
    loop.run_in_executor = run_in_executor
    loop._selector.select = select
    # A jump must always reach the timer, whatever the rounding of large floats.
    loop._clock_resolution = 1e-7
    try:
        yield
    finally:
        del loop._selector.select
        for name in ("time", "run_in_executor", "_clock_resolution"):
            if name in own_attributes:
                setattr(loop, name, own_attributes[name])
            else:
                delattr(loop, name)


def run(coroutine):
    """Run a coroutine on a fresh loop with a virtual clock that starts at 1000."""
    loop = asyncio.SelectorEventLoop()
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
