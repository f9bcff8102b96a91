"""A headless Chromium that can reach only loopback."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
import os
import shutil

from playwright.async_api import Page, async_playwright, expect

from . import LOOPBACK
from .processes import PATIENCE

_OFFLINE = (
    f"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE {LOOPBACK}",
    "--no-proxy-server",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
)


@asynccontextmanager
async def open_page(
    base_url: str,
    *,
    width: int = 1600,
    height: int = 1000,
    scale: float = 1,
    locale: str = "en-GB",
) -> AsyncIterator[Page]:
    """Open a blank tab whose `goto` takes paths under `base_url`.

    Its context can open more tabs. The browser is `chromium` on PATH, or the program
    that CHROMIUM names.
    """
    program = os.environ.get("CHROMIUM") or "chromium"
    if (path := shutil.which(program)) is None:
        raise FileNotFoundError(f"No {program}: install it, or set CHROMIUM")
    expect.set_options(timeout=PATIENCE * 1000)
    async with (
        async_playwright() as playwright,
        await playwright.chromium.launch(
            executable_path=path, args=_OFFLINE
        ) as browser,
    ):
        context = await browser.new_context(
            base_url=base_url,
            viewport={"width": width, "height": height},
            device_scale_factor=scale,
            locale=locale,
            # The frontend's worker reloads the page at a moment of its own choosing.
            service_workers="block",
            permissions=["clipboard-read", "clipboard-write"],
        )
        context.set_default_timeout(PATIENCE * 1000)
        yield await context.new_page()
