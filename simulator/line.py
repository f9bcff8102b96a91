"""A line with boards on it: its pace, its faults and its one master."""

import asyncio
from collections import deque
from collections.abc import Callable, Collection, Iterable, Sequence
import errno
from typing import Literal, NamedTuple

from . import faults
from .agenda import Agenda, now
from .arbitration import ARBITRATION_CHARACTERS, arbitration_bytes
from .assembler import Assembler
from .boards import Board
from .fault_source import FaultSource
from .faults import Fault
from .framing import (
    FRAMINGS,
    Framing,
    Message,
    asks_for_events,
    spoil_header,
    unwrap,
    wrap,
)
from .gateways import Gateway, Listener, Request, Wiring
from .transport import Settings, Transport

LOG_LENGTH = 10_000
# Not 0, or a master that polls without a pause would halt a virtual clock.
GATEWAY_TURNAROUND = 0.001
# The most bytes of an event frame that reach the master at once.
LONGEST_PIECE = 16


class Frame(NamedTuple):
    """A request when the master wrote it, or reply bytes when it got them."""

    time: float
    direction: Literal["request", "reply"]
    data: bytes


class _Exchange(NamedTuple):
    request: Request
    fault: Fault | None
    delay: float
    # A gateway's. With a deadline, it gets the reply in place of the master.
    listener: Listener | None = None
    deadline: float | None = None


