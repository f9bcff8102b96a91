"""The steps that move a whole line to other line settings."""

from dataclasses import replace

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_PORT
import probatio

from ..const import CONF_BAUDRATE, CONF_PARITY, CONF_STOPBITS
from ..fieldbus import (
    OWN_ADDRESS,
    PLANNED,
    Driver,
    Endpoint,
    InvalidCommand,
    LineMove,
    plain,
    shared_settings,
)
from ..runtime.config import endpoint_of, read_boards
from .base import BoardFlowBase
from .bus_forms import parity_field
from .fields import Dropdown, Fields, Form
from .language import async_phrases


class LineSteps(BoardFlowBase):
    """Says where each board is, and moves the bus once they are all there."""

    _move: LineMove
    _boards: dict[str, tuple[str, Driver]]

    def can_move_line(self) -> bool:
        """Whether we can set any board, to settings that all the others can have."""
        drivers = [driver for _, driver in self._present_boards().values()]
        return any(driver.line_setup for driver in drivers) and bool(self._choices())

    async def async_step_line(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for new settings, among those that all the boards have."""
        if not self.can_move_line():
            return self.async_abort(reason="line_not_settable")
        choices, now = self._choices(), endpoint_of(self.entry.data)
        drivers = [driver for _, driver in self._present_boards().values()]
        setups = [driver.line_setup for driver in drivers if driver.line_setup]
        baudrates = dict.fromkeys(each.baudrate for each in choices)
        usual = (now.baudrate, 9600, *baudrates)
        baudrate = str(next(each for each in usual if each in baudrates))
        fields: Fields = {
            probatio.Required(CONF_BAUDRATE, default=baudrate): Dropdown(baudrates)
        }
        if len(parities := dict.fromkeys(each.parity for each in choices)) > 1:
            choice = parity_field(parities, await async_phrases(self.hass))
            fields[probatio.Required(CONF_PARITY, default=now.parity)] = choice
        if len(stopbits := dict.fromkeys(each.stopbits for each in choices)) > 1:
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

    def _present_boards(self) -> dict[str, tuple[str, Driver]]:
        """Return the boards to move. Any other may answer for a planned one."""
        return {
            key: (config.name, config.build_driver())
            for key, config in read_boards(self.entry).configs.items()
            if not self.entry.subentries[key].data.get(PLANNED)
        }

    def _choices(self) -> list[Endpoint]:
        drivers = [c.build_driver() for c in read_boards(self.entry).configs.values()]
        return shared_settings(drivers, endpoint_of(self.entry.data))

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
        self._boards = self._present_boards()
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
            if board.config.is_set_aside:
                raise InvalidCommand("board_set_aside", board=board.name)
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
