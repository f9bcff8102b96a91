"""The panel: every channel of a house in one table."""

from hashlib import sha256
from pathlib import Path

from homeassistant.components import frontend, panel_custom
from homeassistant.components.http import StaticPathConfig
from homeassistant.core import HomeAssistant, callback
from homeassistant.setup import async_when_setup

from ..const import DOMAIN, PANEL_PATH
from ..editing.texts import async_load_texts
from .commands import async_register_commands

_PAGE = Path(__file__).with_name("page")


@callback
def async_setup_panel(hass: HomeAssistant) -> None:
    """Register the commands, and the page once there is a frontend."""
    async_register_commands(hass)
    async_when_setup(hass, frontend.DOMAIN, _async_register_page)


async def _async_register_page(hass: HomeAssistant, _component: str) -> None:
    # Modules import each other by name, so only a new folder gets past every cache.
    url = f"/{DOMAIN}/{await hass.async_add_executor_job(_digest_of_page)}"
    await hass.http.async_register_static_paths([StaticPathConfig(url, str(_PAGE))])
    texts = await async_load_texts(hass, hass.config.language)
    await panel_custom.async_register_panel(
        hass,
        frontend_url_path=PANEL_PATH,
        webcomponent_name="relay-io-panel",
        sidebar_title=texts.page["title"],
        sidebar_icon="mdi:electric-switch",
        module_url=f"{url}/panel.js",
        require_admin=True,
    )


def _digest_of_page() -> str:
    files = sorted(path for path in _PAGE.iterdir() if path.is_file())
    return sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]
