"""What is stored of one board, checked. Pure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from ..boards.driver import Driver, Spec
from ..boards.model import COUNTS, Model
from ..boards.models import MODELS
from ..errors import InvalidSetting
from ..memory import is_number
from ..polling.demand import BoardPriority
from ..protocols import Framing, Station
from ..roles.table import CHANNELS, RoleTable
from ..values.types import Choice, Flag, Number

RESTORE_OUTPUTS = "restore_outputs"
# Where a board may turn up after a change of its address.
PENDING_ADDRESSES = "pending_addresses"
# What its address register holds until then, by which it is told from a new board.
PENDING_VALUE = "pending_value"
# It was added with no look at it, and has not yet been seen to fit its model.
PLANNED = "planned"
PRIORITY = "priority"
# Another board has been put at its address, and is not known to have left it.
SET_ASIDE = "set_aside"
# How often other hardware has been put in its place.
REPLACEMENTS = "replacements"


@dataclass(frozen=True, kw_only=True)
class BoardConfig:
    """One board, and its roles."""

    name: str
    model: Model
    spec: Spec
    is_planned: bool
    is_set_aside: bool
    restore_outputs: bool
    pending_addresses: tuple[int, ...]
    priority: BoardPriority
    pending_value: int | None
    replacements: int
    roles: RoleTable

    @classmethod
    def read(cls, name: str, data: Mapping[str, Any], framing: Framing) -> Self:
        """Return a stored board, or raise InvalidSetting. Its roles may be damaged."""
        Choice(tuple(MODELS)).check("model", data.get("model"))
        model = MODELS[data["model"]]
        address = Number(model.addresses[0], model.addresses[-1], digits=0)
        address.check("address", data.get("address"))
        for key, parameter in model.parameters.items():
            if data.get(key) is not None or parameter.default is not None:
                parameter.type.check(key, data.get(key, parameter.default))
        for key in (PLANNED, SET_ASIDE, RESTORE_OUTPUTS):
            Flag().check(key, data.get(key, False))
        priority = data.get(PRIORITY, BoardPriority.NORMAL)
        Choice(tuple(BoardPriority)).check(PRIORITY, priority)
        pending = data.get(PENDING_ADDRESSES, ())
        if not isinstance(pending, (list, tuple)):
            raise InvalidSetting(PENDING_ADDRESSES, "setting_unfit")
        for each in pending:
            Number(0, 255, digits=0).check(PENDING_ADDRESSES, each)
        for key in (PENDING_VALUE, REPLACEMENTS):
            Number(0, 0xFFFF, digits=0).check(key, data.get(key, 0))
        driver = model.build(framing, data)
        if not driver.points:
            raise InvalidSetting("channels", "no_channels")
        return cls(
            name=name,
            model=model,
            spec=driver.spec,
            is_planned=data.get(PLANNED, False),
            is_set_aside=data.get(SET_ASIDE, False),
            restore_outputs=data.get(RESTORE_OUTPUTS, False),
            pending_addresses=tuple(pending),
            priority=BoardPriority(priority),
            pending_value=data.get(PENDING_VALUE),
            replacements=data.get(REPLACEMENTS, 0),
            roles=RoleTable(data.get(CHANNELS, {}), driver),
        )

    @property
    def counts(self) -> dict[str, Any]:
        """How many channels of each kind it has."""
        return {name: getattr(self.spec, name) for name in COUNTS}

    @property
    def is_at_universal_address(self) -> bool:
        """Whether it is used where every board of its family answers."""
        return self.spec.address == self.model.universal_address

    def build_driver(self, address: int | None = None) -> Driver:
        """Return a new driver for it, at its own address or another."""
        spec = self.spec if address is None else replace(self.spec, address=address)
        return self.model.driver_for(spec)

    def is_same_board(self, other: BoardConfig) -> bool:
        """Whether the driver of that earlier config serves this one too."""
        is_planned_anew = self.is_planned and not other.is_planned
        is_same_hardware = (
            self.replacements == other.replacements and not is_planned_anew
        )
        return (
            is_same_hardware and self.model is other.model and self.spec == other.spec
        )


def stations_of(data: Mapping[str, Any]) -> list[Station]:
    """Return where a stored board answers or soon may, even if it is damaged."""
    model, pending = MODELS.get(str(data.get("model"))), data.get(PENDING_ADDRESSES)
    protocols = {model.protocol} if model else {m.protocol for m in MODELS.values()}
    addresses = [
        data.get("address"),
        *(pending if isinstance(pending, (list, tuple)) else ()),
    ]
    addresses += model.broadcast_addresses if model else ()
    return [
        (protocol, int(address))
        for address in addresses
        if is_number(address)
        for protocol in protocols
    ]
