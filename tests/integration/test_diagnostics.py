"""The diagnostics download."""

import asyncio

from homeassistant.helpers.json import json_dumps

from custom_components.relay_io.diagnostics import async_get_config_entry_diagnostics
from simulator import Fault
from tests.wiring import DEVICE, HOST


async def test_it_has_the_settings_the_health_and_the_last_frames(rig):
    rig.board(address=254)
    await rig.start(network=True, options={"input_interval": 100})
    rig.line.fail_next(Fault.LOST_REPLY)
    await asyncio.sleep(11)

    report = await async_get_config_entry_diagnostics(rig.hass, rig.entry)

    assert HOST not in json_dumps(report)
    assert report["options"] == {"input_interval": 100}
    (board,) = report["boards"]
    assert board["data"] == {"model": "dam0808ta", "address": 254}
    assert (board["online"], board["timeouts"]) == (True, 1)
    assert board["polls"][1]["last_cycle_ms"] == 100
    assert "FE 02 00 00 00 08 6D C3" in [
        frame.get("sent") for frame in report["frames"]
    ]
    assert "FE 02 01 00 91 9C" in [frame.get("received") for frame in report["frames"]]


async def test_a_key_in_a_url_is_nowhere(rig, caplog):
    url = "esphome://gateway.invalid:6053/?port_name=a&key=SECRET"
    unit = rig.board()
    rig.wire()
    rig.lines[url] = rig.lines.pop(DEVICE)
    rig.entry_data["device"] = url
    await rig.start()
    assert unit.state("relay_1") == "off"

    rig.line.unplug()
    await asyncio.sleep(60)
    reports = [await async_get_config_entry_diagnostics(rig.hass, rig.entry)]
    await rig.reload()
    reports.append(await async_get_config_entry_diagnostics(rig.hass, rig.entry))

    assert "Lost the link to esphome://gateway.invalid:6053" in caplog.text
    assert "SECRET" not in caplog.text + json_dumps(reports)
    assert "gateway.invalid" not in json_dumps(reports)
