"""The form of a board, and what its answers are stored as."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME
from homeassistant.helpers.selector import TextSelector
import probatio

from ..editing.board_rules import COMMON, Described, address_conflict
from ..fieldbus import (
    MODELS,
    RESTORE_OUTPUTS,
    BoardConfig,
    Channel,
    Driver,
    Framing,
    InvalidSetting,
    Kind,
    Model,
    settings,
)
from .fields import Fields, NumberBox, draw, is_blank, read, read_settings


def models_for(framing: str) -> list[str]:
    """Return the models that can work on a bus, by maker. The generic one is last."""
    fitting = (key for key, model in MODELS.items() if framing in model.framings)
    return sorted(fitting, key=lambda key: (MODELS[key].maker or "~").casefold())


def default_address(model: Model, others: Sequence[Described]) -> int:
    """Return the factory's address, or else the first that is free."""
    for address in (model.factory_address, *model.addresses[1:]):
        if address_conflict(model, address, others) is None:
            return address
    return model.factory_address


def free_address(
    model: Model, others: Sequence[Described], wishes: Iterable[int] = ()
) -> int:
    """Return an address that a board can have as its own, or raise why there is none.

    Unless it is wished for, address 1 is left to the next new board.
    """
    possible = [
        a for a in (*wishes, *model.addresses[1:]) if a != model.universal_address
    ]
    free = (a for a in possible if address_conflict(model, a, others) is None)
    return read_address(model, {CONF_ADDRESS: next(free, possible[-1])}, others)


def model_placeholders(model: Model) -> dict[str, str]:
    """Return what a form says of a model."""
    return {
        CONF_MODEL: model.label,
        "first": str(model.addresses[0]),
        "last": str(model.addresses[-1]),
        "factory": str(model.factory_address),
    }


def board_fields(model: Model, framing: str, *, named: bool = True) -> Fields:
    """Return the fields for a board of this model."""
    declared = {**model.parameters, **COMMON}
    sample = model.build(Framing(framing), {CONF_ADDRESS: model.factory_address})
    has_outputs = sample.spec.relays or sample.channels(Kind.ANALOG_OUTPUT)
    if not has_outputs or sample.remembers_relays:
        del declared[RESTORE_OUTPUTS]
    fields: Fields = {probatio.Optional(CONF_NAME): TextSelector()} if named else {}
    return fields | address_field() | draw(declared)


def address_field() -> Fields:
    """Return the field that read_address() reads."""
    return {probatio.Required(CONF_ADDRESS): NumberBox(whole=True)}


def build_driver(data: Mapping[str, Any], framing: str) -> Driver:
    """Return the driver for a board's data, or raise why the data makes no sense."""
    return BoardConfig.read("", data, Framing(framing)).build_driver()


def read_board(
    model_key: str, form: Mapping[str, Any], others: Sequence[Described]
) -> dict[str, Any]:
    """Return a board's data."""
    model = MODELS[model_key]
    given = {name: value for name, value in form.items() if not is_blank(value)}
    return {
        CONF_MODEL: model_key,
        CONF_ADDRESS: read_address(model, form, others),
        **read_settings({**model.parameters, **COMMON}, given),
    }


def read_address(
    model: Model, form: Mapping[str, Any], others: Sequence[Described]
) -> int:
    """Return an address that this model can have, and that is free on the bus."""
    possible = settings.Number(model.addresses[0], model.addresses[-1], digits=0)
    address: int = read(form, CONF_ADDRESS, possible)
    if error := address_conflict(model, address, others):
        raise error
    return address


def read_own_address(
    model: Model, form: Mapping[str, Any], others: Sequence[Described]
) -> int:
    """Return the same, if it is one that no other board of the family answers at."""
    if (address := read_address(model, form, others)) == model.universal_address:
        raise InvalidSetting(CONF_ADDRESS, "address_reserved", address=address)
    return address


def check_channels(driver: Driver, before: BoardConfig | None) -> None:
    """Refuse counts that drop a channel with a role."""
    if before is None or not before.roles.is_readable:
        return
    for key in before.roles.owners:
        if key in before.roles.channels() and key not in driver.points:
            kind, channel = Channel.parse(key)
            raise InvalidSetting(f"{kind}s", "channel_has_role", channel=channel)
