"""The boards of one bus. Applies a new configuration to them while the line runs.

An edit has two steps. First, whatever is to go is brought to rest, which takes time: a
cover is stopped, and a board's runs are ended. Then all is swapped at once, with no
wait in between, so that no relay is ever without its guard. Whatever the edit does not
name is touched by neither step.
"""

import asyncio
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from ..guests.queue import GuestQueue
from ..line.bus import Bus, BusOptions
from ..line.endpoint import Endpoint
from ..line.history import History
from ..listeners import Listeners
from ..memory import Memory
from ..outputs import Alert, Conflict, Interlock
from ..polling.events import EventLine
from ..protocols import Station
from ..roles.base import Host
from ..roles.directory import Directory, Place
from .board import InstalledBoard
from .guest_filter import GuestFilter
from .references import Configs


class Installation:
    """A bus with everything on it."""

    def __init__(
        self,
        endpoint: Endpoint,
        options: BusOptions,
        memory_of: Callable[[str], Memory],
        learned: object = None,
        directory: Directory[Host] | None = None,
        *,
        stored_stations: Callable[[], Iterable[Station]] = tuple,
        history: History | None = None,
    ) -> None:
        """Build it, with what `learned_of_link` gave the last time.

        Without a directory, its roles reach no other channel. Guests are kept from
        `stored_stations`, as they are from the boards that run.
        """
        self._directory = directory or Directory[Host]()
        self._is_listed = directory is not None
        self.bus = Bus(endpoint, options, history)
        self._quirks = self.bus.quirks
        self._link_name = f"{endpoint.identity} {endpoint.framing}"
        # Older files name the link by its label.
        names = (self._link_name, f"{endpoint.label} {endpoint.framing}")
        if isinstance(learned, dict) and learned.get("of") in names:
            self._quirks.load(learned)
            self.bus.link.set_least_pause(options.gap)
        self._noted_quirks = self._quirks_to_note()
        self.boards: dict[str, InstalledBoard] = {}
        self._events = EventLine(self.bus)
        own_boards = GuestFilter(self.bus, self.boards, stored_stations)
        self.guests = GuestQueue(self.bus, own_boards)
        # What the bus cannot put right: by board and relays, and by an interlock's key.
        self.alerts = Listeners[InstalledBoard, Alert, Collection[int]]()
        self.conflicts = Listeners[str, Conflict]()
        # A board has turned up at an address of its own, other than the stored one.
        self.moves = Listeners[InstalledBoard, int]()
        # A planned board has been seen to fit its model.
        self.fits = Listeners[()]()
        self.is_stopped = False
        self._memory_of = memory_of
        self._interlocks: dict[str, Interlock] = {}

    @property
    def learned_of_link(self) -> dict[str, Any] | None:
        """What is worth storing of the link's quirks, if anything."""
        stored = self._quirks.dump()
        return {"of": self._link_name, **stored} if stored else None

    def note_quirks(self) -> None:
        """Tell the history what has been learned of the link since the last call."""
        before, self._noted_quirks = self._noted_quirks, self._quirks_to_note()
        now = self.bus.loop.time()
        self.bus.history.note_learned(None, before, self._noted_quirks, now)

    def configure(self, configs: Configs, vacated: Collection[str] = ()) -> None:
        """Build the boards that are new, and give the others their new roles.

        A board is `vacated` if a role has moved off one of its channels. If that was a
        plain channel's, the board lacks it though its config is the same.
        """
        for board_id, config in configs.items():
            if board_id not in self.boards:
                self.boards[board_id] = InstalledBoard(
                    board_id,
                    config,
                    self.bus,
                    self._memory_of(board_id),
                    neighbours=self.boards,
                    events=self._events,
                    directory=self._directory,
                    interlock_of=self._interlock_of,
                    on_alert=self.alerts.notify,
                    on_move=self.moves.notify,
                    on_fit=self.fits.notify,
                )
            elif config == self.boards[board_id].config and board_id not in vacated:
                continue
            self.boards[board_id].configure(config)
        stations = [board.driver.station for board in self.boards.values()]
        self.bus.history.follow_only(stations, self.bus.loop.time())
        if self._is_listed:
            self._directory.hosts |= {b.id: b.host for b in self.boards.values()}
            for board in self.boards.values():
                # A role of a later board may have put one of its relays under locks.
                board.host.review_policies()
            self._directory.changes.notify()
        self._interlocks = {key: each for key, each in self._interlocks.items() if each}

    async def apply(
        self, configs: Configs, moved_roles: Mapping[Place, Place] | None = None
    ) -> None:
        """Go over to just these boards, replacing only what has changed.

        Each role that has moved takes its stored state along.
        """
        # A role on any bus may now name the relay that a check has borrowed.
        for host in tuple(self._directory.hosts.values()):
            await host.bank.trial.end()
        leaving = [
            board
            for board in self.boards.values()
            if board.id not in configs
            or not configs[board.id].is_same_board(board.config)
        ]
        await asyncio.gather(
            *(
                board.wind_down(configs.get(board.id))
                if board in leaving
                else board.prepare(configs[board.id])
                for board in self.boards.values()
            )
        )
        for board in leaving:
            self._remove(self.boards.pop(board.id), configs)
            if not (new := configs.get(board.id)) or (
                (new.spec.address, new.replacements)
                != (board.config.spec.address, board.config.replacements)
            ):
                self.bus.quirks.pause.set_need(board.driver.station, 0)
        for (board_id, key), (new_id, new_key) in (moved_roles or {}).items():
            if {board_id, new_id} <= self.boards.keys():
                before = self.boards[board_id].config.roles
                states = self.boards[board_id].hand_over(key)
                if key in configs[board_id].roles.moved_from(before):
                    # Its channels were the wrong way round, and so is what it knew.
                    states[:1] = [None]
                self.boards[new_id].take_over(new_key, configs[new_id], states)
        if not self.is_stopped:
            self.configure(configs, {board_id for board_id, _ in moved_roles or ()})

    async def wait_for_first_reads(self, timeout: float) -> None:
        """Give the boards a moment to answer, but let none hold up the rest."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout):
                for board in tuple(self.boards.values()):
                    await board.wait_for_first_reads()

    async def wait_for_stops(self, since: float) -> None:
        """Return once what an edit has switched off is off, or cannot be reached."""
        await asyncio.gather(
            *(b.bank.wait_for_stops(since) for b in self.boards.values())
        )

    async def make_safe(self) -> None:
        """Stop the covers, and end the runs that only we would end."""
        await asyncio.gather(*(board.make_safe() for board in self.boards.values()))
        # A follower that goes off may be another's leader.
        while any([await b.leave() for b in tuple(self.boards.values())]):
            pass
        # A follower's lease goes by those of its leaders.
        for followers in (False, True):
            await asyncio.gather(
                *(
                    b.bank.renew_leases(followers=followers)
                    for b in self.boards.values()
                )
            )

    async def stop(self, successors: Configs, *, moves: bool = False) -> None:
        """Stop for good, and close the link. These boards are to be set up again.

        With `moves`, that will be on another line.
        """
        if self.is_stopped:
            return
        self.is_stopped = True
        boards = tuple(self.boards.values())
        await asyncio.gather(
            *(
                board.wind_down(successors.get(board.id), moves=moves)
                for board in boards
            )
        )
        for board in boards:
            self._remove(board, successors)
        self._directory.changes.notify()
        await self.bus.stop()
        self.guests.close()

    def _quirks_to_note(self) -> dict[str, object]:
        quirks = self._quirks.summary() | {"echoes": self.bus.link.receiver.echoes}
        return {name: value for name, value in quirks.items() if value}

    def _remove(self, board: InstalledBoard, successors: Configs) -> None:
        board.remove(abandoned=board.id not in successors)
        if self._directory.hosts.get(board.id) is board.host:
            del self._directory.hosts[board.id]

    def _interlock_of(self, key: str) -> Interlock:
        if key not in self._interlocks:
            self._interlocks[key] = Interlock(partial(self.conflicts.notify, key))
        return self._interlocks[key]
