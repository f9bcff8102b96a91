"""Runs the code of the pages on adding a board and a role, as it is printed."""

from dataclasses import replace
from functools import partial
import json
import re
from unittest.mock import patch

from custom_components.relay_io import binary_sensor
from custom_components.relay_io.entities import base as entity
from custom_components.relay_io.fieldbus import MODELS
from custom_components.relay_io.fieldbus.discovery.identification import identify
from custom_components.relay_io.fieldbus.roles import base
from simulator.boards.generic import GenericModbus
from simulator.boards.modbus import window
from simulator.boards.options import Options
from tests.outputs.support import edit, repairs
from tests.panel.support import refused, saved
from tests.roles.test_on_board import toggles
from tests.test_recipes import DOCS
from tests.test_translations import PANEL


class ExampleBoard(GenericModbus):
    """The board that the page describes."""

    def _read_register(self, address):
        return window([0x0808, self.mode], address - 99, 1)[0]

    def _write_register(self, address, value):
        if address == 100:
            return partial(self._set_mode, value)
        (relay,) = window(range(1, 9), address - 200, 1)
        return partial(self._flash, relay, True, value / 10)


def blocks(page, language):
    text = (DOCS / "development" / page).read_text("utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_in(package, code, **names):
    """Run code as if it were a module of a package, and return its names."""
    names |= {"__package__": package, "__name__": package}
    exec(code, names)
    return names


async def test_the_profile_is_found_and_works(rig):
    code, _ = blocks("adding-a-board.md", "python")
    package = "custom_components.relay_io.fieldbus.boards.profiles"
    unit = rig.board(channels={"input_1": toggles(1)})
    unit.data["model"] = "example"
    unit.sim = ExampleBoard(1, Options(inputs=8, first_relay=16))

    with patch.dict(MODELS, example=run_in(package, code)["EXAMPLE"]):
        await rig.start()
        await unit.call("switch.turn_on", "relay_3")
        guess = await identify(rig.entry.runtime_data.bus, 1)
        assert (guess.model, unit.sim.mode) == ("example", 1)
        unit.assert_writes({3: True})
        await rig.finish()


async def test_the_driver_switches_reads_and_flashes(rig):
    _, code = blocks("adding-a-board.md", "python")
    driver = run_in("custom_components.relay_io.fieldbus.boards", code)["Example"]
    model = replace(MODELS["dam0808ta"], name="Example", driver=driver)
    unit = rig.board()
    unit.data["model"], unit.sim = "example", ExampleBoard(1, Options(inputs=8))

    with patch.dict(MODELS, example=model):
        await rig.start()
        unit.sim.set_input(2, True)
        await unit.call("switch.turn_on", "relay_3")
        await unit.call("relay_io.flash_on", "relay_3", duration=1.5)
        await rig.settle(5)
        states = [unit.state(key) for key in ("input_2", "relay_3", "mode")]
        assert states == ["on", "off", "normal"]
        unit.assert_writes({3: True}, ("flash_on", 3, 1.5))
        await rig.finish()


async def test_the_role_has_a_form_a_check_and_an_entity(rig):
    logic, shown = blocks("adding-a-role.md", "python")
    (texts,) = map(json.loads, blocks("adding-a-role.md", "json"))
    own = texts["config_panel"]["roles"]["threshold"]
    assert own.keys() == PANEL["roles"]["pulse"].keys()
    key = "analog_input_1"
    with (
        patch.dict(base.ROLE_CONFIGS),
        patch.dict(base.ROLE_LOGIC),
        patch.object(entity, "_ROLE_ENTITIES", list(entity._ROLE_ENTITIES)),
    ):
        role = run_in("custom_components.relay_io.fieldbus.roles", logic)["Threshold"]
        run_in(
            "custom_components.relay_io", shown, **vars(binary_sensor), Threshold=role
        )
        unit = rig.board("damt3232m")
        await rig.start()

        errors = await refused(unit, "threshold", key, limit=70000)
        assert errors == {"limit": "whole_number_range"}
        await saved(unit, "threshold", key, name="Flood", limit=5000)
        states = unit.history(key)
        for counts in (6000, 4000):
            unit.sim.set_analog(1, counts)
            await rig.settle(3)
        await edit(unit, channels={key: {"role": "threshold", "limit": 3000}})
        await rig.settle()
        assert (unit.entity(key), states) == (
            "binary_sensor.board_1_flood",
            ["on", "off", "on"],
        )

        await edit(unit, channels={key: {"role": "threshold"}})
        assert repairs(rig, "role_damaged")
        await rig.finish()
