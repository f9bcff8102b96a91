"""The real Home Assistant, as a child process on loopback."""

import asyncio
from asyncio.subprocess import PIPE, STDOUT, Process
from pathlib import Path
import re
import sys
from typing import Self

from aiohttp import ClientError

from . import LOOPBACK
from .client import Client
from .configuration import write_http_port
from .processes import end_process, free_port, wait_until

_LAUNCHER = Path(__file__).with_name("launcher.py")
_RECORD_START = re.compile(r"^(?=\d{4}-\d\d-\d\d \d\d:)", re.MULTILINE)
_TROUBLE = re.compile(r"\S+ \S+ (WARNING|ERROR|CRITICAL) ")
# Printed for any custom integration, for --skip-pip, and for having only loopback.
_STANDARD_NOTES = (
    "We found a custom integration",
    "Skipping pip installation",
    "does not have any enabled IPv4 addresses",
)
# Core's `modbus` may try a shared bus's port before the integration is set up.
HUB_WAS_FIRST = "[pymodbus.logging] Failed to connect"


def warnings_in(log: str, *expected: str) -> list[str]:
    """Return a log's warnings and errors, but for those of every start."""
    return [
        record.strip()
        for record in _RECORD_START.split(log)
        if _TROUBLE.match(record)
        and not any(note in record for note in (*_STANDARD_NOTES, *expected))
    ]


class HomeAssistant:
    """Runs on a folder from `write_configuration`; use it with `async with`."""

    api: Client
    _process: Process

    def __init__(
        self, folder: Path, *, port: int = 0, python: str | Path = sys.executable
    ) -> None:
        self.folder = folder
        self.port = free_port(port)
        self.url = f"http://{LOOPBACK}:{self.port}"
        self.log_file = folder / "console.log"
        self._python = python

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_exception: object) -> None:
        await self.stop()

    @property
    def pid(self) -> int:
        """The process id."""
        return self._process.pid

    async def start(self) -> None:
        """Start, and return once start-up has finished."""
        write_http_port(self.folder, self.port)
        with self.log_file.open("ab") as log:
            self._process = await asyncio.create_subprocess_exec(
                *(self._python, "-I", _LAUNCHER, "--config", self.folder),
                *("--skip-pip", "--log-no-color"),
                cwd=self.folder,
                stdin=PIPE,
                stdout=log,
                stderr=STDOUT,
                # Ctrl-C is ours to handle, so that things stop in order.
                start_new_session=True,
            )
        try:
            self.api = await wait_until(self._log_in, "Home Assistant to listen", 180)
            await wait_until(self._is_running, "Home Assistant to start", 180)
        except BaseException:
            await self.stop()
            raise

    async def stop(self) -> None:
        """Shut down cleanly."""
        try:
            if hasattr(self, "api"):
                await self.api.close()
        finally:
            await end_process(self._process)

    async def kill(self) -> None:
        """End with SIGKILL, leaving no chance to save anything."""
        self._process.kill()
        await self.wait()

    async def restart(self) -> None:
        """Shut down cleanly and start again."""
        await self.stop()
        await self.start()

    async def wait(self) -> int:
        """Wait for the process to end, and return its exit code."""
        code = await self._process.wait()
        await self.api.close()
        return code

    def log(self) -> str:
        """Return the output of every run on this folder."""
        return self.log_file.read_text(errors="replace")

    def warnings(self, *expected: str) -> list[str]:
        """Return the log's warnings and errors, from whatever source."""
        return warnings_in(self.log(), *expected)

    async def _log_in(self) -> Client | None:
        if self._process.returncode is not None:
            raise RuntimeError(f"Home Assistant ended while starting:\n{self.log()}")
        try:
            return await Client.log_in(self.url)
        except ClientError:
            return None

    async def _is_running(self) -> bool:
        config = await self.api.command("get_config")
        if config["recovery_mode"]:
            raise RuntimeError(f"Home Assistant is in recovery mode:\n{self.log()}")
        return bool(config["state"] == "RUNNING")
