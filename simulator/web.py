"""The simulator's page and JSON API, on loopback."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from .agenda import now
from .boards import Board
from .faults import Fault
from .framing import is_write
from .line import Line
from .rig import NamedLine, PulseTrain, Rig

type Json = dict[str, Any]

PAGE = Path(__file__).parent / "page"
RIG = web.AppKey("rig", Rig)
BOARD_LOGS = ("moves", "writes", "setting_writes", "edges")
BOARD_STATE = (
    *("name", "model", "address", "powered", "relays", "inputs", "analog_inputs"),
    *("analog_outputs", "mode", "modes", "counters", "lamp"),
)


def _flag(body: Json, key: str, default: bool | None = None) -> bool:
    if not isinstance(value := body.get(key, default), bool):
        raise TypeError(f'"{key}" must be true or false')
    return value


def _whole(body: Json, key: str, default: int | None = None) -> int:
    if type(value := body.get(key, default)) is not int or value < 0:
        raise TypeError(f'"{key}" must be a whole number, 0 or more')
    return value


def _number(
    body: Json, key: str, default: float | None = None, most: int = 10**12
) -> float:
    value = body.get(key, default)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise TypeError(f'"{key}" must be a number')
    if not 0 <= value <= most:
        raise ValueError(f'"{key}" must be from 0 to {most}')
    return float(value)


def _find[T: (NamedLine, Board)](items: Sequence[T], key: str) -> T:
    """Return the item with this name, or else at this index."""
    by_index = {str(index): item for index, item in enumerate(items)}
    found = (by_index | {item.name: item for item in items}).get(key)
    if found is None:
        raise LookupError(f"There is no {key!r}")
    return found


def _line(request: web.Request) -> Line:
    return _find(request.app[RIG].lines, request.match_info["line"]).line


async def _body(request: web.Request) -> Json:
    body = await request.json() if request.can_read_body else {}
    if not isinstance(body, dict):
        raise TypeError("The body must be a JSON object")
    return body


def _counts(line: Line) -> Json:
    return {
        "connections": line.connections,
        "exchanges": line.exchanges,
        "gap_violations": line.gap_violations,
        "faults": {fault.value: count for fault, count in line.faults.items()},
    }


def _board_state(rig: Rig, board: Board) -> Json:
    return {key: getattr(board, key) for key in BOARD_STATE} | {
        "pulses": {
            channel: asdict(train)
            for (owner, channel), train in rig.trains.items()
            if owner is board
        }
    }


async def _state(request: web.Request) -> web.Response:
    rig = request.app[RIG]
    keys = ("baudrate", "framing", "plugged", "connected", "fault_rate")
    lines = [
        each.endpoint()
        | {key: getattr(each.line, key) for key in keys}
        | _counts(each.line)
        | {"boards": [_board_state(rig, board) for board in each.line.boards]}
        for each in rig.lines
    ]
    return web.json_response({"time": now(), "lines": lines})


async def _log(request: web.Request) -> web.Response:
    line, since = _line(request), float(request.query.get("since", 0))
    frames = [
        {"time": time, "direction": direction, "data": data.hex(" ").upper()}
        for time, direction, data in line.frames
        if time >= since and request.query.get("frames") != "0"
    ]
    boards = [
        {
            "name": board.name,
            "counts": [{"time": t, "input": n} for t, n in board.counted if t >= since],
        }
        | {
            log: [asdict(each) for each in getattr(board, log) if each.time >= since]
            for log in BOARD_LOGS
        }
        for board in line.boards
    ]
    return web.json_response(
        {"time": now(), **_counts(line), "frames": frames, "boards": boards}
    )


async def _clear_log(request: web.Request) -> web.Response:
    line = _line(request)
    line.exchanges = line.gap_violations = 0
    line.frames.clear()
    line.faults.clear()
    for board in line.boards:
        for log in (*BOARD_LOGS, "counted"):
            getattr(board, log).clear()
    return web.json_response({"time": now()})


def _set_faults(line: Line, body: Json) -> None:
    line.fault_rate, line.fault_kinds, line.echo, line.reorder, line.latency = (
        _number(body, "rate", line.fault_rate, 1),
        tuple(map(Fault, body.get("kinds", line.fault_kinds))),
        _flag(body, "echo", line.echo),
        _flag(body, "reorder", line.reorder),
        _number(body, "latency", line.latency),
    )


def _fail_next(line: Line, body: Json) -> None:
    only_writes = _flag(body, "only_writes", False)
    line.fail_next(
        Fault(body.get("fault")),
        lambda frame: not only_writes or is_write(frame, line.framing),
        _whole(body, "times", 1),
        _number(body, "delay") if "delay" in body else None,
    )


LINE_ACTIONS: dict[str, Callable[[Line, Json], None]] = {
    "unplug": lambda line, _: line.unplug(),
    "plug_in": lambda line, _: line.plug_in(),
    "drop_connection": lambda line, _: line.drop_connection(),
    "freeze": lambda line, _: line.freeze(),
    "inject": lambda line, body: line.inject(bytes.fromhex(body.get("data", ""))),
    "faults": _set_faults,
    "fail_next": _fail_next,
}


async def _line_action(request: web.Request) -> web.Response:
    action = request.match_info["action"]
    if action not in LINE_ACTIONS:
        raise LookupError(f"There is no action {action!r}")
    LINE_ACTIONS[action](_line(request), await _body(request))
    return web.json_response({"time": now()})


def _pulses(rig: Rig, board: Board, body: Json) -> Json:
    channel, frequency = _whole(body, "channel"), _number(body, "frequency", most=1000)
    if not frequency:
        return {"sent": rig.stop_pulses(board, channel)}
    width = _number(body, "width", 0.5 / frequency)
    count = None if body.get("count") is None else _whole(body, "count")
    start = max(now(), _number(body, "start", 0))
    rig.start_pulses(board, channel, PulseTrain(frequency, width, count, start))
    return {}


async def _board_action(request: web.Request) -> web.Response:
    rig, body = request.app[RIG], await _body(request)
    board = _find(_line(request).boards, request.match_info["board"])
    result = {"time": now()}
    match request.match_info["action"]:
        case "input":
            board.set_input(_whole(body, "channel"), _flag(body, "level"))
        case "press":
            board.press(_whole(body, "channel"), _number(body, "seconds", 0.15))
        case "analog":
            board.set_analog(_whole(body, "channel"), _whole(body, "raw"))
        case "relay":
            board.switch_by_hand(_whole(body, "channel"), _flag(body, "on"))
        case "power":
            (board.power_on if _flag(body, "on") else board.power_off)()
        case "edges":
            edges = [
                (_number(edge, "time"), _whole(edge, "channel"), _flag(edge, "level"))
                for edge in map(dict, body.get("edges", ()))
            ]
            rig.schedule(board, edges)
        case "pulses":
            result |= _pulses(rig, board, body)
        case action:
            raise LookupError(f"There is no action {action!r}")
    return web.json_response(result)


async def _page(request: web.Request) -> web.FileResponse:
    name = request.match_info.get("name", "index.html")
    return web.FileResponse(PAGE / name, headers={"Cache-Control": "no-cache"})


@web.middleware
async def _guard(request: web.Request, handler: Handler) -> web.StreamResponse:
    # Other sites that are open in the user's browser can reach loopback too.
    own = f"http://{request.host}"
    local = request.url.host in {"127.0.0.1", "localhost"}
    if not local or request.headers.get("Origin", own) != own:
        return web.json_response({"error": "Only for loopback"}, status=403)
    try:
        return await handler(request)
    except LookupError as error:
        return web.json_response({"error": str(error)}, status=404)
    except (TypeError, ValueError) as error:
        return web.json_response({"error": str(error)}, status=400)


def create_app(rig: Rig) -> web.Application:
    """Return the web application of a rig."""
    app = web.Application(middlewares=[_guard], client_max_size=16 * 1024**2)
    app[RIG] = rig
    app.add_routes(
        [
            web.get("/", _page),
            web.get(r"/{name:page\.(?:css|js)}", _page),
            web.get("/api/state", _state),
            web.get("/api/lines/{line}/log", _log),
            web.delete("/api/lines/{line}/log", _clear_log),
            web.post("/api/lines/{line}/{action}", _line_action),
            web.post("/api/lines/{line}/boards/{board}/{action}", _board_action),
        ]
    )
    return app
