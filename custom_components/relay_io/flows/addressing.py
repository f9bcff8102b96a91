"""The steps that change a board's own address."""

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL

from ..editing.board_rules import addresses_of
from ..fieldbus import (
    MODELS,
    PENDING_ADDRESSES,
    PENDING_VALUE,
    DirectAccess,
    FieldbusError,
    InvalidCommand,
    Readdressing,
    require_identity,
)
from ..runtime.config import with_address
from . import board_forms
from .base import BoardFlowBase
from .fields import Form


class AddressSteps(BoardFlowBase):
    """A change is read first, confirmed by the user, and written once."""

    _readdressing: Readdressing
    _real_address = _new_address = 0

    async def async_step_address(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the board's real address, and ask for a new one."""
        if user_input is None:
            bus = (await self.async_coordinator()).bus
            try:
                driver = self.board_config().build_driver()
                self._real_address = await DirectAccess(bus, driver).real_address()
            except FieldbusError:
                return self.async_abort(reason="address_unreadable")
        return await self.async_form(
            "address",
            board_forms.address_field(),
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

    async def _async_take_address(self, form: Form) -> SubentryFlowResult:
        if (config := self.board_config()).is_set_aside:
            raise InvalidCommand("board_set_aside", board=config.name)
        data, others = self.subentry.data, self.other_boards()
        model = MODELS[data[CONF_MODEL]]
        new = self._new_address = board_forms.read_own_address(model, form, others)
        pending = data.get(PENDING_ADDRESSES, ())
        if new == self._real_address and not pending:
            return self._settle_at(new, [])
        self._readdressing = Readdressing(
            lambda address: self.board_config().build_driver(address),
            data[CONF_ADDRESS],
            new,
            pending,
        )
        taken = [
            address
            for _, other in others
            if MODELS[other[CONF_MODEL]].protocol == model.protocol
            for address in addresses_of(other)
        ]
        await self._readdressing.check((await self.async_coordinator()).bus, taken)
        return await self.async_step_address_confirm()

    async def _async_change_address(self, form: Form) -> SubentryFlowResult:
        board = await self.async_board()
        await require_identity(board, board.loop.time(), board.deadline())
        before = self.subentry.data
        old = before[CONF_ADDRESS]
        # Stored first, so that the board is found again however this ends.
        self._store_address(old, self._readdressing.candidates)
        try:
            change = await self._readdressing.apply(board.bus)
        except FieldbusError:
            self._store_address(
                old, before.get(PENDING_ADDRESSES, []), before.get(PENDING_VALUE)
            )
            raise
        if change.address is not None:
            return self._settle_at(change.address, change.pending, change.value)
        # The coordinator looks for the board too, and may have been quicker.
        address = self.subentry.data[CONF_ADDRESS]
        return self._settle_at(address, change.pending if address == old else [])

    def _settle_at(
        self, address: int, pending: list[int], value: int | None = None
    ) -> SubentryFlowResult:
        self._store_address(address, pending, value)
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

    def _store_address(
        self, address: int, pending: list[int], value: int | None = None
    ) -> None:
        subentry = self.subentry
        data = with_address(subentry.data, address, pending, value)
        self.hass.config_entries.async_update_subentry(self.entry, subentry, data=data)
