"""Learning how long a gateway tries an absent board, and when it has a backlog."""

import struct

import pytest

from custom_components.relay_io.fieldbus.line.quirks.gateway import GatewayTimeout
from custom_components.relay_io.fieldbus.line.quirks.header import Header
from custom_components.relay_io.fieldbus.protocols import Framing, Reply
from custom_components.relay_io.fieldbus.protocols.modbus import Modbus

READ = Modbus(Framing.TCP, 1).read_coils(0, 8)
OTHER_READ = Modbus(Framing.TCP, 2).read_coils(0, 8)
NO_BOARD, NO_PATH, REFUSED, DATA = b"\x81\x0b", b"\x81\x0a", b"\x81\x02", b"\x01\x01\0"


def frame(transaction, pdu):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, 1) + pdu


def reply(pdu):
    return READ.find(frame(0, pdu))


def holding(count):
    """Return a gateway that holds requests 1 and up, sent 0.2 s apart from 100."""
    gateway = GatewayTimeout()
    for index in range(count):
        gateway.timed_out(READ, index + 1, 100 + index * 0.2, 100.2 + index * 0.2)
    return gateway


@pytest.mark.parametrize(
    ("answers", "least", "most"),
    [
        ([], 0, 0),
        ([(DATA, 2.3)], 0, 0),
        ([(REFUSED, 2.3)], 0, 0),
        ([(NO_BOARD, 2.3)], 2.4, 3),
        ([(NO_PATH, 2.3)], 2.4, 3),
        ([(NO_BOARD, 2.3), (NO_BOARD, 4)], 4.1, 5),
        ([(NO_BOARD, 2.3)] + [(DATA, 0.02)] * 100, 2.4, 3),
        pytest.param([(NO_BOARD, 2.3), (NO_BOARD, 0.1)], 2, 3, id="one quick answer"),
        pytest.param([(NO_BOARD, 4)] + [(NO_BOARD, 1)] * 10, 1.05, 1.3, id="retuned"),
        pytest.param([(NO_BOARD, 600)], 4.1, 10, id="a stall"),
    ],
)
def test_the_wait_covers_the_gateways_own_timeout(answers, least, most):
    gateway = GatewayTimeout()

    for pdu, elapsed in answers:
        gateway.answered(READ, reply(pdu), elapsed)

    assert least <= gateway.wait <= most


def test_a_reply_that_names_no_request_teaches_nothing():
    gateway, request = GatewayTimeout(), Modbus(Framing.RTU, 1).read_coils(0, 8)

    gateway.answered(request, Reply(NO_BOARD, 5, 0x0B), 2.3)
    gateway.timed_out(request, 1, 100, 101)
    gateway.timed_out(request, 2, 101, 102)

    assert not gateway.shows_backlog(bytes.fromhex("01 81 0B 01 97"), 102.3, Header())
    assert gateway.wait == 0


@pytest.mark.parametrize(
    ("held", "data", "backlog", "learns"),
    [
        (0, frame(1, NO_BOARD), False, False),
        (1, frame(1, NO_BOARD), False, True),
        (3, frame(1, NO_BOARD), True, True),
        (3, b"\xff\0" + frame(1, NO_BOARD), True, True),
        (3, frame(2, NO_BOARD), True, True),
        (3, frame(3, NO_BOARD), False, True),
        (3, frame(9, NO_BOARD), False, False),
        (3, frame(1, DATA), False, False),
        (3, frame(1, REFUSED), False, False),
        (3, b"heartbeat", False, False),
    ],
)
def test_a_late_answer_shows_whether_more_is_queued(held, data, backlog, learns):
    gateway = holding(held)

    assert gateway.shows_backlog(data, 102.3, Header()) is backlog
    assert (gateway.wait > 1.9) is learns


def test_time_in_the_queue_is_not_taken_for_the_timeout():
    gateway = holding(3)

    for transaction in (1, 2, 3):
        gateway.shows_backlog(
            frame(transaction, NO_BOARD), 100 + transaction * 2.3, Header()
        )

    assert 2.4 <= gateway.wait <= 3


@pytest.mark.parametrize(
    "clear",
    [GatewayTimeout.forget_requests, lambda g: g.answered(READ, reply(DATA), 0.02)],
    ids=["a new connection", "a reply in time"],
)
def test_requests_that_the_gateway_no_longer_holds_are_no_backlog(clear):
    gateway = holding(3)

    clear(gateway)

    assert not gateway.shows_backlog(frame(1, NO_BOARD), 102.3, Header())
    assert gateway.wait == 0


def test_a_request_to_another_board_is_given_time_to_leave_a_queue():
    gateway = holding(1)

    assert gateway.wait_behind_others(READ, 100.3) == 0
    assert gateway.wait_behind_others(OTHER_READ, 100.3) == pytest.approx(4.1, abs=0.3)


@pytest.mark.parametrize(
    "learn",
    [
        lambda g: g.answered(OTHER_READ, reply(DATA), 0.02),
        lambda g: g.shows_backlog(frame(1, NO_BOARD), 102.3, Header()),
    ],
    ids=["it has no queue", "its timeout"],
)
def test_but_not_once_the_gateway_is_known(learn):
    gateway = holding(1)

    learn(gateway)
    gateway.timed_out(READ, 5, 103, 103.2)

    assert gateway.wait_behind_others(OTHER_READ, 103.3) == 0
