"""The house is set up, renamed and moved in the browser, and nothing breaks."""

from datetime import UTC, datetime, timedelta
import re

from playwright.async_api import expect

from devtools.cabinet import BOARDS, WIRING_LIST, at_the_cabinet
from devtools.processes import wait_until

LIGHTS, BUTTONS = BOARDS["Lights"], BOARDS["Buttons"]
# Each thing's row, its next name, and where it is moved.
EDITS = {
    "Lights Relay 3": ("Cooking light", ["Buttons Relay 5"]),
    "Shutters east Relay 1": ("Sink shutter", ["Buttons Relay 7", "Buttons Relay 8"]),
    "Buttons Input 1": ("Mains", ["Buttons Input 2"]),
    "Utility Input 6": ("Tap water", ["Buttons Input 1"]),
}


def with_two_spare_inputs(folder):
    text = re.sub(r"Buttons,Input [12],.*\n", "", WIRING_LIST.read_text("utf-8"))
    (path := folder / "house.csv").write_text(text, "utf-8")
    return path


async def add_dashboard(api, entity_ids):
    await api.command("lovelace/dashboards/create", url_path="my-house", title="Mine")
    cards = [{"type": "tile", "entity": entity_id} for entity_id in entity_ids]
    config = {"views": [{"cards": cards}]}
    await api.command("lovelace/config/save", url_path="my-house", config=config)


async def add_energy_page(api, electricity, water):
    """Give the meters a made-up day, since their own first hour takes an hour."""
    hour = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    for meter, unit, unit_class in (
        (electricity, "kWh", "energy"),
        (water, "L", "volume"),
    ):
        metadata = {"source": "recorder", "statistic_id": meter, "name": None}
        metadata |= {"has_sum": True, "mean_type": 0}
        metadata |= {"unit_class": unit_class, "unit_of_measurement": unit}
        hours = [
            {"start": (hour - timedelta(hours=ago)).isoformat(), "sum": 1 - ago}
            for ago in range(1, 50)
        ]
        await api.command("recorder/import_statistics", metadata=metadata, stats=hours)
    sources = [
        {"type": "grid", "stat_energy_from": electricity},
        {"type": "water", "stat_energy_from": water},
    ]
    await api.command("energy/save_prefs", energy_sources=sources)


async def count_two_pulses(user, board, channel, meter):
    api = user.hass.api

    async def total():
        state = await api.state(meter)
        return None if state in (None, "unknown", "unavailable") else [float(state)]

    async def has_counted():
        return await total() == [before + 2]

    [before] = await wait_until(total, f"{meter} to have a total")
    await user.simulation.act(board, "pulses", channel=channel, frequency=0.5, count=2)
    await wait_until(has_counted, f"{meter} to count")


async def test_a_dashboard_and_the_energy_page_outlast_every_edit(tmp_path):
    async with at_the_cabinet(tmp_path, settings={"energy": {}}) as user:
        page, api, simulation = user.page, user.hass.api, user.simulation
        await user.open_panel()
        await user.choose_file(with_two_spare_inputs(tmp_path))
        await user.save()
        await user.give_role("Buttons Input 1", "Meter", "Electricity")
        await user.field("Pulses per unit").fill("1")
        await user.save_drafts()
        await expect(user.cell("Buttons Input 1", "entity_id")).to_contain_text(
            "electricity"
        )
        ids = [await user.cell(row, "entity_id").text_content() for row in EDITS]
        light, _, electricity, water = ids
        assert light == "light.kitchen_ceiling"
        await add_dashboard(api, ids)
        await add_energy_page(api, electricity, water)
        await count_two_pulses(user, BUTTONS, 1, electricity)

        for row, (name, _) in EDITS.items():
            await user.type_in(row, "name", name)
        await user.button("Review and save").click()
        match_ids = user.dialog.get_by_role("checkbox")
        await expect(match_ids).not_to_be_checked()
        await match_ids.check()
        await expect(user.dialog).to_contain_text("Mine")
        await expect(user.dialog).to_contain_text("Energy")
        await match_ids.uncheck()
        await user.save()
        for (row, (_, places)), entity_id in zip(EDITS.items(), ids, strict=True):
            await user.move(row, *places)
            await expect(user.cell(places[0], "entity_id")).to_have_text(entity_id)
        await count_two_pulses(user, BUTTONS, 2, electricity)
        await count_two_pulses(user, BUTTONS, 1, water)

        await user.follow_link("/my-house")
        tiles = page.locator("hui-tile-card")
        await expect(tiles).to_contain_text([name for name, _ in EDITS.values()])
        await expect(tiles.nth(2)).to_contain_text(re.compile(r"\b4(\.0+)?\skWh"))
        await tiles.first.locator("ha-tile-icon").click()
        await simulation.wait_for_relay(BUTTONS, 5, on=True)
        assert not await simulation.relay(LIGHTS, 3)
        await api.call("cover.close_cover", entity_id=ids[1])
        await simulation.wait_for_relay(BUTTONS, 8, on=True)
        await expect(tiles.nth(1)).to_contain_text("Closing")

        for view, name, unit in (
            ("electricity", "Mains", "kWh"),
            ("water", "Tap water", "L"),
        ):
            await user.follow_link(f"/energy/{view}")
            rows = page.locator("hui-energy-sources-table-card tr", has_text=name)
            await expect(rows).to_contain_text(re.compile(rf"[1-9][\d.]*\s+{unit}"))
        assert (await api.command("energy/validate"))["energy_sources"] == [[], []]
        assert user.take_errors() == []
    assert user.hass.warnings() == []
