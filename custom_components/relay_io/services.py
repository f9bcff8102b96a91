"""The actions. Values are read here, so that a bad one gets a translated error."""

from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, NamedTuple

from homeassistant.const import ATTR_DEVICE_ID, ATTR_ENTITY_ID, ATTR_MODE, Platform
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import config_validation as cv, service
from homeassistant.helpers.entity import Entity
import probatio

from . import text
from .const import CONF_DURATION, DOMAIN
from .coordinator import RelayIoConfigEntry
from .entity import PointEntity
from .errors import translated_errors
from .fieldbus.boards.driver import Kind, Point
from .fieldbus.errors import InvalidCommand
from .runtime import BoardRuntime

ATTR_CHANNEL = "channel"
ATTR_HIGH_TIME = "high_time"
ATTR_LOW_TIME = "low_time"
ATTR_READING = "reading"
RELAY_LISTS = ("turn_on", "turn_off", "toggle")

_LARGEST_READING = 1e12
_SHOWN_CHARACTERS = 40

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


class _Target(NamedTuple):
    """The entities that an action is for, and what any other is told."""

    platform: Platform
    fits: Callable[[PointEntity], bool]
    error: str


_RELAYS = _Target(
    Platform.SWITCH, lambda entity: entity.point.kind is Kind.RELAY, "not_a_relay"
)
_METERS = _Target(
    Platform.SENSOR,
    lambda entity: entity.point.key in entity.runtime.meters,
    "not_a_meter",
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions."""

    def on_entities(
        name: str,
        target: _Target,
        handler: Callable[[PointEntity, ServiceCall], Awaitable[None]],
        *fields: str,
    ) -> None:
        async def handle(entity: Entity, call: ServiceCall) -> None:
            if isinstance(entity, PointEntity) and target.fits(entity):
                with translated_errors(entity.runtime.name):
                    await handler(entity, call)
            # A device or an area brings its other entities along.
            elif entity.entity_id in call.data.get(ATTR_ENTITY_ID, ()):
                raise _wrong_target(target.error, entity.entity_id)

        service.async_register_platform_entity_service(
            hass,
            DOMAIN,
            name,
            entity_domain=target.platform,
            func=handle,
            schema={probatio.Required(field): object for field in fields},
        )

    on_entities("flash_on", _RELAYS, partial(_flash, True), CONF_DURATION)
    on_entities("flash_off", _RELAYS, partial(_flash, False), CONF_DURATION)
    on_entities(
        "start_pulse_output", _RELAYS, _start_pulses, ATTR_HIGH_TIME, ATTR_LOW_TIME
    )
    on_entities("stop_pulse_output", _RELAYS, _stop_pulses)
    on_entities("set_meter", _METERS, _set_meter, ATTR_READING)
    hass.services.async_register(DOMAIN, "set_mode", _set_mode, _SET_MODE)
    hass.services.async_register(DOMAIN, "set_relays", _set_relays, _SET_RELAYS)


async def _flash(on: bool, relay: PointEntity, call: ServiceCall) -> None:
    seconds = _read(call, CONF_DURATION, text.seconds, "not_a_duration")
    await relay.runtime.bank.flash(relay.channel, on, seconds)


async def _start_pulses(relay: PointEntity, call: ServiceCall) -> None:
    high, low = (
        _read(call, field, text.seconds, "not_a_duration")
        for field in (ATTR_HIGH_TIME, ATTR_LOW_TIME)
    )
    await relay.runtime.bank.start_pulse_output(relay.channel, high, low)


async def _stop_pulses(relay: PointEntity, call: ServiceCall) -> None:
    await relay.runtime.bank.stop_pulse_output(relay.channel)


async def _set_meter(entity: PointEntity, call: ServiceCall) -> None:
    reading = _read(call, ATTR_READING, text.number, "not_a_number")
    if not 0 <= reading <= _LARGEST_READING:
        raise InvalidCommand("value_range", low=0, high=f"{_LARGEST_READING:.0f}")
    entity.runtime.meters[entity.point.key].set_total(reading)


async def _set_mode(call: ServiceCall) -> None:
    board = _board(call)
    with translated_errors(board.name):
        point = _mode_point(board, call)
        await board.bank.set_value(point.key, _mode_value(point, call.data[ATTR_MODE]))


async def _set_relays(call: ServiceCall) -> None:
    board = _board(call)
    with translated_errors(board.name):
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
        states = dict.fromkeys(off, False) | dict.fromkeys(on, True)
        await board.bank.switch(
            {**states, **dict.fromkeys(toggle)}, read_first=bool(toggle)
        )


def _mode_point(board: BoardRuntime, call: ServiceCall) -> Point:
    points = board.driver.points
    channels = board.driver.channels(Kind.RELAY_MODE)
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
    return points[Kind.RELAY_MODE.key(channel)]


def _mode_value(point: Point, mode: object) -> int:
    name = "_".join(text.tidy(mode).lower().replace("-", " ").split())
    if name in point.options:
        return point.options[name]
    try:
        if point.takes_raw:
            return text.whole_number(mode)
    except ValueError:
        pass
    raise InvalidCommand(
        "no_such_mode", mode=_shown(mode), modes=", ".join(point.options)
    )


def _read[T](call: ServiceCall, field: str, parse: Callable[[Any], T], error: str) -> T:
    try:
        return parse(call.data[field])
    except ValueError:
        raise InvalidCommand(
            error, field=field, value=_shown(call.data[field])
        ) from None


def _shown(value: object) -> str:
    return text.one_line(str(value)[:_SHOWN_CHARACTERS])


def _board(call: ServiceCall) -> BoardRuntime:
    entry: RelayIoConfigEntry
    device, entry = service.async_get_device_and_config_entry(
        call.hass, DOMAIN, call.data[ATTR_DEVICE_ID][0].strip()
    )
    if (
        board := entry.runtime_data.boards.get(device.config_subentry_id or "")
    ) is None:
        raise _wrong_target(
            "not_a_board", device.name_by_user or device.name or device.id
        )
    return board


def _wrong_target(key: str, name: str) -> ServiceValidationError:
    return ServiceValidationError(
        translation_domain=DOMAIN,
        translation_key=key,
        translation_placeholders={"name": name},
    )
