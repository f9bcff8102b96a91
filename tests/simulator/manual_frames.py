"""The valid example frames of the makers' manuals and of public captures.

A reply of None means that the source prints none. Channels count from 1.
"""

from typing import NamedTuple


class Example(NamedTuple):
    request: bytes
    reply: bytes | None = None


def _example(request, reply=None):
    return Example(bytes.fromhex(request), reply and bytes.fromhex(reply))


def _by_channel(text):
    return dict(enumerate(map(bytes.fromhex, text.split(",")[:-1]), 1))


# Juying, at address 254. The DAM0808TA's manual has the first eight of ON and OFF.
# The reply to each of those repeats it.
JUYING_ON = _by_channel("""
    FE 05 00 00 FF 00 98 35,  FE 05 00 01 FF 00 C9 F5,
    FE 05 00 02 FF 00 39 F5,  FE 05 00 03 FF 00 68 35,
    FE 05 00 04 FF 00 D9 F4,  FE 05 00 05 FF 00 88 34,
    FE 05 00 06 FF 00 78 34,  FE 05 00 07 FF 00 29 F4,
    FE 05 00 08 FF 00 19 F7,  FE 05 00 09 FF 00 48 37,
    FE 05 00 0A FF 00 B8 37,  FE 05 00 0B FF 00 E9 F7,
    FE 05 00 0C FF 00 58 36,  FE 05 00 0D FF 00 09 F6,
    FE 05 00 0E FF 00 F9 F6,  FE 05 00 0F FF 00 A8 36,
    FE 05 00 10 FF 00 99 F0,  FE 05 00 11 FF 00 C8 30,
    FE 05 00 12 FF 00 38 30,  FE 05 00 13 FF 00 69 F0,
    FE 05 00 14 FF 00 D8 31,  FE 05 00 15 FF 00 89 F1,
    FE 05 00 16 FF 00 79 F1,  FE 05 00 17 FF 00 28 31,
    FE 05 00 18 FF 00 18 32,  FE 05 00 19 FF 00 49 F2,
    FE 05 00 1A FF 00 B9 F2,  FE 05 00 1B FF 00 E8 32,
    FE 05 00 1C FF 00 59 F3,  FE 05 00 1D FF 00 08 33,
    FE 05 00 1E FF 00 F8 33,  FE 05 00 1F FF 00 A9 F3,
""")
JUYING_OFF = _by_channel("""
    FE 05 00 00 00 00 D9 C5,  FE 05 00 01 00 00 88 05,
    FE 05 00 02 00 00 78 05,  FE 05 00 03 00 00 29 C5,
    FE 05 00 04 00 00 98 04,  FE 05 00 05 00 00 C9 C4,
    FE 05 00 06 00 00 39 C4,  FE 05 00 07 00 00 68 04,
    FE 05 00 08 00 00 58 07,  FE 05 00 09 00 00 09 C7,
    FE 05 00 0A 00 00 F9 C7,  FE 05 00 0B 00 00 A8 07,
    FE 05 00 0C 00 00 19 C6,  FE 05 00 0D 00 00 48 06,
    FE 05 00 0E 00 00 B8 06,  FE 05 00 0F 00 00 E9 C6,
    FE 05 00 10 00 00 D8 00,  FE 05 00 11 00 00 89 C0,
    FE 05 00 12 00 00 79 C0,  FE 05 00 13 00 00 28 00,
    FE 05 00 14 00 00 99 C1,  FE 05 00 15 00 00 C8 01,
    FE 05 00 16 00 00 38 01,  FE 05 00 17 00 00 69 C1,
    FE 05 00 18 00 00 59 C2,  FE 05 00 19 00 00 08 02,
    FE 05 00 1A 00 00 F8 02,  FE 05 00 1B 00 00 A9 C2,
    FE 05 00 1C 00 00 18 03,  FE 05 00 1D 00 00 49 C3,
    FE 05 00 1E 00 00 B9 C3,  FE 05 00 1F 00 00 E8 03,
""")
JUYING_READ_ANALOG = _by_channel("""
    FE 04 00 00 00 01 25 C5,  FE 04 00 01 00 01 74 05,
    FE 04 00 02 00 01 84 05,  FE 04 00 03 00 01 D5 C5,
    FE 04 00 04 00 01 64 04,  FE 04 00 05 00 01 35 C4,
    FE 04 00 06 00 01 C5 C4,  FE 04 00 07 00 01 94 04,
    FE 04 00 08 00 01 A4 07,  FE 04 00 09 00 01 F5 C7,
    FE 04 00 0A 00 01 05 C7,  FE 04 00 0B 00 01 54 07,
    FE 04 00 0C 00 01 E5 C6,  FE 04 00 0D 00 01 B4 06,
    FE 04 00 0E 00 01 44 06,  FE 04 00 0F 00 01 15 C6,
    FE 04 00 10 00 01 24 00,  FE 04 00 11 00 01 75 C0,
    FE 04 00 12 00 01 85 C0,  FE 04 00 13 00 01 D4 00,
    FE 04 00 14 00 01 65 C1,  FE 04 00 15 00 01 34 01,
    FE 04 00 16 00 01 C4 01,  FE 04 00 17 00 01 95 C1,
    FE 04 00 18 00 01 A5 C2,  FE 04 00 19 00 01 F4 02,
    FE 04 00 1A 00 01 04 02,  FE 04 00 1B 00 01 55 C2,
    FE 04 00 1C 00 01 E4 03,  FE 04 00 1D 00 01 B5 C3,
    FE 04 00 1E 00 01 45 C3,  FE 04 00 1F 00 01 14 03,
""")
# The manual's labels skip 14 and 15, so its tables end at channel 30.
JUYING_FLASH_ON_1S = _by_channel("""
    FE 10 00 03 00 02 04 00 04 00 0A 41 6B,  FE 10 00 08 00 02 04 00 04 00 0A 00 D8,
    FE 10 00 0D 00 02 04 00 04 00 0A C0 E7,  FE 10 00 12 00 02 04 00 04 00 0A 81 AB,
    FE 10 00 17 00 02 04 00 04 00 0A 41 94,  FE 10 00 1C 00 02 04 00 04 00 0A 00 27,
    FE 10 00 21 00 02 04 00 04 00 0A C2 AA,  FE 10 00 26 00 02 04 00 04 00 0A 83 4C,
    FE 10 00 2B 00 02 04 00 04 00 0A 42 D5,  FE 10 00 30 00 02 04 00 04 00 0A 02 6A,
    FE 10 00 35 00 02 04 00 04 00 0A C2 55,  FE 10 00 3A 00 02 04 00 04 00 0A 82 15,
    FE 10 00 3F 00 02 04 00 04 00 0A 42 2A,  FE 10 00 44 00 02 04 00 04 00 0A 04 BD,
    FE 10 00 49 00 02 04 00 04 00 0A C5 24,  FE 10 00 4E 00 02 04 00 04 00 0A 84 C2,
    FE 10 00 53 00 02 04 00 04 00 0A 44 57,  FE 10 00 58 00 02 04 00 04 00 0A 05 E4,
    FE 10 00 5D 00 02 04 00 04 00 0A C5 DB,  FE 10 00 62 00 02 04 00 04 00 0A 86 8F,
    FE 10 00 67 00 02 04 00 04 00 0A 46 B0,  FE 10 00 6C 00 02 04 00 04 00 0A 07 03,
    FE 10 00 71 00 02 04 00 04 00 0A C7 96,  FE 10 00 76 00 02 04 00 04 00 0A 86 70,
    FE 10 00 7B 00 02 04 00 04 00 0A 47 E9,  FE 10 00 80 00 02 04 00 04 00 0A 09 1E,
    FE 10 00 85 00 02 04 00 04 00 0A C9 21,  FE 10 00 8A 00 02 04 00 04 00 0A 89 61,
    FE 10 00 8F 00 02 04 00 04 00 0A 49 5E,  FE 10 00 94 00 02 04 00 04 00 0A 09 E1,
""")
JUYING_FLASH_OFF_1S = _by_channel("""
    FE 10 00 03 00 02 04 00 02 00 0A A1 6A,  FE 10 00 08 00 02 04 00 02 00 0A E0 D9,
    FE 10 00 0D 00 02 04 00 02 00 0A 20 E6,  FE 10 00 12 00 02 04 00 02 00 0A 61 AA,
    FE 10 00 17 00 02 04 00 02 00 0A A1 95,  FE 10 00 1C 00 02 04 00 02 00 0A E0 26,
    FE 10 00 21 00 02 04 00 02 00 0A 22 AB,  FE 10 00 26 00 02 04 00 02 00 0A 63 4D,
    FE 10 00 2B 00 02 04 00 02 00 0A A2 D4,  FE 10 00 30 00 02 04 00 02 00 0A E2 6B,
    FE 10 00 35 00 02 04 00 02 00 0A 22 54,  FE 10 00 3A 00 02 04 00 02 00 0A 62 14,
    FE 10 00 3F 00 02 04 00 02 00 0A A2 2B,  FE 10 00 44 00 02 04 00 02 00 0A E4 BC,
    FE 10 00 49 00 02 04 00 02 00 0A 25 25,  FE 10 00 4E 00 02 04 00 02 00 0A 64 C3,
    FE 10 00 53 00 02 04 00 02 00 0A A4 56,  FE 10 00 58 00 02 04 00 02 00 0A E5 E5,
    FE 10 00 5D 00 02 04 00 02 00 0A 25 DA,  FE 10 00 62 00 02 04 00 02 00 0A 66 8E,
    FE 10 00 67 00 02 04 00 02 00 0A A6 B1,  FE 10 00 6C 00 02 04 00 02 00 0A E7 02,
    FE 10 00 71 00 02 04 00 02 00 0A 27 97,  FE 10 00 76 00 02 04 00 02 00 0A 66 71,
    FE 10 00 7B 00 02 04 00 02 00 0A A7 E8,  FE 10 00 80 00 02 04 00 02 00 0A E9 1F,
    FE 10 00 85 00 02 04 00 02 00 0A 29 20,  FE 10 00 8A 00 02 04 00 02 00 0A 69 60,
    FE 10 00 8F 00 02 04 00 02 00 0A A9 5F,  FE 10 00 94 00 02 04 00 02 00 0A E9 E0,
""")

