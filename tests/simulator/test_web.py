"""The JSON API and the command line."""

import asyncio
import json
from pathlib import Path
import signal
import sys

from aiohttp.test_utils import TestClient, TestServer
import pytest

from simulator import Fault
from simulator.rig import PulseTrain, Rig
from simulator.web import create_app

from .master import virtual

pytestmark = pytest.mark.usefixtures("socket_enabled")

ROOT = Path(__file__).parents[2]
PUMPS = {"model": "damt3232m", "address": 1, "name": "Pumps"}
LINES = [{"name": "cellar", "tcp": 0, "boards": [PUMPS]}]
LINE, BOARD = "/api/lines/cellar", "/api/lines/0/boards/Pumps"


@pytest.fixture
async def rig():
    rig = Rig(LINES)
    await rig.start()
    yield rig
    await rig.stop()


@pytest.fixture
async def api(rig):
    async with TestClient(TestServer(create_app(rig), host="127.0.0.1")) as client:
        yield client


async def post(api, path, **body):
    response = await api.post(path, json=body)
    assert response.status == 200
    return await response.json()


async def get(api, path):
    return await (await api.get(path)).json()


async def test_working_a_board(api):
    await post(api, f"{BOARD}/input", channel=2, level=True)
    await post(api, f"{BOARD}/press", channel=3, seconds=600)
    await post(api, f"{BOARD}/analog", channel=1, raw=4000)
    await post(api, f"{BOARD}/relay", channel=1, on=True)
    cut = await post(api, f"{BOARD}/power", on=False)
    board = (await get(api, "/api/state"))["lines"][0]["boards"][0]
    assert board["inputs"][:3] == [False, True, True]
    assert (board["analog_inputs"][0], board["powered"]) == (4000, False)

    for query, causes in ("", ["hand", "power"]), (f"?since={cut['time']}", ["power"]):
        (log,) = (await get(api, f"{LINE}/log{query}"))["boards"]
        assert [move["cause"] for move in log["moves"]] == causes
    await api.delete(f"{LINE}/log")
    assert (await get(api, f"{LINE}/log"))["boards"][0]["moves"] == []


async def test_edges_and_pulses(api, rig):
    edges = asyncio.Queue()
    rig.lines[0].line.boards[0].on_input = edges.put_nowait
    time = (await get(api, "/api/state"))["time"]
    await post(
        api, f"{BOARD}/edges", edges=[{"time": time, "channel": 1, "level": True}]
    )
    await post(api, f"{BOARD}/pulses", channel=2, frequency=500, count=2)
    assert [(await edges.get()).input for _ in range(5)] == [1, 2, 2, 2, 2]
    assert (await post(api, f"{BOARD}/pulses", channel=2, frequency=0))["sent"] == 2


@virtual
async def test_pulse_train_keeps_time():
    rig = Rig(LINES)
    board = rig.lines[0].line.boards[0]
    rig.start_pulses(board, 1, PulseTrain(4, 0.1, None, 1001))
    await asyncio.sleep(1.7)
    assert rig.stop_pulses(board, 1) == 3
    await asyncio.sleep(1)
    times = [edge.time - 1001 for edge in board.edges]
    assert times == pytest.approx([0, 0.1, 0.25, 0.35, 0.5, 0.6])


async def test_faults_and_frames(api, rig):
    line = rig.lines[0].line
    await post(api, f"{LINE}/fail_next", fault="busy")
    reader, writer = await asyncio.open_connection("127.0.0.1", rig.lines[0].port.port)
    writer.write(bytes.fromhex("FE 01 00 00 00 08 29 C3"))
    assert (await reader.readexactly(5))[:3] == b"\xfe\x81\x06"
    log = await get(api, f"{LINE}/log")
    assert log["frames"][0]["data"] == "FE 01 00 00 00 08 29 C3"
    assert (log["exchanges"], log["faults"]) == (1, {"busy": 1})
    await post(api, f"{LINE}/faults", rate=0.2, kinds=["noise"], echo=True)
    assert (line.fault_rate, line.fault_kinds, line.echo) == (0.2, (Fault.NOISE,), True)
    await post(api, f"{LINE}/unplug")
    assert await reader.read() == b""
    writer.close()


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        (f"{BOARD}/input", {"channel": 0, "level": True}, 400),
        (f"{BOARD}/input", {"channel": 1, "level": "on"}, 400),
        (f"{BOARD}/input", [], 400),
        (f"{BOARD}/press", {"channel": 1, "seconds": float("nan")}, 400),
        (f"{BOARD}/pulses", {"channel": 1, "frequency": 2, "width": 0.5}, 400),
        (f"{BOARD}/edges", {"edges": [{"time": 0, "channel": 99, "level": True}]}, 400),
        (f"{LINE}/faults", {"kinds": ["gremlin"]}, 400),
        (f"{BOARD}/dance", {}, 404),
        ("/api/lines/attic/unplug", {}, 404),
    ],
)
async def test_bad_requests(api, path, body, status):
    response = await api.post(path, json=body)
    assert response.status == status
    assert (await response.json())["error"]


@pytest.mark.parametrize(
    "headers", [{"Origin": "http://other.invalid"}, {"Host": "other.invalid"}]
)
async def test_other_sites_are_refused(api, rig, headers):
    assert (await api.post(f"{LINE}/unplug", headers=headers)).status == 403
    assert rig.lines[0].line.plugged


@pytest.mark.parametrize(
    ("path", "kind"), [("/", "html"), ("/page.css", "css"), ("/page.js", "javascript")]
)
async def test_page(api, path, kind):
    assert (await api.get(path)).content_type == f"text/{kind}"


async def launch(tmp_path, lines):
    (path := tmp_path / "rig.json").write_text(json.dumps({"lines": lines}))
    pipe = asyncio.subprocess.PIPE
    return await asyncio.create_subprocess_exec(
        sys.executable, "-m", "simulator", path, cwd=ROOT, stdout=pipe, stderr=pipe
    )


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
async def test_command_starts_and_stops(tmp_path, number):
    link = tmp_path / "port"
    process = await launch(tmp_path, [*LINES, {"name": "shed", "pty": str(link)}])
    try:
        ready = json.loads(await process.stdout.readline())
        assert ready["web_port"] > 0 < ready["lines"][0]["tcp"]
        assert ready["lines"][1] == {"name": "shed", "pty": str(link)}
        assert link.is_char_device()
    finally:
        process.send_signal(number)
        _, errors = await process.communicate()
    assert (process.returncode, errors, link.is_symlink()) == (0, b"", False)


async def test_command_explains_a_bad_configuration(tmp_path):
    process = await launch(tmp_path, [{"name": "shed"}])
    _, errors = await process.communicate()
    assert process.returncode == 1
    assert errors.endswith(b'needs either "pty" or "tcp"\n')
