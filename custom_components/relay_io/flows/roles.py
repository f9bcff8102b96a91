"""The steps that give channels a name and a role."""

from collections.abc import Mapping
from functools import partial
import math
from typing import Any

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_NAME
from homeassistant.helpers.selector import TextSelector
import probatio

from ..config import RoleConfig, boards_of, close_relays, roles_of
from ..const import (
    CONF_CHANNELS,
    CONF_CLOSE_RELAY,
    CONF_INTERLOCK,
    CONF_MAX_ON_TIME,
    CONF_ROLE,
    Role,
)
from ..fieldbus.boards.driver import SELF_SWITCHING, Kind, Point
from ..fieldbus.errors import Refused
from ..runtime import BoardRuntime
from ..text import async_phrases, plain
from .base import Form
from .commissioning import ReconfiguringBase
from .fields import FormError, labelled, read_name
from .role_forms import ROLE_FORMS, ROLES_BY_KIND, Context

# Modbus for "no such function" and "no such register".
_UNKNOWN_TO_THE_BOARD = (0x01, 0x02)


class RoleSteps(ReconfiguringBase):
    """Channels first, then their role, then its form."""

    def __init__(self) -> None:
        super().__init__()
        self._points: list[Point] = []
        self._phrases: dict[str, str] = {}

    async def async_step_channels(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask which channels."""
        self._phrases = await async_phrases(self.hass)
        points = self.driver().points.values()
        labels = {
            point.key: self._label(point)
            for point in points
            if point.kind in ROLES_BY_KIND
        }
        choice = labelled(labels, multiple=True)
        return await self.async_form(
            "channels",
            # Without a default, the frontend ticks the first channel.
            {probatio.Required(CONF_CHANNELS, default=[]): choice},
            user_input,
            self._async_take_channels,
            placeholders=self.board_placeholder(),
            last_step=False,
        )

    async def async_step_role(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask which role."""
        roles = [
            role
            for role in ROLES_BY_KIND[self._points[0].kind]
            if role is not Role.COVER
            or (len(self._points) <= 2 and self.driver().spec.relays > 1)
        ]
        return self.async_show_menu(
            step_id="role",
            menu_options=[*map(str, roles), "unused", "no_role"],
            description_placeholders=self._channels_placeholder(),
        )

    async def async_step_button(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a wall button."""
        counted = Kind.COUNTER.key(self._points[0].channel) in self.driver().points
        note = self._phrases["button_uses_counter"] if counted else ""
        return await self._async_role_form(Role.BUTTON, user_input, note)

    async def async_step_contact(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a contact."""
        return await self._async_role_form(Role.CONTACT, user_input)

    async def async_step_meter(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a meter, and say how its pulses will be counted."""
        runtime, point = await self._async_runtime(), self._points[0]
        if Kind.COUNTER.key(point.channel) in runtime.driver.points:
            note = self._phrases["counted_by_board"]
        else:
            milliseconds = math.ceil(runtime.board.shortest_pulse(point.key) * 100) * 10
            note = self._phrases["counted_by_polling"].format(milliseconds=milliseconds)
        return await self._async_role_form(Role.METER, user_input, note)

    async def async_step_cover(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a cover."""
        return await self._async_role_form(Role.COVER, user_input, self._timer_note())

    async def async_step_pulse(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a pulse."""
        return await self._async_role_form(Role.PULSE, user_input, self._timer_note())

    async def async_step_switch(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a switch and its guards."""
        return await self._async_role_form(Role.SWITCH, user_input, self._timer_note())

    async def async_step_scaled(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about a scaled input."""
        return await self._async_role_form(Role.SCALED, user_input)

    async def async_step_range(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask about an analog output's range."""
        return await self._async_role_form(Role.RANGE, user_input)

    async def async_step_unused(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Remove the channels' entities."""
        roles = {point.key: {CONF_ROLE: Role.UNUSED.value} for point in self._points}
        return self._store(roles, self._points)

    async def async_step_no_role(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Make the channels plain again."""
        return self._store({}, self._points)

    async def _async_take_channels(self, form: Form) -> SubentryFlowResult:
        points = self.driver().points
        self._points = [
            point for key, point in points.items() if key in form[CONF_CHANNELS]
        ]
        if len({point.kind for point in self._points}) != 1:
            raise FormError(CONF_CHANNELS, "channels_mixed")
        self._check_no_close_relay(self._points)
        # A cover's two relays: the one that opens leads.
        self._points.sort(key=lambda point: point.key in close_relays(self._roles()))
        return await self.async_step_role()

    async def _async_role_form(
        self, role: Role, user_input: Form | None, note: str = ""
    ) -> SubentryFlowResult:
        first, context = self._points[0], self._context()
        current = dict(self._roles().get(first.key, {}))
        suggested = current if current.get(CONF_ROLE) == role else {}
        suggested[CONF_NAME] = current.get(CONF_NAME)
        if role is Role.COVER:
            second = suggested.get(CONF_CLOSE_RELAY, (first.channel or 0) + 1)
            close_relay = str(self._points[1].channel if self._points[1:] else second)
            suggested[CONF_CLOSE_RELAY] = (
                close_relay if close_relay in context.other_relays else None
            )
        elif self._points[1:]:
            suggested[CONF_NAME] = None
        return await self.async_form(
            role.value,
            {
                probatio.Optional(CONF_NAME): TextSelector(),
                **ROLE_FORMS[role].fields(context),
            },
            user_input,
            partial(self._async_take_role, role, context),
            suggested={
                key: value for key, value in suggested.items() if value is not None
            },
            placeholders={
                **self._channels_placeholder(
                    self._points[:1] if role is Role.COVER else None
                ),
                "note": note,
            },
        )

    async def _async_take_role(
        self, role: Role, context: Context, form: Form
    ) -> SubentryFlowResult:
        name = read_name(form, CONF_NAME)
        config = {CONF_ROLE: role.value, **ROLE_FORMS[role].read(form, context)}
        points = self._points[:1] if role is Role.COVER else self._points
        channels = [point.channel or 0 for point in points]
        replaced = list(points)
        if role is Role.COVER:
            second = config[CONF_CLOSE_RELAY]
            replaced += [point for point in self._points if point.channel == second]
        # Again, since another dialog may have made a cover meanwhile.
        self._check_no_close_relay(replaced)
        if role is Role.COVER:
            self._check_free(second, replaced)
            await self._async_check_guardable([*channels, second], locked=True)
        elif CONF_INTERLOCK in config or CONF_MAX_ON_TIME in config:
            await self._async_check_guardable(channels, locked=CONF_INTERLOCK in config)
        elif role in (Role.METER, Role.BUTTON):
            await self._async_enable_counters(channels)
        roles = {}
        for point in points:
            own_name = name
            if len(points) > 1:
                kept = self._roles().get(point.key, {}).get(CONF_NAME, "")
                own_name = f"{name} {point.channel}" if name else kept
            roles[point.key] = config | ({CONF_NAME: own_name} if own_name else {})
        return self._store(roles, replaced)

    def _check_no_close_relay(self, points: list[Point]) -> None:
        covers = close_relays(self._roles_except(points))
        for point in points:
            if cover := covers.get(point.key):
                raise FormError(
                    CONF_CHANNELS,
                    "channel_closes_cover",
                    relay=point.channel,
                    cover=self.driver().points[cover].channel,
                )

    def _check_free(self, close_relay: int, replaced: list[Point]) -> None:
        others = self._roles_except(replaced)
        if Kind.RELAY.key(close_relay) in {*others, *close_relays(others)}:
            raise FormError(CONF_CLOSE_RELAY, "channel_taken", relay=close_relay)

    async def _async_check_guardable(self, relays: list[int], *, locked: bool) -> None:
        """Refuse a guard that the board itself would get round."""
        board = (await self._async_runtime()).board
        driver = board.driver
        for relay in relays:
            settings = [driver.points.get(kind.key(relay)) for kind in SELF_SWITCHING]
            mode = driver.mode_point(relay) if locked else None
            for point in filter(None, [*settings, mode]):
                try:
                    await board.refresh(point.poll, board.deadline(), [point.key])
                except Refused as refusal:
                    # A board that lacks a setting cannot act on it.
                    if refusal.code not in _UNKNOWN_TO_THE_BOARD:
                        raise
            if locked and driver.inputs_drive(relay, board.values):
                raise FormError("base", "mode_drives_relay", relay=relay)
            if any(board.values.get(point.key) for point in filter(None, settings)):
                raise FormError("base", "board_switches_relay", relay=relay)

    async def _async_enable_counters(self, channels: list[int]) -> None:
        runtime = await self._async_runtime()
        for key in map(Kind.COUNTER_ENABLED.key, channels):
            if key in runtime.driver.points and not runtime.board.values.get(key):
                await runtime.bank.set_value(key, True)

    def _store(
        self, new: Mapping[str, RoleConfig], replaced: list[Point]
    ) -> SubentryFlowResult:
        return self.async_update_and_abort(
            self._get_entry(),
            self._get_reconfigure_subentry(),
            data_updates={CONF_CHANNELS: {**self._roles_except(replaced), **new}},
        )

    async def _async_runtime(self) -> BoardRuntime:
        boards = (await self.async_coordinator()).boards
        return boards[self._get_reconfigure_subentry().subentry_id]

    def _roles(self) -> Mapping[str, RoleConfig]:
        return roles_of(self._get_reconfigure_subentry().data)

    def _roles_except(self, points: list[Point]) -> dict[str, RoleConfig]:
        keys = {point.key for point in points}
        return {key: role for key, role in self._roles().items() if key not in keys}

    def _context(self) -> Context:
        other_relays = {
            str(point.channel): self._label(point)
            for point in self.driver().points.values()
            if point.kind is Kind.RELAY and point.key != self._points[0].key
        }
        groups = {
            role[CONF_INTERLOCK]
            for board in boards_of(self._get_entry())
            for role in roles_of(board.data).values()
            if role.get(CONF_INTERLOCK)
        }
        return Context(other_relays, groups)

    def _timer_note(self) -> str:
        driver = self.driver()
        if driver.timer is not None:
            return self._phrases["timed_by_board"].format(
                seconds=f"{driver.timer.longest:g}"
            )
        return self._phrases[
            "timed_with_watchdog" if driver.keepalive else "timed_by_us"
        ]

    def _channel_name(self, point: Point) -> str:
        return self._phrases[f"channel_{point.kind}"].format(channel=point.channel)

    def _label(self, point: Point) -> str:
        roles = self._roles()
        role: Any = roles.get(close_relays(roles).get(point.key, point.key))
        if role is None:
            return self._channel_name(point)
        details = [role.get(CONF_NAME), self._phrases[f"role_{role[CONF_ROLE]}"]]
        return f"{self._channel_name(point)} ({', '.join(filter(None, details))})"

    def _channels_placeholder(
        self, points: list[Point] | None = None
    ) -> dict[str, str]:
        names = map(self._channel_name, points or self._points)
        return {CONF_CHANNELS: plain(", ".join(names))}
