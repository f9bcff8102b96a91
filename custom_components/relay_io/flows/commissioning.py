"""The steps that change a board's own address and line settings."""

from dataclasses import replace
from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL, CONF_PORT
import probatio

from ..config import endpoint_of
from ..const import CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS
from ..fieldbus import (
    MODELS,
    PENDING_ADDRESSES,
    Endpoint,
    FieldbusError,
    InvalidSetting,
    LineSetup,
    commissioning,
)
from ..text import async_phrases, plain
from . import board_forms
from .base import Form
from .bus_forms import parity_field
from .fields import Choice, Number
from .reconfiguring import ReconfiguringBase


class CommissioningSteps(ReconfiguringBase):
    """Each change is read first, confirmed by the user, and written once."""

    _readdressing: commissioning.Readdressing
    _new_line: Endpoint

    def __init__(self) -> None:
        super().__init__()
        self._real_address = self._new_address = self._line_register = 0

    async def async_step_address(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the board's real address, and ask for a new one."""
        if user_input is None:
            bus = (await self.async_coordinator()).bus
            try:
                self._real_address = await commissioning.real_address(
                    bus, self.driver()
                )
            except FieldbusError:
                return self.async_abort(reason="address_unreadable")
        return await self.async_form(
            "address",
            {probatio.Required(CONF_ADDRESS): Number(whole=True)},
            user_input,
            self._async_take_address,
            suggested={CONF_ADDRESS: self._real_address},
            placeholders={**self.board_placeholder(), "real": str(self._real_address)},
            last_step=False,
        )

    async def async_step_address_confirm(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what happens next, and then do it."""
        return await self.async_form(
            "address_confirm",
            {},
            user_input,
            self._async_change_address,
            placeholders={
                **self.board_placeholder(),
                "real": str(self._real_address),
                "new": str(self._new_address),
            },
        )

    async def async_step_line(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for the board's new line settings."""
        setup, endpoint = self._line_setup(), endpoint_of(self.entry.data)
        fields: dict[Any, Any] = {}
        if len(setup.registers) > 1:
            port = probatio.Required(CONF_PORT, default=next(iter(setup.registers)))
            fields[port] = Choice(setup.registers, "board_port")
        baudrate = endpoint.baudrate if endpoint.baudrate in setup.baudrates else 9600
        fields[probatio.Required(CONF_BAUDRATE, default=str(baudrate))] = Choice(
            sorted(setup.baudrates)
        )
        if len(setup.parities) > 1:
            choice = parity_field(setup.parities, await async_phrases(self.hass))
            fields[probatio.Required(CONF_PARITY, default=endpoint.parity)] = choice
        if len(setup.stopbits) > 1:
            stopbits = probatio.Required(CONF_STOPBITS, default=str(endpoint.stopbits))
            fields[stopbits] = Choice(setup.stopbits)
        return await self.async_form(
            "line",
            fields,
            user_input,
            self._async_take_line,
            placeholders=self.board_placeholder(),
            last_step=False,
        )

    async def async_step_line_confirm(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what happens next, and then write the settings."""
        phrases = await async_phrases(self.hass)
        others = ", ".join(plain(title) for title, _ in self.other_boards())
        later = self._line_setup().needs_power_cycle
        return await self.async_form(
            "line_confirm",
            {},
            user_input,
            self._async_change_line,
            placeholders={
                **self._line_placeholders(),
                "when": phrases["after_power_cycle" if later else "at_once"],
                "others": phrases["other_boards"].format(boards=others)
                if others
                else "",
            },
        )

    async def async_step_line_written(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Offer to move the bus too."""
        return self.async_show_menu(
            step_id="line_written",
            menu_options=["line_follow", "line_leave"],
            description_placeholders=self._line_placeholders(),
        )

    async def async_step_line_follow(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Move the bus to the new settings, but only if the board answers there."""
        return await self.async_form(
            "line_follow",
            {},
            {},
            self._async_follow,
            placeholders=self._line_placeholders(),
        )

    async def async_step_line_leave(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Leave the bus as it is."""
        return self.async_abort(
            reason="line_written", description_placeholders=self._line_placeholders()
        )

    async def _async_take_address(self, form: Form) -> SubentryFlowResult:
        data, others = self.subentry.data, self.other_boards()
        model = MODELS[data[CONF_MODEL]]
        new = self._new_address = board_forms.read_address(model, form, others)
        if new == model.universal_address:
            raise InvalidSetting(CONF_ADDRESS, "address_reserved", address=new)
        pending = data.get(PENDING_ADDRESSES, ())
        if new == self._real_address and not pending:
            return self._settle_at(new, [])
        self._readdressing = commissioning.Readdressing(
            self.driver,
            data[CONF_ADDRESS],
            new,
            pending,
        )
        taken = [
            address
            for _, other in others
            if MODELS[other[CONF_MODEL]].protocol == model.protocol
            for address in board_forms.addresses_of(other)
        ]
        await self._readdressing.check((await self.async_coordinator()).bus, taken)
        return await self.async_step_address_confirm()

    async def _async_change_address(self, form: Form) -> SubentryFlowResult:
        bus = (await self.async_coordinator()).bus
        before = self.subentry.data
        old = before[CONF_ADDRESS]
        # Stored first, so that the board is found again however this ends.
        self._store_address(old, self._readdressing.candidates)
        try:
            change = await self._readdressing.apply(bus)
        except FieldbusError:
            self._store_address(old, before.get(PENDING_ADDRESSES, []))
            raise
        if change.address is not None:
            return self._settle_at(change.address, change.pending)
        # The coordinator looks for the board too, and may have been quicker.
        address = self.subentry.data[CONF_ADDRESS]
        return self._settle_at(address, change.pending if address == old else [])

    def _settle_at(self, address: int, pending: list[int]) -> SubentryFlowResult:
        self._store_address(address, pending)
        if address == self._new_address:
            reason = "address_changed"
        else:
            waits = self._new_address in pending
            reason = "address_pending" if waits else "address_kept"
        return self.async_abort(
            reason=reason,
            description_placeholders={
                "new": str(self._new_address),
                "address": str(address),
            },
        )

    def _store_address(self, address: int, pending: list[int]) -> None:
        subentry = self.subentry
        data = {**subentry.data, CONF_ADDRESS: address, PENDING_ADDRESSES: pending}
        if not pending:
            del data[PENDING_ADDRESSES]
        self.hass.config_entries.async_update_subentry(self.entry, subentry, data=data)

    async def _async_take_line(self, form: Form) -> SubentryFlowResult:
        registers = self._line_setup().registers
        self._line_register = registers[form.get(CONF_PORT, next(iter(registers)))]
        self._new_line = replace(
            endpoint_of(self.entry.data),
            baudrate=int(form[CONF_BAUDRATE]),
            parity=form.get(CONF_PARITY, "N"),
            stopbits=int(form.get(CONF_STOPBITS, 1)),
        )
        return await self.async_step_line_confirm()

    async def _async_change_line(self, form: Form) -> SubentryFlowResult:
        setup, line = self._line_setup(), self._new_line
        assert line.baudrate is not None
        value = setup.encode(line.baudrate, line.parity, line.stopbits)
        bus = (await self.async_coordinator()).bus
        await commissioning.change_line_settings(
            bus, self.driver(), self._line_register, value
        )
        if not line.tunable:
            return await self.async_step_line_leave()
        if setup.needs_power_cycle or self.other_boards():
            return await self.async_step_line_written()
        return await self.async_step_line_follow()

    async def _async_follow(self, form: Form) -> SubentryFlowResult:
        async with self.async_bus_at(self._new_line) as bus:
            # One register only: the other boards hear nothing meanwhile.
            await commissioning.read_register(bus, self.driver(), self._line_register)
        self.store_line_settings(self._new_line)
        return self.async_abort(
            reason="line_changed", description_placeholders=self._line_placeholders()
        )

    def _line_setup(self) -> LineSetup:
        setup = self.driver().line_setup
        assert setup is not None
        return setup

    def _line_placeholders(self) -> dict[str, str]:
        return {**self.board_placeholder(), "line": self._new_line.settings}
