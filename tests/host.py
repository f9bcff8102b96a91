"""The machine that Home Assistant runs on: its disk, its clocks, and its stalls."""

import asyncio
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import patch

from homeassistant.helpers.storage import Store
from homeassistant.util.file import WriteError

from custom_components.relay_io.const import DOMAIN
from custom_components.relay_io.runtime import storage


class Disk:
    """Where our own files go. Home Assistant's other files are not held up."""

    def __init__(self, files):
        self.files = files
        # Seconds for each write.
        self.delay = 0.0
        self.full = False
        self.writes = 0
        # When the last write that worked was begun.
        self.holds_until = 0.0
        self._attached = True

    @contextmanager
    def cut_off(self):
        """Lose every write that ends meanwhile, as when its process was killed."""
        self._attached = False
        try:
            yield
        finally:
            self._attached = True

    async def write(self, real_write, store, data):
        if store.key.startswith(f"{DOMAIN}."):
            began = asyncio.get_running_loop().time()
            if self.delay and self._attached:
                await asyncio.sleep(self.delay)
            if not self._attached:
                return
            if self.full:
                raise WriteError("No space left on device")
            self.writes += 1
            self.holds_until = began
        await real_write(store, data)


class Host:
    def __init__(self, files):
        self.disk = Disk(files)
        self._loop = asyncio.get_running_loop()
        self._wall_offset = 1_800_000_000 - self._loop.time()
        self._boots = 0

    def wall_clock(self):
        return self._wall_offset + self._loop.time()

    def step_clock(self, seconds):
        """Set the wall clock forward, or back."""
        self._wall_offset += seconds

    def reboot(self):
        """Begin a new boot, whose monotonic clock says nothing of the last one's."""
        self._boots += 1

    def stall(self, seconds):
        """Block the event loop. The boards and the line go on."""
        self._loop.stall(seconds)

    @contextmanager
    def installed(self):
        real_write = Store._async_write_data

        async def write(store, data):
            await self.disk.write(real_write, store, data)

        with (
            patch.object(storage, "time", SimpleNamespace(time=self.wall_clock)),
            patch.object(storage, "read_boot_id", lambda: f"boot {self._boots}"),
            patch.object(Store, "_async_write_data", write),
        ):
            yield self
