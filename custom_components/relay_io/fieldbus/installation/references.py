"""What the roles of several boards have to do with each other. Pure."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ..boards.driver import Channel
from ..errors import InvalidSetting
from ..roles.actions import ALTERNATING, Action
from ..roles.base import RoleConfig
from ..roles.directory import Place, place_of
from ..roles.lock_setting import LOCKS
from ..roles.settings import Reference
from ..roles.switch import LoadConfig
from ..roles.unused import UnusedConfig
from .config import BoardConfig

type Configs = Mapping[str, BoardConfig]
# The roles that name each channel, in their order.
type Users = dict[Place, dict[Place, None]]


class Use(NamedTuple):
    """What one role wants of some channels."""

    user: Place
    reference: Reference


class Uses:
    """All uses in a house, with their targets.

    A house may name a hundred thousand targets, so it works on whole sets of them.
    """

    def __init__(
        self, configs: Configs, name_of: Callable[[Place], str] = lambda _: ""
    ) -> None:
        """`name_of` gives the name of a channel whose role has none."""
        self.configs = configs
        self._name_of = name_of
        named = defaultdict[Use, set[str]](set)
        for use, channels in _named(configs):
            named[use].update(channels)
        self.targets = {
            use: {place_of(each, use.user[0]) for each in channels}
            for use, channels in named.items()
        }
        self._followers = defaultdict[Place, set[Place]](set)
        # The thing whose moves each contact shows.
        self._shown_by: dict[Place, Place] = {}
        # What each input keeps moving, if it is set off again and again.
        self._driven = defaultdict[Place, list[set[Place]]](list)
        for use, targets in self.targets.items():
            for target in targets if use.reference.is_leader else ():
                self._followers[target].add(use.user)
            if use.reference.borrowed:
                self._shown_by |= dict.fromkeys(targets, use.user)
            if use.reference.action in ALTERNATING:
                self._driven[use.user].append(targets)
        # The role that each channel belongs to, unless it is lent or that is damaged.
        self.roles: dict[Place, RoleConfig | None] = {}
        for board_id, config in configs.items():
            roles, owners = config.roles.with_plain_channels(), config.roles.owners
            for key in config.roles.channels():
                self.roles[board_id, key] = roles.get(owners.get(key, key))
        self._able = defaultdict[Action | None, set[Place]](set)
        for place, role in self.roles.items():
            # A borrowed channel asks for no action.
            for action in (None, *(filter(role.can, role.actions) if role else ())):
                self._able[action].add(place)

    def board_name(self, place: Place) -> str:
        """Return the name of a channel's board, which may have been deleted."""
        return self.configs[place[0]].name if place[0] in self.configs else "?"

    def looping(self, use: Use) -> set[Place]:
        """Return the leaders that are the user, or follow it by any number of steps."""
        if not use.reference.is_leader:
            return set()
        reached, pending = {use.user}, [use.user]
        while pending:
            further = self._followers[pending.pop()] - reached
            reached |= further
            pending += further
        return self.targets[use] & reached

    def feeding_back(self, use: Use) -> set[Place]:
        """Return the targets with which it closes a loop of contacts and controls."""
        if use.reference.borrowed:
            return {
                t for t in self.targets[use] if t in self._contacts_before(use.user)
            }
        if use.reference.action in ALTERNATING and use.user in self._shown_by:
            things = {self._shown_by[e] for e in self._contacts_before(use.user)}
            return self.targets[use] & things
        return set()

    def _contacts_before(self, place: Place) -> set[Place]:
        """Return things' contacts whose change comes round to a thing or an input."""
        reached = {place} & self._shown_by.keys()
        things = {self._shown_by.get(place, place)}
        while further := {
            contact
            for contact in (self._shown_by.keys() & self._driven.keys()) - reached
            if any(not things.isdisjoint(each) for each in self._driven[contact])
        }:
            reached |= further
            things |= {self._shown_by[contact] for contact in further}
        return reached

    def fault(self, use: Use, key: str, target: Place) -> InvalidSetting:
        """Return an error about a target, which gives its name if it has one."""
        config = self.configs.get(target[0])
        name = config and (config.roles.name_of(target[1]) or self._name_of(target))
        number = Channel.parse(target[1]).number
        return InvalidSetting(
            use.reference.setting,
            key,
            board=self.board_name(target),
            channel=f"{number} ({name})" if name else number,
        )

    def broken(self, use: Use) -> set[Place]:
        """Return the targets that cannot serve a use, or lead round in a loop."""
        unable = self.targets[use] - self._able[use.reference.action]
        return unable | self.looping(use)


