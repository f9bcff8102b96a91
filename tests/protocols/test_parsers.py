"""Every reply parser, on arbitrary bytes in arbitrary pieces."""

from contextlib import suppress
from itertools import pairwise
import random
from unittest.mock import patch

from hypothesis import given, settings, strategies as st
import pytest

from custom_components.relay_io.fieldbus.boards.models import MODELS
from custom_components.relay_io.fieldbus.line.receiver import LONGEST_BURST, Receiver
from custom_components.relay_io.fieldbus.protocols import Framing, modbus, vdo
from custom_components.relay_io.fieldbus.protocols.m610 import M610Request, Opcode
from simulator.framing import Message, wrap

TRANSACTION = 7


def framed(framing, pdu):
    return wrap(Message(1, bytes.fromhex(pdu), TRANSACTION), framing.value)


def exchanges():
    for framing in Framing:
        board = modbus.Modbus(framing, 1)
        for name, request, pdu in (
            ("coils", board.read_coils(0, 16), "01 02 01 01"),
            ("registers", board.read_input_registers(0, 2), "04 04 01 04 04 01"),
            ("exception", board.read_holding(0, 1), "83 02"),
            ("write", board.write_coil(0, True), "05 0000 FF00"),
            ("flash", board.write_registers(3, [4, 10]), "10 0003 0002"),
            ("file", board.read_file(0, 0, 1), "14 04 03 06 41 42"),
        ):
            yield pytest.param(request, framed(framing, pdu), id=f"{framing} {name}")
    status = bytes.fromhex("AA 0A 01 55 AA 55 01 0A AA 55")
    yield pytest.param(M610Request(1, Opcode.STATUS), status, id="m610")
    yield pytest.param(vdo.ReadRelays(1), b"=@Akn\r", id="vdo relays")
    yield pytest.param(vdo.WriteRelays(1, [True] * 8), b">01io\r", id="vdo write")
    yield pytest.param(vdo.ReadVersion(1), b"WZH-K-R4 WA200n1\r", id="vdo version")


every_exchange = pytest.mark.parametrize(("asked", "reply"), list(exchanges()))
quick = settings(max_examples=40)


def receive(request, pieces):
    receiver = Receiver(lambda *_: None)
    receiver.expect(request, TRANSACTION, 0)
    for piece in pieces:
        found = receiver.feed(piece, 0)
        assert receiver.buffered <= LONGEST_BURST
        if found:
            return found
    return None


def cut(data, cuts):
    return [data[a:b] for a, b in pairwise([0, *sorted(cuts), len(data)]) if data[a:b]]


@every_exchange
@quick
@given(data=st.data())
def test_a_reply_is_found_after_noise_in_any_pieces(asked, reply, data):
    # Noise that began like the reply would be one, where there is no checksum.
    noise = data.draw(st.binary(max_size=300).map(lambda b: b.replace(reply[:2], b"")))
    stream = noise + reply + data.draw(st.binary(max_size=50))
    cuts = data.draw(st.lists(st.integers(0, len(stream)), max_size=10))

    assert receive(asked, cut(stream, cuts)) == receive(asked, [reply]) is not None


@every_exchange
@quick
@given(data=st.data())
def test_whatever_is_taken_for_a_reply_stands_in_the_bytes(asked, reply, data):
    scraps = st.tuples(st.integers(0, len(reply)), st.integers(0, len(reply))).map(
        lambda ends: reply[min(ends) : max(ends)]
    )
    pieces = data.draw(st.lists(scraps | st.binary(max_size=700), max_size=12))

    found = receive(asked, pieces)

    assert found is None or asked.find(b"".join(pieces), TRANSACTION) is not None


@every_exchange
def test_no_single_flipped_bit_passes_a_checksum(asked, reply):
    unchecked = asked.numbered or isinstance(asked, (M610Request, vdo.ReadVersion))
    right = asked.find(reply, TRANSACTION)
    wrong = set()
    for bit in range(8 * len(reply)):
        flipped = (int.from_bytes(reply) ^ 1 << bit).to_bytes(len(reply))
        wrong.add(asked.find(flipped, TRANSACTION))

    assert unchecked or wrong <= {None, right}
    assert None in wrong


