"""The page's websocket commands. Each is for administrators, and checks its input."""

from base64 import b64decode
from collections.abc import Awaitable, Callable
from functools import partial, wraps
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import ServiceValidationError
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers import service
import probatio

from ..const import DOMAIN
from ..editing import decoding, wiring_list
from ..editing.plan import Plan, Typed
from ..editing.rows import COMMON_COLUMNS, DAMAGE, setting_columns
from ..editing.saving import Step, async_edit, async_import
from ..editing.texts import async_load_texts
from ..errors import translated_errors
from ..fieldbus import ROLE_CONFIGS, InstalledBoard, InvalidCommand, Kind, Place
from ..runtime.coordinator import RelayIoConfigEntry
from . import cover_timing, forms
from .feed import PressFeed, TableFeed
from .monitor import Monitor
from .notes import role_notes
from .subscription import Send, Subscription

type Payload = dict[str, Any]
type Handler = Callable[[HomeAssistant, ActiveConnection, Payload], Awaitable[Any]]

_COMMANDS: list[websocket_api.WebSocketCommandHandler] = []
_MOST_CHANNELS_OF_A_ROLE = 32


def _column(value: object) -> object:
    return probatio.In((*COMMON_COLUMNS, DAMAGE, *setting_columns()))(value)


_ID = probatio.All(str, probatio.Length(max=100))
_BUS: dict[Any, Any] = {probatio.Required("entry_id"): _ID}
_PLACE: dict[Any, Any] = {
    probatio.Required("board"): _ID,
    probatio.Required("key"): _ID,
}
_LANGUAGE = {probatio.Required("language"): _ID}
_CELLS = {_column: probatio.Any(None, bool, int, float, str, list)}
_EDIT = {
    **_BUS,
    **_LANGUAGE,
    probatio.Required("step"): probatio.Coerce(Step),
    probatio.Optional("token"): _ID,
    probatio.Optional("may_reset"): bool,
}


@callback
def async_register_commands(hass: HomeAssistant) -> None:
    """Register them."""
    for command in _COMMANDS:
        websocket_api.async_register_command(hass, command)


def _command(name: str, schema: dict[Any, Any]) -> Callable[[Handler], Handler]:
    """Declare a command. What its handler returns is the result, or a subscription."""

    def declare(handler: Handler) -> Handler:
        @wraps(handler)
        async def respond(
            hass: HomeAssistant, connection: ActiveConnection, message: Payload
        ) -> None:
            result = await handler(hass, connection, message)
            if isinstance(result, Subscription):
                connection.subscriptions[message["id"]] = result.async_close
                connection.send_result(message["id"])
                result.async_start()
            else:
                connection.send_result(message["id"], result)

        checked = websocket_api.websocket_command(
            {probatio.Required("type"): f"{DOMAIN}/{name}", **schema}
        )
        _COMMANDS.append(
            checked(websocket_api.require_admin(websocket_api.async_response(respond)))
        )
        return handler

    return declare


def _bus(hass: HomeAssistant, message: Payload) -> RelayIoConfigEntry:
    """Return the bus that a message names, running or not."""
    entry = hass.config_entries.async_get_entry(message["entry_id"])
    if entry is None or entry.domain != DOMAIN:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="no_such_bus"
        )
    return entry


def _running_board(hass: HomeAssistant, message: Payload) -> InstalledBoard:
    entry: RelayIoConfigEntry
    entry = service.async_get_config_entry(hass, DOMAIN, message["entry_id"])
    if (board := entry.runtime_data.boards.get(message["board"])) is None:
        raise ServiceValidationError(
            translation_domain=DOMAIN, translation_key="no_such_board"
        )
    return board


def _sender(connection: ActiveConnection, message: Payload) -> Send:
    return partial(connection.send_event, message["id"])


def _language(message: Payload) -> str:
    language: str = message["language"]
    return language if language in LANGUAGES else "en"


def _place(given: Payload) -> Place:
    return (given["board"], given["key"])


def _consent(message: Payload) -> Payload:
    return {
        key: message[key] for key in ("token", "may_reset", "new_ids") if key in message
    }


async def _async_edit(
    hass: HomeAssistant, message: Payload, fill: Callable[[Plan], None]
) -> Payload:
    texts = await async_load_texts(hass, _language(message))
    entry, step = _bus(hass, message), message["step"]
    report = await async_edit(hass, entry, fill, texts, step, **_consent(message))
    return report.for_page()