JUYING = {
    "read_address": _example("FE 04 03 E8 00 01 A5 B5"),
    "read_analog_1": _example("FE 04 00 00 00 01 25 C5", "FE 04 02 00 00 AD 24"),
    "flash_on_1_for_1s": _example(
        "FE 10 00 03 00 02 04 00 04 00 0A 41 6B", "FE 10 00 03 00 02 A5 C7"
    ),
    "flash_off_1_for_2s": _example(
        "FE 10 00 03 00 02 04 00 02 00 14 21 62", "FE 10 00 03 00 02 A5 C7"
    ),
}
# Channel 1's flash, printed with channel 2's CRC.
JUYING_MISPRINT = bytes.fromhex("FE 10 00 03 00 02 04 00 04 00 0A 00 D8")

DAM0808TA = {
    "read_relays": _example("FE 01 00 00 00 08 29 C3", "FE 01 01 00 61 9C"),
    "read_inputs": _example("FE 02 00 00 00 08 6D C3", "FE 02 01 00 91 9C"),
    "read_inputs_1_on": _example("FE 02 00 00 00 08 6D C3", "FE 02 01 01 50 5C"),
    # The reply shows quantity 10 for a request of 8, with a valid CRC.
    "all_on": _example("FE 0F 00 00 00 08 01 FF F1 D1", "FE 0F 00 00 00 0A C1 C3"),
    "all_off": _example("FE 0F 00 00 00 08 01 00 B1 91", "FE 0F 00 00 00 08 40 02"),
    # From a model with more inputs.
    "read_12_inputs": _example("FE 02 00 00 00 0C 6C 00"),
}

