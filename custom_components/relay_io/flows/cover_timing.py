"""The steps that time a cover's runs with Start and Stop."""

from contextlib import suppress
from typing import Any, override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.core import callback
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.selector import BooleanSelector
import probatio

from ..coordinator import async_wait_for_edits
from ..fieldbus import TRAVEL_TIME, Cover, Direction, FieldbusError, RoleConfig
from ..role_edit import RoleEdit
from .base import Form
from .reconfiguring import ReconfiguringBase

CONF_TIME_RUNS = "time_runs"
_SETTINGS = {Direction.OPENING: "open_time", Direction.CLOSING: "close_time"}


class CoverTimingSteps(ReconfiguringBase):
    """The cover runs through its own interlock, and its relay's moves give the time."""

    def __init__(self) -> None:
        super().__init__()
        # The channels that were picked.
        self._keys: list[str] = []
        self._phrases: dict[str, str] = {}
        self._measured: dict[Direction, float] = {}
        self._running: tuple[Cover, Direction] | None = None
        self._has_failed = False

    @callback
    @override
    def async_remove(self) -> None:
        """Stop a motor that the dialog has left running."""
        if self._running is not None:
            cover, _ = self._running
            cover.spawn(cover.stop(), "stop")
        super().async_remove()

    async def async_step_time_cover(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the times so far, and offer a run each way."""
        config, phrases = (await self._async_cover()).config, self._phrases
        times = {
            name: f"{self._measured.get(way, getattr(config, name)):g}"
            for way, name in _SETTINGS.items()
        }
        failure, self._has_failed = self._has_failed * phrases["timing_failed"], False
        return self.async_show_menu(
            step_id="time_cover",
            menu_options=["time_close", "time_open", "time_save"],
            description_placeholders={**times, "failure": failure},
        )

    async def async_step_time_open(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Start opening."""
        return await self._async_start_run(Direction.OPENING)

    async def async_step_time_close(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Start closing."""
        return await self._async_start_run(Direction.CLOSING)

    async def async_step_time_stop(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Wait for the user to see it arrive."""
        if user_input is None or self._running is None:
            return self.async_show_form(
                step_id="time_stop", data_schema=probatio.Schema({}), last_step=False
            )
        (cover, direction), self._running = self._running, None
        self._has_failed = True
        with suppress(FieldbusError):
            seconds = await cover.stop_timing(direction)
            TRAVEL_TIME.check(_SETTINGS[direction], seconds)
            self._measured[direction], self._has_failed = seconds or 0.0, False
        return await self.async_step_time_cover()

    async def async_step_time_save(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Store the times that were measured."""
        board, key = await self.async_board(), (await self._async_cover()).key
        times = {_SETTINGS[way]: seconds for way, seconds in self._measured.items()}
        stored = board.config.roles.values_of(key) | times
        edit = RoleEdit(self.hass, self.entry, {(board.id, key): stored})
        edit.raise_first_fault()
        edit.store()
        await async_wait_for_edits(self.entry)
        return self.async_abort(reason="reconfigure_successful")

    def _is_cover(self, key: str) -> bool:
        return isinstance(self.board_config().roles.configs.get(key), Cover.config_type)

    def _timing_field(self, role: type[RoleConfig]) -> dict[Any, Any]:
        is_cover = role is Cover.config_type
        return (
            {probatio.Optional(CONF_TIME_RUNS): BooleanSelector()} if is_cover else {}
        )

    async def _async_cover(self) -> Cover:
        role = (await self.async_board()).roles.get(self._keys[0])
        if not isinstance(role, Cover):
            raise AbortFlow("cover_gone")
        return role

    async def _async_start_run(self, direction: Direction) -> SubentryFlowResult:
        cover = await self._async_cover()
        self._running = (cover, direction)
        try:
            await cover.start_timing(direction)
        except FieldbusError:
            # It may have started all the same.
            with suppress(FieldbusError):
                await cover.stop()
            self._running, self._has_failed = None, True
            return await self.async_step_time_cover()
        return await self.async_step_time_stop()
