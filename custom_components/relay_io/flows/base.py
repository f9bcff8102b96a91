"""What the steps of the board flow share."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from homeassistant.config_entries import (
    ConfigEntry,
    ConfigEntryState,
    ConfigSubentryFlow,
    SubentryFlowResult,
    UnknownEntry,
)
from homeassistant.data_entry_flow import AbortFlow
import probatio

from ..fieldbus import Bus, Endpoint, FieldbusError, LinkError
from ..runtime.config import endpoint_of, with_line_settings
from ..runtime.coordinator import RelayIoCoordinator
from ..runtime.edit_lock import async_wait_for_edits
from .fields import form_errors

type Form = dict[str, Any]
type FlowStep = Callable[[Form | None], Awaitable[SubentryFlowResult]]


def cancel_once(scanning: asyncio.Task[None]) -> None:
    """Cancel a scan. A second time would keep it from restoring the line's settings."""
    if not scanning.cancelling():
        scanning.cancel()


class BoardFlowBase(ConfigSubentryFlow):
    """A flow that talks through its entry's running bus."""

    @property
    def entry(self) -> ConfigEntry:
        """The bus's entry, unless it has been deleted since the dialog was opened."""
        try:
            return self._get_entry()
        except UnknownEntry:
            raise AbortFlow("bus_not_loaded") from None

    async def async_coordinator(self) -> RelayIoCoordinator:
        """Return the bus's coordinator, after any reload that is under way."""
        entry = self.entry
        await async_wait_for_edits(self.hass, entry)
        if entry.state is not ConfigEntryState.LOADED:
            raise AbortFlow("bus_not_loaded")
        coordinator: RelayIoCoordinator = entry.runtime_data
        return coordinator

    async def async_stop_any_scan(self) -> RelayIoCoordinator:
        """End a scan in any dialog: it would change the line's settings under us."""
        coordinator = await self.async_coordinator()
        while (scanning := coordinator.scanning) and not scanning.done():
            cancel_once(scanning)
            await asyncio.wait([scanning])
        return coordinator

    @asynccontextmanager
    async def async_bus_at(self, endpoint: Endpoint | None) -> AsyncIterator[Bus]:
        """Lend the bus, for a moment at other line settings."""
        bus = (await self.async_stop_any_scan()).bus
        home = endpoint_of(self.entry.data)
        try:
            await bus.retune(endpoint or home)
            yield bus
        finally:
            with suppress(LinkError):
                await bus.retune(home)

    def store_line_settings(self, endpoint: Endpoint) -> None:
        """Move the bus to other line settings."""
        entry = self.entry
        if endpoint != endpoint_of(entry.data):
            data = with_line_settings(entry.data, endpoint)
            self.hass.config_entries.async_update_entry(entry, data=data)

    async def async_form(
        self,
        step_id: str,
        fields: Mapping[Any, Any],
        user_input: Form | None,
        submit: Callable[[Form], Awaitable[SubentryFlowResult]],
        *,
        suggested: Mapping[str, Any] | None = None,
        placeholders: Mapping[str, str] | None = None,
        last_step: bool | None = None,
    ) -> SubentryFlowResult:
        """Show a form, or submit it. After an error it keeps what was typed."""
        error = None
        if user_input is not None:
            try:
                return await submit(user_input)
            except FieldbusError as raised:
                error = raised
        errors, details = form_errors(error, fields)
        return self.async_show_form(
            step_id=step_id,
            data_schema=self.add_suggested_values_to_schema(
                probatio.Schema(dict(fields)),
                suggested if user_input is None else user_input,
            ),
            errors=errors,
            description_placeholders={**(placeholders or {}), **details},
            last_step=last_step,
        )
