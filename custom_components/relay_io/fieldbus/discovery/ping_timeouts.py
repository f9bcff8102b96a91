"""How long to wait where no board may be. Wall buttons are not read meanwhile."""

from ..line.bus import Bus
from ..protocols import Request

# Waits beyond the time on the wire. A slower board is heard late, and asked again.
_BRISK_LOCAL = 0.024
_BRISK_REMOTE = 0.08
_SLOW_BOARD_LOCAL = 0.12
_SLOW_BOARD_REMOTE = 0.6
_SLOW_BESIDE_BUTTONS = 0.07


def has_buttons(bus: Bus) -> bool:
    """Whether a long wait could cost a press."""
    return bool(bus.timeouts.latencies and bus.schedule.workload.fast_time)


def ping_timeout(bus: Bus, request: Request, for_slow_boards: bool) -> float:
    """Return the timeout for a read that will most likely meet silence."""
    timeouts = bus.timeouts
    remote, latency = bus.is_remote, timeouts.latency(request)
    if for_slow_boards or (remote and latency is None and request.turnaround):
        margin = _SLOW_BOARD_REMOTE if remote else _SLOW_BOARD_LOCAL
    else:
        margin = _BRISK_REMOTE if remote else _BRISK_LOCAL
    # On a serial port, what we know is one board's delay, not the line's.
    delay = 1.2 * (latency or 0) if remote else 0
    least = max(timeouts.least, timeouts.for_gateway(request))
    wait = request.turnaround + delay + margin
    if has_buttons(bus) and not remote:
        wait = min(wait, _SLOW_BESIDE_BUTTONS if for_slow_boards else _BRISK_LOCAL)
    return max(wait, least)
