"""Times a cover's run between the user's Start and Stop.

The cover runs through its own interlock, and its relay's moves give the time.
"""

import asyncio
from typing import Any

from homeassistant.components.websocket_api import ActiveConnection

from ..const import DOMAIN
from ..errors import translated_errors
from ..fieldbus import (
    TRAVEL_TIME,
    Actuator,
    Direction,
    FieldbusError,
    InstalledBoard,
    InvalidCommand,
)

DIRECTIONS = {direction.name.lower(): direction for direction in Direction}
# The setting that holds each direction's time.
TIMED_SETTINGS = {"closing": "close_time", "opening": "open_time"}
# A connection calls all its subscriptions when it ends, whatever their keys.
_RUN = f"{DOMAIN} timed run"


class _TimedMotor:
    """A motor that one page has started."""

    def __init__(
        self, board_name: str, cover: Actuator[Any], direction: Direction
    ) -> None:
        self.board_name = board_name
        self._cover = cover
        self._direction = direction
        self.starting = asyncio.create_task(cover.start_timing(direction))

    def __call__(self) -> None:
        """Stop it, since nobody is left to press Stop."""
        self.starting.cancel()
        self._cover.abandon_timing()

    async def finish(self) -> float | None:
        """Stop it, and return its time if it ran until now."""
        has_started = not self.starting.cancel()
        seconds = await self._cover.stop_timing(self._direction)
        return seconds if has_started else None


async def async_start(
    connection: ActiveConnection, board: InstalledBoard, key: str, direction: Direction
) -> None:
    """Run a cover until this connection stops it, or ends."""
    cover = board.roles.get(key)
    with translated_errors(board.name):
        if not isinstance(cover, Actuator):
            raise InvalidCommand("not_a_cover")
        _abandon(connection)
        run = connection.subscriptions[_RUN] = _TimedMotor(board.name, cover, direction)
        await asyncio.wait([run.starting])
        try:
            if not run.starting.cancelled():
                run.starting.result()
        except FieldbusError:
            # It may have started all the same.
            if connection.subscriptions.get(_RUN) is run:
                _abandon(connection)
            raise


async def async_stop(connection: ActiveConnection) -> float | None:
    """Stop this connection's run. Return its time, if that can be a travel time."""
    run = connection.subscriptions.get(_RUN)
    if not isinstance(run, _TimedMotor):
        return None
    with translated_errors(run.board_name):
        seconds = await run.finish()
    # After a stop that failed, it is still there to be stopped.
    if connection.subscriptions.get(_RUN) is run:
        del connection.subscriptions[_RUN]
    return seconds if seconds and seconds >= TRAVEL_TIME.low else None


def _abandon(connection: ActiveConnection) -> None:
    if run := connection.subscriptions.pop(_RUN, None):
        run()
