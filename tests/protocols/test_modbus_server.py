"""The parser of other programs' requests, against the simulator's own framing."""

from contextlib import suppress
import struct

from hypothesis import given, strategies as st
import pytest

from custom_components.relay_io.fieldbus.protocols import Framing, m610, vdo
from custom_components.relay_io.fieldbus.protocols.modbus_server import (
    Message,
    NotModbus,
    RequestParser,
    fault_of,
    passed_on,
)
from simulator import framing as wire

FRAMINGS = st.sampled_from([Framing.TCP, Framing.RTU])
WORDS = st.integers(0, 0xFFFF)


def packed(layout, *fields):
    return st.builds(struct.pack, st.just(layout), *fields)


def with_data(head, most, size_of):
    """Return requests that end with a count, a byte count and the data."""

    def tail(count):
        data = st.binary(min_size=size_of(count), max_size=size_of(count))
        return data.map(lambda data: struct.pack(">HB", count, len(data)) + data)

    return st.builds(bytes.__add__, head, st.integers(1, most).flatmap(tail))


PDUS = st.one_of(
    packed(">BHH", st.integers(1, 2), WORDS, st.integers(1, 2000)),
    packed(">BHH", st.integers(3, 4), WORDS, st.integers(1, 125)),
    packed(">BHH", st.integers(5, 6), WORDS, WORDS),
    packed(">BHHH", st.just(0x16), WORDS, WORDS, WORDS),
    with_data(packed(">BH", st.just(0x0F), WORDS), 1968, lambda n: (n + 7) // 8),
    with_data(packed(">BH", st.just(0x10), WORDS), 123, lambda n: 2 * n),
    with_data(
        packed(">BHHH", st.just(0x17), WORDS, st.integers(1, 125), WORDS),
        121,
        lambda n: 2 * n,
    ),
)
MESSAGES = st.builds(Message, st.integers(0, 255), PDUS, WORDS)


def framed(message, framing):
    return wire.wrap(wire.Message(*message), framing)


def in_pieces(data, cuts):
    cuts = sorted(cut % (len(data) + 1) for cut in cuts)
    return [data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True)]


@given(FRAMINGS, st.lists(MESSAGES, max_size=4), st.lists(WORDS, max_size=8))
def test_requests_come_out_whole_however_they_are_cut(framing, messages, cuts):
    parser = RequestParser(framing)
    data = b"".join(framed(message, framing) for message in messages)

    found = [each for piece in in_pieces(data, cuts) for each in parser.feed(piece)]

    if framing is Framing.RTU:
        messages = [message._replace(transaction=0) for message in messages]
    assert (found, parser.buffered) == (messages, 0)
    assert [fault_of(message.pdu) for message in found] == [None] * len(found)


@given(FRAMINGS, st.lists(st.binary(max_size=300) | MESSAGES, max_size=6))
def test_any_bytes_give_true_frames_or_an_error_and_little_is_held(framing, pieces):
    parser, heard = RequestParser(framing), b""
    for piece in pieces:
        data = framed(piece, framing) if isinstance(piece, Message) else piece
        heard += data
        with suppress(NotModbus):
            for message in parser.feed(data):
                assert framed(message, framing) in heard
        assert parser.buffered < 260


@given(MESSAGES, WORDS)
def test_a_flipped_bit_is_never_passed_on(message, position):
    frame = bytearray(framed(message, Framing.RTU))
    frame[position // 8 % len(frame)] ^= 1 << position % 8

    with suppress(NotModbus):
        assert all(
            fault_of(each.pdu) for each in RequestParser(Framing.RTU).feed(frame)
        )


@given(
    st.sampled_from(list(Framing)),
    PDUS | st.binary(min_size=1, max_size=12) | PDUS.map(lambda pdu: pdu[:-1]),
)
def test_what_has_no_fault_goes_on_the_wire_as_it_came(framing, pdu):
    if (fault := fault_of(pdu)) is None:
        request = passed_on(framing, Message(7, pdu))
        assert wire.unwrap(request.frame(), framing) == (7, pdu, 0)
        assert request.writes == (pdu[0] in wire.WRITE_FUNCTIONS)
    else:
        assert fault in (1, 3)


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        ("03 0000 0000", 3),
        ("04 0000 007E", 3),
        ("01 0000 07D1", 3),
        ("0F 0000 0009 01 FF", 3),
        ("10 0000 0000 00", 3),
        ("17 0000 007E 0000 0001 02 0000", 3),
        ("08 0001 0000", 1),
        ("11", 1),
        ("15 02 0000", 1),
        ("2B 0E 01 00", 1),
        ("83 02", 1),
    ],
)
def test_the_exception_for_what_cannot_be_passed_on(pdu, code):
    frame = framed(Message(1, bytes.fromhex(pdu)), Framing.RTU)

    (message,) = RequestParser(Framing.RTU).feed(frame)

    assert fault_of(message.pdu) == code


@given(st.binary(max_size=8), st.binary(min_size=3, max_size=3), st.binary(max_size=8))
def test_whatever_the_simulated_boards_would_obey_is_seen(before, body, after):
    host, command, data = body
    of_m610 = before + bytes([0xAA, host, 0x0A, 0x2A, command or 1, data, 0x55]) + after
    of_vdo = before + b"&0100@Cfj\r" + after

    assert m610.could_write(of_m610, 0x2A)
    assert m610.could_write(of_m610[: len(before) + 4 + data % 3], 0x2A)
    assert vdo.could_write(of_vdo, 1)
    assert not m610.could_write(bytes.fromhex("AA000A2A000055"), 0x2A)
    assert not vdo.could_write(b"#0100nd\r&0200@C", 1)
