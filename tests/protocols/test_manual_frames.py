"""The manuals' example frames, as our drivers build and read them."""

import pytest

from custom_components.relay_io.fieldbus.boards.models import MODELS
from custom_components.relay_io.fieldbus.protocols import Framing, modbus, vdo
from tests.simulator import manual_frames as manual

JUYING_MODBUS = modbus.Modbus(Framing.RTU, 254)
JUYING_MODELS = [("dam0808ta", 8), ("damt3232m", 32)]


def build(model, address=None, framing=Framing.RTU, **data):
    address = MODELS[model].factory_address if address is None else address
    return MODELS[model].build(framing, {"address": address, **data})


def switch(driver, states, current=None):
    (request,) = driver.switch(states, current or {}, set())
    return request


def write(driver, key, value):
    (request,) = driver.points[key].write(value, {})
    return request


def read_of(driver, key):
    return driver.points[key].poll.reads[0]


def exchange(request, example):
    """Check a request's bytes, and return the payload that it finds in the reply."""
    assert request.frame() == example.request
    if example.reply is None:
        return None
    reply = request.find(example.reply)
    assert (reply.size, reply.refusal) == (len(example.reply), None)
    return reply.payload


def decoded(read, example):
    return read.decode(exchange(read.request, example))


def true_keys(values):
    return {key for key, value in values.items() if value}


@pytest.mark.parametrize(("model", "relays"), JUYING_MODELS)
def test_juying_switches_each_relay(model, relays):
    driver = build(model)
    for relay in range(1, relays + 1):
        for on, frames in ((True, manual.JUYING_ON), (False, manual.JUYING_OFF)):
            frame = frames[relay]
            exchange(switch(driver, {relay: on}), manual.Example(frame, frame))


@pytest.mark.parametrize(("model", "relays"), JUYING_MODELS)
def test_juying_flashes_each_relay(model, relays):
    driver = build(model)
    tables = {True: manual.JUYING_FLASH_ON_1S, False: manual.JUYING_FLASH_OFF_1S}
    for on, frames in tables.items():
        built = [driver.flash(relay, on, 10).frame() for relay in frames]
        assert built[:relays] == list(frames.values())[:relays]
        assert manual.JUYING_MISPRINT not in built
    exchange(driver.flash(1, True, 10), manual.JUYING["flash_on_1_for_1s"])
    exchange(driver.flash(1, False, 20), manual.JUYING["flash_off_1_for_2s"])


def test_juying_reads_single_registers():
    for channel, frame in manual.JUYING_READ_ANALOG.items():
        assert JUYING_MODBUS.read_input_registers(channel - 1, 1).frame() == frame
    read = read_of(build("dam", analog_inputs=1), "analog_input_1")
    assert decoded(read, manual.JUYING["read_analog_1"]) == {"analog_input_1": 0}
    exchange(build("dam0808ta").address_setup.read_real, manual.JUYING["read_address"])


@pytest.mark.parametrize(
    ("name", "kind", "on"),
    [
        ("read_relays", "relay", set()),
        ("read_inputs", "input", set()),
        ("read_inputs_1_on", "input", {"input_1"}),
    ],
)
def test_dam0808ta_reads(name, kind, on):
    values = decoded(read_of(build("dam0808ta"), f"{kind}_1"), manual.DAM0808TA[name])

    assert list(values) == [f"{kind}_{n}" for n in range(1, 9)]
    assert true_keys(values) == on


@pytest.mark.parametrize(("name", "on"), [("all_on", True), ("all_off", False)])
def test_dam0808ta_switches_all(name, on):
    states = dict.fromkeys(range(1, 9), on)

    assert exchange(switch(build("dam0808ta"), states), manual.DAM0808TA[name])


def test_only_juying_may_acknowledge_another_quantity():
    request = JUYING_MODBUS.write_coils(0, [True] * 8)

    assert request.find(manual.DAM0808TA["all_on"].reply) is None


def test_a_dam_reads_twelve_inputs():
    request = read_of(build("dam", inputs=12), "input_1").request

    assert request.frame() == manual.DAM0808TA["read_12_inputs"].request


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("read_relays", "relay"),
        ("read_inputs", "input"),
        ("read_analog", "analog_input"),
    ],
)
def test_damt3232m_reads(name, kind):
    driver = build("damt3232m", inputs=32, analog_inputs=32)

    values = decoded(read_of(driver, f"{kind}_1"), manual.DAMT3232M[name])

    assert values == {f"{kind}_{n}": 0 for n in range(1, 33)}


def test_damt3232m_analog_outputs():
    single = write(build("damt3232m"), "analog_output_1", 800)
    both = JUYING_MODBUS.write_registers(400, [0, 0])

    assert exchange(single, manual.DAMT3232M["output_1_to_800"])
    assert exchange(both, manual.DAMT3232M["outputs_to_0"])


def test_thirty_two_coils_in_one_write():
    driver, relays = build("dam", relays=32), range(1, 33)
    for name, on in (("all_on", True), ("all_off", False)):
        exchange(switch(driver, dict.fromkeys(relays, on)), manual.DAMT3232M[name])
    some = {relay: relay in (1, 5, 8, 10, 12, 16, 21) for relay in relays}

    assert switch(driver, some).frame()[7:-2] == manual.DAMT3232M_COIL_DATA


