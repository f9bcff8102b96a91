"""Run simulated boards on ptys and loopback ports, with a page to work them."""

import argparse
import asyncio
import json
import os
from pathlib import Path
import selectors
import signal
import sys

from aiohttp import web

from .ports import HOST
from .rig import Rig
from .web import create_app

# select() takes descriptors below 1024. The rest are left for the page's clients.
MOST_DESCRIPTORS = 800


def _new_loop(lines: int) -> asyncio.AbstractEventLoop:
    """Prefer select(): epoll rounds every wait up to a whole millisecond."""
    first_free = os.open(os.devnull, os.O_RDONLY)
    os.close(first_free)
    if first_free + 3 * lines > MOST_DESCRIPTORS:
        return asyncio.new_event_loop()
    return asyncio.SelectorEventLoop(selectors.SelectSelector())


async def _serve(rig: Rig, web_port: int) -> None:
    stop = asyncio.Event()
    for number in signal.SIGINT, signal.SIGTERM:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    runner = web.AppRunner(create_app(rig), access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await rig.start()
        await web.TCPSite(runner, HOST, web_port).start()
        lines = [each.endpoint() for each in rig.lines]
        ready = {"web_port": runner.addresses[0][1], "lines": lines}
        print(json.dumps(ready), flush=True)
        await stop.wait()
    finally:
        await runner.cleanup()
        await rig.stop()


def main() -> None:
    """Run until SIGINT or SIGTERM."""
    parser = argparse.ArgumentParser(prog="python -m simulator", description=__doc__)
    parser.add_argument(
        "config", type=Path, help="a JSON file; see docs/development/simulator.md"
    )
    path = parser.parse_args().config
    try:
        config = dict(json.loads(path.read_text(encoding="utf-8")))
        rig, web_port = Rig(config.get("lines", ())), int(config.get("web_port", 0))
    except (OSError, TypeError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    try:
        asyncio.run(
            _serve(rig, web_port), loop_factory=lambda: _new_loop(len(rig.lines))
        )
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot open a port: {error}")


if __name__ == "__main__":
    main()
