"""The steps that move a whole line to other line settings."""

from collections.abc import Mapping
from dataclasses import replace

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_PORT
import probatio

from ..const import CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS
from ..fieldbus import OWN_ADDRESS, Driver, InvalidCommand, LineMove, LineSetup, plain
from ..runtime.config import endpoint_of, read_boards
from .base import BoardFlowBase
from .bus_forms import parity_field
from .fields import Dropdown, Fields, Form
from .language import async_phrases


class LineSteps(BoardFlowBase):
    """Says where each board is, and moves the bus once they are all there."""

    _move: LineMove
    _boards: dict[str, tuple[str, Driver]]

    def line_setups(self) -> list[LineSetup]:
        """Return how the boards that we can set take their line settings."""
        drivers = (c.build_driver() for c in read_boards(self.entry).configs.values())
        return [driver.line_setup for driver in drivers if driver.line_setup]

    async def async_step_line(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for new settings, among those that all these boards have."""
        setups, now = self.line_setups(), endpoint_of(self.entry.data)
        if not setups:
            return self.async_abort(reason="line_not_settable")

        def common[T](choices: list[Mapping[T, int]]) -> list[T]:
            return [one for one in choices[0] if all(one in each for each in choices)]

        fields: Fields = {}
        baudrates = sorted(common([setup.baudrates for setup in setups]))
        baudrate = now.baudrate if now.baudrate in baudrates else 9600
        fields[probatio.Required(CONF_BAUDRATE, default=str(baudrate))] = Dropdown(
            baudrates
        )
        if len(parities := common([setup.parities for setup in setups])) > 1:
            choice = parity_field(parities, await async_phrases(self.hass))
            fields[probatio.Required(CONF_PARITY, default=now.parity)] = choice
        if len(stopbits := common([setup.stopbits for setup in setups])) > 1:
            marker = probatio.Required(CONF_STOPBITS, default=str(now.stopbits))
            fields[marker] = Dropdown(stopbits)
        if len(ports := max((list(setup.registers) for setup in setups), key=len)) > 1:
            port = probatio.Required(CONF_PORT, default=ports[0])
            fields[port] = Dropdown(ports, "board_port")
        return await self.async_form(
            "line", fields, user_input, self._async_take_line, last_step=False
        )

    async def async_step_line_confirm(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what each board will need, and then begin."""
        return await self._async_confirm(user_input)

    async def async_step_line_track(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say where each board is."""
        return self.async_show_menu(
            step_id="line_track",
            menu_options=["line_check", "line_finish", "line_back"],
            description_placeholders=await self._async_placeholders(),
        )

    async def async_step_line_check(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Look again, and write to those whose turn has come."""
        return await self.async_step_line_confirm({})

    async def async_step_line_back(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Bring the boards back to the settings that they came from."""
        self._move.turn_back()
        return await self.async_step_line_confirm({})

    async def async_step_line_finish(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Move the bus, though not every board has been heard there."""
        return await self._async_confirm({}, finishes=True)

    async def _async_confirm(
        self, user_input: Form | None, *, finishes: bool = False
    ) -> SubentryFlowResult:
        return await self.async_form(
            "line_confirm",
            {},
            user_input,
            lambda _: self._async_advance(finishes=finishes),
            placeholders=await self._async_placeholders(),
        )

    async def _async_take_line(self, form: Form) -> SubentryFlowResult:
        now = endpoint_of(self.entry.data)
        new = replace(
            now,
            baudrate=int(form[CONF_BAUDRATE]),
            parity=form.get(CONF_PARITY, "N"),
            stopbits=int(form.get(CONF_STOPBITS, 1)),
            bytesize=8,
        )
        self._boards = {
            key: (config.name, config.build_driver())
            for key, config in read_boards(self.entry).configs.items()
        }
        drivers = {key: driver for key, (_, driver) in self._boards.items()}
        # Until a board's register says otherwise, a gateway has the factory's 9600.
        old = replace(now, baudrate=now.baudrate or 9600)
        coordinator = await self.async_stop_any_scan()
        own = {
            key: board.driver.learned.get(OWN_ADDRESS)
            for key, board in coordinator.boards.items()
        }
        self._move = LineMove(drivers, now, (old, new), form.get(CONF_PORT), own)
        await self._move.locate(coordinator.bus)
        return await self.async_step_line_confirm()

    async def _async_advance(self, *, finishes: bool) -> SubentryFlowResult:
        coordinator, move = await self.async_stop_any_scan(), self._move
        for board in coordinator.boards.values():
            if board.config.pending_addresses:
                # What answers at its old address may be another board.
                raise InvalidCommand("line_address_pending", board=board.name)
            if board.is_online and board.bank.pending_offs(on_board_too=False):
                # Its "off" could not be sent while the board is at other settings.
                raise InvalidCommand("line_busy", board=board.name)
        await move.advance(coordinator.bus, waits=not finishes)
        if not (finishes or move.is_done):
            return await self.async_step_line_track()
        placeholders = await self._async_placeholders()
        self.store_line_settings(move.target)
        return self.async_abort(
            reason="line_changed", description_placeholders=placeholders
        )

    async def _async_placeholders(self) -> dict[str, str]:
        phrases, move = await async_phrases(self.hass), self._move
        lines = [
            f"- {plain(name)}: {phrases[self._status_phrase(key, driver)]}"
            for key, (name, driver) in self._boards.items()
        ]
        return {
            "line": move.target.settings,
            "other": move.source.settings,
            "boards": "\n".join(lines),
            "gateway": "" if move.target.tunable else phrases["line_set_gateway"],
        }

    def _status_phrase(self, key: str, driver: Driver) -> str:
        move, setup = self._move, driver.line_setup
        place = move.places[key]
        if key in move.failed:
            return "line_failed"
        if place is None:
            return "line_written_silent" if key in move.written else "line_silent"
        if place == move.target and place.tunable:
            return "line_there"
        if setup is None:
            return "line_by_hand"
        if key in move.written:
            return "line_needs_power_cycle" if place.tunable else "line_written"
        return "line_after_power_cycle" if setup.needs_power_cycle else "line_at_once"
