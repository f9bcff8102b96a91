"""Whether a button works without Home Assistant, and if not, which wiring would."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..editing.rows import House
from ..fieldbus import (
    FALLBACK,
    ON_BOARD,
    Button,
    Channel,
    InstalledBoard,
    Kind,
    Place,
    RoleConfig,
    Value,
    choices_on,
    id_of,
    is_reference,
    place_of,
)

# A list of a thousand targets is no light switch.
_MOST_TARGETS_TRIED = 4


def describe(
    house: House, board: InstalledBoard | None, place: Place
) -> dict[str, Any]:
    """Return what a row of an input gains: the choices of its form, and its verdict."""
    board_id, key = place
    table, number = house.configs[board_id].roles, Channel.parse(key).number
    found: dict[str, Any] = {"offers": {ON_BOARD: choices_on(table.driver, number)}}
    values: Mapping[str, Value]
    if board is None:
        values = table.driver.settings_for(table.on_board.wishes, {}) or {}
    else:
        values = {**board.values, **board.bank.settings.modes.coming}
    linkages = {
        id_of((board_id, relay)): each
        for each in table.on_board.linked(number, values)
        if table.is_wired(key, relay := Kind.RELAY.key(each.relay))
    }
    role = table.configs.get(key)
    has_controls = bool(getattr(role, "controls", None))
    own = [
        row
        for row, each in linkages.items()
        if table.on_board.is_control(each) or not has_controls
    ]
    verdict: dict[str, Any]
    if own:
        is_fallback = all(linkages[row].is_fallback for row in own)
        verdict = {"says": FALLBACK if is_fallback else "works", "rows": own}
    elif role is not None and has_controls:
        verdict = next(_other_ways(house, place, role), {"says": "unable"})
    elif isinstance(role, Button.config_type):
        verdict = {"says": "no"}
    else:
        return found
    also = [row for row in linkages if row not in own]
    return found | {"standalone": verdict | ({"also": also} if also else {})}


def _other_ways(
    house: House, place: Place, role: RoleConfig
) -> Iterator[dict[str, Any]]:
    """Yield each input from which its board would work one of a role's targets."""
    controls = getattr(role, "controls", None) or ()
    targets = [t for c in controls for t in c["targets"][:_MOST_TARGETS_TRIED]]
    for target in dict.fromkeys(t for t in targets if is_reference(t, (Kind.RELAY,))):
        board_id, relay = place_of(target, place[0])
        if board_id not in house.configs:
            continue
        table = house.configs[board_id].roles
        own = [
            each | {"targets": [relay]}
            for each in controls
            if each["targets"] == [target]
        ]
        moved = role.read(vars(role) | {"controls": own or None, ON_BOARD: True})
        numbers = table.driver.channels(Kind.INPUT)
        free = [n for n in numbers if Kind.INPUT.key(n) not in table.owners]
        here = [Channel.parse(place[1]).number] if board_id == place[0] else []
        for number in dict.fromkeys([*here, *free[:1], Channel.parse(relay).number]):
            if number in numbers and table.on_board.would_take(number, moved):
                rows = [id_of((board_id, relay))]
                says = "could" if number in here else "rewired"
                to = id_of((board_id, Kind.INPUT.key(number)))
                yield {"says": says, "rows": rows, "input": to}
