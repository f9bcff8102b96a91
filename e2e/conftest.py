"""Shows Home Assistant's log beside a test that fails, and has one for the panel."""

from playwright.async_api import expect
import pytest
import pytest_asyncio

from devtools.cabinet import at_the_cabinet

from .workshop import LIGHTS, LINES


@pytest.fixture(autouse=True)
def print_logs(tmp_path):
    yield
    for log in tmp_path.rglob("console.log"):
        print(log.read_text(errors="replace"))  # noqa: T201


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def workshop(tmp_path_factory):
    """Run one Home Assistant for a module's tests. Each of them has its own rows."""
    async with at_the_cabinet(tmp_path_factory.mktemp("workshop"), LINES) as user:
        await user.open_panel()
        yield user


@pytest_asyncio.fixture(loop_scope="module")
async def user(workshop):
    """Open its panel, with no drafts."""
    await workshop.page.set_viewport_size({"width": 1400, "height": 900})
    await workshop.follow_link(f"/relay-io?board={LIGHTS.subentry_id}")
    await workshop.cell("Lights Relay 1", "name").wait_for()
    yield workshop
    # That is quicker than loading the frontend anew.
    await workshop.follow_link("/config/dashboard")
    await expect(workshop.panel).to_have_count(0)
    await workshop.page.evaluate("sessionStorage.clear(); localStorage.clear()")
    print(workshop.hass.log())  # noqa: T201
    assert workshop.take_errors() == []
