"""Judges by reads alone whether a board is what it was said to be.

Many boards cannot be told apart, and few signs are confirmed on hardware. So a board
whose channels can be read fits, unless it shows itself to be another.
"""

from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from ..protocols.modbus import ModbusRequest
from .driver import Driver, Kind, Poll
from .model import COUNTS, Model
from .models import IDENTIFIERS, MODELS
from .probing import Guess, Probe
from .profiles import generic

_CHANNELS = {
    *(Kind.RELAY, Kind.INPUT, Kind.COUNTER),
    *(Kind.ANALOG_INPUT, Kind.ANALOG_OUTPUT),
}
_READS_OF_BITS = (0x01, 0x02)


class Misfit(NamedTuple):
    """What answers in a board's place."""

    # None for a device that is no board of ours.
    model: Model | None
    # As far as they are known.
    counts: Mapping[str, int]

    def describe(self) -> dict[str, object]:
        """Return it for the diagnostics."""
        return {"model": self.model and self.model.name, **self.counts}


async def find_misfit(model: Model, driver: Driver, probe: Probe) -> Misfit | None:
    """Return what a board is instead, unless it fits this model and its driver."""
    polls = dict.fromkeys(p.poll for p in driver.points.values() if p.kind in _CHANNELS)
    has_channels = all([await _can_read(poll, probe) for poll in polls])
    if model.protocol != "modbus":
        return None if has_channels else Misfit(None, {})
    # A generic board is whatever its user says.
    if has_channels and model is generic.GENERIC:
        return None
    has_signs = has_channels and await _shows_signs(model, probe)
    if has_signs and model.is_unmistakable:
        return None
    guess = await _recognise(probe)
    # Any device has registers, and a meter or a thermometer would store a command.
    needs_signs = not any(map(_reads_bits, polls))
    is_plausible = has_signs if needs_signs else has_channels
    if is_plausible and (guess is None or _may_be(model, guess)):
        return None
    guess = guess or await generic.identify(probe)
    found = MODELS[guess.model]
    counts = {name: 0 for name in COUNTS if name not in found.parameters}
    counts |= {**found.counts, **guess.counts}
    is_board = found is not generic.GENERIC or counts["relays"] or counts["inputs"]
    return Misfit(found, counts) if is_board else Misfit(None, {})


async def _can_read(poll: Poll, probe: Probe) -> bool:
    for read in poll.reads:
        if (payload := await probe.ask(read.request)) is not None:
            with suppress(ValueError):
                read.decode(payload)
                return True
    return False


async def _shows_signs(model: Model, probe: Probe) -> bool:
    return all([await sign.holds(probe) for sign in model.known_by])


def _reads_bits(poll: Poll) -> bool:
    request = poll.reads[0].request
    return isinstance(request, ModbusRequest) and request.function in _READS_OF_BITS


async def _recognise(probe: Probe) -> Guess | None:
    for identifier in IDENTIFIERS:
        if guess := await identifier(probe):
            return guess
    return None


def _may_be(model: Model, guess: Guess) -> bool:
    """Whether a scan could take a board of this model for that."""
    found = MODELS[guess.model]
    if found is model or (found.driver == model.driver and not found.is_unmistakable):
        return True
    if found.maker != model.maker or model.known_by:
        return False
    # A family with no signs is told apart by its counts alone.
    relays = {**found.counts, **guess.counts}.get("relays")
    return not guess.sure or model.counts.get("relays", relays) == relays
