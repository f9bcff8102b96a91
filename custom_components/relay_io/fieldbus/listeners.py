"""The one way in which anything in the library is listened to."""

from collections.abc import Callable
import logging

_LOGGER = logging.getLogger(__name__)

type Listener = Callable[[], None]
type Unsubscribe = Callable[[], None]


def call_safely[*Args](callback: Callable[[*Args], None], *args: *Args) -> None:
    """Call something whose failure must not stop the bus."""
    try:
        callback(*args)
    except Exception:
        _LOGGER.exception("Unexpected error in %s", callback)


class Listeners[*Args]:
    """Those who want to hear of one thing. Nothing may depend on their order."""

    def __init__(self) -> None:
        self._listeners: dict[object, Callable[[*Args], None]] = {}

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
                call_safely(listener, *args)
