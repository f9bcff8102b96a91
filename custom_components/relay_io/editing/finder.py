"""Names boards and channels in a cell, and finds them by what people have typed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import cached_property
import re

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_OFF, STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.util import slugify

from ..fieldbus import (
    InvalidSetting,
    Kind,
    Place,
    fold,
    group_key,
    id_of,
    is_entity_id,
    is_reference,
    place_of,
    shown,
    text,
)
from .rows import AREA, BOARD, CHANNEL, ENTITY_ID, NAME, House
from .spellings import Spellings

_SHOWN_CANDIDATES = 3
_ON_OR_OFF = (STATE_ON, STATE_OFF, STATE_UNAVAILABLE, STATE_UNKNOWN)
_OURS_ON_OR_OFF = ("switch.", "light.", "fan.")
# A number that does not say which kind of channel it is of: 4, CH4, 第4路.
_BARE_NUMBER = re.compile(
    r"(?:(?:ch|chan|channel|no|通道|第)[ _.-]*)?#?([0-9]{1,9}) ?路?", re.IGNORECASE
)


def _name_key(name: str) -> str:
    return text.tidy(name).casefold()


class Finder:
    """Knows every bus, and prefers the boards and the names of one."""

    def __init__(self, house: House, entry: ConfigEntry, spellings: Spellings) -> None:
        self.house = house
        self.spellings = spellings
        # The ids of its boards.
        self.bus = house.boards_of(entry)
        # The names, ids and areas that the edit at hand gives, and what it regroups.
        # Set them before the first search.
        self.new_names: Mapping[Place, str] = {}
        self.new_ids: Mapping[str, Place] = {}
        self.given_areas: Collection[str] = ()
        self.regrouped: Collection[Place] = ()

    @cached_property
    def labels(self) -> dict[str, str]:
        """What tells each board from all others: its name, where that is enough."""
        configs = self.house.configs
        here = Counter(fold(configs[each].name) for each in self.bus)
        labels = {}
        for board_id, config in configs.items():
            is_twin = board_id in self.bus and here[fold(config.name)] > 1
            suffix = f" #{config.spec.address}" if is_twin else ""
            labels[board_id] = config.name + suffix
        here = Counter(fold(labels[each]) for each in self.bus)
        anywhere = Counter(map(fold, labels.values()))
        return {
            board_id: label
            if (key := fold(label))
            and (here if board_id in self.bus else anywhere)[key] == 1
            else board_id
            for board_id, label in labels.items()
        }

    @cached_property
    def groups(self) -> dict[str, str]:
        """The names of the bus's interlock groups, as they are spelt, by their keys."""
        return {
            group_key(name): name
            for board_id in self.bus
            for key, name in self.house.configs[board_id].roles.groups().items()
            if (board_id, key) not in self.regrouped
        }

    def name(self, place: Place, own_board: str) -> str:
        """Return how a cell of a board's row names a channel."""
        board_id, key = place
        label = self.labels.get(board_id, board_id)
        if board_id == own_board:
            return key
        is_plain = label != board_id and not text.LIST_SEPARATORS.search(
            text.tidy(label)
        )
        return f"{label} {key}" if is_plain else id_of(place)

    def board(self, typed: str) -> str:
        """Return the board of this bus that has this name or this address."""
        configs = self.house.configs
        if not typed and len(self.bus) == 1:
            return self.bus[0]
        if not typed:
            boards = ", ".join(self.labels[each] for each in self.bus)
            raise InvalidSetting(BOARD, "board_missing", boards=boards)
        found = self._boards.get(fold(typed), "")
        if found in self.bus:
            return found
        alike = [
            each
            for each in self.bus
            if fold(typed) == fold(configs[each].name)
            or text.without_decimals(typed) == str(configs[each].spec.address)
        ]
        if len(alike) == 1:
            return alike[0]
        boards = ", ".join(self.labels[each] for each in alike or self.bus)
        raise InvalidSetting(
            BOARD,
            "board_ambiguous" if alike else "board_unknown",
            value=shown(typed),
            boards=boards,
        )

    def terminal(self, typed: str, board_id: str, kinds: Collection[Kind]) -> str:
        """Return a channel of this board. A bare number needs just one kind to fit."""
        channels = self.house.configs[board_id].roles.channels()
        keys = [
            each.keys[0]
            for each in self.spellings.terminals(typed)
            if len(each.keys) == 1 and not each.board
        ]
        if number := _BARE_NUMBER.fullmatch(text.without_decimals(typed)):
            keys = [kind.key(int(number[1])) for kind in kinds]
        keys = [key for key in keys if key in channels]
        if len(keys) == 1:
            return keys[0]
        raise InvalidSetting(
            CHANNEL,
            "terminal_ambiguous" if keys else "terminal_unknown",
            value=shown(number[1] if number and keys else typed),
            board=self.labels[board_id],
        )

    def places(
        self, column: str, typed: str, own_board: str, kinds: tuple[Kind, ...]
    ) -> list[Place]:
        """Return the channel that a text names, or those of a range of terminals."""
        if is_reference(typed, kinds):
            # Its board may have been deleted, which the edit's own check then says.
            place = place_of(typed, own_board)
            if place[0] in self.house.configs or not (
                fold(place[0]) in self._boards or _name_key(typed) in self._names
            ):
                return [place]
        ways = []
        for board, keys in self.spellings.terminals(typed):
            board_id = self._boards.get(board, "") if board else own_board
            places = [(board_id, key) for key in keys]
            if all(self._is_of_kind(place, kinds) for place in places):
                ways.append(places)
        named = [
            place
            for place in self._names.get(_name_key(typed), ())
            if self._is_of_kind(place, kinds) and [place] not in ways
        ]
        ways += [[p] for p in [p for p in named if p[0] in self.bus] or named]
        if len(ways) == 1:
            return ways[0]
        if not ways:
            raise InvalidSetting(column, "channel_unknown", value=shown(typed))
        some = ", ".join(self.name(way[0], "") for way in ways[:_SHOWN_CANDIDATES])
        raise InvalidSetting(column, "name_ambiguous", value=shown(typed), some=some)

    def condition(self, column: str, typed: str, own: Place) -> str:
        """Return the id of the input that a text names, or of any other entity."""
        try:
            first, *others = self.places(column, typed, own[0], (Kind.INPUT,))
        except InvalidSetting as error:
            if error.key != "channel_unknown":
                raise
        else:
            if others:
                raise InvalidSetting(column, "just_one_channel")
            return id_of(first)
        entity_id = text.tidy(typed).lower()
        state = self.house.state_of(entity_id) if is_entity_id(entity_id) else None
        if entity_id in self.new_ids and entity_id.startswith(_OURS_ON_OR_OFF):
            state = state or STATE_UNKNOWN
        if state is None:
            raise InvalidSetting(column, "condition_unknown", value=shown(typed))
        if state not in _ON_OR_OFF:
            raise InvalidSetting(
                column, "not_on_or_off", entity=entity_id, state=shown(state)
            )
        if self.house.shows(entity_id, own) or self.new_ids.get(entity_id) == own:
            raise InvalidSetting(column, "names_itself", entity=entity_id)
        return entity_id

    def outside_target(self, column: str, typed: str, action: str) -> str | None:
        """Return the area, the label or the entity that a text names, if it is one."""
        kind, _, name = (part.strip() for part in text.tidy(typed).partition(":"))
        if group := self.spellings.options((AREA, "label"), "group").get(fold(kind)):
            found = self.house.group_id(group, name)
            if found is None and group == AREA:
                found = self._new_area_id(name)
            if found is None:
                raise InvalidSetting(column, "group_unknown", value=shown(typed))
            return f"{group}:{found}"
        if not is_entity_id(entity_id := text.tidy(typed).lower()):
            return None
        if not self.house.has_entity(entity_id):
            raise InvalidSetting(column, "entity_unknown", entity=entity_id)
        if not self.house.can_do(entity_id, action):
            raise InvalidSetting(
                column, "entity_unfit", entity=self.house.name_of(entity_id)
            )
        return entity_id

    def _new_area_id(self, typed: str) -> str | None:
        """Return the id that an area gets which the edit creates, if that is sure."""
        area_id = slugify(typed)
        alike = {fold(each) for each in self.given_areas if slugify(each) == area_id}
        is_meant = alike == {fold(typed)} or (len(alike) == 1 and typed == area_id)
        return area_id if is_meant and not self.house.group_id(AREA, area_id) else None

    def _is_of_kind(self, place: Place, kinds: tuple[Kind, ...]) -> bool:
        config = self.house.configs.get(place[0])
        point = config.roles.channels().get(place[1]) if config else None
        return point is not None and point.kind in kinds

    @cached_property
    def _boards(self) -> dict[str, str]:
        return {
            fold(label): board_id
            for board_id in self.labels
            for label in (board_id, self.labels[board_id])
        }

    @cached_property
    def _names(self) -> dict[str, list[Place]]:
        """The channels by name and entity id. A former name holds while it is free."""
        names, former = defaultdict(list), defaultdict(list)
        for board_id in self.house.configs:
            for row in self.house.channels_of(board_id):
                old = row.cells.get(NAME, "")
                former[_name_key(old)].append(row.place)
                new = self.new_names.get(row.place, old)
                for name in {new, row.cells.get(ENTITY_ID, "")}:
                    names[_name_key(name)].append(row.place)
        return {name: places for name, places in (former | names).items() if name}