DAMT3232M = {
    "read_relays": _example("FE 01 00 00 00 20 29 DD", "FE 01 04 00 00 00 00 F4 DE"),
    "read_inputs": _example("FE 02 00 00 00 20 6D DD", "FE 02 04 00 00 00 00 F4 ED"),
    "read_analog": _example(
        "FE 04 00 00 00 20 E5 DD", "FE 04 40" + " 00" * 64 + " 44 5D"
    ),
    "output_1_to_800": _example("FE 06 01 90 03 20 9D 3C", "FE 06 01 90 03 20 9D 3C"),
    "outputs_to_0": _example(
        "FE 10 01 90 00 02 04 00 00 00 00 C4 44", "FE 10 01 90 00 02 54 16"
    ),
    "all_on": _example(
        "FE 0F 00 00 00 20 04 FF FF FF FF F6 0B", "FE 0F 00 00 00 20 40 1C"
    ),
    "all_off": _example(
        "FE 0F 00 00 00 20 04 00 00 00 00 F7 9F", "FE 0F 00 00 00 20 40 1C"
    ),
}
# Relays 1, 5, 8, 10, 12, 16 and 21, as the data of function 0F.
DAMT3232M_COIL_DATA = bytes.fromhex("91 8A 10 00")

# By the relays that are switched on, switched off and toggled.
DAMT3232M_MASKS = {
    ((6, 14), (), ()): _example(
        "FE 10 04 1A 00 02 04 20 20 00 00 79 01", "FE 10 04 1A 00 02 75 30"
    ),
    ((11, 12, 13), (), ()): _example(
        "FE 10 04 1A 00 02 04 1C 00 00 00 74 9B", "FE 10 04 1A 00 02 75 30"
    ),
    ((1, 2, 3, 4), (), ()): _example(
        "FE 10 04 1A 00 02 04 00 0F 00 00 43 08", "FE 10 04 1A 00 02 75 30"
    ),
    ((), (6, 14), ()): _example(
        "FE 10 04 1C 00 02 04 20 20 00 00 F9 2B", "FE 10 04 1C 00 02 95 31"
    ),
    ((), (11, 12, 13), ()): _example(
        "FE 10 04 1C 00 02 04 1C 00 00 00 F4 B1", "FE 10 04 1C 00 02 95 31"
    ),
    ((), (1, 4, 8), ()): _example(
        "FE 10 04 1C 00 02 04 00 89 00 00 22 CB", "FE 10 04 1C 00 02 95 31"
    ),
    ((), (1, 2, 3, 4), ()): _example(
        "FE 10 04 1C 00 02 04 00 0F 00 00 C3 22", "FE 10 04 1C 00 02 95 31"
    ),
    ((), (), (1, 2, 3, 4)): _example(
        "FE 10 04 1E 00 02 04 00 0F 00 00 42 FB", "FE 10 04 1E 00 02 34 F1"
    ),
    ((6,), (2,), ()): _example(
        "FE 10 04 1A 00 04 08 00 20 00 00 00 02 00 00 5E 5B", "FE 10 04 1A 00 04 F5 32"
    ),
    ((1, 2, 3, 4), (5, 6, 7, 8), ()): _example(
        "FE 10 04 1A 00 04 08 00 0F 00 00 00 F0 00 00 21 6A", "FE 10 04 1A 00 04 F5 32"
    ),
}

