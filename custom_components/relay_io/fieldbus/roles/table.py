"""Which role owns each channel of a board. Pure."""

from collections.abc import Collection, Mapping, Set
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

from ..boards.driver import Channel, Driver, Kind, Point
from ..errors import InvalidSetting
from ..outputs import Duty, Policy
from .base import PLAIN_CONFIGS, ROLE, ROLE_CONFIGS, RoleConfig, Stored
from .lock_setting import LOCKS
from .on_board import OnBoard
from .unused import UnusedConfig

CHANNELS = "channels"
INTERLOCK = "interlock"
_FAIL_SAFE = "fail_safe"


def group_key(name: str) -> str:
    """Return what two spellings of one interlock group have in common."""
    return " ".join(name.split()).casefold()


class RoleTable:
    """A board's stored roles, checked. One that is damaged still owns its channels."""

    def __init__(self, stored: object, driver: Driver) -> None:
        self.driver = driver
        self._points = points = driver.points
        self._channels = {k: p for k, p in points.items() if p.kind in PLAIN_CONFIGS}
        # The channels that roles of its bus have borrowed.
        self.lent: Set[str] = frozenset()
        # Each is by the key of the channel under which the role is stored.
        self.stored: dict[str, Any] = {}
        self.configs: dict[str, RoleConfig] = {}
        self.damaged: dict[str, InvalidSetting] = {}
        # The key of the role that owns a channel, by that channel's key.
        self.owners: dict[str, str] = {}
        self.is_readable = isinstance(stored, Mapping)
        if isinstance(stored, Mapping):
            self.stored = dict(stored)
        else:
            self.stored = dict.fromkeys(self.channels())
        # A role with several channels goes first, and so keeps them.
        for key in sorted(self.stored, key=lambda key: not self._claims(key)):
            try:
                self.configs[key] = self._read(key)
            except InvalidSetting as error:
                self.damaged[key] = error
            for channel in (key, *self._claims(key)):
                self.owners.setdefault(channel, key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RoleTable) and (self.stored, self.lent) == (
            other.stored,
            other.lent,
        )

    __hash__ = None  # type: ignore[assignment]

    def with_lent(self, lent: Set[str]) -> RoleTable:
        """Return it with these channels lent to roles."""
        table = copy(self)
        table.lent = lent
        return table

    def channels(self) -> Mapping[str, Point]:
        """Return the channels that can have a role."""
        return self._channels

    def with_plain_channels(self) -> dict[str, RoleConfig]:
        """Return the sound roles, and the default of each channel that none owns."""
        return {
            key: self.configs.get(key, PLAIN_CONFIGS[point.kind])
            for key, point in self.channels().items()
            if key in self.configs or not (key in self.owners or key in self.lent)
        }

    def values_of(self, key: str) -> Stored:
        """Return what is stored under a channel, as far as it is a mapping."""
        stored = self.stored.get(key)
        return dict(stored) if isinstance(stored, Mapping) else {}

    def role_of(self, key: str) -> type[RoleConfig] | None:
        """Return the role that is stored under a channel, sound or not."""
        return ROLE_CONFIGS.get(self._text(key, ROLE))

    def is_wired(self, *keys: str) -> bool:
        """Whether the board has these channels, and none is marked as unused."""
        return all(
            key in self._channels and self.role_of(key) is not UnusedConfig
            for key in keys
        )

    def sensor_inputs(self) -> set[int]:
        """Return the inputs that are wired to a sensor, and not to a button."""
        return {
            point.channel
            for key, point in self.channels().items()
            if point.kind is Kind.INPUT
            and (
                key in self.lent
                or (key in self.configs and self.configs[key].is_sensor)
            )
        }

    def damaged_numbers(self) -> set[str]:
        """Return the channel number of each damaged role, on the board or not."""
        return set(map(_number, self.damaged))

    def groups(self) -> dict[str, str]:
        """Return the name of each role's interlock group, as it is spelt."""
        return {k: name for k in self.configs if (name := self._text(k, INTERLOCK))}

    def edited(
        self, changes: Mapping[str, Stored | None]
    ) -> tuple[RoleTable, dict[str, InvalidSetting]]:
        """Return it with these roles, or none, in place, and the faults of each."""
        stored = {key: each for key, each in self.stored.items() if key not in changes}
        kept = RoleTable(stored, self.driver)
        given = {key: each for key, each in changes.items() if each is not None}
        new = RoleTable(given, self.driver)
        faults = dict(new.damaged)
        for key in changes:
            if key in given and key not in self._points:
                faults[key] = InvalidSetting(
                    CHANNELS, "channel_gone", channel=_number(key)
                )
            elif key in kept.owners and (key in given or key not in self.stored):
                faults[key] = InvalidSetting(
                    CHANNELS,
                    "channel_owned",
                    relay=_number(key),
                    owner=_number(kept.owners[key]),
                )
        for key, config in new.configs.items():
            for channel, name in config.other_channels(key).items():
                if kept._is_idle(channel):
                    del stored[channel]
                elif channel in kept.owners:
                    taken = InvalidSetting(
                        name, "channel_taken", relay=_number(channel)
                    )
                    faults.setdefault(key, taken)
        table = RoleTable(stored | given, self.driver)
        for key, fault in () if faults else table.on_board.faults.items():
            if key in changes or key not in self.on_board.faults:
                faults.setdefault(table._blamed(key, fault, changes), fault)
        return table, faults

    def name_of(self, channel: str) -> str:
        """Return the name of the role that owns a channel, if it has one."""
        return self._text(self.owners.get(channel, channel), "name")

    def moved_from(self, before: RoleTable) -> dict[str, str]:
        """Return the new key of each role that has the same channels in a new order."""
        return {
            old_key: key
            for key, config in self.configs.items()
            if (old_key := before.owners.get(key, key)) != key
            and type(old := before.configs.get(old_key)) is type(config)
            and old is not None
            and {old_key, *old.other_channels(old_key)}
            == {key, *config.other_channels(key)}
        }

    @cached_property
    def on_board(self) -> OnBoard:
        """Which of its controls the board is to carry out."""
        return OnBoard(self.driver, self.configs, self._policies)

    def policies(self) -> dict[int, Policy]:
        """Return what may put each of the board's relays on."""
        return {
            relay: replace(policy, controlled_by=inputs)
            if (inputs := self.on_board.controlled_by(relay))
            else policy
            for relay, policy in self._policies.items()
        }

    @cached_property
    def _policies(self) -> dict[int, Policy]:
        relays = {
            point.channel: key
            for key, point in self.channels().items()
            if point.kind is Kind.RELAY
        }
        policies = dict.fromkeys(relays, Policy())
        for key, config in self.configs.items():
            has_locks = bool(getattr(config, LOCKS, None))
            for number, policy in config.policies(self._points[key].channel).items():
                policies[number] = (
                    replace(policy, has_locks=True) if has_locks else policy
                )
        for number, key in relays.items():
            if self.owners.get(key) in self.damaged:
                policies[number] = self._out_of_order(self.owners[key])
        times = [policy.fail_safe for policy in policies.values() if policy.fail_safe]
        if times and self.driver.timer is None:
            # One watchdog serves the whole board.
            return {
                n: replace(p, watchdog_time=min(times)) for n, p in policies.items()
            }
        return policies

    def _blamed(self, key: str, fault: InvalidSetting, changed: Collection[str]) -> str:
        """Return the changed channel that keeps an input from running on the board."""
        named = (
            f"{kind}_{fault.placeholders.get(kind)}"
            for kind in (Kind.RELAY, Kind.INPUT)
        )
        suspects = (key, *(self.owners.get(each, each) for each in named), *changed)
        return next(each for each in suspects if each in changed)

    def _text(self, key: str, name: str) -> str:
        """Return a stored text of a role that may be damaged, or else none."""
        value = self.values_of(key).get(name)
        return value if isinstance(value, str) else ""

    def _out_of_order(self, owner: str) -> Policy:
        values = self.values_of(owner)
        inverted = values.get("invert")
        if (role := self.role_of(owner)) is not None:
            can_invert = "invert" in role.settings() and not values.get("feedback")
            inverted = can_invert and inverted is not None and inverted
        return Policy(
            duty=Duty.OUT_OF_ORDER,
            inverted=inverted if isinstance(inverted, bool) else None,
            # The rest of its group must still wait for it.
            interlock=group_key(self._text(owner, INTERLOCK)) or None,
        )

    def _is_idle(self, key: str) -> bool:
        """Whether a channel's role gives it no more than a name, or marks it unused."""
        config = self.configs.get(key)
        return config is not None and (
            isinstance(config, UnusedConfig)
            or config.works_like(PLAIN_CONFIGS[self._points[key].kind])
        )

    def _claims(self, key: str) -> list[str]:
        """Return the further channels that a role names, whether or not it is sound."""
        config_type = self.role_of(key)
        claims = config_type.claims(self.values_of(key)) if config_type else ()
        return [other for other in claims if other != key]

    def _read(self, key: str) -> RoleConfig:
        config_type, point = self.role_of(key), self._points.get(key)
        if point is None or config_type is None or point.kind not in config_type.kinds:
            raise InvalidSetting(ROLE, "setting_unfit")
        config = config_type.read(self.values_of(key))
        config.check_on(point.channel)
        if seconds := getattr(config, _FAIL_SAFE, None):
            self._check_fail_safe(seconds, inverted=getattr(config, "invert", False))
        for channel, name in [(key, ROLE), *config.other_channels(key).items()]:
            number = _number(channel)
            if channel not in self._points:
                raise InvalidSetting(name, "channel_gone", channel=number)
            if channel in self.owners or (channel == key and name != ROLE):
                raise InvalidSetting(name, "channel_taken", relay=number)
        return config

    def _check_fail_safe(self, seconds: float, *, inverted: bool) -> None:
        longest = self.driver.longest_fail_safe(inverted=inverted)
        if seconds > longest > 0:
            raise InvalidSetting(_FAIL_SAFE, "fail_safe_too_long", seconds=int(longest))
        if not longest:
            has_timer = self.driver.timer is not None
            raise InvalidSetting(
                _FAIL_SAFE, "fail_safe_inverted" if has_timer else "no_fail_safe"
            )


def _number(key: str) -> str:
    """Return a key's number. A damaged role may be stored under any key."""
    try:
        return str(Channel.parse(key).number)
    except ValueError:
        return key
