"""Entity ids, beside the real dashboards and Energy settings."""

from devtools.simulation import Board, Line

from .support import ready_entity, running

BOARD = Board("Hall", {"model": "dam0808ta", "address": 1})
LINE = Line("House", [BOARD])


async def test_an_id_in_use_stays_and_its_users_are_named(tmp_path):
    async with running(tmp_path, LINE, settings={"energy": {}}) as (hass, _):
        used = await ready_entity(hass, BOARD.unique_id("relay_1"))
        config = {"views": [{"cards": [{"type": "tile", "entity": used}]}]}
        await hass.api.command("lovelace/config/save", config=config)
        await hass.api.command(
            "energy/save_prefs", device_consumption=[{"stat_consumption": used}]
        )
        trigger = {
            "trigger": "template",
            "value_template": f"{{{{ states('{used}') }}}}",
        }
        await hass.api.add_automation(
            "dusk", {"alias": "Dusk", "triggers": [trigger], "actions": []}
        )

        async def edit(key, **cells):
            board = BOARD.unique_id(key).removesuffix(f"_{key}")
            return await hass.api.command(
                "relay_io/edit",
                entry_id=LINE.entry_id,
                rows=[{"board": board, "key": key, "cells": cells}],
                step="save",
                language="en",
            )

        await edit("relay_1", name="Pump")
        await edit("relay_2", name="Socket")
        await edit("relay_3", name="Kitchen ceiling", area="Kitchen", role="light")
        ids = await hass.api.entity_ids()
        assert [ids[BOARD.unique_id(f"relay_{n}")] for n in (1, 2, 3)] == [
            used,
            "switch.hall_socket",
            "light.kitchen_ceiling",
        ]

        (loss,) = (await edit("relay_1", role="unused"))["losses"]
        assert loss.endswith(": Dusk, the Energy settings, the dashboard Overview")
