"""Every error of the library. Its key names the cause, and finds its translation."""


class FieldbusError(Exception):
    """The root of the library's errors."""

    def __init__(self, key: str, **placeholders: object) -> None:
        self.key = key
        self.placeholders = {name: str(value) for name, value in placeholders.items()}
        details = ", ".join(f"{name}={value}" for name, value in placeholders.items())
        super().__init__(f"{key} ({details})" if details else key)


class InvalidCommand(FieldbusError):
    """The command was refused before anything was sent."""


class Locked(InvalidCommand):
    """It is against a lock."""


class InvalidSetting(FieldbusError):
    """A value that a board or a role cannot have."""

    def __init__(self, setting: str, key: str, **placeholders: object) -> None:
        super().__init__(key, **placeholders)
        self.setting = setting


class NotDelivered(FieldbusError):
    """The request did not act, and never will."""


class LinkError(NotDelivered):
    """The port or socket is not open."""


class Refused(NotDelivered):
    """The board answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__("refused", code=code)
        self.code = code


class Superseded(NotDelivered):
    """A newer command took the place of one that was still waiting."""

    def __init__(self) -> None:
        super().__init__("superseded")


class NoReply(FieldbusError):
    """The request was sent, and nothing that fits it came back."""

    def __init__(
        self, *, garbled: bool = False, code: int | None = None, cut_off: bool = False
    ) -> None:
        super().__init__("no_reply")
        self.garbled = garbled
        # A gateway says so with this exception, after its own tries.
        self.code, self.by_gateway = code, code is not None
        # The connection ended before the timeout.
        self.cut_off = cut_off


class OutcomeUnknown(FieldbusError):
    """A write was sent, and no read can show whether it acted."""

    def __init__(self) -> None:
        super().__init__("outcome_unknown")


class Unmoved(FieldbusError):
    """Reads show that these relays did not follow a write, though others may have."""

    cause: str

    def __init__(self, relays: set[int]) -> None:
        super().__init__(self.cause, relays=", ".join(map(str, sorted(relays))))
        self.relays = relays


class Ignored(Unmoved):
    """The board acknowledged the write."""

    cause = "ignored"


class WriteLost(Unmoved):
    """The write was lost, and was of a kind that is never sent twice."""

    cause = "write_lost"


class OffUnconfirmed(Unmoved):
    """No read shows that a stop has acted. It is still being tried."""

    cause = "off_unconfirmed"


class OffWaitsForBoard(Unmoved):
    """A stop is for a board that cannot be reached. It is still being tried."""

    cause = "off_waits_for_board"


def was_sent(outcome: object) -> bool:
    """Whether a job that ended like this went on the wire."""
    return isinstance(outcome, Refused) or not isinstance(outcome, NotDelivered)
