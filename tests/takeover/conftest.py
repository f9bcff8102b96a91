"""The user's YAML files, and the panel's two commands on them."""

from homeassistant.setup import async_setup_component
import pytest
import yaml

from tests.wiring import DEVICE

SERIAL = {"type": "serial", "port": DEVICE, "baudrate": 9600, "bytesize": 8}
SERIAL |= {"method": "rtu", "parity": "N", "stopbits": 1}


class Owner:
    """Has hubs in YAML, and no bus."""

    def __init__(self, rig, client, folder):
        self.rig, self.client, self.folder = rig, client, folder

    def write(self, *hubs, **lists):
        """Write these hubs, or one on the rig's port with these lists."""
        hubs = hubs or ([{"name": "house", **SERIAL, **lists}] if lists else [])
        text = yaml.safe_dump({"modbus": list(hubs)})
        (self.folder / "configuration.yaml").write_text(text)

    async def review(self, step="review", **fields):
        reply = await self.client.send("takeover", step=step, language="en", **fields)
        assert reply["success"], reply
        return reply["result"]

    async def save(self, **fields):
        token = (await self.review(**fields))["token"]
        report = await self.review("save", token=token, **fields)
        assert report["is_saved"], report
        self.rig.entry = self.entries[0]
        for unit in self.rig.units:
            unit.title = f"house {unit.data['address']}"
        return report

    @property
    def entries(self):
        return self.rig.hass.config_entries.async_entries("relay_io")

    async def edits(self):
        return (await self.client.send("takeover_edits"))["result"]

    async def restart(self):
        for entry in self.entries:
            await self.rig.hass.config_entries.async_reload(entry.entry_id)
        await self.rig.settle(2)

    async def finish(self):
        """Change the files as the panel says, and restart."""
        edits = await self.edits()
        self.write(*(hub for e in edits for hub in yaml.safe_load(e["yaml"]) or ()))
        await self.restart()


@pytest.fixture
async def owner(rig, ports, connect, tmp_path):
    rig.hass.config.config_dir = str(tmp_path)
    await async_setup_component(rig.hass, "relay_io", {})
    return Owner(rig, connect(), tmp_path)
