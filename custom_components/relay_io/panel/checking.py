"""Runs a board's check for as long as its dialog is open."""

from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from typing import override

from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN
from ..fieldbus import FieldbusError
from .subscription import Send, Subscription


class CheckFeed(Subscription):
    """Sends each step, and then the report or the error."""

    def __init__(
        self,
        hass: HomeAssistant,
        send: Send,
        run: Callable[[Callable[..., None]], Awaitable[object]],
    ) -> None:
        super().__init__(hass, send)
        self._run_check = run

    @callback
    @override
    def async_start(self) -> None:
        task = self._hass.async_create_background_task(self._run(), f"{DOMAIN} check")
        self._lasting.callback(task.cancel)

    @override
    def _follow(self, subscriptions: ExitStack) -> None:
        """Follow nothing, since a check ends with its board."""

    async def _run(self) -> None:
        def tell(step: str, **details: int) -> None:
            self._send({"step": step, "details": details})

        try:
            self._send({"report": await self._run_check(tell)})
        except FieldbusError as error:
            self._send({"error": error.key, "details": error.placeholders})
