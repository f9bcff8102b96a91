"""The page's websocket commands. Each is for administrators, and checks its input."""

from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any

from homeassistant.components import websocket_api
from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.core import HomeAssistant, callback
from homeassistant.generated.languages import LANGUAGES
from homeassistant.helpers import service
import probatio

from ..const import DOMAIN
from ..editing import decoding, wiring_list
from ..editing.plan import Plan
from ..editing.row_edit import Typed
from ..editing.rows import cell_columns
from ..editing.saving import Step, async_edit
from ..editing.texts import async_load_texts
from ..entities.causes import acting_for
from ..errors import translated_errors, validation_error
from ..fieldbus import ROLE_CONFIGS, InstalledBoard, InvalidCommand, Kind, Place
from ..runtime.checking import BoardCheck
from ..runtime.coordinator import RelayIoConfigEntry
from ..takeover import proposal
from . import cover_timing, forms
from .checking import CheckFeed
from .feed import PressFeed, TableFeed
from .monitor import Monitor
from .notes import role_notes
from .subscription import Subscription

type Payload = dict[str, Any]
type Handler = Callable[[_Call], Awaitable[Any]]

_COMMANDS: list[websocket_api.WebSocketCommandHandler] = []
_MOST_CHANNELS_OF_A_ROLE = 32


def _column(value: object) -> object:
    return probatio.In(cell_columns())(value)


_ID = probatio.All(str, probatio.Length(max=100))
_BUS: dict[Any, Any] = {probatio.Required("entry_id"): _ID}
_BOARD: dict[Any, Any] = {**_BUS, probatio.Required("board"): _ID}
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


@dataclass
class _Call:
    """A page's message, and what its fields name."""

    hass: HomeAssistant
    connection: ActiveConnection
    message: Payload

    @property
    def language(self) -> str:
        """The user's language."""
        language: str = self.message["language"]
        return language if language in LANGUAGES else "en"

    @property
    def bus(self) -> RelayIoConfigEntry:
        """The bus, running or not."""
        entry = self.hass.config_entries.async_get_entry(self.message["entry_id"])
        if entry is None or entry.domain != DOMAIN:
            raise validation_error("no_such_bus")
        return entry

    @property
    def board(self) -> InstalledBoard:
        """The board, whose bus must be running."""
        entry: RelayIoConfigEntry = service.async_get_config_entry(
            self.hass, DOMAIN, self.message["entry_id"]
        )
        if (board := entry.runtime_data.boards.get(self.message["board"])) is None:
            raise validation_error("no_such_board")
        return board

    def acting(self) -> AbstractContextManager[object]:
        """Put the moves within a `with` block down to the page's user."""
        return acting_for(self.connection.context(self.message))

    def send(self, event: Payload) -> None:
        """Send an event of the subscription that it has begun."""
        self.connection.send_event(self.message["id"], event)

    async def async_edit(self, fill: Callable[[Plan], None]) -> Payload:
        """Take an edit as far as it asks, and return the report."""
        report = await async_edit(
            self.hass,
            self.bus,
            fill,
            await async_load_texts(self.hass, self.language),
            self.message["step"],
            token=self.message.get("token"),
            may_reset=self.message.get("may_reset", False),
        )
        return report.for_page()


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
            result = await handler(_Call(hass, connection, message))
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


def _place(given: Payload) -> Place:
    return (given["board"], given["key"])


@_command("describe", _LANGUAGE)
async def _describe(call: _Call) -> Payload:
    return await forms.async_describe(call.hass, call.language)


@_command("subscribe", {})
async def _subscribe(call: _Call) -> Subscription:
    return TableFeed(call.hass, call.send)


@_command("identify", _BUS)
async def _identify(call: _Call) -> Subscription:
    return PressFeed(call.hass, call.send, call.bus)


@_command("monitor", _BUS)
async def _monitor(call: _Call) -> Subscription:
    return Monitor(call.hass, call.send, call.bus)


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
async def _edit(call: _Call) -> Payload:
    rows = [
        Typed(_place(row), row["cells"], before=row.get("before"))
        for row in call.message["rows"]
    ]
    fill = partial(Plan.edit_rows, rows=rows, match_ids=call.message.get("match_ids"))
    return await call.async_edit(fill)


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
async def _move(call: _Call) -> Payload:
    destinations = {key: _place(each) for key, each in call.message["to"].items()}
    fill = partial(Plan.move, origin=_place(call.message), destinations=destinations)
    return await call.async_edit(fill)


