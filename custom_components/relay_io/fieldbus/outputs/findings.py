"""Goes by what a check of the board has found, where that calls for more care."""

from dataclasses import replace

from ..memory import is_number
from ..polling.board import Board
from ..polling.lag import PROMPT

FINDINGS = "findings"


def heed_findings(board: Board) -> None:
    """Trust its timer no further than it has earned, and expect its lag."""
    driver, found = board.driver, board.driver.learned.get(FINDINGS)
    if not isinstance(found, dict):
        return
    if (timer := driver.timer) is not None:
        blocks = timer.may_block_writes or found.get("timer_blocks_writes") is True
        is_trusted = False not in map(found.get, ("timer_works", "timer_restarts"))
        driver.timer = replace(timer, is_trusted=is_trusted, may_block_writes=blocks)
    if is_number(lag := found.get("read_lag")) and lag >= PROMPT:
        board.lag.observed = max(board.lag.observed or 0.0, lag)
