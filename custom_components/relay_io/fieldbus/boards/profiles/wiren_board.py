"""Wiren Board's WB-MR6C and WB-MCM8."""

from functools import partial

from ...protocols.wiren_board import ALL_MODULES
from ..driver import LineSetup
from ..model import Model
from ..probing import Answers
from ..register_map import Address, Layout, RegisterMap
from ..wiren_board import MODEL_REGISTER, Mcm8, Mr6c

_BAUDRATES = (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)

_MAP = RegisterMap(
    address=Address(128),
    line=LineSetup(
        registers={"rs485": 110},
        baudrates={baudrate: baudrate // 100 << 32 for baudrate in _BAUDRATES},
        parities={"N": 0, "O": 1 << 16, "E": 2 << 16},
        stopbits={1: 1, 2: 2},
        needs_power_cycle=False,
        width=3,
    ),
    # A restart, and the bootloader.
    never_write=(120, 129, 131),
    remembers_relays=True,
)

PROFILES = {
    key: Model(
        maker="Wiren Board",
        name=name,
        driver=partial(driver, _MAP),
        addresses=range(1, 248),
        broadcast_addresses=(ALL_MODULES,),
        counts=counts,
        known_by=[
            Answers(Layout.REGISTER, MODEL_REGISTER, 6, text=(driver.model.encode(),))
        ],
        is_unmistakable=True,
    )
    for key, name, driver, counts in (
        ("wb_mr6c", "WB-MR6C", Mr6c, {"relays": 6, "inputs": 7}),
        ("wb_mcm8", "WB-MCM8", Mcm8, {"inputs": 8}),
    )
}