@_command(
    "import",
    {**_EDIT, probatio.Required("csv"): str, probatio.Optional("new_ids"): bool},
)
async def _import(call: _Call) -> Payload:
    text, new_ids = call.message["csv"], call.message.get("new_ids", False)
    fill = await wiring_list.async_read(call.hass, text, new_ids=new_ids)
    return await call.async_edit(fill)


@_command(
    "takeover",
    {
        **{key: kind for key, kind in _EDIT.items() if key not in _BUS},
        probatio.Optional("left"): [str],
    },
)
async def _takeover(call: _Call) -> Payload:
    texts, message = await async_load_texts(call.hass, call.language), call.message
    token = message.get("token") if message["step"] is Step.SAVE else None
    return await proposal.async_propose(call.hass, texts, message.get("left"), token)


@_command("takeover_edits", {})
async def _takeover_edits(call: _Call) -> list[Payload]:
    return await proposal.async_list_edits(call.hass)


@_command(
    "decode",
    {
        probatio.Required("data"): probatio.All(str, partial(b64decode, validate=True)),
        probatio.Optional("encoding"): _ID,
    },
)
async def _decode(call: _Call) -> Payload:
    data, encoding = call.message["data"], call.message.get("encoding")
    return await call.hass.async_add_executor_job(decoding.decode, data, encoding)


@_command("export", {**_BUS, probatio.Optional("language", default="en"): _ID})
async def _export(call: _Call) -> Payload:
    texts = await async_load_texts(call.hass, call.language)
    return {"csv": await wiring_list.async_export(call.hass, call.bus, texts)}


@_command("try_relay", {**_BUS, **_PLACE})
async def _try_relay(call: _Call) -> None:
    board, key = call.board, call.message["key"]
    point = board.driver.points.get(key)
    with translated_errors(board.name), call.acting():
        if point is None or point.kind is not Kind.RELAY:
            raise InvalidCommand("not_a_relay", name=key)
        await board.try_relay(point.channel)


@_command("describe_check", _BOARD)
async def _describe_check(call: _Call) -> Payload:
    runner = BoardCheck(call.hass, call.bus, call.board)
    return {
        "spare_relays": runner.spare_relays,
        "has_unknown_modes": runner.has_unknown_modes,
        "is_on_bench": runner.is_on_bench,
    }


@_command(
    "check_board",
    {
        **_BOARD,
        probatio.Optional("relay"): int,
        probatio.Required("asks_for_press"): bool,
        probatio.Required("finds_modes"): bool,
    },
)
async def _check_board(call: _Call) -> Subscription:
    runner, message = BoardCheck(call.hass, call.bus, call.board), call.message
    with translated_errors(call.board.name):
        check = runner.prepare(
            message.get("relay"),
            asks_for_press=message["asks_for_press"],
            finds_modes=message["finds_modes"],
        )

    async def run(tell: Callable[..., None]) -> Payload:
        with call.acting():
            return await runner.async_run(check, tell)

    return CheckFeed(call.hass, call.send, run)


@_command(
    "notes",
    {
        **_BUS,
        **_PLACE,
        **_LANGUAGE,
        probatio.Required("role"): probatio.In(ROLE_CONFIGS),
    },
)
async def _notes(call: _Call) -> list[str]:
    phrases = (await async_load_texts(call.hass, call.language)).phrases
    board, role = call.board, ROLE_CONFIGS[call.message["role"]]
    point = board.config.roles.channels().get(call.message["key"])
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
async def _start_timing(call: _Call) -> None:
    key, direction = call.message["key"], call.message["direction"]
    with call.acting():
        await cover_timing.async_start(
            call.connection, call.board, key, cover_timing.DIRECTIONS[direction]
        )


@_command("stop_timing", {})
async def _stop_timing(call: _Call) -> Payload:
    with call.acting():
        return {"seconds": await cover_timing.async_stop(call.connection)}
