"""Everything that can be asked of one board. Every command meets the guards here."""

from collections.abc import Collection, Mapping
from functools import partial

from . import restore
from .board import LEARNED, Board
from .boards.driver import NORMAL_MODE, SELF_SWITCHING, Kind, Point
from .errors import InvalidCommand
from .interlock import Interlock, Member
from .memory import Memory
from .relays import Relays
from .settings import Settings
from .tasks import Tasks, all_finished
from .timekeeper import SHORTEST_RUN

# The range of the boards' own timers. It holds on every board, so that an
# automation means the same on all of them.
LONGEST_FLASH = 3276.7


class Controls:
    """A board's commands. One that is refused sends nothing."""

    def __init__(
        self,
        board: Board,
        memory: Memory,
        tasks: Tasks,
        *,
        restore_outputs: bool = False,
    ) -> None:
        self.board = board
        self.memory = memory
        self.tasks = tasks
        self._settings = Settings(board, tasks)
        self.relays = Relays(board, self._settings, memory, tasks)
        self.cover_relays: set[int] = set()
        self._interlocks: dict[int, Interlock] = {}
        if restore_outputs and board.driver.forgets_relays:
            restore.Restorer(self.relays, memory, tasks)
        else:
            memory.keep(restore.TOPIC, None)
        if isinstance(learned := memory.recall(LEARNED), dict):
            board.driver.learned.update(learned)
        board.subscribe(
            LEARNED, lambda: memory.keep(LEARNED, dict(board.driver.learned))
        )

    def join(self, relay: int, interlock: Interlock) -> Member:
        """Put a relay under an interlock."""
        member = Member(self.relays, relay)
        self._interlocks[relay] = interlock
        interlock.add(member)
        return member

    async def switch(
        self, states: Mapping[int, bool | None], *, read_first: bool = False
    ) -> None:
        """Switch relays on and off. None toggles one, after a read if that is asked."""
        self._check_relays(states)
        direct = dict(states)
        engaging: dict[Interlock, Member] = {}
        leaving: list[tuple[Interlock, Member]] = []
        for relay in states.keys() & self._interlocks.keys():
            interlock, member = self._interlocks[relay], Member(self.relays, relay)
            on = states[relay]
            if on or (on is None and not interlock.is_engaged(member)):
                if engaging.setdefault(interlock, member) != member:
                    both = sorted((engaging[interlock].relay, relay))
                    raise InvalidCommand(
                        "interlocked_together", relays=", ".join(map(str, both))
                    )
                del direct[relay]
            else:
                direct[relay] = False
                leaving.append((interlock, member))
        for interlock, member in leaving:
            interlock.withdraw(member)
        steps = [
            interlock.engage(member, partial(self.relays.switch, {member.relay: True}))
            for interlock, member in engaging.items()
        ]
        if direct:
            deadline = self.board.deadline()
            steps.insert(0, self.relays.switch(direct, deadline, read_first=read_first))
        await all_finished(steps)

    async def flash(self, relay: int, on: bool, seconds: float) -> None:
        """Switch a relay, and back after a time."""
        self._check_relays([relay])
        if not SHORTEST_RUN <= seconds <= LONGEST_FLASH:
            raise InvalidCommand("duration_range", low=SHORTEST_RUN, high=LONGEST_FLASH)
        if not on:
            self._refuse_if_guarded(relay)
        if seconds > (longest := self.relays.limits.max_on_times.get(relay, seconds)):
            raise InvalidCommand(
                "beyond_max_on_time", relay=relay, seconds=f"{longest:g}"
            )
        start = partial(self.relays.flash, relay, on, round(seconds, 1))
        if interlock := self._interlocks.get(relay):
            await interlock.engage(Member(self.relays, relay), start)
        else:
            await start(self.board.deadline())

    async def set_value(self, key: str, value: int) -> None:
        """Change a mode, an analog output or a setting."""
        point = self.board.driver.points[key]
        self._check_value(point, value)
        await self._settings.write(key, value)
        if point.kind is Kind.PULSE_OUTPUT and point.channel and not value:
            # The wave stops wherever it is.
            await self.relays.release([point.channel], self.board.deadline())
        elif point.kind in (Kind.MODE, Kind.RELAY_MODE):
            await self.relays.read(self.board.deadline())

    async def start_pulse_output(self, relay: int, high: float, low: float) -> None:
        """Have the board switch a relay on and off until it is told to stop."""
        least, most = (
            ms / 1000 for ms in self._pulse_point(Kind.PULSE_HIGH, relay).limits
        )
        if not least <= min(high, low) <= max(high, low) <= most:
            raise InvalidCommand("duration_range", low=least, high=most)
        self._refuse_if_guarded(relay)
        await self._settings.write(Kind.PULSE_HIGH.key(relay), round(high * 1000))
        await self._settings.write(Kind.PULSE_LOW.key(relay), round(low * 1000))
        await self._settings.write(Kind.PULSE_OUTPUT.key(relay), 1)

    async def stop_pulse_output(self, relay: int) -> None:
        """Stop pulse output, and leave the relay off."""
        await self.set_value(self._pulse_point(Kind.PULSE_OUTPUT, relay).key, 0)

    def _pulse_point(self, kind: Kind, relay: int) -> Point:
        if (point := self.board.driver.points.get(kind.key(relay))) is None:
            raise InvalidCommand("no_pulse_output")
        return point

    def _check_relays(self, relays: Collection[int]) -> None:
        for relay in relays:
            if relay not in self.relays.switcher.numbers:
                count = len(self.relays.switcher.numbers)
                raise InvalidCommand("no_such_relay", relay=relay, count=count)
            if relay in self.cover_relays:
                raise InvalidCommand("relay_of_cover", relay=relay)

    def _check_value(self, point: Point, value: int) -> None:
        low, high = point.limits
        if not low <= value <= high:
            raise InvalidCommand(
                "value_range",
                low=f"{low * point.scale:g}",
                high=f"{high * point.scale:g}",
            )
        if point.kind in SELF_SWITCHING and value and point.channel:
            self._refuse_if_guarded(point.channel)
        for relay in self._interlocks:
            if self.board.driver.mode_point(relay) is point and value != NORMAL_MODE:
                raise InvalidCommand("mode_would_drive_relay", relay=relay)

    def _refuse_if_guarded(self, relay: int) -> None:
        if relay in self.relays.timekeeper.guarded:
            raise InvalidCommand("relay_guarded", relay=relay)