@_command("describe", _LANGUAGE)
async def _describe(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    language = _language(message)
    texts = await async_load_texts(hass, language)
    return await forms.async_describe(hass, language, texts)


@_command("subscribe", {})
async def _subscribe(
    hass: HomeAssistant, connection: ActiveConnection, message: Payload
) -> Subscription:
    return TableFeed(hass, _sender(connection, message))


@_command("identify", _BUS)
async def _identify(
    hass: HomeAssistant, connection: ActiveConnection, message: Payload
) -> Subscription:
    return PressFeed(hass, _sender(connection, message), _bus(hass, message))


@_command("monitor", _BUS)
async def _monitor(
    hass: HomeAssistant, connection: ActiveConnection, message: Payload
) -> Subscription:
    return Monitor(hass, _sender(connection, message), _bus(hass, message))


@_command(
    "edit",
    {
        **_EDIT,
        probatio.Required("rows"): probatio.All(
            list,
            probatio.Length(max=wiring_list.MOST_ROWS),
            [
                {
                    **_PLACE,
                    probatio.Required("cells"): _CELLS,
                    probatio.Optional("before"): _CELLS,
                }
            ],
        ),
        probatio.Optional("match_ids"): bool,
    },
)
async def _edit(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    rows = [
        Typed(_place(row), row["cells"], before=row.get("before"))
        for row in message["rows"]
    ]
    fill = partial(Plan.edit_rows, rows=rows, match_ids=message.get("match_ids"))
    return await _async_edit(hass, message, fill)


@_command(
    "move",
    {
        **_EDIT,
        **_PLACE,
        probatio.Required("to"): probatio.All(
            dict, probatio.Length(min=1, max=_MOST_CHANNELS_OF_A_ROLE), {str: _PLACE}
        ),
    },
)
async def _move(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    destinations = {key: _place(each) for key, each in message["to"].items()}
    fill = partial(Plan.move, origin=_place(message), destinations=destinations)
    return await _async_edit(hass, message, fill)


@_command(
    "import",
    {**_EDIT, probatio.Required("csv"): str, probatio.Optional("new_ids"): bool},
)
async def _import(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    texts = await async_load_texts(hass, _language(message))
    entry, step, csv = _bus(hass, message), message["step"], message["csv"]
    report = await async_import(hass, entry, csv, texts, step, **_consent(message))
    return report.for_page()


@_command(
    "decode",
    {
        probatio.Required("data"): probatio.All(str, partial(b64decode, validate=True)),
        probatio.Optional("encoding"): _ID,
    },
)
async def _decode(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    data, encoding = message["data"], message.get("encoding")
    return await hass.async_add_executor_job(decoding.decode, data, encoding)


@_command("export", {**_BUS, probatio.Optional("language", default="en"): _ID})
async def _export(hass: HomeAssistant, _: object, message: Payload) -> Payload:
    texts = await async_load_texts(hass, _language(message))
    return {"csv": await wiring_list.async_export(hass, _bus(hass, message), texts)}


@_command("try_relay", {**_BUS, **_PLACE})
async def _try_relay(hass: HomeAssistant, _: object, message: Payload) -> None:
    board = _running_board(hass, message)
    point = board.driver.points.get(message["key"])
    with translated_errors(board.name):
        if point is None or point.kind is not Kind.RELAY:
            raise InvalidCommand("not_a_relay", name=message["key"])
        await board.try_relay(point.channel)


@_command(
    "notes",
    {
        **_BUS,
        **_PLACE,
        **_LANGUAGE,
        probatio.Required("role"): probatio.In(ROLE_CONFIGS),
    },
)
async def _notes(hass: HomeAssistant, _: object, message: Payload) -> list[str]:
    phrases = (await async_load_texts(hass, _language(message))).phrases
    board, role = _running_board(hass, message), ROLE_CONFIGS[message["role"]]
    point = board.config.roles.channels().get(message["key"])
    if point is None or point.kind not in role.kinds:
        return []
    return list(role_notes(phrases, role, board, point))


@_command(
    "start_timing",
    {
        **_BUS,
        **_PLACE,
        probatio.Required("direction"): probatio.In(cover_timing.DIRECTIONS),
    },
)
async def _start_timing(
    hass: HomeAssistant, connection: ActiveConnection, message: Payload
) -> None:
    board, direction = (
        _running_board(hass, message),
        cover_timing.DIRECTIONS[message["direction"]],
    )
    await cover_timing.async_start(connection, board, message["key"], direction)


@_command("stop_timing", {})
async def _stop_timing(
    _: HomeAssistant, connection: ActiveConnection, __: Payload
) -> Payload:
    return {"seconds": await cover_timing.async_stop(connection)}
