"""The file in which a bus keeps its runs, positions and totals.

Its content stays in memory through a reload, so that neither a slow or full disk nor a
step of the wall clock can change it. Times in it are on the system's monotonic clock,
moved by a fixed offset. The file names the boot that they belong to.
"""

import asyncio
from collections.abc import Collection
from dataclasses import dataclass, field
import logging
import math
from pathlib import Path
import time
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..fieldbus import Alarm, Origin, is_number

_LOGGER = logging.getLogger(__name__)

STORAGE_VERSION = 1
_RETRY_DELAY = 15.0
# Changes that come together, such as those of a dozen covers, share one write.
_PROMPT_DELAY = 0.005
# A meter changes all the time, and an SD card wears.
_LAZY_DELAY = 60.0
_DAY = 24 * 3600.0
# A running bus writes its file daily, so an older one was not its last.
_OUTDATED_AFTER = 3 * _DAY
# A file from a backup this recent may just as well be from a crash during it.
_LONGEST_BACKUP = 3600.0
_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")


@dataclass
class _Shared:
    storages: dict[str, BusStorage] = field(default_factory=dict)
    is_backing_up: bool = False


_SHARED: HassKey[_Shared] = HassKey(DOMAIN)


def _shared(hass: HomeAssistant) -> _Shared:
    return hass.data.setdefault(_SHARED, _Shared())


def read_boot_id() -> str | None:
    """Return what tells this boot of the system from all others, where Linux has it."""
    try:
        return _BOOT_ID.read_text(encoding="ascii").strip()
    except OSError:
        return None


async def async_get_storage(
    hass: HomeAssistant, entry_id: str, board_ids: Collection[str]
) -> BusStorage:
    """Return a bus's storage, loaded, with only these boards."""
    storages = _shared(hass).storages
    if entry_id not in storages:
        storages[entry_id] = BusStorage(hass, entry_id)
    await storages[entry_id].async_load(board_ids)
    return storages[entry_id]


async def async_mark_backup(hass: HomeAssistant, *, is_backing_up: bool) -> None:
    """Write every file, with or without the mark by which a restored one is known."""
    shared = _shared(hass)
    shared.is_backing_up = is_backing_up
    for storage in shared.storages.values():
        storage.changed(lazily=False)
    await asyncio.gather(*(storage.commit() for storage in shared.storages.values()))


