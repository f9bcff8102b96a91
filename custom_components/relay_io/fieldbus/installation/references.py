"""What the roles of several boards have to do with each other. Pure."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..errors import InvalidSetting
from ..roles.base import PLAIN_CONFIGS, RoleConfig, Stored
from ..roles.directory import Place, place_of
from ..roles.settings import Reference
from ..roles.unused import UnusedConfig
from .config import BoardConfig

type Configs = Mapping[str, BoardConfig]
# The roles that name each channel, in their order.
type Users = dict[Place, dict[Place, None]]


class Use(NamedTuple):
    """One role's reference to a channel."""

    user: Place
    reference: Reference
    target: Place


def uses(configs: Configs) -> Iterator[Use]:
    """Yield every reference of every role."""
    for board_id, config in configs.items():
        for key, role in config.roles.configs.items():
            for reference in role.references():
                target = place_of(reference.channel, board_id)
                yield Use((board_id, key), reference, target)


def with_lent_channels(configs: Configs) -> dict[str, BoardConfig]:
    """Return the boards, each knowing which of its channels are the links of roles."""
    linked = [use.target for use in uses(configs) if use.reference.link]
    return {
        board_id: replace(
            config,
            roles=config.roles.with_lent({k for b, k in linked if b == board_id}),
        )
        for board_id, config in configs.items()
    }


def config_at(configs: Configs, place: Place) -> RoleConfig | None:
    """Return the role that a channel belongs to, if it has a sound one or none."""
    board_id, key = place
    if board_id not in configs:
        return None
    table = configs[board_id].roles
    if key in table.owners:
        return table.configs.get(table.owners[key])
    point = table.channels().get(key)
    return None if point is None or key in table.lent else PLAIN_CONFIGS[point.kind]


def is_broken(configs: Configs, use: Use) -> bool:
    """Whether a reference leads to nothing that can serve it, or round in a loop."""
    board_id, key = use.target
    if board_id not in configs or key not in configs[board_id].roles.channels():
        return True
    if use.reference.link:
        return False
    role = config_at(configs, use.target)
    return (
        role is None
        or use.reference.action not in role.actions
        or (use.reference.is_leader and _leads_to(configs, use.target, use.user))
    )


def faults(before: Configs, after: Configs) -> Iterator[tuple[Place, InvalidSetting]]:
    """Yield each role that an edit must not bring, or that forbids it, and why."""
    known = {(use.user, use.reference) for use in uses(before)}
    links = Counter(use.target for use in uses(after) if use.reference.link)
    for use in uses(after):
        is_new = (use.user, use.reference) not in known
        name, (board_id, key) = use.reference.setting, use.target
        board = after[board_id].name if board_id in after else "?"
        channel = key.rpartition("_")[2]
        if (
            is_new
            and use.reference.is_leader
            and _leads_to(after, use.target, use.user)
        ):
            error = InvalidSetting(name, "follower_loop", board=board, channel=channel)
            yield use.user, error
        elif is_new and is_broken(after, use):
            error = InvalidSetting(name, "target_unfit", board=board, channel=channel)
            yield use.user, error
        elif use.reference.link and board_id in after:
            has_other_role = _has_other_role(after, use) and (
                is_new or not _has_other_role(before, use)
            )
            if has_other_role or (is_new and links[use.target] > 1):
                error = InvalidSetting(name, "link_taken", board=board, channel=channel)
                yield (use.user if is_new else use.target), error


def affected(before: Configs, after: Configs) -> tuple[Users, Users]:
    """Return the uses that an edit breaks, and those that it turns on another role."""
    broken: Users = {}
    redirected: Users = {}
    sound = {use for use in uses(before) if not is_broken(before, use)}
    for use in filter(sound.__contains__, uses(after)):
        old, new = (config_at(each, use.target) for each in (before, after))
        if is_broken(after, use):
            broken.setdefault(use.target, {})[use.user] = None
        elif type(old) is not type(new) and not use.reference.link:
            redirected.setdefault(use.target, {})[use.user] = None
    return broken, redirected


def rewritten(
    role: type[RoleConfig], values: Stored, rewrite: Callable[[str], str]
) -> Stored:
    """Return a sound role's values, with each reference rewritten."""
    return values | {
        name: declared.type.rewritten(values[name], rewrite)
        for name, declared in role.settings().items()
        if values.get(name)
    }


def _has_other_role(configs: Configs, use: Use) -> bool:
    assert use.reference.link is not None
    board_id, key = use.target
    table = configs[board_id].roles
    role = table.role_of(table.owners.get(key, key))
    allowed = (use.reference.link.shares_with, UnusedConfig.role)
    return key in table.owners and (role is None or role.role not in allowed)


def _leads_to(configs: Configs, start: Place, goal: Place) -> bool:
    """Whether a relay is the goal, or follows it by any number of steps."""
    seen, pending = set[Place](), [start]
    while pending:
        if (place := pending.pop()) == goal:
            return True
        if place not in seen and (role := config_at(configs, place)):
            seen.add(place)
            pending += [
                place_of(reference.channel, place[0])
                for reference in role.references()
                if reference.is_leader
            ]
    return False
