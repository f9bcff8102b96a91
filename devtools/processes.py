"""Waiting for things and ending child processes."""

import asyncio
from asyncio.subprocess import Process
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import suppress
import signal
import socket
import time
from typing import Any

from . import LOOPBACK

# Generous: it only ends a wait that has already failed, on however slow a machine.
PATIENCE = 60.0


def free_port(preferred: int = 0) -> int:
    """Return the preferred loopback port if it is free, and otherwise any."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, preferred))
        except OSError:
            probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


async def wait_until[T](
    check: Callable[[], Awaitable[T | None]], what: str, timeout: float = PATIENCE
) -> T:
    """Repeat a check until it gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := await check()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up after {timeout:g} s waiting for {what}")
        await asyncio.sleep(0.1)
    return result


async def end_process(process: Process) -> None:
    """Ask a process to end, and kill it if it will not."""
    try:
        with suppress(ProcessLookupError, TimeoutError):
            process.terminate()
            await asyncio.wait_for(process.wait(), 30)
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()


def run_until_interrupted(main: Coroutine[Any, Any, None]) -> bool:
    """Run a program, and tell whether it ended by itself.

    Ctrl-C, SIGTERM or a closed terminal cancels it, so that it ends its children.
    """

    async def run() -> bool:
        task = asyncio.create_task(main)

        def interrupt() -> None:
            # A second Ctrl-C must not cut the clean-up short.
            if not task.cancelling():
                task.cancel()

        for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
            asyncio.get_running_loop().add_signal_handler(number, interrupt)
        with suppress(asyncio.CancelledError):
            await task
        return not task.cancelled()

    return asyncio.run(run())