# Bare PDUs. Those that name coils, inputs or a file come from the Modbus
# specification, and lie outside this board's own map.
E3025_PDUS = {
    "read_coils": _example("01 00 13 00 13", "01 03 CD 6B 05"),
    "read_inputs": _example("02 00 C4 00 16", "02 03 AC DB 35"),
    "read_register": _example("03 00 08 00 01", "03 02 00 0A"),
    "write_coil": _example("05 00 05 FF 00", "05 00 05 FF 00"),
    "write_register": _example("06 00 08 00 19", "06 00 08 00 19"),
    "write_coils": _example("0F 00 13 00 0A 02 CD 01", "0F 00 13 00 0A"),
    "write_registers": _example("10 00 01 00 02 04 00 0A 01 02", "10 00 01 00 02"),
    "read_file": _example("14 07 06 00 04 00 01 00 02", "14 06 05 06 0D FE 00 20"),
    # The manual leaves the four bytes of data open.
    "write_file": _example(
        "15 0B 06 00 04 00 01 00 02 0D FE 00 20",
        "15 0B 06 00 04 00 01 00 02 0D FE 00 20",
    ),
}

# The manual gives only the layout, so these are built from it: host 0, station 1.
M610 = {
    # Relays 1, 10 and 17 are on, the lamp is off, and inputs 3, 12 and 18 are high.
    # Of the fourth byte, only bits 0 and 3 have a meaning.
    "status": _example("AA 00 0A 01 00 00 55", "AA 0A 01 01 02 01 02 08 04 55"),
    "relay_1_on": _example("AA 00 0A 01 01 01 55"),
    "relay_10_on": _example("AA 00 0A 01 02 02 55"),
    "relay_17_on": _example("AA 00 0A 01 03 01 55"),
    "lamp_blink": _example("AA 00 0A 01 05 00 55"),
    "lamp_on": _example("AA 00 0A 01 06 01 55"),
    "lamp_off": _example("AA 00 0A 01 06 00 55"),
}

VDO = {
    # The checksum of this reply does not add up.
    "version": Example(b"#0199of\r", b"WZH-K-R4 WA200-H200-S200-T4-1007n1\r"),
    "read_relays": Example(b"#0100nd\r", b"=@@km\r"),
    "relays_1_and_2_on": Example(b"&0100@Cfj\r", b">01io\r"),
}
# The reply with one relay on. The manual misprints those from 3 on.
VDO_STATES = {1: b"=@Akn\r", 2: b"=@Bko\r", 3: b"=@Dla\r", 4: b"=@Hle\r", 5: b"=A@kn\r"}
VDO_CHECKSUMS = {b"#0102": b"nf", b"=+12345": b"fg"}

WAVESHARE = {
    "flash_on_1_for_700ms": _example("01 05 02 00 00 07 8D B0"),
    "flash_off_2_for_600ms": _example("01 05 04 01 00 06 1D 38"),
    "relay_1_follows": _example("01 06 10 00 00 01 4C CA"),
    "read_firmware": _example("01 03 80 00 00 01 AD CA", "01 03 02 01 2C B8 09"),
}
# From a 32-relay board with reversed coil bytes and relay 12 on.
WAVESHARE_REVERSED_REPLY = bytes.fromhex("01 01 04 00 00 08 00 FC 11")

ELETECHSUP = {
    "relay_1_on": _example("01 06 00 01 01 00 D9 9A"),
    "read_inputs": _example("01 03 00 81 00 08 14 24"),
}
