"""Finds the boards on a bus. It only reads, and gives way to the boards in use."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ..boards.driver import Driver
from ..boards.model import Model
from ..boards.models import MODELS
from ..boards.probing import Guess
from ..errors import LinkError, NoReply, Refused
from ..line.bus import Bus
from ..line.endpoint import Endpoint
from ..listeners import Listener
from ..protocols import Framing, Request
from . import asking, scan_plan
from .access import DirectAccess
from .identification import identify
from .ping_timeouts import has_buttons, ping_timeout
from .scan_plan import PINGS, UNLIKELY_ADDRESSES, USUAL_PING, Sweep

# Noise passes, and two boards at one address garble every reply.
_TRIES_ON_GARBAGE = 3
_USUAL_ADDRESS = 1
# Several boards answer here at once, and nothing is wrong with them.
_UNIVERSAL_ADDRESSES = {(m.protocol, m.universal_address) for m in MODELS.values()}


class Scan:
    """One scan. Its attributes tell how far it has come."""

    def __init__(
        self, bus: Bus, in_use: Sequence[tuple[Model, Driver]], on_change: Listener
    ) -> None:
        self._bus = bus
        self._in_use = in_use
        self._on_change = on_change
        self._examined = {
            (model.protocol, driver.spec.address) for model, driver in in_use
        }
        self._home = bus.endpoint
        self.found: list[Guess] = []
        # The settings at which the boards answer.
        self.endpoint = self._home
        self.sweep = scan_plan.factory_sweep(self._home)
        self.progress = 0.0
        # The addresses that two boards seem to share, and whether other bytes came.
        self.clashes: list[int] = []
        self.heard_garbage = False
        # The addresses of devices that answer, but have no channels: meters or drives.
        self.other_devices: list[int] = []
        self._given_up: set[bytes] = set()
        # A gateway has answered in this framing, so that no other needs trying.
        self._framing: Framing | None = None
        # Settings at which something answered, if only with garbage.
        self._stirred: list[Endpoint] = []
        self._one_board_only = self._refuses_everywhere = False

    @property
    def seconds_per_silence(self) -> float:
        """How long a gateway takes over each read that nobody answers, if it does."""
        return self._bus.quirks.gateway.timeout

    async def run(self) -> None:
        """Scan to the end, and leave the bus at its own settings."""
        try:
            await self._skip_second_addresses()
            first = scan_plan.first_sweeps(self._home, is_empty=not self._in_use)
            await self._sweep(first, until_found=True, share=0.05)
            if self._stirred and self._home not in self._stirred:
                likely = scan_plan.full_sweeps(self._stirred[0])[:1]
                await self._sweep(likely, until_found=True, share=0)
            if not (self._in_use or self._home.tunable or self._framing):
                both = scan_plan.in_both_framings(self._home)[2:]
                await self._sweep(both, until_found=True, share=0.95)
                self.progress = 0.05
            if self._framing is not None and not self.found:
                self.endpoint = replace(self._home, framing=self._framing)
            await self._sweep_all()
            if not self.found and not self._in_use:
                last = scan_plan.last_sweeps(self._home)
                self.progress = 0.0
                await self._sweep(last, until_found=True, share=1)
                if self.found:
                    self.progress = 0.05
                    await self._sweep_all()
            await self._bus.retune(self._home)
        finally:
            with suppress(LinkError):
                await self._bus.retune(self._home)

    async def _skip_second_addresses(self) -> None:
        """Skip the own address of a board that is in use at a universal one."""
        for model, driver in self._in_use:
            if driver.spec.address == model.universal_address:
                with suppress(NoReply, Refused):
                    real = await DirectAccess(self._bus, driver).real_address()
                    self._examined.add((model.protocol, real))

    async def _sweep_all(self) -> None:
        sweeps = scan_plan.full_sweeps(self.endpoint)
        if self.endpoint != self._home:
            sweeps.insert(
                0, scan_plan.factory_sweep(self.endpoint, for_slow_boards=True)
            )
        await self._sweep(sweeps, until_found=False, share=0.95)

    async def _sweep(
        self, sweeps: list[Sweep], *, until_found: bool, share: float
    ) -> None:
        weights = [self._seconds_per_address(sweep) for sweep in sweeps]
        total = sum(
            w * len(sweep.addresses) for w, sweep in zip(weights, sweeps, strict=True)
        )
        for weight, sweep in zip(weights, sweeps, strict=True):
            for address in sweep.addresses:
                if self._one_board_only or (until_found and self.found):
                    return
                if sweep is not self.sweep and not await self._tune(sweep):
                    break
                try:
                    await self._try(sweep, address)
                except LinkError:
                    # A gateway may hang up on a framing that it does not know.
                    if self._in_use or self.found or not self._home.remote:
                        raise
                    break
                self.progress = min(self.progress + share * weight / total, 1.0)
                self._on_change()

    def _seconds_per_address(self, sweep: Sweep) -> float:
        return sum(
            (len(request.frame()) + request.reply_size)
            * sweep.endpoint.character_time()
            + ping_timeout(self._bus, request, sweep.for_slow_boards)
            for request in sweep.requests(1)
        )

    async def _tune(self, sweep: Sweep) -> bool:
        if self._framing not in (None, sweep.endpoint.framing):
            return False
        try:
            await self._bus.retune(sweep.endpoint)
        except LinkError:
            # The adapter lacks this speed, unless it fails at its own too.
            await self._bus.retune(self._home)
            return False
        self.sweep = sweep
        return True

    async def _try(self, sweep: Sweep, address: int) -> None:
        protocol = sweep.protocol
        if (protocol, address) not in self._examined:
            for request in sweep.requests(address):
                if await self._ping(request, sweep.for_slow_boards):
                    if not await self._examine(protocol, address) and protocol == "vdo":
                        # Its reply names no address, and may have been a late one.
                        await self._examine_all(
                            protocol, range(max(address - 3, 0), address)
                        )
                    break
        late = [
            number for kind, number in self._bus.timeouts.latencies if kind == protocol
        ]
        await self._examine_all(protocol, late)

    async def _examine_all(self, protocol: str, addresses: Iterable[int]) -> None:
        for address in addresses:
            if (protocol, address) not in self._examined and not self._one_board_only:
                await self._examine(protocol, address)

    async def _ping(self, request: Request, for_slow_boards: bool) -> bool:
        """Return whether anything answered, if only with an exception."""
        if (answered := await self._listen(request, for_slow_boards)) is not None:
            return answered
        self._stirred.append(self._bus.endpoint)
        protocol, address = request.station
        if request.station in _UNIVERSAL_ADDRESSES or address in self.clashes:
            return False
        # Noise would garble an address where there is no board, too.
        unused = USUAL_PING(self.sweep.endpoint.framing, UNLIKELY_ADDRESSES[0])
        if protocol == "modbus" and await self._listen(unused, True) is False:
            self.clashes.append(address)
            self._on_change()
        else:
            self.heard_garbage = True
        return False

    async def _listen(self, request: Request, for_slow_boards: bool) -> bool | None:
        """Return whether a read is answered, or None if only ever with garbage."""
        if request.frame() in self._given_up:
            return False
        patience = partial(self._patience, request, for_slow_boards)
        try:
            with suppress(Refused):
                await asking.ask(self._bus, request, patience, in_background=True)
        except NoReply as error:
            if error.by_gateway:
                self._given_up.add(request.frame())
                self._framing = self._bus.endpoint.framing
            return None if error.garbled else False
        return True

    def _patience(
        self, request: Request, for_slow_boards: bool, failures: asking.Failures
    ) -> float | None:
        match failures:
            # A gateway that hangs up after each reply may just have done so.
            case [] | [NoReply(cut_off=True)]:
                return ping_timeout(self._bus, request, for_slow_boards)
            case [*_, NoReply(garbled=True)] if len(failures) < _TRIES_ON_GARBAGE:
                if has_buttons(self._bus) and not self._bus.is_remote:
                    return ping_timeout(self._bus, request, for_slow_boards=True)
                return self._bus.timeouts.for_unknown(request)
        return None

    async def _examine(self, protocol: str, address: int) -> bool:
        """Make sure that a board is there, and work out what it is."""
        framing = self._bus.endpoint.framing
        self._examined.add((protocol, address))
        if protocol == "modbus":
            guess = await self._examine_modbus(address)
        else:
            # Twice: these replies have no checksum, or no address.
            request = PINGS[protocol][0](framing, address)
            there = [
                await asking.is_answered(asking.read(self._bus, request))
                for _ in range(2)
            ]
            guess = Guess(protocol, address) if all(there) else None
        if guess is None:
            return False
        self._examined.add((protocol, guess.address))
        self.endpoint = self._bus.endpoint
        self.found.append(guess)
        self._on_change()
        return True

    async def _examine_modbus(self, address: int) -> Guess | None:
        """Return the board at an address, unless we know it under another."""
        if (guess := await identify(self._bus, address, self._given_up)) is None:
            await self._note_other_device(address)
            return None
        if await asking.answers_everywhere(
            self._bus, self._has_board_at, on_suspicion=False
        ):
            self._one_board_only = True
            if self._in_use:
                return None
            if guess.address == address != _USUAL_ADDRESS:
                return await identify(self._bus, _USUAL_ADDRESS) or guess
        self._one_board_only |= guess.alone
        if guess.address == address:
            return guess
        if ("modbus", guess.address) in self._examined:
            return None
        if not await self._is_shared(guess.address):
            return guess
        # Another board has its own address too, as two new ones do. This one is free.
        return replace(guess, address=address)

    async def _note_other_device(self, address: int) -> None:
        if ("modbus", address) in _UNIVERSAL_ADDRESSES or self._refuses_everywhere:
            return
        for ping in PINGS["modbus"]:
            framing = self._bus.endpoint.framing
            if await self._listen(ping(framing, address), True):
                # A gateway may answer for absent boards too, with exceptions.
                unused = ping(framing, UNLIKELY_ADDRESSES[0])
                if await self._listen(unused, True):
                    self._refuses_everywhere = True
                else:
                    self.other_devices.append(address)
                    self._on_change()
                return

    async def _is_shared(self, address: int) -> bool:
        """Whether the answers at an address garble each other."""
        before = len(self._stirred)
        request = USUAL_PING(self._bus.endpoint.framing, address)
        await self._ping(request, True)
        return len(self._stirred) > before

    async def _has_board_at(self, address: int) -> bool:
        # A gateway may answer for absent boards too, but only with exceptions.
        is_answered = await self._ping(USUAL_PING(Framing.TCP, address), True)
        return is_answered and await identify(self._bus, address) is not None
