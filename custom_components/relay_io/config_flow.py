"""Adds and reconfigures a bus."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Any, override

from homeassistant.config_entries import (
    SOURCE_RECONFIGURE,
    SOURCE_USER,
    ConfigEntry,
    ConfigEntryState,
    ConfigFlowResult,
    ConfigSubentryFlow,
    FlowType,
    OptionsFlow,
    SubentryFlowContext,
)
from homeassistant.const import CONF_MODEL
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.selector import BooleanSelector
import probatio

from .const import (
    CONF_FRAMING,
    CONF_SHARE_PORT,
    DOMAIN,
    SUBENTRY_BOARD,
    TYPE_NETWORK,
    TYPE_SERIAL,
)
from .fieldbus import MODELS, InvalidSetting, LinkError, try_link
from .flows import bus_forms
from .flows.base import FormFlow
from .flows.board import BoardFlow
from .flows.fields import Fields, Form, draw, offer_first, read_settings
from .flows.language import async_phrases
from .flows.taking_over import TakeoverStep
from .runtime.config import endpoint_of, share_port_of, sound_boards
from .runtime.edit_lock import async_wait_for_edits
from .sharing.ports import async_check_port, refuse_shared_port, settings_for_guests
from .takeover.hubs import async_has_hubs

_EXAMPLE_PORT = 5020
_ANYWAY = "anyway"


class RelayIoConfigFlow(TakeoverStep, FormFlow[ConfigFlowResult], domain=DOMAIN):
    """One entry is one serial port or network endpoint."""

    VERSION = 1
    MINOR_VERSION = 1

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        return BusOptionsFlow()

    @classmethod
    @callback
    @override
    def async_get_supported_subentry_types(
        cls, config_entry: ConfigEntry
    ) -> dict[str, type[ConfigSubentryFlow]]:
        return {SUBENTRY_BOARD: BoardFlow}

    @override
    async def async_step_user(self, user_input: Form | None = None) -> ConfigFlowResult:
        """Ask how the boards are connected."""
        takeover = ["takeover"] if await async_has_hubs(self.hass) else []
        return self.async_show_menu(
            step_id="user", menu_options=[*takeover, TYPE_SERIAL, TYPE_NETWORK]
        )

    async def async_step_reconfigure(
        self, user_input: Form | None = None
    ) -> ConfigFlowResult:
        """Ask the same, since boards can move from an adapter to a gateway."""
        return self.async_show_menu(
            step_id="reconfigure", menu_options=[TYPE_SERIAL, TYPE_NETWORK]
        )

    async def async_step_serial(
        self, user_input: Form | None = None
    ) -> ConfigFlowResult:
        """Ask for a serial port."""
        fields = bus_forms.serial_fields(await async_phrases(self.hass))
        return await self._async_step(
            TYPE_SERIAL, fields, bus_forms.read_serial, user_input
        )

    async def async_step_network(
        self, user_input: Form | None = None
    ) -> ConfigFlowResult:
        """Ask for a network endpoint."""
        return await self._async_step(
            TYPE_NETWORK, bus_forms.network_fields(), bus_forms.read_network, user_input
        )

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        """Lead straight on to the first board."""
        board_flow = await self.hass.config_entries.subentries.async_init(
            (result["result"].entry_id, SUBENTRY_BOARD),
            context=SubentryFlowContext(source=SOURCE_USER),
        )
        if "step_id" in board_flow:
            result["next_flow"] = (
                FlowType.CONFIG_SUBENTRIES_FLOW,
                board_flow["flow_id"],
            )
        return result

    async def _async_step(
        self,
        step_id: str,
        fields: Fields,
        read: Callable[[Form], dict[str, Any]],
        user_input: Form | None,
    ) -> ConfigFlowResult:
        entry = (
            self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        )

        async def submit(form: Form) -> ConfigFlowResult:
            data = await self.hass.async_add_executor_job(read, form)
            refuse_shared_port(self.hass, bus_forms.loopback_port_of(data))

            async def test_link() -> None:
                try:
                    await try_link(endpoint_of(data))
                except LinkError:
                    if not form.get(_ANYWAY):
                        offer_first(
                            fields, probatio.Optional(_ANYWAY), BooleanSelector()
                        )
                        raise

            if entry is not None:
                return await self._async_move(entry, data, test_link)
            if await self._async_entries_at(data):
                raise AbortFlow("already_configured")
            await test_link()
            return self.async_create_entry(title=bus_forms.title_of(data), data=data)

        return await self.async_form(
            step_id, fields, user_input, submit, suggested=entry.data if entry else None
        )

    async def _async_move(
        self,
        entry: ConfigEntry,
        data: dict[str, Any],
        test_link: Callable[[], Awaitable[None]],
    ) -> ConfigFlowResult:
        for board in sound_boards(entry):
            if data[CONF_FRAMING] not in MODELS[board.data[CONF_MODEL]].framings:
                raise InvalidSetting(CONF_FRAMING, "framing_unfit", board=board.title)
        holders = await self._async_entries_at(data)
        if any(holder is not entry for holder in holders):
            raise AbortFlow("already_configured")
        entries = self.hass.config_entries
        # An earlier try may have left it reloading.
        await async_wait_for_edits(self.hass, entry)
        if holders and entry.state is ConfigEntryState.LOADED:
            # A port has one owner, and many gateways take one client.
            await entries.async_unload(entry.entry_id)
        try:
            await test_link()
            named_by_us = entry.title == bus_forms.title_of(entry.data)
            title = bus_forms.title_of(data) if named_by_us else entry.title
            return self.async_update_and_abort(entry, title=title, data=data)
        finally:
            # A loaded entry's update listener reloads it.
            if not entry.update_listeners:
                entries.async_schedule_reload(entry.entry_id)

    async def _async_entries_at(self, data: Mapping[str, Any]) -> list[ConfigEntry]:
        entries = self._async_current_entries(include_ignore=False)

        def find() -> list[ConfigEntry]:
            place = bus_forms.place_of(data)
            return [
                entry for entry in entries if bus_forms.place_of(entry.data) == place
            ]

        return await self.hass.async_add_executor_job(find)


class BusOptionsFlow(OptionsFlow, FormFlow[ConfigFlowResult]):
    """The timing of a bus, and whether it is shared."""

    async def async_step_init(self, user_input: Form | None = None) -> ConfigFlowResult:
        """Ask for the options."""
        entry = self.config_entry
        return await self.async_form(
            "init",
            draw(bus_forms.OPTIONS),
            user_input,
            self._async_take_options,
            suggested=entry.options,
            placeholders=settings_for_guests(share_port_of(entry) or _EXAMPLE_PORT),
        )

    async def _async_take_options(self, form: Form) -> ConfigFlowResult:
        entry, options = self.config_entry, read_settings(bus_forms.OPTIONS, form)
        if (port := options.get(CONF_SHARE_PORT, 0)) not in (0, share_port_of(entry)):
            await async_check_port(self.hass, entry, port)
        return self.async_create_entry(data=options)