@pytest.mark.parametrize(("relays", "example"), manual.DAMT3232M_MASKS.items())
def test_damt3232m_masks(relays, example):
    on, off, toggle = relays
    if toggle:
        # The driver never sends this: a toggle that is repeated would act twice.
        request = JUYING_MODBUS.write_registers(1054, [0x000F, 0])
    else:
        states = dict.fromkeys(on, True) | dict.fromkeys(off, False)
        request = switch(build("damt3232m"), states)

    assert exchange(request, example)


def mbap(pdu):
    return b"\0\0\0\0" + (len(pdu) + 1).to_bytes(2) + b"\x01" + pdu


def flags(digits):
    return [digit == "1" for digit in digits.replace(" ", "")]


# We never write files, so nothing builds the manual's function 15.
@pytest.mark.parametrize(
    ("name", "method", "arguments", "decode", "meaning"),
    [
        (
            *("read_coils", "read_coils", (19, 19), modbus.bits),
            flags("10110011 11010110 10100000"),
        ),
        (
            *("read_inputs", "read_discrete", (196, 22), modbus.bits),
            flags("00110101 11011011 10101100"),
        ),
        ("read_register", "read_holding", (8, 1), modbus.registers, [10]),
        ("write_coil", "write_coil", (5, True), len, 5),
        ("write_register", "write_register", (8, 25), len, 5),
        ("write_coils", "write_coils", (19, flags("10110011 10")), len, 5),
        ("write_registers", "write_registers", (1, [10, 0x0102]), len, 5),
        ("read_file", "read_file", (4, 1, 2), modbus.file_data, b"\x0d\xfe\x00\x20"),
    ],
)
def test_dam_e3025_pdus(name, method, arguments, decode, meaning):
    request = getattr(modbus.Modbus(Framing.TCP, 1), method)(*arguments)
    example = manual.Example(*map(mbap, manual.E3025_PDUS[name]))

    assert decode(exchange(request, example)) == meaning


@pytest.mark.parametrize("gap", [b"  ", b"\t", b"\0\0"])
def test_dam_e3025_version_text_whatever_parts_its_fields(gap):
    text = gap.join([b"DAM-E3024", b"V6.20", b"2006.09.01 ID:DAME123456"])
    read = build("dam_e3025", framing=Framing.TCP).polls[-1].reads[0]

    reply = read.request.find(mbap(b"\x14\x2c\x2b\x06" + text.ljust(42, b"\0")))

    assert read.decode(reply.payload) == {
        "firmware": "V6.20",
        "serial_number": "DAME123456",
    }


def test_m610_status():
    values = decoded(read_of(build("m610"), "relay_1"), manual.M610["status"])

    assert true_keys(values) == {
        *("relay_1", "relay_10", "relay_17"),
        *("input_3", "input_12", "input_18"),
    }
    assert len(values) == 17 + 18 + 1


def test_m610_writes():
    driver, all_off = build("m610"), dict.fromkeys(range(1, 18), False)
    requests = {
        **{f"relay_{n}_on": switch(driver, {n: True}, all_off) for n in (1, 10, 17)},
        "lamp_blink": write(driver, "blink", 1),
        "lamp_on": write(driver, "lamp", True),
        "lamp_off": write(driver, "lamp", False),
    }

    assert {name: request.frame() for name, request in requests.items()} == {
        name: example.request for name, example in manual.M610.items() if not example[1]
    }


def test_vdo():
    driver = build("vdo")
    relays = read_of(driver, "relay_1")
    two_on = switch(driver, {1: True, 2: True}, dict.fromkeys(range(1, 9), False))

    assert decoded(driver.polls[-1].reads[0], manual.VDO["version"]) == {
        "firmware": "WZH-K-R4 WA200-H200-S200-T4-1007"
    }
    assert not true_keys(decoded(relays, manual.VDO["read_relays"]))
    assert exchange(two_on, manual.VDO["relays_1_and_2_on"]) == b""
    for relay, reply in manual.VDO_STATES.items():
        values = relays.decode(relays.request.find(reply).payload)
        assert true_keys(values) == {f"relay_{relay}"}


@pytest.mark.parametrize(("text", "checksum"), manual.VDO_CHECKSUMS.items())
def test_vdo_checksums(text, checksum):
    assert vdo._checksum(text) == checksum


def test_waveshare():
    driver, examples = build("waveshare_relay", inputs=8), manual.WAVESHARE

    exchange(driver.flash(1, True, 7), examples["flash_on_1_for_700ms"])
    exchange(driver.flash(2, False, 6), examples["flash_off_2_for_600ms"])
    exchange(write(driver, "relay_mode_1", 1), examples["relay_1_follows"])
    firmware = decoded(driver.polls[-1].reads[0], examples["read_firmware"])
    assert firmware == {"firmware": "3.00"}


@pytest.mark.parametrize(("order", "relay"), [("reversed", 12), ("standard", 20)])
def test_waveshare_capture_of_reversed_coils(order, relay):
    read = read_of(build("waveshare_relay", relays=32, coil_order=order), "relay_1")

    reply = read.request.find(manual.WAVESHARE_REVERSED_REPLY)

    assert true_keys(read.decode(reply.payload)) == {f"relay_{relay}"}


def test_eletechsup():
    driver, examples = build("n4d8b08"), manual.ELETECHSUP

    assert switch(driver, {1: True}).frame() == examples["relay_1_on"].request
    assert read_of(driver, "input_1").request.frame() == examples["read_inputs"].request
