"""Draws roles from their declarations, so that a new role or setting is drawn too."""

from functools import singledispatchmethod
from itertools import combinations

from custom_components.relay_io.editing.texts import DEVICE_CLASSES
from custom_components.relay_io.fieldbus import (
    ROLE_CONFIGS,
    Action,
    InvalidSetting,
    settings,
)
from custom_components.relay_io.fieldbus.roles.lock_setting import Locks
from custom_components.relay_io.fieldbus.roles.on_board import OnBoardChoice
from custom_components.relay_io.fieldbus.roles.speed_setting import Speeds
from tests.soak.equipment import can_fail_safe
from tests.soak.policy import channels_of, links_of, read_role
from tests.soak.script import ENTITIES, board_id, number_of, place_of

# Short enough for many runs to end within a round.
NUMBERS = (0.3, 0.5, 1, 2, 3, 4, 6)
# A fifth of these settings outlast a restart, or the range of a board's timer.
LONG_TIMES = {"max_on_time": (300, 4000), "min_off_time": (20,), "fail_safe": (15,)}
RELEASE_DELAYS = (0.5, 2, 6, 20)
TRAVEL_TIMES = ("open_time", "close_time")
GROUPS = ("group", "Group", "other")
WORDS = ("Hall", "Pump", "Yard")
# The share of roles that have an optional setting, by its type.
SHARES = {settings.Controls: 0.7, settings.Leaders: 0.25, settings.BorrowedChannel: 0.4}
# It is mostly refused. binding.py draws those that are not.
SHARES |= {OnBoardChoice: 0.1}
USUAL_SHARE = 0.3
# And by the role and the setting's name.
SHARES |= {("gate", "closed_contact"): 0.7, ("cover", "wiring"): 0.8}
SHARES |= {("gate", "drive"): 0.6}


class Unfit(Exception):
    """The house has no channel left for a setting."""


class House:
    """The roles as they would be, if every edit that is drawn were taken."""

    def __init__(self, random):
        self.random = random
        # By the board's number: how many channels of each kind are used, and its roles.
        self.counts = {}
        self.roles = {}
        self.models = {}

    def keys(self, board, kind):
        return [f"{kind}_{n + 1}" for n in range(self.counts[board].get(kind, 0))]

    def places(self, *kinds):
        return [(b, key) for b in self.counts for k in kinds for key in self.keys(b, k)]

    def owner(self, board, key):
        """Return the key of the role that owns a channel, if any does."""
        roles = self.roles[board].items()
        return next((k for k, role in roles if key in channels_of(k, role)), None)

    def config_at(self, board, key):
        stored = self.roles[board].get(self.owner(board, key))
        if stored is None and key.startswith("relay"):
            return None if (board, key) in self.linked() else ROLE_CONFIGS["switch"]
        return ROLE_CONFIGS.get(stored["role"]) if isinstance(stored, dict) else None

    def can(self, place, action):
        """Whether a control can do this to a channel."""
        stored = self.roles[place[0]].get(self.owner(*place))
        if (config := self.config_at(*place)) and read_role(stored):
            return config.read(stored).can(action)
        return bool(config) and action in config.actions

    def linked(self):
        return {
            place
            for board, roles in self.roles.items()
            for role in roles.values()
            for place in links_of(board, role)
        }

    def put(self, board, key, role):
        """Give a channel a role, or with None take it away."""
        for each in channels_of(key, role):
            self.roles[board].pop(self.owner(board, each), None)
        if role is not None:
            self.roles[board][key] = role

    def leads_to(self, start, goal):
        """Whether a relay is the goal, or follows it."""
        stored = self.roles[start[0]].get(start[1])
        leaders = stored.get("follows", ()) if isinstance(stored, dict) else ()
        return start == goal or any(
            self.leads_to(place_of(each, start[0]), goal) for each in leaders
        )


