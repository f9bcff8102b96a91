"""What moving a role to other channels changes in the stored roles. Pure."""

from collections.abc import Mapping

from ..boards.driver import Channel
from ..errors import InvalidSetting
from ..roles.base import RoleConfig, Stored
from ..roles.directory import Place
from ..roles.unused import UnusedConfig
from .references import Configs, Uses

# What is to be stored under each channel. None removes its role.
type RoleChanges = dict[Place, Stored | None]


def changes_for_move(
    configs: Configs, origin: Place, destinations: Mapping[str, Place]
) -> RoleChanges:
    """Return the changes, or raise InvalidSetting for one of the role's channels.

    `destinations` has the new place of each of those channels, by its key. Whatever
    names one of them, on any board, then names the new one.
    """
    board_id, key = origin
    table = configs[board_id].roles
    config = table.configs.get(key)
    own = {key, *(config.other_channels(key) if config else ())}
    if (key in table.owners and config is None) or own != destinations.keys():
        raise InvalidSetting(key, "move_unfit")
    moves = {(board_id, old): new for old, new in destinations.items()}
    targets = Uses(configs).targets
    _check(configs, moves, set().union(*targets.values()))

    changes: RoleChanges = {}
    for user, user_key in {
        use.user for use, named in targets.items() if not named.isdisjoint(moves)
    }:
        roles = configs[user].roles
        role, values = roles.configs[user_key], roles.values_of(user_key)
        changes[user, user_key] = role.as_named_on(values, user, user, moves)
    for new_id, new_key in moves.values():
        if new_key in configs[new_id].roles.stored:
            changes[new_id, new_key] = None
    if config is not None:
        new, values = moves[origin], table.values_of(key)
        values = _renumbered(config, values, destinations)
        changes[origin] = None
        changes[new] = config.as_named_on(values, board_id, new[0], moves)
    return changes


def _check(configs: Configs, moves: Mapping[Place, Place], named: set[Place]) -> None:
    first_old, (first_board, _) = next(iter(moves.items()))
    if all(old == new for old, new in moves.items()):
        raise InvalidSetting(first_old[1], "move_nowhere")
    for (board_id, key), new in moves.items():
        table = configs[new[0]].roles
        point = table.channels().get(new[1])
        if not point or point.kind is not configs[board_id].roles.channels()[key].kind:
            raise InvalidSetting(key, "move_other_kind")
        if new[0] != first_board or list(moves.values()).count(new) > 1:
            raise InvalidSetting(key, "move_split")
        is_owned = new[1] in table.owners and table.role_of(new[1]) is not UnusedConfig
        if new not in moves and (is_owned or new in named):
            raise InvalidSetting(key, "move_taken")


def _renumbered(
    config: RoleConfig, values: Stored, destinations: Mapping[str, Place]
) -> Stored:
    numbers = {key: Channel.parse(new[1]).number for key, new in destinations.items()}
    return values | {
        name: declared.type.renumbered(values[name], numbers)
        for name, declared in config.settings().items()
        if values.get(name) is not None
    }
