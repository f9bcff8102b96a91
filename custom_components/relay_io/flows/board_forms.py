"""The form of a board, and what its answers are stored as."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_NAME
from homeassistant.helpers.selector import BooleanSelector, TextSelector
import probatio

from ..fieldbus import (
    MODELS,
    PENDING_ADDRESSES,
    RESTORE_OUTPUTS,
    Driver,
    FieldbusError,
    Framing,
    InvalidCommand,
    InvalidSetting,
    Model,
    Parameter,
    RoleTable,
)
from .fields import Choice, Number, read_number, read_whole_number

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


def board_fields(model: Model, framing: str) -> dict[Any, Any]:
    """Return the fields for a board of this model."""
    fields: dict[Any, Any] = {
        probatio.Optional(CONF_NAME): TextSelector(),
        probatio.Required(CONF_ADDRESS): Number(whole=True),
    }
    for name, parameter in model.parameters.items():
        if parameter.choices:
            translation_key = name if isinstance(parameter.default, str) else None
            key = probatio.Required(name, default=str(parameter.default))
            fields[key] = Choice(parameter.choices, translation_key)
        else:
            whole = isinstance(parameter.default, int)
            fields[probatio.Required(name, default=parameter.default)] = Number(
                whole=whole
            )
    sample = model.build(Framing(framing), {CONF_ADDRESS: model.factory_address})
    if sample.forgets_relays:
        fields[probatio.Required(RESTORE_OUTPUTS, default=False)] = BooleanSelector()
    return fields


def as_form(model: Model, data: Mapping[str, Any]) -> dict[str, Any]:
    """Return a board's data as its form shows it."""
    form = dict(data)
    for name, parameter in model.parameters.items():
        if parameter.choices:
            # A count that a scan found may be none of this model's.
            fits = data.get(name) in parameter.choices
            form[name] = str(data[name] if fits else parameter.default)
    return form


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
        data[name] = _read_parameter(form, name, parameter)
    if form.get(RESTORE_OUTPUTS):
        data[RESTORE_OUTPUTS] = True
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


def check_channels(driver: Driver, roles: RoleTable | None = None) -> None:
    """Refuse counts that leave the board empty, or that drop a channel with a role."""
    spec = driver.spec
    if not (spec.relays or spec.inputs or spec.analog_inputs or spec.analog_outputs):
        raise InvalidCommand("no_channels")
    for key in roles.owners if roles and roles.is_readable else ():
        if roles and key in roles.channels() and key not in driver.points:
            kind, _, channel = key.rpartition("_")
            raise InvalidSetting(f"{kind}s", "channel_has_role", channel=channel)


def _read_parameter(form: Mapping[str, Any], name: str, parameter: Parameter) -> Any:
    if parameter.choices:
        return type(parameter.default)(form[name])
    read = read_whole_number if isinstance(parameter.default, int) else read_number
    return read(form, name, parameter.low, parameter.high)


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
