"""Keeps silent devices from taking the line from those that answer. Pure."""

# A request that fails within this many seconds is not worth rationing.
_COSTLY = 0.4
# Silent boards are tried in this share of the line's time, and silent guests too.
_SHARE = 0.04


def rationed_wait(cost: float, silent: int) -> float:
    """Return the wait between tries of this length, for each of so many devices."""
    return cost * silent / _SHARE


class Rationing:
    """Which boards of a bus answer, and how long the others must wait for a try."""

    def __init__(self) -> None:
        self._is_answering: dict[object, bool] = {}

    def note(self, board: object, *, is_answering: bool | None) -> None:
        """Take in that a board has come or gone, or with None that it is removed."""
        if is_answering is None:
            self._is_answering.pop(board, None)
        else:
            self._is_answering[board] = is_answering

    def delay_after(self, cost: float) -> float:
        """Return the least wait after a request that held the line for so long."""
        answering = sum(self._is_answering.values())
        if cost < _COSTLY or not answering:
            return 0.0
        return rationed_wait(cost, max(len(self._is_answering) - answering, 1))
