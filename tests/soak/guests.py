"""Other programs on the soak's line: some read a meter, and some try for our relays."""

import asyncio
from collections import Counter
import random
import struct

from simulator import Fault, create_board
from simulator.framing import unwrap
from tests.sharing.support import METER, read, write, write_bytes
from tests.soak.equipment import ETHERNET_BOARDS

ABSENT = 11
REFUSED, NO_PATH, SILENT = 0x01, 0x0A, 0x0B
# The simulator's faults put these exceptions in a device's mouth.
OF_FAULTS = (0x04, 0x06)


class Guests:
    """It draws its own numbers, so that the rest of a seed is the same without it."""

    def __init__(self, scenario, ports):
        self._rig, self._ports = scenario.rig, ports
        self._record, self._tally = scenario.record, scenario.tally
        self._random = random.Random(scenario.script.seed)
        self._meter = create_board("energy_meter", METER)
        self._meter.readings = {first: first + 0.5 for first in range(0, 400, 2)}
        self._rig.line.boards.append(self._meter)
        self._last_value = 0
        self._sent, self._confirmed, self._ignored = Counter(), set(), set()
        self._is_calm = False

    def request(self, frame):
        """Take in a request on the wire."""
        message = unwrap(frame, self._rig.line.framing)
        if message and message.unit == METER and message.pdu[0] == 0x06:
            self._sent[message.pdu] += 1
            if self._sent[message.pdu] > 1:
                self._record.report("a guest's write was resent", message.pdu.hex())
        elif message and message.unit == ABSENT:
            # Whatever waits for that exchange waits for its timeout.
            self._record.fault_at = self._record.now
            self._record.outage().end = self._record.now + 1

    def fault(self, fault, frame):
        """Take in a write that the meter acknowledges, and does not carry out."""
        if fault is Fault.IGNORED_WRITE:
            message = unwrap(frame, self._rig.line.framing)
            if message and message.unit == METER:
                self._ignored.add(int.from_bytes(message.pdu[3:5]))

    async def run(self, *, calm):
        """Keep three clients at work until cancelled."""
        self._is_calm = calm
        await asyncio.gather(*map(self._client, ("tcp", "tcp", "rtu")))

    def check(self):
        """Require that each write that was confirmed has acted."""
        stored = {write.values[0] for write in self._meter.setting_writes}
        if unreal := self._confirmed - stored - self._ignored:
            self._record.report("a guest's write was confirmed in vain", unreal)

    async def _client(self, framing):
        client = None
        actions = [self._read] * 6 + [self._write, self._go_for_a_relay, self._garble]
        try:
            while True:
                await asyncio.sleep(self._random.uniform(0.2, 4))
                if not (client and client.is_open) and self._ports:
                    client = self._ports.connect(framing)
                if client and client.is_open:
                    await self._random.choice(actions)(client)
        finally:
            if client:
                client.close()

    async def _ask(self, client, pdu, address=METER):
        began = self._record.now
        self._tally["guest requests"] += 1
        client.send(client.frame(pdu, address))
        reply = await client.replies.get()
        if self._record.now - began > 3 + self._record.recent_stall():
            self._record.report("a guest's answer was late", pdu.hex())
        # A crash takes the connection with it.
        return reply.pdu if reply else bytes([pdu[0] | 0x80, NO_PATH])

    def _check_exception(self, pdu, reply):
        if reply[1] not in (NO_PATH, SILENT, *OF_FAULTS):
            self._record.report("a guest's exception was wrong", pdu.hex(), reply.hex())

    async def _read(self, client):
        first = 2 * self._random.randrange(8)
        is_absent = not self._is_calm and self._random.random() < 0.03
        reply = await self._ask(client, read(first), ABSENT if is_absent else METER)
        if reply[0] & 0x80:
            self._check_exception(read(first), reply)
        elif is_absent or reply != struct.pack(">BBf", 4, 4, first + 0.5):
            self._record.report("a guest's value was wrong", first, reply.hex())
        else:
            self._tally["guest values"] += 1

    async def _write(self, client):
        self._last_value = value = self._last_value + 1
        reply = await self._ask(client, pdu := write(1, value))
        if reply == pdu:
            self._confirmed.add(value)
        elif reply[1] != REFUSED or not self._has_an_ethernet_board():
            self._check_exception(pdu, reply)

    def _has_an_ethernet_board(self):
        return any(board.model in ETHERNET_BOARDS for board in self._rig.line.boards)

    async def _go_for_a_relay(self, client):
        sim = self._random.choice(self._rig.units).sim
        address = self._random.choice((sim.address, sim.address, 0, 254))
        pdu = write(4, 0xFF00, function=5)
        if sim.model == "m610":
            inner = bytes([0xAA, 0, 0x0A, sim.address, 1, 0xF0, 0x55, 0])
            address, pdu = METER, write_bytes(2, inner)
        elif sim.model == "vdo":
            text = f"&{sim.address:02}00O@".encode()
            total = bytes([0x60 + (sum(text) >> 4 & 15), 0x60 + (sum(text) & 15)])
            address, pdu = METER, write_bytes(2, text + total + b"\r")
        if address != METER or self._rig.line.framing == "rtu":
            reply = await self._ask(client, pdu, address)
            if reply[0] < 0x80 or reply[1] not in (REFUSED, NO_PATH):
                self._record.report("a guest's write was let through", pdu.hex())

    async def _garble(self, client):
        client.send(self._random.randbytes(self._random.choice((3, 40, 600))))
        await asyncio.sleep(1)
        while not client.replies.empty():
            client.replies.get_nowait()
