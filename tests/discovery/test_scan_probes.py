"""No probe of a scan is a write in any of our protocols."""

import pytest

from custom_components.relay_io.fieldbus.boards.models import IDENTIFIERS, MODELS
from custom_components.relay_io.fieldbus.boards.probing import Probe
from custom_components.relay_io.fieldbus.boards.profiles import generic
from custom_components.relay_io.fieldbus.discovery import scan_plan
from custom_components.relay_io.fieldbus.line.endpoint import SerialEndpoint
from custom_components.relay_io.fieldbus.protocols import Framing
from simulator.framing import FRAMINGS, M610_REQUEST, crc, is_write

every_framing = pytest.mark.parametrize("framing", list(Framing))


def assert_only_reads(requests, framing):
    frames = [request.frame(1) for request in requests]
    assert frames
    assert not any(request.writes for request in requests)
    for heard_as in ["tcp"] if framing is Framing.TCP else set(FRAMINGS) - {"tcp"}:
        assert not [frame for frame in frames if is_write(frame, heard_as)]
    if framing is not Framing.TCP:
        # An M610 knows no gaps, and would obey bytes that span two frames.
        commands = {match[2] for match in M610_REQUEST.finditer(b"".join(frames))}
        assert commands <= {b"\x00"}


@every_framing
def test_the_questions_of_every_sweep(framing):
    home = SerialEndpoint(device="port", baudrate=9600, framing=framing)
    sweeps = [
        *scan_plan.first_sweeps(home, is_empty=True),
        *scan_plan.full_sweeps(home),
        *scan_plan.last_sweeps(home),
    ]
    requests = [
        request
        for sweep in sweeps
        for address in sweep.addresses
        for request in sweep.requests(address)
    ]
    assert_only_reads(requests, framing)


def test_no_broadcast_goes_to_a_serial_line():
    home = SerialEndpoint(device="port", baudrate=9600)
    sweeps = [scan_plan.factory_sweep(home), *scan_plan.full_sweeps(home)]
    assert not [s for s in sweeps if s.protocol == "modbus" and 0 in s.addresses]


@pytest.mark.parametrize("protocol", ["m610", "vdo"])
def test_no_modbus_board_finds_a_frame_at_the_start_of_another_protocols(protocol):
    [question] = scan_plan.PINGS[protocol]
    for address in MODELS[protocol].addresses:
        frame = question(Framing.RTU, address).frame()
        assert all(crc(frame[:end]) for end in range(4, len(frame) + 1))


@every_framing
async def test_the_reads_that_tell_boards_apart(framing):
    requests = []

    async def ask(request):
        requests.append(request)

    for address in range(1, 256):
        probe = Probe(ask, framing, address)
        for identify in (*IDENTIFIERS, generic.identify):
            await identify(probe)
        # What is asked only of a board that has answered so far.
        for count in range(1, 41):
            requests += [
                probe.modbus.read_coils(0, count),
                probe.modbus.read_discrete(0, count),
                probe.modbus.read_input_registers(0, count),
            ]
        requests += [probe.modbus.read_holding(400, count) for count in (40, 4, 2, 1)]
        requests += [
            probe.modbus.read_holding(0x4000, 1),
            probe.modbus.read_holding(0x81, 8),
        ]
    assert_only_reads(requests, framing)
