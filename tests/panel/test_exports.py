"""An export is in the screen's words, and each export there has been imports again."""

import csv
from io import StringIO
from pathlib import Path

import pytest

from tests.flows.dialog import boards, roles
from tests.outputs.support import COVER, edit
from tests.panel.support import export, exported_rows, take
from tests.test_translations import LANGUAGES

# The house below, as the release that wrote `active: turn_on` exported it.
WITH_KEYS = (Path(__file__).with_name("export_with_keys.csv")).read_text("utf-8")


def does(when, do, *targets):
    return {"when": when, "do": do, "targets": list(targets)}


async def start_house(rig):
    """Start a house with every keyword, and with names that begin like one."""
    lamp = {"relay_1": {"role": "light"}, "relay_2": COVER | {"close_relay": 3}}
    others = {}
    for address, title in enumerate(("Open", "Stop", "Turn off Stop", "停止"), 2):
        others[title] = rig.board(address=address, channels=lamp)
        others[title].title = title
    unit = rig.board("damt3232m", 1)
    await rig.start()
    light, blind = (others["Stop"].channel(f"relay_{n}") for n in (1, 2))
    controls = {
        "button": [
            [does("press", "toggle", "relay_3", light)],
            [does("press", "open", "relay_1"), does("long_press", "stop", "relay_1")],
            [does("double_press", "close", "relay_1", blind)],
            [does("press", "step", "relay_1")],
            [does("long_press", "dim", "analog_output_1")],
        ],
        "contact": [
            [does("active", "turn_on", "relay_3"), does("inactive", "turn_off", light)],
            [does("change", "toggle", others["Open"].channel("relay_1"))],
        ],
    }
    inputs = [{"role": r, "controls": c} for r, each in controls.items() for c in each]
    channels = {
        "relay_1": COVER | {"name": "Open plan"},
        "relay_3": {"role": "light", "name": "Stop", "auto_off": 120},
        "relay_4": {"role": "switch", "name": "Close", "follows": ["relay_3"]},
        "analog_output_1": {"role": "dimmer", "signal": "0-10V"},
    } | {f"input_{n}": role for n, role in enumerate(inputs, 1)}
    await edit(unit, channels=channels)


def controls_in(text):
    return [
        row["controls"] for row in csv.DictReader(StringIO(text)) if row["controls"]
    ]


async def assert_imports_again(rig, text):
    """Check that it changes nothing, and brings back controls that are gone."""
    stored = boards(rig)
    assert (await take(rig, text))["changes"] == []
    rows = "".join(f"1,input_{n},\n" for n in range(1, 8))
    await take(rig, f"board,channel,controls\n{rows}")
    assert controls_in(await export(rig)) == []

    await take(rig, text)

    assert boards(rig) == stored


async def test_controls_are_written_as_the_screen_has_them(rig):
    await start_house(rig)

    assert controls_in(await export(rig)) == [
        "Press: Toggle relay_3, Stop relay_1",
        "Press: Open relay_1; Long press: Stop relay_1",
        "Double press: Close relay_1, Stop relay_2",
        "Press: Open, stop, close, stop relay_1",
        "Long press: Dim while held analog_output_1",
        "Goes on: Turn on relay_3; Goes off: Turn off Stop relay_1",
        "Each change: Toggle Open relay_1",
    ]


@pytest.mark.parametrize("language", LANGUAGES)
async def test_an_export_in_the_users_language_imports_again(rig, connect, language):
    await start_house(rig)
    phrases = LANGUAGES[language]["common"]

    text = (await connect().call("export", language=language))["csv"]

    assert f"{phrases['when_active']}: {phrases['do_turn_on']} relay_3" in text
    await assert_imports_again(rig, text)


async def test_an_export_with_keys_imports_again(rig):
    await start_house(rig)

    assert "active: turn_on relay_3" in WITH_KEYS
    await assert_imports_again(rig, WITH_KEYS)


async def test_the_actions_write_in_the_servers_language(rig):
    rig.hass.config.language = "zh-Hans"
    rig.board()
    await rig.start()

    result = await take(rig, "channel,role,controls\nDI1,contact,active: turn_on R3")

    assert result["changes"][-1]["new"] == "接通时: 开启 relay_3"
    rows = await exported_rows(rig)
    assert rows["Board 1", "input_1"]["controls"] == "接通时: 开启 relay_3"


@pytest.mark.parametrize("keywords", ["press: toggle", "Press: Toggle", "单击: 切换"])
async def test_a_cell_that_is_as_it_was_is_not_read_in_any_language(rig, keywords):
    twice = {"role": "button", "controls": [does("press", "toggle", *["relay_1"] * 2)]}
    unit = rig.board(channels={"input_1": twice})
    await rig.start()

    await take(rig, f"channel;controls\nDI1;{keywords} relay_1, relay_1")

    assert roles(unit)["input_1"] == twice
