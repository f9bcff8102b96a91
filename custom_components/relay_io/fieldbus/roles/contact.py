"""An input that shows a level."""

from dataclasses import dataclass
from typing import Any, override

from ..boards.driver import Kind, Point
from ..polling.demand import BUTTON, CONTACT
from .actions import STOPPING, When
from .base import PLAIN_CONFIGS, Host, RoleConfig, Stored, declare, read_controls
from .controls import Controller
from .input_filter import InputFilter
from .inputs import InputRole
from .on_board import OnBoardChoice
from .owed_offs import OwedOffs
from .settings import Controls, DeviceClass, Flag, Number, setting


@dataclass(frozen=True, kw_only=True)
class ContactConfig(RoleConfig):
    """A door, a window, a float or a motion detector."""

    role = "contact"
    kinds = (Kind.INPUT,)
    rank = 2
    is_sensor = True

    controls: list[Stored] | None = setting(
        Controls((When.CHANGE, When.ACTIVE, When.INACTIVE)), None
    )
    on_board: bool | str = setting(OnBoardChoice(), False, sparse=True)
    device_class: str | None = setting(
        DeviceClass("binary_sensor"), None, cosmetic=True
    )
    debounce: float = setting(Number(0, 60, "s"), 0, is_rare=True)
    release_delay: float = setting(Number(0, 3600, "s"), 0, sparse=True, is_rare=True)
    invert: bool = setting(Flag(), False, is_rare=True)

    @property
    def is_plain(self) -> bool:
        """Whether it stands for an input with no role, which may well be a button."""
        return self is PLAIN_CONFIGS[Kind.INPUT]

    @override
    def moved_state(self, state: Any) -> Any:
        """Keep nothing, since another input's level is no change."""
        return None

    @override
    def works_like(self, other: RoleConfig) -> bool:
        is_alike = isinstance(other, ContactConfig) and self.is_plain is other.is_plain
        return is_alike and super().works_like(other)


@declare(ContactConfig, plain=True)
class Contact(InputRole[ContactConfig]):
    """A level that counts once it has passed the filter.

    If its controls can end something, the level is stored. A change that came while it
    could not be read then still closes its valve.
    """

    def __init__(self, config: ContactConfig, point: Point, host: Host) -> None:
        level = InputFilter(config.debounce, config.release_delay, both_ways=True)
        super().__init__(config, point, host, invert=config.invert, level=level)
        self._level = self._active
        controls = read_controls(config.controls)
        self._owed = OwedOffs(self, host, self._store)
        self._controller = Controller(self, host, controls, self._owed.add)
        self.works_unheard = bool(controls)
        self._can_stop = any(control.do in STOPPING for control in controls)
        # The level that its controls last acted on.
        self._acted_on: bool | None = None

    @property
    @override
    def delay(self) -> float:
        return self._filter.delay

    @property
    @override
    def is_active(self) -> bool | None:
        return self._level

    @property
    @override
    def chattered_at(self) -> float:
        return self._controller.chatter.rested_at

    @override
    def _follow(self) -> None:
        super()._follow()
        self._level = self._acted_on = self._active
        is_rocker = self._controller.has(When.CHANGE)
        need = BUTTON if self.config.is_plain or is_rocker else CONTACT
        self._subscriptions.callback(self._watch_level(need))
        if self._can_stop and not self._has_baseline:
            self._acted_on = None
        stored = self._memory.get(self._memory_key)
        if self._can_stop and isinstance(stored, dict):
            if isinstance(level := stored.get("level"), bool):
                self._acted_on = level != self.config.invert
            if isinstance(owed := stored.get("owed"), list):
                for target in filter(self._controller.may_stop, owed):
                    self._owed.add(target)
        self._store()
        if self._level is not self._acted_on:
            self._filter.reset(self._acted_on)
            self._filter_wait.set(self._loop.time(), self._apply_filter)

    @override
    def _take_baseline(self) -> None:
        # On AC, one read that is off says nothing.
        is_bridged = self._filter.level and self.config.release_delay
        self._level = True if is_bridged and self._active is False else self._active
        self._listeners.notify()

    @override
    def _take_level(self, *, has_changed: bool) -> None:
        level, shown = self._filter.level, self._level
        if self._active is None or not (has_changed or self._filter.deadline is None):
            return
        self._level = level
        if level is not self._acted_on:
            before, self._acted_on = self._acted_on, level
            if before is not None:
                if not self.is_late:
                    self._controller.note_edge(is_closing=level != self.config.invert)
                for when in (When.CHANGE, When.ACTIVE if level else When.INACTIVE):
                    self._controller.fire(
                        when, is_late=self.is_late, is_release=not level
                    )
            self._store()
        if level is not shown:
            self._listeners.notify()

    def _store(self) -> None:
        stored = None
        if self._can_stop and self._acted_on is not None:
            level = self._acted_on != self.config.invert
            stored = {"level": level, "owed": sorted(self._owed.targets)}
        self._memory.set(self._memory_key, stored)