@pytest.mark.parametrize("framing", Framing)
@pytest.mark.parametrize(
    ("address", "pdu", "transaction"),
    [(2, "01 01 00", 7), (1, "02 01 00", 7), (1, "01 02 00 00", 7), (1, "82 02", 7)],
)
def test_a_reply_must_fit_its_request(framing, address, pdu, transaction):
    frame = wrap(Message(address, bytes.fromhex(pdu), transaction), framing.value)

    assert receive(modbus.Modbus(framing, 1).read_coils(0, 8), [frame]) is None


def test_a_write_must_be_repeated_and_a_transaction_must_match():
    board = modbus.Modbus(Framing.TCP, 1)

    assert (
        receive(board.write_coil(0, True), [framed(Framing.TCP, "05 0000 0000")])
        is None
    )
    assert (
        board.read_coils(0, 8).find(framed(Framing.TCP, "01 01 00"), TRANSACTION + 1)
        is None
    )


@every_exchange
@pytest.mark.parametrize("piece_size", [64, 1 << 20])
def test_the_work_on_a_megabyte_of_noise_is_linear_and_each_step_is_small(
    asked, reply, piece_size
):
    noise = random.Random(0).randbytes(1 << 20).replace(reply[:2], b"\xee\xee")
    searched = []
    find = asked.find

    def counting_find(received, transaction):
        searched.append(len(received))
        return find(received, transaction)

    with patch.object(asked, "find", counting_find):
        pieces = [
            noise[at : at + piece_size] for at in range(0, len(noise), piece_size)
        ]
        assert receive(asked, [*pieces, reply]) == find(reply, TRANSACTION)

    assert max(searched) <= LONGEST_BURST + 64
    assert sum(searched) <= 2 * len(noise)


@pytest.mark.parametrize("model", MODELS)
@quick
@given(data=st.data())
def test_every_driver_decodes_whatever_fits_its_requests(model, data):
    framing = Framing.TCP if Framing.TCP in MODELS[model].framings else Framing.RTU
    counts = {"relays": 16, "inputs": 8, "analog_inputs": 4}
    driver = MODELS[model].build(framing, {"address": 1, **counts})
    read = data.draw(
        st.sampled_from([read for poll in driver.polls for read in poll.reads])
    )
    request = read.request
    if request.numbered:
        size, function = request.reply_size - 9, request.frame()[7]
        body = data.draw(st.binary(min_size=size, max_size=size))
        frame = framed(framing, (bytes([function, size]) + body).hex())
    elif model == "m610":
        frame = b"\xaa\x0a\x01" + data.draw(st.binary(min_size=6, max_size=6)) + b"\x55"
    else:
        text = data.draw(st.from_regex(r"WZH[ -~]{4,40}aa", fullmatch=True))
        frame = b"=@Akn\r" + text.encode() + b"\r"

    payload = request.find(frame, TRANSACTION).payload
    # A ValueError is how a driver says that a reply holds no value.
    with suppress(ValueError):
        values = read.decode(payload)
        assert all(
            value is None or isinstance(value, (int, str)) for value in values.values()
        )


def test_a_late_reply_that_passes_for_a_newer_one_prolongs_the_doubt():
    request = modbus.Modbus(Framing.RTU, 1).read_discrete(0, 8)
    receiver = Receiver(lambda *_: None)
    receiver.expect(request, 0, 0)
    receiver.give_up(0.1)

    receiver.expect(request, 0, 0.9)
    assert receiver.feed(framed(Framing.RTU, "02 01 00"), 0.91)
    receiver.expect(request, 0, 1.7)

    assert [receiver.extra_reads_needed(request, now) for now in (1.71, 2.2)] == [1, 0]


def test_a_late_reply_that_passes_for_a_newer_one_leaves_that_one_expected():
    request = modbus.Modbus(Framing.RTU, 1).read_coils(0, 16)
    receiver = Receiver(lambda *_: None)
    receiver.expect(request, TRANSACTION, 0)
    receiver.give_up(0.1)
    receiver.expect(request, TRANSACTION, 0.1)

    assert receiver.feed(framed(Framing.RTU, "01 02 01 01"), 0.15)

    # A bus that stops waits until then, for the sake of the line's next owner.
    assert receiver.all_clear_at() == pytest.approx(1.1)
