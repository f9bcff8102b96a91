"""Works out what the board at a Modbus address is. Only reads."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..boards.fitting import find_misfit
from ..boards.model import Model
from ..boards.models import IDENTIFIERS, MODELS, SILENT_FAMILY
from ..boards.probing import Guess, Probe
from ..boards.profiles import generic
from ..errors import NoReply, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..line.receiver import LATE_WINDOW
from ..protocols import Request
from . import asking

_ROUNDS = 3


async def identify(
    bus: Bus,
    address: int,
    given_up: Collection[bytes] = (),
    *,
    endpoint: Endpoint | None = None,
    sought: Model | None = None,
) -> Guess | None:
    """Return the board at an address, or None for what is no board of ours.

    The frames that a gateway has `given_up` on are not sent again. A board that fits
    the `sought` model is given as that, and no other board is.

    Many boards refuse in silence, and waiting out a late reply after each such read
    would take too long. So a round that was disturbed must agree with another.
    """
    guesses: list[Guess | None] = []
    for _ in range(_ROUNDS):
        round_ = _Round(bus, given_up, endpoint)
        guess = await round_.identify(address)
        if guess and sought:
            guess = await round_.judge(guess, sought, address)
        if not round_.disturbed or guess in guesses:
            return guess
        guesses.append(guess)
        await asyncio.sleep(LATE_WINDOW)
    return next((replace(one, sure=False) for one in reversed(guesses) if one), None)


class _Round:
    """One pass through the reads that tell boards apart."""

    def __init__(
        self, bus: Bus, given_up: Collection[bytes], endpoint: Endpoint | None
    ) -> None:
        self._bus, self._endpoint = bus, endpoint
        self._answers: dict[bytes, bytes | None] = dict.fromkeys(given_up)
        self._strays_before = self._strays()
        self._was_silent = self._has_refused = self._has_failed = False

    @property
    def disturbed(self) -> bool:
        """Whether a fault or a late reply may have passed for the board's answer."""
        return self._has_failed or (
            self._was_silent
            and (self._has_refused or self._strays() != self._strays_before)
        )

    async def identify(self, address: int) -> Guess | None:
        probe = Probe(self._ask, self._bus.endpoint.framing, address)
        is_costly = probe.modbus.read_coils(0, 8).frame() in self._answers
        for identifier in (SILENT_FAMILY, *IDENTIFIERS) if is_costly else IDENTIFIERS:
            if guess := await identifier(probe):
                return guess
        guess = await generic.identify(probe)
        if guess.counts["relays"] or guess.counts["inputs"]:
            return guess
        # A meter or a drive has no channels, or gives its registers only in pairs.
        read = probe.modbus.read_input_registers
        is_analog = guess.counts["analog_inputs"] and (
            await self._ask(read(0, 1)) or not await self._ask(read(0, 2))
        )
        return guess if is_analog else None

    async def judge(self, guess: Guess, sought: Model, address: int) -> Guess | None:
        framing, found = self._bus.endpoint.framing, MODELS[guess.model]
        counts = {**found.counts, **guess.counts}
        driver = sought.build(framing, {"address": address, **counts})
        if await find_misfit(sought, driver, Probe(self._ask, framing, address)):
            return None if found is sought else guess
        key = next(key for key, model in MODELS.items() if model is sought)
        return replace(guess, model=key)

    async def _ask(self, request: Request) -> bytes | None:
        if (frame := request.frame()) not in self._answers:
            self._answers[frame] = None
            patience = partial(self._patience, request)
            with suppress(NoReply, Refused):
                self._answers[frame] = await asking.ask(
                    self._bus,
                    request,
                    patience,
                    in_background=True,
                    endpoint=self._endpoint,
                )
        return self._answers[frame]

    def _patience(self, request: Request, failures: asking.Failures) -> float | None:
        """Note the latest failure, and try again if it may be a passing one."""
        match failures[-1:]:
            case [NoReply(by_gateway=False)]:
                self._was_silent = True
            case [Refused(code=code)] if code not in asking.LASTING_REFUSALS:
                self._has_failed = True
            case [lasting]:
                self._has_refused |= isinstance(lasting, Refused)
                return None
        timeouts = self._bus.timeouts
        timeout = max(timeouts.usual(request), timeouts.for_gateway(request))
        return timeout if len(failures) < asking.TRIES else None

    def _strays(self) -> int:
        receiver = self._bus.link.receiver
        return receiver.stray_bytes + receiver.late_replies
