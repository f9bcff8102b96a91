"""Our drivers against a Modbus server that we did not write."""

import asyncio
from contextlib import asynccontextmanager

import pytest
from tmodbus import pdu
from tmodbus.exceptions import IllegalDataAddressError
from tmodbus.server import AsyncRtuOverTcpServer, AsyncTcpServer, ModbusRequestRouter

from custom_components.relay_io.fieldbus.boards.models import MODELS
from custom_components.relay_io.fieldbus.errors import Refused
from custom_components.relay_io.fieldbus.line.bus import Bus, BusOptions
from custom_components.relay_io.fieldbus.line.endpoint import NetworkEndpoint
from custom_components.relay_io.fieldbus.memory import Origin
from custom_components.relay_io.fieldbus.outputs import Alert, Policy, RelayBank
from custom_components.relay_io.fieldbus.polling.board import Board
from custom_components.relay_io.fieldbus.protocols import Framing


class Memory:
    """A store that starts empty, and needs no disk."""

    origin, outdated, clock_offset = Origin.RESTART, False, 0.0

    def __init__(self):
        self._data = {}

    def get(self, key):
        return self._data.get(key)

    def set(self, key, data, *, lazily=False):
        self._data[key] = data

    def commit(self):
        stored = asyncio.get_running_loop().create_future()
        stored.set_result(True)
        return stored


def juying_router(coils, holding):
    router = ModbusRequestRouter()

    def span(request):
        return range(request.start_address, request.start_address + request.quantity)

    @router.register(pdu.ReadCoilsPDU)
    async def read_coils(unit, request):
        return [coils[n] for n in span(request)]

    @router.register(pdu.ReadDiscreteInputsPDU)
    async def read_inputs(unit, request):
        return [n % 3 == 0 for n in span(request)]

    @router.register(pdu.ReadInputRegistersPDU)
    async def read_analog(unit, request):
        return [4000 + n for n in span(request)]

    @router.register(pdu.ReadHoldingRegistersPDU)
    async def read_holding(unit, request):
        return [holding.get(n, 0) for n in span(request)]

    @router.register(pdu.WriteSingleCoilPDU)
    async def write_coil(unit, request):
        coils[request.address] = request.value
        return request.value

    @router.register(pdu.WriteMultipleCoilsPDU)
    async def write_coils(unit, request):
        first, values = request.start_address, request.values
        coils[first : first + len(values)] = values
        return len(values)

    @router.register(pdu.WriteSingleRegisterPDU)
    async def write_register(unit, request):
        if request.address == 401:
            raise IllegalDataAddressError(request.function_code)
        holding[request.address] = request.value
        return request.value

    @router.register(pdu.WriteMultipleRegistersPDU)
    async def flash(unit, request):
        holding.update(enumerate(request.values, request.start_address))
        coils[request.start_address // 5] = True
        return len(request.values)

    return router


@asynccontextmanager
async def bank_on(server, framing):
    await server.start()
    port = server._server.sockets[0].getsockname()[1]
    endpoint = NetworkEndpoint(host="127.0.0.1", port=port, framing=framing)
    bus = Bus(endpoint, BusOptions(least_timeout=3))
    counts = {"relays": 12, "inputs": 10, "analog_inputs": 3, "analog_outputs": 2}
    board = Board(bus, "Board", MODELS["dam"].build(framing, {"address": 5, **counts}))
    alerts = []
    bank = RelayBank(board, Memory(), lambda *alert: alerts.append(alert))
    policies = dict.fromkeys(range(1, 13), Policy())
    bank.set_policies(policies, lambda key: pytest.fail("No relay is interlocked"))
    await bus.open()
    running = asyncio.ensure_future(bus.run())
    try:
        await board.wait_for_first_reads()
        yield board, bank
        assert alerts == [(Alert.UNSAFE_SETTING, set())]
    finally:
        await bank.close()
        await bus.stop()
        await asyncio.wait([running])
        await server.stop()


@pytest.mark.parametrize(
    ("server_type", "framing"),
    [(AsyncTcpServer, Framing.TCP), (AsyncRtuOverTcpServer, Framing.RTU)],
)
async def test_every_function_that_a_juying_board_needs(
    socket_enabled, server_type, framing
):
    coils, holding = [False] * 12, {1003: 2}
    server = server_type("127.0.0.1", juying_router(coils, holding), port=0)

    async with bank_on(server, framing) as (board, bank):
        await bank.switch({1: True, 8: True, 9: False, 10: True})
        await bank.flash(3, True, 60)
        await bank.settings.set_value("analog_output_1", 800)
        with pytest.raises(Refused, match="code=2"):
            await bank.settings.set_value("analog_output_2", 800)

    assert [n for n, on in enumerate(coils, 1) if on] == [1, 3, 8, 10]
    assert holding == {13: 4, 14: 600, 400: 800, 1003: 2}
    assert [n for n in range(1, 11) if board.values[f"input_{n}"]] == [1, 4, 7, 10]
    assert (board.values["analog_input_3"], board.values["mode"]) == (4002, 2)