def with_lent_channels(configs: Configs) -> dict[str, BoardConfig]:
    """Return the boards, each knowing which of its channels are lent to roles."""
    lent = [
        place_of(channel, use.user[0])
        for use, channels in _named(configs)
        if use.reference.borrowed
        for channel in channels
    ]
    return {
        board_id: replace(
            config,
            roles=config.roles.with_lent({k for b, k in lent if b == board_id}),
        )
        for board_id, config in configs.items()
    }


def faults(before: Uses, after: Uses) -> Iterator[tuple[Place, InvalidSetting]]:
    """Yield each role that an edit must not bring, or that forbids it, and why."""
    borrowers = Counter(
        target
        for use, targets in after.targets.items()
        if use.reference.borrowed
        for target in targets
    )
    for use, targets in after.targets.items():
        new = targets - before.targets.get(use, set())
        if unfit := new & after.broken(use):
            target = min((looping := unfit & after.looping(use)) or unfit)
            error = after.fault(
                use, "follower_loop" if looping else "target_unfit", target
            )
            yield use.user, error
            continue
        if new and (closing := new & after.feeding_back(use)):
            yield use.user, after.fault(use, "control_loop", min(closing))
            continue
        for target in targets & after.roles.keys() if use.reference.borrowed else ():
            is_new = target in new
            has_other_role = _has_other_role(after.configs, use, target) and (
                is_new or not _has_other_role(before.configs, use, target)
            )
            if has_other_role or (is_new and borrowers[target] > 1):
                error = after.fault(use, "already_lent", target)
                yield (use.user if is_new else target), error
            elif isinstance(load := after.roles[target], LoadConfig):
                try:
                    load.check_locks(getattr(after.roles[use.user], LOCKS, None))
                except InvalidSetting as unfit_lock:
                    yield use.user, unfit_lock


def affected(before: Uses, after: Uses) -> tuple[Users, Users]:
    """Return the uses that an edit breaks, and those that it turns on another role."""
    broken: Users = {}
    redirected: Users = {}
    changed = {
        place
        for place, role in after.roles.items()
        if type(role) is not type(before.roles.get(place))
    }
    for use in filter(before.targets.__contains__, after.targets):
        sound = (after.targets[use] & before.targets[use]) - before.broken(use)
        lost = sound & after.broken(use)
        for target in sorted(lost):
            broken.setdefault(target, {})[use.user] = None
        for target in (
            () if use.reference.borrowed else sorted((sound & changed) - lost)
        ):
            redirected.setdefault(target, {})[use.user] = None
    return broken, redirected


def _has_other_role(configs: Configs, use: Use, target: Place) -> bool:
    assert use.reference.borrowed is not None
    board_id, key = target
    table = configs[board_id].roles
    role = table.role_of(table.owners.get(key, key))
    allowed = (use.reference.borrowed.shares_with, UnusedConfig.role)
    return key in table.owners and (role is None or role.role not in allowed)


def _named(configs: Configs) -> Iterator[tuple[Use, Sequence[str]]]:
    for board_id, config in configs.items():
        for key, role in config.roles.configs.items():
            for reference, channels in role.references():
                yield Use((board_id, key), reference), channels
