"""What a board has said, and who wants to hear of changes. Pure."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from ..boards.driver import Value, Values
from ..listeners import Listener, Listeners, Unsubscribe


class State:
    """A board's values. A key that is missing is unavailable; None is unknown."""

    def __init__(self) -> None:
        self.values: dict[str, Value] = {}
        # New values that too few reads have agreed on yet, and how many have.
        self.unsettled: dict[str, tuple[Value, int]] = {}
        self._listeners: defaultdict[str, Listeners[()]] = defaultdict(Listeners)

    def subscribe(self, key: str, listener: Listener) -> Unsubscribe:
        """Call back whenever this value changes, comes or goes."""
        return self._listeners[key].subscribe(listener)

    def is_settled(self, keys: Iterable[str]) -> bool:
        """Whether the last read agreed with all of these values."""
        return not self.unsettled or self.unsettled.keys().isdisjoint(keys)

    def levels(self, keys: Iterable[str]) -> Iterator[tuple[str, Value]]:
        """Yield the values of these keys, and those that too few reads agree on."""
        for key in keys:
            yield key, self.values.get(key)
            if key in self.unsettled:
                yield key, self.unsettled[key][0]

    def update(
        self, values: Values, reads_needed: Callable[[str, Value], int]
    ) -> list[str]:
        """Take in one read, and return the keys that changed."""
        changed = []
        for key, value in values.items():
            candidate, reads = self.unsettled.pop(key, (value, 0))
            if key in self.values and self.values[key] == value:
                continue
            reads = reads + 1 if candidate == value else 1
            if reads >= reads_needed(key, value):
                self.values[key] = value
                changed.append(key)
            else:
                self.unsettled[key] = (value, reads)
        return changed

    def forget(self, keys: Iterable[str]) -> list[str]:
        """Make values unavailable, and return the keys that changed."""
        changed = []
        for key in keys:
            self.unsettled.pop(key, None)
            if key in self.values:
                del self.values[key]
                changed.append(key)
        return changed

    def announce(self, keys: Iterable[str]) -> None:
        """Call the listeners of these keys."""
        for key in keys:
            if listeners := self._listeners.get(key):
                listeners.notify()
