"""A virtual clock for asyncio: when the loop would sleep, time jumps instead."""

import asyncio
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager


@contextmanager
def install(loop):
    """Put a loop on virtual time, which stands still while a thread works for it."""
    # Always the same start, since the rounding of times decides the order of ties.
    now = 1000.0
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

    loop.time = lambda: now
    loop.run_in_executor = run_in_executor
    loop._selector.select = select
    # A jump must always reach the timer, whatever the rounding of large floats.
    loop._clock_resolution = 1e-7
    try:
        yield
    finally:
        worker.shutdown()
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
