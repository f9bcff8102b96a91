"""The families that are one register map each, all from one or two sources."""

from dataclasses import replace

from ...values.types import Choice, Setting
from ..model import ETHERNET, FIRST_ADDRESS, Model, count
from ..probing import Answers, Count, Lacks
from ..register_map import Address, Bank, Coils, Layout, MaskedByte, Modes, RegisterMap

_COUNTS = {"relays": count(8, 32), "inputs": count(0, 32)}
_COUNTED = {"relays": Count(Layout.COIL), "inputs": Count(Layout.DISCRETE)}
# What the other modes do is unconfirmed.
_PLAIN = {"normal": 0}


def _coils_from(first: int) -> RegisterMap:
    """Return the map of a board whose coils from 0 show its inputs."""
    return RegisterMap(
        relays=Bank(Layout.COIL, first),
        writes=Coils(first),
        location=(first,),
        has_keys=True,
    )


_ADAM = Model(maker="Advantech", name="", driver=_coils_from(16))
# No register names the Ethernet models.
_SIX_FROM_16 = (Answers(Layout.COIL, 16, 6), Lacks(Layout.COIL, 0, 22))
_DINGTIAN_SIZES = (2, 4, 8)

PROFILES = {
    "ebyte": Model(
        maker="Ebyte",
        name="MA01/ME31",
        driver=RegisterMap(
            modes=Modes(0x0578, _PLAIN, per_relay=True),
            power_on_states=0x0064,
            remembers_relays=True,
        ),
        parameters=_COUNTS | {"relays": count(4, 32), "inputs": count(4, 32)},
        known_by=[Answers(Layout.REGISTER, 0x07D0, 7, text=(b"MA01", b"ME31"))],
        counted=_COUNTED,
        is_unmistakable=True,
    ),
    "wago_750": Model(
        maker="WAGO",
        name="750",
        driver=_coils_from(512),
        addresses=range(256),
        parameters={"relays": count(8, 64), "inputs": count(8, 64)},
        needs_preview=True,
        known_by=[Answers(Layout.REGISTER, 0x2002, among=[0x1234])],
    ),
    "adam_4150": replace(
        _ADAM,
        name="ADAM-4150",
        counts={"relays": 8, "inputs": 7},
        known_by=[Answers(Layout.REGISTER, 210, among=[0x4150])],
        is_unmistakable=True,
    ),
    "adam_6050": replace(
        _ADAM,
        name="ADAM-6050",
        framings=ETHERNET,
        counts={"relays": 6, "inputs": 12},
        known_by=(*_SIX_FROM_16, Answers(Layout.DISCRETE, 0, 12)),
    ),
    "adam_6060": replace(
        _ADAM,
        name="ADAM-6060",
        framings=ETHERNET,
        counts={"relays": 6, "inputs": 6},
        known_by=(*_SIX_FROM_16, Answers(Layout.DISCRETE, 0, 6)),
    ),
    "logo_8": Model(
        maker="Siemens",
        name="LOGO! 8",
        # Its program decides which coils work the outputs.
        driver=RegisterMap(relays=Bank(Layout.COIL, 8192), has_keys=True),
        framings=ETHERNET,
        parameters={
            "relays": count(4, 20),
            "inputs": count(8, 24),
            "first_relay": FIRST_ADDRESS,
        },
        needs_preview=True,
        known_by=[
            Answers(Layout.COIL, 8192, 4),
            Answers(Layout.DISCRETE, 0, 24),
            Lacks(Layout.DISCRETE, 0, 25),
        ],
    ),
    "zhongsheng": Model(
        maker="Zhongsheng",
        name="Relay board",
        driver=RegisterMap(
            modes=Modes(0x0096, _PLAIN, per_relay=True),
            address=Address(0x0032),
            # That one switches all relays on, and those below start their timers.
            never_write=[0x0034, *range(0x0032)],
        ),
        parameters=_COUNTS,
        known_by=[
            Answers(Layout.REGISTER, 0x0032, is_own_address=True),
            Answers(Layout.REGISTER, 0x0096),
        ],
        counted=_COUNTED,
    ),
    "dingtian": Model(
        maker="Dingtian",
        name="Relay board",
        driver=RegisterMap(
            relays=Bank(Layout.BITS, 1),
            writes=MaskedByte(2),
            inputs=Bank(Layout.BITS, 0x000A),
            has_keys=True,
        ),
        parameters={
            "relays": Setting(Choice(_DINGTIAN_SIZES), 8),
            "inputs": count(8, 8),
        },
        known_by=[
            Lacks(Layout.COIL, 0),
            Answers(Layout.REGISTER, 0, among=_DINGTIAN_SIZES),
            Answers(Layout.REGISTER, 1, among=range(256)),
            Answers(Layout.REGISTER, 0x000A, among=range(256)),
        ],
        counted=dict.fromkeys(
            ("relays", "inputs"), Count(Layout.REGISTER, is_told=True)
        ),
    ),
}