class RoleDraw:
    """Draws a role for one channel."""

    def __init__(self, house, board, key):
        self._house, self._board, self._key = house, board, key
        self._random = house.random
        self._taken = house.linked()

    def any_role(self):
        """Return a sound role, or None if the house has no room for the one drawn."""
        kind = self._key.rpartition("_")[0]
        configs = [c for c in ROLE_CONFIGS.values() if kind in c.kinds]
        # A role with more to set has more ways to go wrong.
        weights = [len(c.settings()) + 2 * len(c.actions) for c in configs]
        (config,) = self._random.choices(configs, weights)
        names = [
            name
            for name, declared in config.settings().items()
            if declared.required
            or self._random.random()
            < SHARES.get(
                (config.role, name), SHARES.get(type(declared.type), USUAL_SHARE)
            )
        ]
        return self._fill({"role": config.role}, names)

    def varied(self, role, name=None):
        """Return a role with one of its settings drawn anew, or taken away."""
        declared = ROLE_CONFIGS[role["role"]].settings()
        name = name or self._random.choice(list(declared))
        rest = {k: v for k, v in role.items() if k != name}
        if name in role and not declared[name].required:
            return rest
        return self._fill(rest, [name])

    def _fill(self, role, names):
        config = ROLE_CONFIGS[role["role"]]
        try:
            role |= {name: self._setting(config, name) for name in names}
        except Unfit:
            return None
        model = self._house.models[self._board]
        if not can_fail_safe(model, inverted=role.get("invert")):
            role.pop("fail_safe", None)
        while True:
            try:
                config.read(role)
            except InvalidSetting as error:
                if error.key == "motor_incomplete" and "close_relay" in role:
                    return self._fill(role, [error.setting])
                if error.key == "motor_incomplete":
                    role = {k: v for k, v in role.items() if k not in TRAVEL_TIMES}
                elif role.pop(error.setting, None) is None:
                    return None
            else:
                return role

    def _setting(self, config, name):
        if name in LONG_TIMES and self._random.random() < 0.2:
            return self._random.choice(LONG_TIMES[name])
        return self._value(config.settings()[name].type)

    def _some(self, options, count):
        if not options:
            raise Unfit
        return self._random.sample(options, min(count, len(options)))

    def _names(self, places):
        return [k if b == self._board else f"{board_id(b)}_{k}" for b, k in places]

    def _is_free(self, place):
        is_own = place == (self._board, self._key)
        return not (is_own or place in self._taken or self._house.owner(*place))

    def _further_channels(self, kind, count):
        """Return channels of its board: free ones, or else those of other roles."""
        keys = [k for k in self._house.keys(self._board, kind) if k != self._key]
        free = [key for key in keys if self._is_free((self._board, key))]
        return [number_of(key) for key in self._some(free or keys, count)]

    def _able_to(self, action, *kinds):
        house = self._house
        return [place for place in house.places(*kinds) if house.can(place, action)]

    @singledispatchmethod
    def _value(self, kind):
        raise NotImplementedError(f"The soak cannot draw a setting of type {kind}")

    @_value.register(settings.Flag)
    def _(self, kind):
        return True

    @_value.register(settings.Number)
    def _(self, kind):
        fitting = [n for n in NUMBERS if kind.low <= n <= kind.high]
        whole = [n for n in fitting if kind.digits != 0 or isinstance(n, int)]
        # A time that cannot be very short is one of travel, where rounding matters.
        weights = [n if kind.low >= 0.5 else 1 for n in whole]
        return self._random.choices(whole, weights)[0] if whole else kind.low

    @_value.register(settings.Choice)
    def _(self, kind):
        return self._random.choice(kind.options)

    @_value.register(OnBoardChoice)
    def _(self, kind):
        return self._random.choice((True, True, "fallback"))

    @_value.register(settings.Text)
    def _(self, kind):
        return self._random.choice(WORDS)

    @_value.register(settings.GroupName)
    def _(self, kind):
        return self._random.choice(GROUPS)

    @_value.register(settings.DeviceClass)
    def _(self, kind):
        # A sensor's class must fit its unit, and this one goes with none.
        if kind.platform == "sensor":
            return "aqi"
        return self._random.choice(list(DEVICE_CLASSES[kind.platform])).value

    @_value.register(settings.OwnedChannel)
    def _(self, kind):
        return self._further_channels(kind.kind, 1)[0]

    @_value.register(Speeds)
    def _(self, kind):
        random = self._random
        others = self._further_channels("relay", random.choice((0, 1, 1, 2, 2, 2)))
        relays = self._some([number_of(self._key), *others], 3)
        if not others or random.random() < 0.5:
            return relays
        sets = [[*each] for n in (1, 2, 3) for each in combinations(relays, n)]
        speeds = sorted(self._some(sets, random.randint(1, 4)), key=len)
        speeds += [[n] for n in relays if not any(n in each for each in speeds)]
        return [each if each[1:] else each[0] for each in speeds]

    @_value.register(settings.BorrowedChannel)
    def _(self, kind):
        house = self._house
        places = [
            place
            for place in house.places(kind.kind)
            if self._is_free(place)
            or (
                place not in self._taken
                and house.config_at(*place) is ROLE_CONFIGS[kind.shares_with]
            )
        ]
        self._taken.update(chosen := self._some(places, 1))
        return self._names(chosen)[0]

    @_value.register(settings.Leaders)
    def _(self, kind):
        own = (self._board, self._key)
        places = self._able_to(Action.TURN_OFF, "relay")
        places = [place for place in places if not self._house.leads_to(place, own)]
        kinds = [self._names(places)] * 3
        kinds += [self._names(self._house.places("input")) or ENTITIES, ENTITIES]
        chosen = self._random.sample(kinds, self._random.randint(1, 2))
        return [*dict.fromkeys(self._some(each, 1)[0] for each in chosen)]

    @_value.register(Locks)
    def _(self, kind):
        random, locks = self._random, []
        contacts = self._names(self._house.places("input"))
        for _ in range(random.choice((1, 1, 2, 3))):
            causes = contacts if contacts and random.random() < 0.6 else ENTITIES
            lock = {"by": random.choice(causes)}
            lock["hold"] = random.choice((*kind.holds, *kind.also))
            if random.random() < 0.4:
                lock["release_delay"] = random.choice(RELEASE_DELAYS)
            if random.random() < 0.3:
                lock["if_unknown"] = "ignore"
            locks.append(lock)
        return locks

    @_value.register(settings.Controls)
    def _(self, kind):
        controls = []
        for _ in range(self._random.randint(1, 2)):
            action = self._random.choice(list(Action))
            if places := self._able_to(action, *settings.TARGET_KINDS):
                targets = self._some(places, self._random.choice((1, 1, 2)))
                when = self._random.choice((kind.whens[0], *kind.whens))
                controls.append(
                    {"when": str(when), "do": str(action)}
                    | {"targets": self._names(targets)}
                )
                if action is Action.MOVE:
                    controls[-1]["position"] = self._random.choice((0, 30, 70, 100))
        return self._some(controls, len(controls))
