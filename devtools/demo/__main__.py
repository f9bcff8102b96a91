"""Starts the real Home Assistant on 127.0.0.1, with a house on simulated boards."""

import argparse
from pathlib import Path
import sys
from tempfile import TemporaryDirectory

from homeassistant.const import RESTART_EXIT_CODE

from ..processes import run_until_interrupted
from .run import running_demo


async def _serve(folder: Path, port: int) -> None:
    print("Starting Home Assistant...", flush=True)
    async with running_demo(folder, port) as demo:
        print(
            f"\n  Open:        {demo.url}"
            f"\n  Simulator:   {demo.simulation.url}"
            f"\n  Spare port:  {demo.spare_port}"
            f"\n  Log:         {demo.hass.log_file}"
            "\n\nTo try the scan, add a bus on the spare port. Ctrl-C stops it all.",
            flush=True,
        )
        # Home Assistant leaves it to its parent to start it again.
        while (code := await demo.hass.wait()) == RESTART_EXIT_CODE:
            print("Restarting Home Assistant...", flush=True)
            await demo.hass.start()
        if code:
            raise RuntimeError(f"Home Assistant ended with {code}:\n{demo.hass.log()}")


def main() -> int:
    """Run until Ctrl-C, and leave nothing behind."""
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    parser.add_argument(
        "--port",
        type=int,
        default=8123,
        help="the port of the frontend; if it is busy, any free one (default: 8123)",
    )
    port = parser.parse_args().port
    if not 0 <= port <= 65535:
        parser.error("--port must be from 0 to 65535")
    with TemporaryDirectory(prefix="relay-io-demo-") as folder:
        run_until_interrupted(_serve(Path(folder), port))
    return 0


if __name__ == "__main__":
    sys.exit(main())
