"""An input that shows a level."""

from dataclasses import dataclass
from typing import Any, override

from ..boards.driver import Kind, Point
from ..polling.demand import BUTTON, CONTACT
from .actions import STOPPING, When
from .base import PLAIN_CONFIGS, Host, RoleConfig, Stored, declare, read_controls
from .controls import Controller
from .inputs import InputRole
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
    device_class: str | None = setting(
        DeviceClass("binary_sensor"), None, cosmetic=True
    )
    debounce: float = setting(Number(0, 60, "s"), 0, is_rare=True)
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
    """A level that must hold for the debounce time before it counts.

    If its controls can end something, the level is stored. A change that came while it
    could not be read then still closes its valve.
    """

    def __init__(self, config: ContactConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host, invert=config.invert)
        self._level = self._active
        controls = read_controls(config.controls)
        self._owed = OwedOffs(self, host, self._store)
        self._controller = Controller(self, host, controls, self._owed.add)
        self.works_unheard = bool(controls)
        self._to_stop = {t for c in controls if c.do in STOPPING for t in c.targets}
        # The level that its controls last acted on, and whether the next comes late.
        self._acted_on: bool | None = None
        self._is_late = True

    @property
    @override
    def is_filtered(self) -> bool:
        return bool(self.config.debounce)

    @property
    @override
    def is_active(self) -> bool | None:
        return self._level

    @override
    def _follow(self) -> None:
        super()._follow()
        self._level = self._acted_on = self._active
        is_rocker = self._controller.has(When.CHANGE)
        need = BUTTON if self.config.is_plain or is_rocker else CONTACT
        self._watch(self.key, self._changed, need)
        if self._to_stop and not self._has_baseline:
            self._acted_on = None
        stored = self._memory.get(self._memory_key)
        if self._to_stop and isinstance(stored, dict):
            if isinstance(level := stored.get("level"), bool):
                self._acted_on = level != self.config.invert
            if isinstance(owed := stored.get("owed"), list):
                for target in filter(owed.__contains__, sorted(self._to_stop)):
                    self._owed.add(target)
        self._store()
        if self._level is not self._acted_on:
            debounce = 0 if self._acted_on is None else self.config.debounce
            self._wait(self._loop.time() + debounce, self._accept)

    def _changed(self) -> None:
        active, debounce = self._active, self.config.debounce
        is_baseline = active is None or self._level is None
        self._is_late = is_baseline or not self._is_live
        if is_baseline:
            self._level = active
        if debounce and active is not None and self._acted_on is not None:
            is_same = active is self._acted_on and active is self._level
            self._wait(
                None if is_same else self._read_at(self.key) + debounce, self._accept
            )
            if is_baseline:
                self._listeners.notify()
        else:
            self._wait(None, self._accept)
            self._accept()

    def _accept(self) -> None:
        active = self._level = self._active
        if active not in (None, self._acted_on):
            before, self._acted_on = self._acted_on, active
            if before is not None:
                for when in (When.CHANGE, When.ACTIVE if active else When.INACTIVE):
                    self._controller.fire(when, is_late=self._is_late)
            self._store()
        self._listeners.notify()

    def _store(self) -> None:
        stored = None
        if self._to_stop and self._acted_on is not None:
            level = self._acted_on != self.config.invert
            stored = {"level": level, "owed": sorted(self._owed.targets)}
        self._memory.set(self._memory_key, stored)