class BusStorage:
    """One file for all the boards of a bus, by subentry id and key."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self.boards: dict[str, dict[str, Any]] = {}
        # What has been learned of the link.
        self.link: object = None
        self.origin = Origin.RESTART
        self.outdated = False
        self.clock_offset = 0.0
        self._not_taken_up: set[str] = set()
        self._hass = hass
        self._entry_id = entry_id
        self._store = self._new_store()
        self._boot: str | None = None
        self._is_loaded = self._is_in_use = self._is_open = self._is_dirty = False
        self._on_disk: object = None
        self._written_at = -math.inf
        self._alarm = Alarm(self._write_now)
        # Each tells whether its write has worked.
        self._next_write: asyncio.Future[bool] | None = None
        self._last_write: asyncio.Future[bool] | None = None
        self._writer: asyncio.Task[None] | None = None

    async def async_load(self, board_ids: Collection[str]) -> None:
        """Read the file, unless we hold all that it has, or more."""
        if self._writer is None:
            stored = await self._async_read(quietly=self._is_loaded)
            if not self._is_loaded or stored != self._on_disk:
                self._boot = await self._hass.async_add_executor_job(read_boot_id)
                self._take(stored)
        self._is_loaded = self._is_open = True
        self.async_keep_only(board_ids)

    @callback
    def async_keep_only(self, board_ids: Collection[str]) -> None:
        """Drop what other boards have stored."""
        for board_id in self.boards.keys() - board_ids:
            del self.boards[board_id]
            self.changed(lazily=True)

    @callback
    def async_mark_in_use(self, board_ids: Collection[str]) -> None:
        """Note that these boards have taken up what was loaded, and run."""
        self._is_in_use = True
        self._not_taken_up.difference_update(board_ids)

    @callback
    def async_set_link(self, learned: object) -> None:
        """Store what has been learned of the link."""
        if learned != self.link:
            self.link = learned
            self.changed(lazily=True)

    def memory_of(self, board_id: str) -> BoardMemory:
        """Return one board's part."""
        return BoardMemory(self, board_id)

    def is_handed_over(self, board_id: str) -> bool:
        """Whether a board's data is from an earlier set-up within this process."""
        return self._is_in_use and board_id not in self._not_taken_up

    @callback
    def async_keep_recent(self) -> None:
        """Write the file at least daily, so that its age tells an old copy."""
        if abs(time.time() - self._written_at) > _DAY:
            self.changed(lazily=True)

    def changed(self, *, lazily: bool) -> None:
        """Have the file written, and never put off a write that is planned."""
        self._is_dirty = True
        self._alarm.ring_within(_LAZY_DELAY if lazily else _PROMPT_DELAY)

    def commit(self) -> asyncio.Future[bool]:
        """Return a future that tells whether all changes so far are on disk."""
        if not self._is_dirty and self._last_write is not None:
            return self._last_write
        self.changed(lazily=False)
        self._next_write = self._next_write or self._hass.loop.create_future()
        return self._next_write

    @callback
    def async_close(self) -> None:
        """Start the last write. The bus may be set up again before that has ended."""
        if self._is_open and (self._is_dirty or self._is_in_use):
            self._write_now()
        self._is_open = False

    async def async_remove(self) -> None:
        """Delete the file."""
        del _shared(self._hass).storages[self._entry_id]
        self._alarm.cancel()
        await self.async_wait_for_writes()
        await self._store.async_remove()

    async def async_wait_for_writes(self) -> None:
        """Return once the writes that have begun are through."""
        if self._writer is not None:
            await self._writer

    def _new_store(self) -> Store[dict[str, Any]]:
        key = f"{DOMAIN}.{self._entry_id}"
        return Store(self._hass, STORAGE_VERSION, key, atomic_writes=True)

    async def _async_read(self, *, quietly: bool) -> object:
        """Return what the file has. A damaged one costs what it held, and no more."""
        try:
            # A store that has been written to would answer from its memory.
            return await self._new_store().async_load()
        except (
            HomeAssistantError,
            OSError,
            LookupError,
            TypeError,
            ValueError,
            AttributeError,
            NotImplementedError,
        ) as error:
            if not quietly:
                _LOGGER.warning(
                    "Cannot read %s, and will start afresh: %r", self._store.key, error
                )
            return None

    def _take(self, stored: object) -> None:
        self._on_disk, self._is_in_use = stored, False
        data = stored if isinstance(stored, dict) else {}
        boards, clock, self.link = map(data.get, ("boards", "clock", "link"))
        self.boards = {
            board_id: dict(keys)
            for board_id, keys in (boards.items() if isinstance(boards, dict) else ())
            if isinstance(keys, dict)
        }
        self._not_taken_up = set(self.boards)
        now, wall = self._hass.loop.time(), time.time()
        self.origin, self.clock_offset, age = Origin.RESTART, wall - now, 0.0
        if isinstance(clock, dict) and all(
            is_number(clock.get(key)) for key in ("monotonic", "offset", "wall")
        ):
            elapsed = now - clock["monotonic"]
            if self._boot is None or clock.get("boot") != self._boot or elapsed < 0:
                self.origin = Origin.REBOOT
                self.clock_offset, elapsed = clock["offset"] - elapsed, 0.0
            else:
                self.clock_offset = clock["offset"]
            age = max(elapsed, wall - clock["wall"])
            if data.get("backup") and max(age, clock["wall"] - wall) > _LONGEST_BACKUP:
                self.origin = Origin.BACKUP
        self.outdated = bool(data.get("backup")) or age > _OUTDATED_AFTER

    def _write_now(self) -> None:
        self._alarm.cancel()
        self._next_write = self._next_write or self._hass.loop.create_future()
        if self._writer is None:
            self._writer = self._hass.async_create_task(
                self._async_write(), f"store {self._store.key}", eager_start=False
            )

    async def _async_write(self) -> None:
        try:
            while (result := self._next_write) is not None:
                self._alarm.cancel()
                self._next_write, self._last_write, self._is_dirty = None, result, False
                worked = False
                try:
                    worked = await self._async_write_once()
                finally:
                    result.set_result(worked)
                    self._is_dirty |= not worked
                if not worked and self._is_open:
                    # Until then, a crash would bring back runs that are over.
                    self._alarm.ring_within(_RETRY_DELAY)
        finally:
            self._writer = None

    async def _async_write_once(self) -> bool:
        self._written_at = time.time()
        data: dict[str, Any] = {
            "boards": {key: dict(keys) for key, keys in self.boards.items() if keys},
            "clock": {
                "boot": self._boot,
                "monotonic": self._hass.loop.time(),
                "offset": self.clock_offset,
                "wall": self._written_at,
            },
        }
        if self.link is not None:
            data["link"] = self.link
        if _shared(self._hass).is_backing_up:
            data["backup"] = True
        await self._store.async_save(data)
        # The store only logs a write that has failed, and a relay must not move on one.
        self._on_disk = await self._async_read(quietly=True)
        return self._on_disk == data


class BoardMemory:
    """One board's part of the file."""

    def __init__(self, storage: BusStorage, board_id: str) -> None:
        self.clock_offset = storage.clock_offset
        self._storage = storage
        self._board_id = board_id

    @property
    def origin(self) -> Origin:
        """Where the data has come from."""
        is_handed_over = self._storage.is_handed_over(self._board_id)
        return Origin.RELOAD if is_handed_over else self._storage.origin

    @property
    def outdated(self) -> bool:
        """Whether the data is so old that the house has moved on."""
        return self.origin is not Origin.RELOAD and self._storage.outdated

    def keys(self) -> list[str]:
        """Return the keys that have something stored."""
        return list(self._storage.boards.get(self._board_id, ()))

    def get(self, key: str) -> Any:
        """Return what was stored, or None."""
        return self._storage.boards.get(self._board_id, {}).get(key)

    def set(self, key: str, data: Any, *, lazily: bool = False) -> None:
        """Store plain data soon, or in a while. None removes the key."""
        if data == self.get(key):
            return
        keys = self._storage.boards.setdefault(self._board_id, {})
        if data is None:
            del keys[key]
        else:
            keys[key] = data
        self._storage.changed(lazily=lazily)

    def commit(self) -> asyncio.Future[bool]:
        """Return a future that tells whether all that was set has reached the disk."""
        return self._storage.commit()
