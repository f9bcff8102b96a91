"""The file in which a bus keeps its debts, positions and totals."""

import asyncio
from collections.abc import Collection
import logging
import math
import time
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from .const import DOMAIN
from .fieldbus.errors import NotDelivered

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 1
# A meter changes all the time, and an SD card wears.
_LAZY_DELAY = 60.0


class _WatchedStore(Store[dict[str, Any]]):
    """Store only logs a failed write, and a relay must not move on one."""

    last_write_failed = False

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        self.last_write_failed = True
        await super()._async_write_data(data)
        self.last_write_failed = False


class BusStorage:
    """One file for all the boards of a bus, by subentry id and topic."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._loop = hass.loop
        self._store = _WatchedStore(
            hass, STORAGE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True
        )
        self.boards: dict[str, dict[str, Any]] = {}
        self._write_at = math.inf
        self._saving = asyncio.Lock()

    async def async_load(self, board_ids: Collection[str]) -> None:
        """Read the file. A damaged one costs what it held, and no more."""
        try:
            stored = await self._store.async_load()
        except (
            HomeAssistantError,
            OSError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            NotImplementedError,
        ) as error:
            _LOGGER.warning(
                "Cannot read %s, and will start afresh: %r", self._store.key, error
            )
            return
        boards = stored.get("boards") if isinstance(stored, dict) else None
        if isinstance(boards, dict):
            self.boards = {
                board_id: topics
                for board_id, topics in boards.items()
                if board_id in board_ids and isinstance(topics, dict)
            }

    def changed(self, *, lazily: bool) -> None:
        """Have the file written, and never put off a write that is planned."""
        delay = _LAZY_DELAY if lazily else 0.0
        if (write_at := self._loop.time() + delay) < self._write_at:
            self._write_at = write_at
            self._store.async_delay_save(self._take_snapshot, delay)

    async def async_flush(self) -> bool:
        """Write the file now, and return whether that worked."""
        async with self._saving:
            await self._store.async_save(self._take_snapshot())
            return not self._store.last_write_failed

    async def async_close(self) -> None:
        """Leave nothing unwritten."""
        if self.boards or self._write_at < math.inf or self._store.last_write_failed:
            await self.async_flush()

    async def async_remove(self) -> None:
        """Delete the file."""
        await self._store.async_remove()

    def _take_snapshot(self) -> dict[str, Any]:
        self._write_at = math.inf
        return {
            "boards": {
                key: dict(topics) for key, topics in self.boards.items() if topics
            }
        }


class BoardMemory:
    """One board's part of the file."""

    def __init__(self, storage: BusStorage, board_id: str) -> None:
        self._storage = storage
        self._board_id = board_id

    def recall(self, topic: str) -> Any:
        """Return what was kept, or None."""
        return self._storage.boards.get(self._board_id, {}).get(topic)

    def keep(self, topic: str, data: Any, *, lazily: bool = False) -> None:
        """Store plain data soon, or in a while. None removes the topic."""
        if data == self.recall(topic):
            return
        topics = self._storage.boards.setdefault(self._board_id, {})
        if data is None:
            del topics[topic]
        else:
            topics[topic] = data
        self._storage.changed(lazily=lazily)

    async def commit(self) -> None:
        """Return once all is on disk."""
        if not await self._storage.async_flush():
            raise NotDelivered("storage_failed")

    def wall_clock(self) -> float:
        """Return a time that goes on through a restart."""
        return time.time()
