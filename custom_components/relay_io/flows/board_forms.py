"""The form of a board, and what its answers are stored as."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME
from homeassistant.data_entry_flow import section
from homeassistant.helpers.selector import BooleanSelector, TextSelector
import probatio

from ..fieldbus import (
    MODELS,
    PENDING_ADDRESSES,
    PRIORITY,
    RESTORE_OUTPUTS,
    BoardConfig,
    BoardPriority,
    Channel,
    Driver,
    FieldbusError,
    Framing,
    InvalidCommand,
    InvalidSetting,
    Model,
    RoleTable,
)
from .fields import Dropdown, NumberBox, is_given, read, read_whole_number, selector_for

# The collapsed section of a board's form.
RARE = "rare"

# The title and the data of a board.
type Described = tuple[str, Mapping[str, Any]]


def models_for(framing: str) -> list[str]:
    """Return the models that can work on a bus."""
    return [key for key, model in MODELS.items() if framing in model.framings]


def model_label(model: Model) -> str:
    """Return a model's name with its maker."""
    return f"{model.maker} {model.name}" if model.maker else model.name


def default_title(data: Mapping[str, Any], others: Iterable[Described]) -> str:
    """Return the model's name, with the address if that name is taken."""
    label = model_label(MODELS[data[CONF_MODEL]])
    taken = any(title == label for title, _ in others)
    return f"{label} {data[CONF_ADDRESS]}" if taken else label


def default_address(model: Model, others: Sequence[Described]) -> int:
    """Return the factory's address, or else the first that is free."""
    for address in (model.factory_address, *model.addresses[1:]):
        if _conflict(model, address, others) is None:
            return address
    return model.factory_address


def model_placeholders(model: Model) -> dict[str, str]:
    """Return what a form says of a model."""
    return {
        CONF_MODEL: model_label(model),
        "first": str(model.addresses[0]),
        "last": str(model.addresses[-1]),
        "factory": str(model.factory_address),
    }


def board_fields(model: Model, framing: str, *, named: bool = True) -> dict[Any, Any]:
    """Return the fields for a board of this model."""
    fields: dict[Any, Any] = (
        {probatio.Optional(CONF_NAME): TextSelector()} if named else {}
    )
    fields[probatio.Required(CONF_ADDRESS)] = NumberBox(whole=True)
    rare: dict[Any, Any] = {}
    for name, parameter in model.parameters.items():
        field = selector_for(parameter.type)
        marker: Any = probatio.Optional(name)
        if parameter.default is not None:
            marker = probatio.Required(name, default=_shown(field, parameter.default))
        (rare if parameter.is_rare else fields)[marker] = field
    sample = model.build(Framing(framing), {CONF_ADDRESS: model.factory_address})
    if sample.spec.relays and not sample.remembers_relays:
        fields[probatio.Required(RESTORE_OUTPUTS, default=False)] = BooleanSelector()
    priority = probatio.Required(PRIORITY, default=BoardPriority.NORMAL.value)
    fields[priority] = Dropdown(BoardPriority, PRIORITY)
    if rare:
        fields[probatio.Optional(RARE)] = section(
            probatio.Schema(rare), {"collapsed": True}
        )
    return fields


def as_form(model: Model, data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a board's data as its form shows it."""
    form = {key: value for key, value in data.items() if key not in model.parameters}
    for name, parameter in model.parameters.items():
        value = data.get(name)
        field = selector_for(parameter.type)
        if isinstance(field, Dropdown) and not (value is None or parameter.fits(value)):
            # A count that a scan found may be none of this model's.
            value = parameter.default
        if value is not None:
            place = form.setdefault(RARE, {}) if parameter.is_rare else form
            place[name] = _shown(field, value)
    return form


def build_driver(data: Mapping[str, Any], framing: str) -> Driver:
    """Return the driver for a board's data, or raise why the data makes no sense."""
    return BoardConfig.read("", data, Framing(framing)).build_driver()


def read_board(
    model_key: str, form: Mapping[str, Any], others: Sequence[Described]
) -> dict[str, Any]:
    """Return a board's data."""
    model = MODELS[model_key]
    data: dict[str, Any] = {
        CONF_MODEL: model_key,
        CONF_ADDRESS: read_address(model, form, others),
    }
    for name, parameter in model.parameters.items():
        value = parameter.default
        if is_given(form, name):
            value = read(form, name, parameter.type)
        if not parameter.is_rare or value != parameter.default:
            data[name] = value
    if form.get(RESTORE_OUTPUTS):
        data[RESTORE_OUTPUTS] = True
    if form.get(PRIORITY, BoardPriority.NORMAL) != BoardPriority.NORMAL:
        data[PRIORITY] = form[PRIORITY]
    return data


def read_address(
    model: Model, form: Mapping[str, Any], others: Sequence[Described]
) -> int:
    """Return an address that this model can have, and that is free on the bus."""
    address = read_whole_number(
        form, CONF_ADDRESS, model.addresses[0], model.addresses[-1]
    )
    if error := _conflict(model, address, others):
        raise error
    return address


def addresses_of(data: Mapping[str, Any]) -> list[int]:
    """Return where a board is, and where it may be after a power cycle."""
    return [data[CONF_ADDRESS], *data.get(PENDING_ADDRESSES, ())]


def check_channels(driver: Driver, roles: RoleTable | None) -> None:
    """Refuse counts that drop a channel with a role."""
    for key in roles.owners if roles and roles.is_readable else ():
        if roles and key in roles.channels() and key not in driver.points:
            kind, channel = Channel.parse(key)
            raise InvalidSetting(f"{kind}s", "channel_has_role", channel=channel)


def _shown(field: object, value: object) -> object:
    return value if isinstance(field, NumberBox) else str(value)


def _conflict(
    model: Model, address: int, others: Sequence[Described]
) -> FieldbusError | None:
    for title, data in others:
        other = MODELS[data[CONF_MODEL]]
        if other.protocol != model.protocol:
            continue
        if address == other.universal_address:
            return InvalidSetting(
                CONF_ADDRESS, "address_universal", board=title, address=address
            )
        if address in addresses_of(data):
            return InvalidSetting(
                CONF_ADDRESS, "address_used", board=title, address=address
            )
        if data[CONF_ADDRESS] == model.universal_address:
            return InvalidCommand(
                "address_universal_used",
                board=title,
                address=data[CONF_ADDRESS],
            )
    return None
