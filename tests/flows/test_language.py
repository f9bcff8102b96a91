"""A dialog is in one language: its user's, whatever the server's is."""

from aiohttp.test_utils import make_mocked_request
from homeassistant.components.frontend.storage import async_user_store
from homeassistant.helpers.http import current_request
import pytest

from tests.flows.dialog import reconfigure_board


@pytest.mark.parametrize(
    ("server", "profile", "browser", "label"),
    [
        ("en", "zh-Hans", "en-GB,en;q=0.9", "无"),
        ("en", None, "zh-CN,zh;q=0.9,en;q=0.8", "无"),
        ("en", None, "xx, zh", "无"),
        ("zh-Hans", "en", "zh-CN", "None"),
        ("zh-Hans", None, "de-AT,zh-CN", "None"),
        ("zh-Hans", None, "zh-TW", "None"),
        ("zh-Hans", None, "", "无"),
    ],
)
async def test_phrases(rig, hass_admin_user, server, profile, browser, label):
    unit = rig.board("damt3232m")
    await rig.start()
    rig.hass.config.language = server
    store = await async_user_store(rig.hass, hass_admin_user.id)
    await store.async_set_item("language", {"language": profile})
    request = make_mocked_request("POST", "/", {"Accept-Language": browser})
    request["hass_user"] = hass_admin_user

    with current_request.set(request):
        dialog = await reconfigure_board(unit, "line")

    options = dialog.fields["parity"]["selector"]["select"]["options"]
    assert options[0]["label"] == label
