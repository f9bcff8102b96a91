"""The one way in which anything in the library is listened to."""

from collections.abc import Callable
import logging
from traceback import walk_tb
from types import TracebackType

_LOGGER = logging.getLogger(__name__)

type Listener = Callable[[], None]
type Unsubscribe = Callable[[], None]


def together(*endings: Unsubscribe) -> Unsubscribe:
    """Return what ends several subscriptions, in this order."""

    def end() -> None:
        for ending in endings:
            ending()

    return end


class ErrorTrap:
    """Ends a `with` block at an unexpected error, so that a loop around it goes on.

    Such an error tends to come again at each turn, so each is logged only once.
    """

    def __init__(self, where: str) -> None:
        self._where = where
        self._logged: set[object] = set()

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> bool:
        if not isinstance(error, Exception):
            return False
        *_, (frame, line) = walk_tb(trace)
        if (origin := (kind, frame.f_code, line)) not in self._logged:
            self._logged.add(origin)
            _LOGGER.error("Unexpected error in %s", self._where, exc_info=error)
        return True


class Listeners[*Args]:
    """Those who want to hear of one thing. Nothing may depend on their order."""

    def __init__(self) -> None:
        self._listeners: dict[object, Callable[[*Args], None]] = {}
        self._trap = ErrorTrap("a listener")

    def __bool__(self) -> bool:
        return bool(self._listeners)

    def subscribe(self, listener: Callable[[*Args], None]) -> Unsubscribe:
        """Add a listener, and return what removes it."""
        self._listeners[token := object()] = listener

        def unsubscribe() -> None:
            self._listeners.pop(token, None)

        return unsubscribe

    def notify(self, *args: *Args) -> None:
        """Call each listener, unless an earlier one has removed it."""
        for token, listener in tuple(self._listeners.items()):
            if token in self._listeners:
                with self._trap:
                    listener(*args)
