"""What the wire allows, in seconds, for Modbus RTU at 8N1."""

from simulator import ARBITRATION_CHARACTERS

# The simulator's default.
TURNAROUND = 0.001
# The size of a read's request, and of a single write and its acknowledgement.
REQUEST = 8


def sending(size: int, baudrate: int = 9600) -> float:
    """Return the time of some bytes."""
    return size * 10 / baudrate


def gap(baudrate: int = 9600) -> float:
    """Return the silence between frames, which Modbus fixes above 19200 baud."""
    return 3.5 * sending(1, baudrate) if baudrate <= 19200 else 0.00175


def exchange(reply: int, baudrate: int = 9600) -> float:
    """Return the time of a request, its reply, two gaps and the turnaround."""
    return sending(REQUEST + reply, baudrate) + 2 * gap(baudrate) + TURNAROUND


def input_read(baudrate: int = 9600, inputs: int = 8) -> float:
    """Return the time of one read of a board's inputs."""
    return exchange(bits_reply(inputs), baudrate)


def edge_to_state() -> float:
    """Return the median for one board: half a cycle's wait, then the reply."""
    return input_read() / 2 + TURNAROUND + sending(bits_reply(8))


def call_to_relay() -> float:
    """Return the time until a board has heard a write, and knows that it has ended."""
    return sending(REQUEST) + gap()


def bits_reply(count: int) -> int:
    """Return the size of the reply to a read of inputs or coils."""
    return 5 + (count + 7) // 8


def count_to_event() -> float:
    """Return the median for Wiren Board's modules.

    That is half an exchange that has no events, then the arbitration, and a packet
    with a level and a count.
    """
    idle = sending(9 + ARBITRATION_CHARACTERS + 5) + gap()
    return idle / 2 + sending(ARBITRATION_CHARACTERS + 19)
