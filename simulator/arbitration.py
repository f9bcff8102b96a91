"""How Wiren Board modules settle which of them answers a request to all."""

from collections.abc import Callable
from random import Random
from typing import NamedTuple

# From the end of the request to the start of the winner's frame.
ARBITRATION_CHARACTERS = 19
# When FF bytes can arrive, in characters after the request. At 9600 8N2 the
# third is 16 ms, the longest that the first byte may take.
_SLOTS = (4.5, 9.2, 13.9, 18.6)


class Bid(NamedTuple):
    """A module's claim to the line. The lowest rank wins."""

    rank: tuple[int, int]
    # Only the winner's is called, since sending a packet changes a module.
    speak: Callable[[], bytes]


def arbitration_bytes(
    address: int, damaged: bool, random: Random
) -> list[tuple[float, bytes]]:
    """Return the FF bytes in pieces, each with its characters before the frame."""
    data = bytearray(b"\xff" * 4 * (9 - address.bit_count()))
    if damaged:
        data[random.randrange(len(data))] = random.randrange(0xFF)
    slots = _SLOTS[address % 3 :]
    cuts = [len(data) * index // len(slots) for index in range(len(slots) + 1)]
    return [
        (ARBITRATION_CHARACTERS - slot, bytes(data[cuts[index] : cuts[index + 1]]))
        for index, slot in enumerate(slots)
    ]
