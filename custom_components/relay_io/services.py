"""The actions. Values are read here, so that a bad one gets a translated error."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from homeassistant.auth.permissions.const import POLICY_CONTROL
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID, ATTR_MODE
from homeassistant.core import (
    HomeAssistant,
    ServiceCall,
    ServiceResponse,
    SupportsResponse,
    callback,
)
from homeassistant.exceptions import Unauthorized, UnknownUser
from homeassistant.helpers import (
    config_validation as cv,
    entity_registry as er,
    service,
)
import probatio

from .const import DOMAIN, unique_id
from .editing import wiring_list
from .editing.saving import Step, async_edit
from .editing.texts import async_load_texts
from .entities.causes import acting_for
from .entities.targets import FLASHING, METERS, RELAYS, async_register_role_action
from .errors import translated_errors, validation_error
from .fieldbus import InstalledBoard, InvalidCommand, Kind, Load, Meter, Point, text
from .runtime.checking import BoardCheck
from .runtime.coordinator import RelayIoConfigEntry

ATTR_DURATION = "duration"
ATTR_CHANNEL = "channel"
ATTR_RELAY = "relay"
ATTR_HIGH_TIME = "high_time"
ATTR_LOW_TIME = "low_time"
ATTR_READING = "reading"
ATTR_CSV = "csv"
ATTR_DRY_RUN = "dry_run"
RELAY_LISTS = ("turn_on", "turn_off", "toggle")

_LARGEST_READING = 1e12
_SHOWN_FAULTS = 10

# Under a script's `target`, the id comes in a list.
_BOARD = {
    probatio.Required(ATTR_DEVICE_ID): probatio.All(
        cv.ensure_list, [cv.string], probatio.Length(min=1, max=1)
    )
}
_SET_MODE = probatio.Schema(
    {
        **_BOARD,
        probatio.Required(ATTR_MODE): object,
        probatio.Optional(ATTR_CHANNEL): object,
    }
)
_SET_RELAYS = probatio.Schema(
    {**_BOARD, **{probatio.Optional(name): object for name in RELAY_LISTS}}
)
_CHECK_BOARD = probatio.Schema({**_BOARD, probatio.Optional(ATTR_RELAY): object})
_EXPORT = probatio.Schema({probatio.Required(ATTR_CONFIG_ENTRY_ID): cv.string})
_IMPORT = _EXPORT.extend(
    {
        probatio.Required(ATTR_CSV): cv.string,
        probatio.Optional(ATTR_DRY_RUN, default=False): cv.boolean,
    }
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""
    on_relays = partial(async_register_role_action, hass, RELAYS)
    async_register_role_action(
        hass, FLASHING, "flash_on", partial(_flash, True), ATTR_DURATION
    )
    on_relays("flash_off", partial(_flash, False), ATTR_DURATION)
    on_relays("start_pulse_output", _start_pulses, ATTR_HIGH_TIME, ATTR_LOW_TIME)
    on_relays("stop_pulse_output", _stop_pulses)
    async_register_role_action(hass, METERS, "set_meter", _set_meter, ATTR_READING)
    hass.services.async_register(DOMAIN, "set_mode", _set_mode, _SET_MODE)
    hass.services.async_register(DOMAIN, "set_relays", _set_relays, _SET_RELAYS)
    for_admins = partial(service.async_register_admin_service, hass, DOMAIN)
    for_admins("export_channels", _export, _EXPORT, SupportsResponse.ONLY)
    for_admins("import_channels", _import, _IMPORT, SupportsResponse.OPTIONAL)
    for_admins("check_board", _check_board, _CHECK_BOARD, SupportsResponse.OPTIONAL)


async def _flash(on: bool, relay: Load[Any], call: ServiceCall) -> None:
    seconds = _read(call, ATTR_DURATION, text.seconds, "not_a_duration")
    await relay.flash(on, seconds)


async def _start_pulses(relay: Load[Any], call: ServiceCall) -> None:
    high, low = (
        _read(call, field, text.seconds, "not_a_duration")
        for field in (ATTR_HIGH_TIME, ATTR_LOW_TIME)
    )
    await relay.start_pulse_output(high, low)


async def _stop_pulses(relay: Load[Any], call: ServiceCall) -> None:
    await relay.stop_pulse_output()


async def _set_meter(meter: Meter, call: ServiceCall) -> None:
    reading = _read(call, ATTR_READING, text.number, "not_a_number")
    if not 0 <= reading <= _LARGEST_READING:
        raise InvalidCommand("value_range", low=0, high=f"{_LARGEST_READING:.0f}")
    await meter.set_total(reading)


async def _set_mode(call: ServiceCall) -> None:
    _, board = _bus_and_board(call)
    with translated_errors(board.name):
        point = _mode_point(board, call)
        await _require_control(call, board, [point.key])
        await board.bank.settings.set_value(
            point.key, _mode_value(point, call.data[ATTR_MODE])
        )


async def _set_relays(call: ServiceCall) -> None:
    _, board = _bus_and_board(call)
    with translated_errors(board.name), acting_for(call.context):
        on, off, toggle = (
            set()
            if call.data.get(field) is None
            else _read(call, field, text.channel_numbers, "not_channels")
            for field in RELAY_LISTS
        )
        if twice := (on & off) | (on & toggle) | (off & toggle):
            raise InvalidCommand("relay_twice", relay=min(twice))
        if not on | off | toggle:
            raise InvalidCommand("no_relays_given")
        await _require_control(call, board, map(Kind.RELAY.key, on | off | toggle))
        states = dict.fromkeys(off, False) | dict.fromkeys(on, True)
        await board.bank.switch(
            {**states, **dict.fromkeys(toggle)}, read_first=bool(toggle)
        )


async def _check_board(call: ServiceCall) -> ServiceResponse:
    entry, board = _bus_and_board(call)
    with translated_errors(board.name), acting_for(call.context):
        relay = None
        if call.data.get(ATTR_RELAY) is not None:
            relay = _read(call, ATTR_RELAY, text.whole_number, "not_a_number")
        runner = BoardCheck(call.hass, entry, board)
        return await runner.async_run(runner.prepare(relay))


async def _export(call: ServiceCall) -> ServiceResponse:
    texts = await async_load_texts(call.hass, call.hass.config.language)
    return {ATTR_CSV: await wiring_list.async_export(call.hass, _bus(call), texts)}


async def _import(call: ServiceCall) -> ServiceResponse:
    hass = call.hass
    texts = await async_load_texts(hass, hass.config.language)
    step = Step.REVIEW if call.data[ATTR_DRY_RUN] else Step.SAVE
    entry, fill = _bus(call), await wiring_list.async_read(hass, call.data[ATTR_CSV])
    report = await async_edit(hass, entry, fill, texts, step)
    if report.faults:
        first = report.describe_faults(_SHOWN_FAULTS)
        raise validation_error("import_refused", count=len(report.faults), faults=first)
    return await hass.async_add_executor_job(report.for_action)


async def _require_control(
    call: ServiceCall, board: InstalledBoard, keys: Iterable[str]
) -> None:
    """Refuse a user who may not control the entities that show these points.

    Home Assistant checks that only for actions on entities. A point that has no entity
    is for those who may control everything.
    """
    if not (user_id := call.context.user_id):
        return
    if (user := await call.hass.auth.async_get_user(user_id)) is None:
        raise UnknownUser(call.context)
    if user.permissions.access_all_entities(POLICY_CONTROL):
        return
    entity_ids = {
        entry.unique_id: entry.entity_id
        for entry in er.async_get(call.hass).entities.values()
        if entry.config_subentry_id == board.id
    }
    for key in keys:
        owner = board.config.roles.owners.get(key, key)
        entity_id = entity_ids.get(unique_id(board.id, owner))
        if not (entity_id and user.permissions.check_entity(entity_id, POLICY_CONTROL)):
            raise Unauthorized(
                call.context, entity_id=entity_id, permission=POLICY_CONTROL
            )


def _mode_point(board: InstalledBoard, call: ServiceCall) -> Point:
    points = board.driver.points
    kind = Kind.INPUT_MODE if Kind.INPUT_MODE.key(1) in points else Kind.RELAY_MODE
    channels = board.driver.channels(kind)
    if not channels and Kind.MODE not in points:
        raise InvalidCommand("no_modes")
    if call.data.get(ATTR_CHANNEL) is None:
        if channels:
            raise InvalidCommand("mode_needs_channel", count=len(channels))
        return points[Kind.MODE]
    if not channels:
        raise InvalidCommand("mode_has_no_channel")
    channel = _read(call, ATTR_CHANNEL, text.whole_number, "not_a_number")
    if channel not in channels:
        raise InvalidCommand("mode_needs_channel", count=len(channels))
    return points[kind.key(channel)]


def _mode_value(point: Point, mode: object) -> int:
    name = "_".join(text.tidy(mode).lower().replace("-", " ").split())
    if name in point.options:
        return point.options[name]
    if point.takes_raw:
        with suppress(ValueError):
            return text.whole_number(mode)
    raise InvalidCommand(
        "no_such_mode", mode=text.shown(mode), modes=", ".join(point.options)
    )


def _read[T](call: ServiceCall, field: str, parse: Callable[[Any], T], error: str) -> T:
    try:
        return parse(call.data[field])
    except ValueError:
        raise InvalidCommand(
            error, field=field, value=text.shown(call.data[field])
        ) from None


def _bus(call: ServiceCall) -> RelayIoConfigEntry:
    """Return the bus, running or not."""
    entry_id = call.data[ATTR_CONFIG_ENTRY_ID].strip()
    entry = call.hass.config_entries.async_get_entry(entry_id)
    if entry is not None and entry.domain == DOMAIN:
        return entry
    return service.async_get_config_entry(call.hass, DOMAIN, entry_id)


def _bus_and_board(call: ServiceCall) -> tuple[RelayIoConfigEntry, InstalledBoard]:
    entry: RelayIoConfigEntry
    device, entry = service.async_get_device_and_config_entry(
        call.hass, DOMAIN, call.data[ATTR_DEVICE_ID][0].strip()
    )
    if (
        board := entry.runtime_data.boards.get(device.config_subentry_id or "")
    ) is None:
        raise validation_error(
            "not_a_board", name=device.name_by_user or device.name or device.id
        )
    return entry, board