class Line(FaultSource):
    """Carries a master's requests to the boards, and their replies back."""

    def __init__(  # noqa: PLR0917
        self,
        boards: Iterable[Board] = (),
        baudrate: int | None = 9600,
        parity: str = "N",
        stopbits: float = 1,
        framing: Framing = "rtu",
        latency: float = 0.0,
        seed: int = 0,
        gateway: Gateway | None = None,
        *,
        bytesize: int = 8,
        turn_round: float = 0.0,
        hangs_up_after: float | None = None,
        odd_header: Collection[str] = (),
    ) -> None:
        if framing not in FRAMINGS:
            raise ValueError(f"framing must be one of {', '.join(FRAMINGS)}")
        super().__init__(framing, seed)
        self.boards = boards if isinstance(boards, list) else list(boards)
        for board in self.boards:
            board.neighbours = self.boards
        self.baudrate = baudrate
        self.parity = parity
        self.stopbits = stopbits
        self.bytesize = bytesize
        self.turn_round = turn_round
        self.hangs_up_after = hangs_up_after
        self.odd_header = odd_header
        self.latency = latency
        self.echo = False
        self.reorder = False
        self.plugged = True

        self.connections = 0
        self.exchanges = 0
        self.gap_violations = 0
        self.frames: deque[Frame] = deque(maxlen=LOG_LENGTH)
        self.requests: deque[bytes] = deque(maxlen=LOG_LENGTH)
        self.on_frame: Callable[[Frame], object] | None = None
        self.on_plug: Callable[[bool], object] | None = None

        self._agenda = Agenda()
        self._transport: Transport | None = None
        self._assembler = Assembler(framing, self._agenda, self._begin)
        self._request_end = self._reply_end = self._last_delivery = float("-inf")
        self._last_repliers: Sequence[Board] = ()
        self._gateway = gateway
        if gateway:
            gateway.attach(
                Wiring(
                    framing,
                    self._pass_on,
                    self._try_until,
                    self._ask,
                    self._answer,
                    self._answer_with_faults,
                )
            )

    @property
    def gateway(self) -> Gateway | None:
        """Return what stands between the master and the boards, if anything."""
        return self._gateway

    @property
    def connected(self) -> bool:
        """Tell whether a master has the line open."""
        return self._transport is not None and not self._transport.is_closing()

    def connect(
        self,
        protocol: asyncio.Protocol,
        baudrate: int | None = None,
        parity: str | None = None,
        stopbits: float | None = None,
        bytesize: int | None = None,
    ) -> Transport:
        """Open the line, as a master opens a port or a socket."""
        if not self.plugged:
            raise FileNotFoundError(errno.ENOENT, "The line is unplugged")
        if self._transport and self.connected and not self._transport.frozen:
            raise OSError(errno.EBUSY, "The line already has a master")
        self.connections += 1
        self._assembler.clear()
        settings = Settings(baudrate, parity, stopbits, bytesize)
        transport = Transport(protocol, settings, self._assembler.receive)
        self._transport = transport
        protocol.connection_made(transport)
        return transport

    def unplug(self) -> None:
        """Take the port or the gateway away, with all that it still held."""
        self.plugged = False
        self._drop_pending()
        self._request_end = self._reply_end = self._last_delivery = float("-inf")
        if self._transport:
            self._transport.lose(OSError(errno.EIO, "The line was unplugged"))
        if self.on_plug:
            self.on_plug(False)

    def plug_in(self) -> None:
        """Bring the port or the gateway back."""
        self.plugged = True
        if self.on_plug:
            self.on_plug(True)

    def drop_connection(self) -> None:
        """End the present connection. A new one works."""
        if self._transport:
            self._transport.lose(ConnectionResetError(errno.ECONNRESET, "Dropped"))

    def freeze(self) -> None:
        """Leave the present connection open, but silent for good."""
        if self._transport:
            self._transport.frozen = True

    def inject(self, data: bytes) -> None:
        """Hand the master bytes that no board sent."""
        if self._transport and self.connected:
            self._log("reply", data)
            self._transport.deliver(data)

    def close(self) -> None:
        """End the connection, and every timer of the line and its boards."""
        self._drop_pending()
        if self._transport:
            self._transport.close()
        for board in self.boards:
            board.close()

    def _drop_pending(self) -> None:
        self._agenda.clear()
        if self._gateway:
            self._gateway.clear()

    def _log(self, direction: Literal["request", "reply"], data: bytes) -> None:
        frame = Frame(now(), direction, data)
        self.frames.append(frame)
        if self.on_frame:
            self.on_frame(frame)

    def _pace(self, settings: Settings) -> tuple[float, float]:
        """Return the time of a character, and of the gap between frames."""
        if self.baudrate is None:
            return 0.0, 0.0
        baudrate = settings.baudrate or self.baudrate
        parity = settings.parity or self.parity
        parity_bit = (self.parity if self.parity in parity else parity) in {"E", "O"}
        bits = 1 + self.bytesize + parity_bit + (settings.stopbits or self.stopbits)
        character = bits / baudrate
        return character, 3.5 * character if baudrate <= 19200 else 0.00175

    def _wire_length(self, frame: bytes) -> int:
        # A Modbus TCP gateway swaps the six bytes of header for two of CRC.
        return max(len(frame) - 4, 1) if self.framing == "tcp" else len(frame)

    def _begin(self, frame: bytes, settings: Settings) -> None:
        self.exchanges += 1
        self.requests.append(frame)
        request = Request(frame, settings, self._transport)
        arrival = now() + self.latency / 2
        if self._gateway:
            self._agenda.at(arrival, self._gateway.receive, request)
        else:
            self._transmit(_Exchange(request, *self._pick_fault(frame)), arrival)
        self._log("request", frame)

    def _pass_on(self, request: Request, listener: Listener) -> None:
        fault, delay = self._pick_fault(request.frame)
        self._transmit(_Exchange(request, fault, delay, listener), now())

    def _try_until(self, request: Request, deadline: float, listener: Listener) -> None:
        fault, delay = self._pick_fault(request.frame)
        self._transmit(_Exchange(request, fault, delay, listener, deadline), now())

    def _ask(self, request: Request) -> bytes:
        message = unwrap(request.frame, self.framing)
        answers = [
            board.hear(request.frame, message, self.framing)
            for board in self.boards
            if board.powered and self._in_tune(board, request.settings)
        ]
        replies = [answer[0] for answer in answers if answer and answer[0]]
        return replies[0] if len(replies) == 1 else b""

    def _answer(self, request: Request, reply: bytes) -> None:
        self._send(now(), spoil_header(reply, self.odd_header), request)

    def _answer_with_faults(self, request: Request, reply: bytes) -> None:
        exchange = _Exchange(
            request, *self._pick_fault(request.frame, faults.OF_REPLIES)
        )
        if self.echo:
            self._send(now(), request.frame, request)
        self._reply(reply, exchange, now() + GATEWAY_TURNAROUND, ())

    def _transmit(self, exchange: _Exchange, start: float) -> None:
        request = exchange.request
        character, gap = self._pace(request.settings)
        if gap and start < self._reply_end + gap - 1e-6:
            # A Modbus TCP gateway keeps the gap itself.
            self.gap_violations += self.framing != "tcp"
            start = self._reply_end + gap
        start = max(start, self._request_end)
        self._request_end = end = start + self._wire_length(request.frame) * character
        if self.echo and exchange.deadline is None:
            echoed = end + self.latency / 2
            self._agenda.at(echoed, self._deliver, request.frame, request)
        if asks_for_events(request.frame, self.framing):
            # The arbitration keeps time in characters, at any rate.
            gap = 3.5 * character
        self._agenda.at(end + gap, self._arrive, exchange, start, end + gap)

    def _in_tune(self, board: Board, master: Settings) -> bool:
        own, other = board.baudrate or self.baudrate, master.baudrate or self.baudrate
        return (
            (own == other or own is None or other is None)
            and (board.parity or self.parity) in (master.parity or self.parity)
            and self.bytesize == (master.bytesize or self.bytesize)
            and (board.stopbits or self.stopbits) == (master.stopbits or self.stopbits)
        )

    def _too_soon(self, board: Board, start: float) -> bool:
        pause = self.turn_round
        if any(other is not board for other in self._last_repliers):
            pause = max(pause, board.options.needs_pause)
        return pause > 0 and start < self._reply_end + pause - 1e-6

    def _listening(self, settings: Settings, start: float) -> list[Board]:
        for board in self.boards:
            board.neighbours = self.boards
        return [
            board
            for board in self.boards
            if board.powered
            and self._in_tune(board, settings)
            and not self._too_soon(board, start)
        ]

    def _exception(self, message: Message, fault: Fault) -> bytes:
        pdu = bytes((message.pdu[0] | 0x80, faults.EXCEPTION_CODES[fault]))
        return wrap(message._replace(pdu=pdu), self.framing)

    def _arrive(self, exchange: _Exchange, start: float, time: float) -> None:
        (request, settings, _), fault = exchange.request, exchange.fault
        if fault is Fault.LOST_REQUEST:
            return
        if fault is Fault.FLIPPED_REQUEST:
            if self.framing == "tcp":
                return
            request = faults.flip_bit(request, self._random)
        message = unwrap(request, self.framing)
        replies: dict[Board, bytes] = {}
        listening = self._listening(settings, start)
        for board in listening:
            if not (answer := board.hear(request, message, self.framing)):
                continue
            reply, effect = answer
            if message and fault in faults.EXCEPTION_CODES:
                reply = self._exception(message, fault)
            elif effect and fault is not Fault.IGNORED_WRITE:
                board.apply(effect, exchange.delay if fault is Fault.LATE_WRITE else 0)
            if reply:
                replies[board] = reply
        winner = None
        if message and asks_for_events(request, self.framing):
            won = self._arbitrate(listening, message, fault)
            replies |= won
            winner = next(iter(won), None)
        heard = max(replies.values(), key=len, default=b"")
        if len(replies) > 1:
            heard = self._random.randbytes(len(heard))
        if exchange.listener and exchange.deadline is None:
            exchange.listener(heard)
        if winner:
            self._reply_after_arbitration(heard, exchange, time, winner)
        elif replies:
            time += max(board.turnaround for board in replies)
            send = self._reply if exchange.deadline is None else self._reply_to_gateway
            send(heard, exchange, time, list(replies))

    def _arbitrate(
        self, boards: Sequence[Board], message: Message, fault: Fault | None
    ) -> dict[Board, bytes]:
        """Return the one reply to a request for events, if any module is there."""
        bids = {board: bid for board in boards if (bid := board.bid(message.pdu))}
        if not bids:
            return {}
        winner = min(bids, key=lambda board: bids[board].rank)
        if fault in faults.EXCEPTION_CODES:
            return {winner: self._exception(message, fault)}
        return {winner: bids[winner].speak()}

    def _reply_after_arbitration(
        self, reply: bytes, exchange: _Exchange, heard: float, winner: Board
    ) -> None:
        if exchange.fault is Fault.LOST_REPLY:
            return
        character, _ = self._pace(exchange.request.settings)
        wait = (ARBITRATION_CHARACTERS - 3.5) * character or winner.turnaround
        start = max(heard + wait, self._reply_end)
        late = exchange.delay if exchange.fault is Fault.LATE_REPLY else 0
        damaged = winner.options.damages_arbitration
        for ahead, piece in arbitration_bytes(winner.address, damaged, self._random):
            self._send(start + late - ahead * character, piece, exchange.request)
        self._reply(reply, exchange, start, [winner], in_pieces=True)

    def _reply_to_gateway(
        self, reply: bytes, exchange: _Exchange, start: float, boards: Sequence[Board]
    ) -> None:
        fault, listener = exchange.fault, exchange.listener
        character, _ = self._pace(exchange.request.settings)
        end = whole = max(start, self._reply_end) + self._wire_length(reply) * character
        if fault in {Fault.LATE_REPLY, Fault.SPLIT_REPLY}:
            whole += exchange.delay
        in_time = exchange.deadline is not None and whole <= exchange.deadline
        if listener and in_time and fault not in faults.UNREADABLE_REPLY:
            self._reply_end, self._last_repliers = end, boards
            self._agenda.at(whole, listener, reply)

    def _reply(
        self,
        reply: bytes,
        exchange: _Exchange,
        start: float,
        boards: Sequence[Board],
        in_pieces: bool = False,
    ) -> None:
        """Send the master a reply of these boards, or with none, of the gateway."""
        request, fault, random = exchange.request, exchange.fault, self._random
        if fault is Fault.LOST_REPLY:
            return
        reply = spoil_header(reply, self.odd_header)
        if fault is Fault.FLIPPED_REPLY:
            if self.framing == "tcp":
                return
            reply = faults.flip_bit(reply, random)
        elif fault is Fault.CUT_REPLY:
            reply = reply[: random.randrange(1, len(reply))]
        character, end = 0.0, start
        if boards:
            character, _ = self._pace(request.settings)
            end = max(start, self._reply_end) + self._wire_length(reply) * character
        pace = character if in_pieces else None
        if fault is Fault.LATE_REPLY:
            # It is held up past the wire, which is free meanwhile.
            self._send_paced(end + exchange.delay, reply, request, pace)
            return
        trailer = b""
        if fault is Fault.SPLIT_REPLY:
            left = len(reply)
            *pieces, reply = faults.split(reply, random)
            for piece in pieces:
                left -= len(piece)
                self._send_paced(end - left * (pace or 0), piece, request, pace)
                end += exchange.delay
        elif fault in faults.STRAY_BYTES:
            stray = self._stray_bytes(fault, request)
            if random.random() < 0.5:
                self._send(start + len(stray) * character, stray, request)
                end += len(stray) * character
            elif random.random() < 0.5:
                reply += stray
            else:
                trailer = stray
        if boards:
            self._reply_end, self._last_repliers = end, boards
        self._send_paced(end, reply, request, pace)
        if trailer:
            self._send(end + len(trailer) * character, trailer, request)

    def _stray_bytes(self, fault: Fault, request: Request) -> bytes:
        taken = {board.address for board in self.boards}
        if message := unwrap(request.frame, self.framing):
            taken.add(message.unit)
        return faults.stray_bytes(fault, self.framing, taken, self._random)

    def _send_paced(
        self, end: float, data: bytes, request: Request, character: float | None
    ) -> None:
        """Send bytes whole, or with a character time, as they come off the wire."""
        while character is not None and len(data) > LONGEST_PIECE:
            piece, data = data[:LONGEST_PIECE], data[LONGEST_PIECE:]
            self._send(end - len(data) * character, piece, request)
        self._send(end, data, request)

    def _send(self, time: float, data: bytes, request: Request) -> None:
        time += self.latency / 2
        if not self.reorder:
            time = self._last_delivery = max(time, self._last_delivery)
        self._agenda.at(time, self._deliver, data, request)

    def _deliver(self, data: bytes, request: Request) -> None:
        # A serial line does not know who asked: a reply goes to whoever has the
        # port open by then. Modbus TCP answers on the socket of the request.
        transport = self._transport
        if transport is request.transport or (
            transport
            and self.framing != "tcp"
            and transport.settings == request.settings
        ):
            self.inject(data)
            if transport and self.hangs_up_after is not None:
                transport.frozen = True
                self._agenda.at(now() + self.hangs_up_after, transport.lose, None)
