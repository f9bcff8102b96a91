"""Replays each report in `reports/`: today's driver must come to the same findings."""

import json
from pathlib import Path

from homeassistant.util.yaml import load_yaml_dict
import pytest

from custom_components.relay_io.fieldbus import Check
from tests.rig import Unit

from .support import Owner
from .tape import Tape

REPORTS = sorted((Path(__file__).parent / "reports").iterdir())
# These are of the line, or of frames that are addressed to all modules at once.
NOT_ON_TAPE = {"reply_time", "read_lag", "sends_events"}


async def replay(rig, report):
    """Return what differs from the report."""
    capture = report["capture"]
    tape, line = Tape(capture), capture["line"]
    rig.units = [unit := Unit(rig, tape, capture["board"], "Tape")]
    rig.line = rig.entry = None
    await rig.start(**line | {"baudrate": line["baudrate"] or 9600})
    await rig.settle(5)
    check = Check(rig.entry.runtime_data.boards[unit.id], **capture["asked"])
    tape.play()

    findings = (await check.run(lambda *_, **__: None))["findings"]

    assert tape.unknown_writes == []
    keys = {*findings, *report["findings"]} - NOT_ON_TAPE
    return {
        k: findings.get(k) for k in keys if findings.get(k) != report["findings"].get(k)
    }


@pytest.mark.parametrize("path", REPORTS, ids=lambda path: path.name)
async def test_report(rig, path):
    # The action's response is YAML, and the panel's file JSON, which is YAML too.
    assert await replay(rig, load_yaml_dict(path)) == {}


async def record(rig, connect, model, line, sim, *, modes=False, **data):
    unit = rig.board(model, sim=sim, **data)
    await rig.start(**line)
    await rig.settle(5)
    report = await Owner(unit, connect()).check(3, modes=modes)
    unit.assert_writes_of(*range(1, 9) if modes else [3])
    await rig.hass.config_entries.async_remove(rig.entry.entry_id)
    rig.line.close()
    return json.loads(json.dumps(report))


@pytest.mark.parametrize(
    ("model", "line", "sim", "more"),
    [
        ("dam0808ta", {}, {"mode_numbers": ["normal", "toggle"]}, {"modes": True}),
        (
            "waveshare_relay",
            {"framing": "tcp"},
            {"reversed_coils": True},
            {"relays": 16},
        ),
        ("r421a08", {"network": True}, {"read_lag": 0.6}, {}),
        ("dam_e3025", {"framing": "tcp"}, {}, {}),
        ("wb_mr6c", {}, {"mode": 3}, {}),
        ("vdo", {}, {}, {}),
        ("m610", {"baudrate": 1200}, {}, {}),
    ],
)
async def test_a_fresh_report_replays(rig, connect, model, line, sim, more):
    report = await record(rig, connect, model, line, sim, **more)

    assert await replay(rig, report) == {}


async def test_a_report_whose_frames_say_otherwise_fails(rig, connect):
    report = await record(rig, connect, "dam", {}, {"write_cancels_timer": True})
    report["findings"]["write_ends_timer"] = False

    assert await replay(rig, report) == {"write_ends_timer": True}
