"""Finds the numbers of a board's work modes, where its maker gives none.

Each number is set in turn. Another relay, the witness, is switched on, and the user
holds an input and lets it go. What the input's own relay and the witness do then names
the mode. A number whose effect fits none of our modes stays unknown.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from ...boards.driver import Driver, Kind
from ...errors import Ignored
from ..board import InstalledBoard
from .inputs import read, wait_for_change

# The manual lists six modes, and they may be counted from 1.
_NUMBERS = range(8)
# Whether the input's relay and the witness are on: before, during and after a press.
_EFFECTS: dict[tuple[tuple[bool, ...], ...], str] = {
    ((False, True), (False, True), (False, True)): "normal",
    ((False, False), (True, False), (False, False)): "follow",
    ((False, True), (True, True), (True, True)): "toggle",
    ((False, True), (True, False), (True, False)): "interlock",
}


def has_unknown_modes(driver: Driver) -> bool:
    """Whether its modes' numbers are in doubt, and it has what the search needs."""
    point, spec = driver.points.get(Kind.MODE), driver.spec
    return bool(point and point.takes_raw and spec.inputs and spec.relays > 1)


class _NoPress(Exception):
    """The user has left."""


class ModeSearch:
    """Any relay of the board may move meanwhile."""

    def __init__(
        self, board: InstalledBoard, pressed: int | None, tell: Callable[..., None]
    ) -> None:
        self._board, self._tell = board, tell
        relays = board.driver.spec.relays
        self._input = pressed if pressed and pressed <= relays else 1
        self._relays = (self._input, self._input % relays + 1)

    async def run(self) -> dict[str, int] | None:
        """Return the modes that it has, unless the presses stop or none is normal."""
        found: dict[str, int] = {}
        # A paired mode looks normal too, so 0 and the board's own number go first.
        own = self._board.counts(Kind.MODE) or 0
        try:
            for number in dict.fromkeys([0, own, *_NUMBERS]):
                # A write that the board has dropped makes any mode look odd.
                if mode := await self._mode_at(number) or await self._mode_at(number):
                    found.setdefault(mode, number)
                if len(found) == len(_EFFECTS):
                    break
        except _NoPress:
            return None
        return found if "normal" in found else None

    async def _mode_at(self, number: int) -> str | None:
        trial = self._board.bank.trial
        self._tell("mode", number=number)
        await trial.set({Kind.MODE: number})
        effect = None
        while effect is None:
            await self._wait_for(is_held=False)
            with suppress(Ignored):
                await trial.switch(dict(zip(self._relays, (False, True), strict=True)))
            effect = await self._press()
        if (mode := _EFFECTS.get(effect)) == "toggle":
            # So far it may as well be a mode that only switches on.
            while (effect := await self._press()) is None:
                pass
            before, _, after = effect
            return mode if before[0] is not after[0] else None
        return mode

    async def _press(self) -> tuple[tuple[bool, ...], ...] | None:
        """Return what the two relays did, unless the input was let go too soon."""
        before = await self._look(at_once=True)
        await self._wait_for(is_held=True)
        during = await self._look()
        was_held = await self._is_held()
        await self._wait_for(is_held=False)
        after = await self._look()
        return (before, during, after) if was_held else None

    async def _is_held(self) -> bool:
        return bool((await read(self._board, Kind.INPUT))[Kind.INPUT.key(self._input)])

    async def _wait_for(self, *, is_held: bool) -> None:
        if await self._is_held() is not is_held:
            self._tell("hold" if is_held else "release", input=self._input)
            level = {Kind.INPUT.key(self._input): not is_held}
            if await wait_for_change(self._board, level, [self._input]) is None:
                raise _NoPress
            if not is_held:
                self._tell("reading")

    async def _look(self, *, at_once: bool = False) -> tuple[bool, ...]:
        await asyncio.sleep(0 if at_once else self._board.lag.settle_time)
        values = await read(self._board, Kind.RELAY)
        return tuple(bool(values[Kind.RELAY.key(n)]) for n in self._relays)
