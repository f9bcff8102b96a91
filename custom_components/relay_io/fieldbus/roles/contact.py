"""An input that shows a level."""

from dataclasses import dataclass
from typing import override

from ..boards.driver import Kind, Point
from ..polling.demand import BUTTON, CONTACT
from .actions import When
from .base import PLAIN_CONFIGS, Host, RoleConfig, Stored, declare, read_controls
from .controls import Controller
from .inputs import InputRole
from .settings import Controls, DeviceClass, Flag, Number, setting


@dataclass(frozen=True, kw_only=True)
class ContactConfig(RoleConfig):
    """A door, a window, a float or a motion detector."""

    role = "contact"
    kinds = (Kind.INPUT,)
    rank = 2

    controls: list[Stored] | None = setting(
        Controls((When.CHANGE, When.ACTIVE, When.INACTIVE)), None
    )
    device_class: str | None = setting(
        DeviceClass("binary_sensor"), None, cosmetic=True
    )
    debounce: float = setting(Number(0, 60, "s"), 0)
    invert: bool = setting(Flag(), False)

    @property
    def is_plain(self) -> bool:
        """Whether it stands for an input with no role, which may well be a button."""
        return self is PLAIN_CONFIGS[Kind.INPUT]

    @override
    def works_like(self, other: RoleConfig) -> bool:
        is_alike = isinstance(other, ContactConfig) and self.is_plain is other.is_plain
        return is_alike and super().works_like(other)


@declare(ContactConfig, plain=True)
class Contact(InputRole[ContactConfig]):
    """A level that must hold for the debounce time before it counts."""

    def __init__(self, config: ContactConfig, point: Point, host: Host) -> None:
        super().__init__(config, point, host, invert=config.invert)
        self.is_active = self._active
        self._controller = Controller(self, host, read_controls(config.controls))
        self.works_unheard = bool(config.controls)
        self._is_news = False

    @override
    def _follow(self) -> None:
        super()._follow()
        self.is_active = self._active
        is_rocker = self._controller.has(When.CHANGE)
        need = BUTTON if self.config.is_plain or is_rocker else CONTACT
        self._watch(self.key, self._changed, need)

    def _changed(self) -> None:
        active, debounce = self._active, self.config.debounce
        self._is_news = self._is_live
        if active is None or self.is_active is None or not debounce:
            self._wait(None, self._accept)
            self._accept()
        else:
            holds_until = self._read_at(self.key) + debounce
            self._wait(None if active is self.is_active else holds_until, self._accept)

    def _accept(self) -> None:
        before, self.is_active = self.is_active, self._active
        if {before, self.is_active} == {False, True} and self._is_news:
            self._controller.fire(When.CHANGE)
            self._controller.fire(When.ACTIVE if self.is_active else When.INACTIVE)
        self._listeners.notify()
