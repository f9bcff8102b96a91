"""Works out from the stored roles what may put each relay on, and for how long.

This is the soak's own reading of the rules. It takes from the integration only the
roles' declarations, and so cannot share a mistake with the code that enforces them.
"""

from dataclasses import dataclass, field, replace
import math
from typing import NamedTuple

from custom_components.relay_io.fieldbus import ROLE_CONFIGS, InvalidSetting, settings
from custom_components.relay_io.fieldbus.roles.speed_setting import Speeds
from tests.soak import limits
from tests.soak.script import number_of, place_of

FREE, TIMED, FAN, FOLLOWER, DAMAGED = "free", "timed", "fan", "follower", "damaged"
# A motor's direction relay.
SELECTOR = "selector"
USUAL_IMPULSE = 0.4
OVERRUN = 1.1
_HELD = {"turn_on": True, "open": True, "turn_off": False, "close": False, "stay": None}


class Lock(NamedTuple):
    # An entity's id, or an input's place.
    by: object
    # On or open, off or closed, or with None as it is.
    state: bool | None
    release_delay: float
    ignores_unknown: bool


@dataclass(frozen=True)
class Policy:
    """One relay's. All of it speaks of the load."""

    kind: str = FREE
    # load, pulse, gate, impulse, cover or fan. A motorised valve counts as a cover.
    thing: str = "load"
    # All the relays of a cover or a gate, its own first, or of a fan, slowest first.
    relays: tuple = ()
    # The relays that are on at each of a fan's speeds.
    speeds: tuple = ()
    # A cover's first relay is its power, and the second turns it round.
    has_selector: bool = False
    # What a gate's drive does at a pulse: step, reverse, or with two relays separate.
    drive: str | None = None
    inverted: bool = False
    max_on_time: float | None = None
    auto_off: float | None = None
    min_off_time: float | None = None
    fail_safe: float | None = None
    # The most important first.
    locks: tuple = ()
    group: object = None
    pause: float = limits.PAUSE
    # The length of a pulse, or of a cover's longest run this way.
    run_time: float | None = None
    # A cover's times to open, to close and to tilt, or a gate's to travel.
    travel: tuple = ()
    # The places of relays and inputs, and entities' ids.
    leaders: tuple = ()
    # A follower's, or a motor's.
    start_delay: float = 0
    stop_delay: float = 0
    # An impulse light's feedback, or a gate's contacts, closed first.
    contacts: tuple = ()
    # Whether a gate has a contact at its closed end, and at its open one.
    ends: tuple = ()
    # No role has said which way round the load of this damaged one is.
    is_unwired: bool = False
    # The role's name, and the key that it is stored under.
    role: str | None = field(default=None, compare=False)
    owner: str | None = field(default=None, compare=False)

    @property
    def is_guarded(self):
        return self.has_limits or bool(self.locks)

    @property
    def has_limits(self):
        """Whether it has a guard other than a lock."""
        times = (self.max_on_time, self.min_off_time, self.fail_safe)
        return self.group is not None or any(times)

    @property
    def is_plain(self):
        """Whether it simply stays as it is told."""
        return self.kind == FREE and not self.is_guarded and not self.auto_off

    @property
    def takes_pulses(self):
        """Whether its load turns over at each pulse."""
        return self.thing in limits.RESTS

    def may_combine(self, relays):
        """Whether these relays of its interlock may be on together."""
        return len(relays) < 2 or any({*relays} <= {*each} for each in self.speeds)

    @property
    def states_wiring(self):
        """Whether its role says which way round its load is."""
        return self.role not in (None, "unused") and not self.is_unwired

    @property
    def limit(self):
        """For how long it may stay on once it has been found on."""
        if self.kind == DAMAGED:
            return math.inf if self.is_unwired else 0
        times = (self.max_on_time, self.auto_off, self.run_time)
        return min(filter(None, times), default=math.inf)

    def __repr__(self):
        plain = vars(Policy())
        return repr({k: v for k, v in vars(self).items() if v != plain[k]} or "plain")


def read_role(stored):
    """Return a stored role's settings with their defaults, or None if it is damaged."""
    try:
        return vars(ROLE_CONFIGS[stored["role"]].read(stored)) | {
            "role": stored["role"]
        }
    except InvalidSetting, KeyError, TypeError:
        return None


def channels_of(key, stored):
    """Return the keys of the channels that a role owns, its own first."""
    config = ROLE_CONFIGS.get(stored.get("role")) if isinstance(stored, dict) else None
    keys = [key]
    for name, declared in config.settings().items() if config else ():
        kind, value = declared.type, stored.get(name)
        if isinstance(kind, settings.OwnedChannel) and value:
            keys.append(f"{kind.kind}_{value}")
        elif isinstance(kind, Speeds) and value:
            keys += [f"relay_{relay}" for each in _speeds(value) for relay in each]
    return list(dict.fromkeys(keys))


def _speeds(stored):
    return tuple(tuple(each) if isinstance(each, list) else (each,) for each in stored)


def _named(name, board):
    """Return an entity's id, or a channel's place."""
    return name if "." in name else place_of(name, board)


def links_of(board, stored):
    """Return the places of the channels that a role works with."""
    role = read_role(stored)
    return [
        place_of(role[name], board)
        for name, declared in (
            ROLE_CONFIGS[role["role"]].settings().items() if role else ()
        )
        if isinstance(declared.type, settings.BorrowedChannel) and role[name]
    ]


def locks_of(board, role):
    """Return the locks of a role that has been read."""
    return tuple(
        Lock(
            _named(each["by"], board),
            _HELD[each["hold"]],
            each.get("release_delay", 0),
            each.get("if_unknown") == "ignore",
        )
        for each in role.get("locks") or ()
    )


def policies_of(board, roles, before=None):
    """Return the policies of a board's relays that have a role, by their numbers.

    A damaged role keeps the wiring of the relay's policy from before.
    """
    policies = {}
    for key, stored in roles.items():
        if not key.startswith("relay"):
            continue
        if (role := read_role(stored)) is None:
            found = _damaged(key, stored, before or {})
        else:
            found = _READERS[role["role"]](board, number_of(key), role)
        shared = {"role": DAMAGED, "owner": key}
        if role:
            shared |= {"role": role["role"], "locks": locks_of(board, role)}
            shared |= {name: role.get(name) for name in ("min_off_time", "fail_safe")}
        for relay, policy in found.items():
            policies[relay] = replace(policy, **shared)
    return policies


def _group(name):
    return " ".join(name.split()).casefold() if isinstance(name, str) else None


def _damaged(key, stored, before):
    values = stored if isinstance(stored, dict) else {}
    policies = {}
    for relay in map(number_of, channels_of(key, stored)):
        old = before.get(relay, Policy())
        policies[relay] = Policy(
            DAMAGED,
            inverted=values.get("invert", old.inverted),
            group=_group(values.get("interlock")),
            is_unwired=not old.states_wiring and values.get("role") != "unused",
        )
    return policies


def _load(board, relay, role):
    if role.get("feedback"):
        seconds = role["duration"] or USUAL_IMPULSE
        contacts = (place_of(role["feedback"], board),)
        return {relay: Policy(TIMED, "impulse", run_time=seconds, contacts=contacts)}
    policy = Policy(
        inverted=role["invert"],
        max_on_time=role["max_on_time"],
        auto_off=role.get("auto_off"),
        group=_group(role["interlock"]),
    )
    if role["follows"]:
        policy = replace(
            policy,
            kind=FOLLOWER,
            leaders=tuple(_named(each, board) for each in role["follows"]),
            start_delay=role["start_delay"] or 0,
            stop_delay=max(role["stop_delay"] or 0, limits.SHORTEST_STOP_DELAY),
        )
    return {relay: policy}


def _valve(board, relay, role):
    motor = {"tilt_time": None, "pause": limits.PAUSE, "wiring": "up_down"}
    return (_cover if role["close_relay"] else _load)(board, relay, motor | role)


def _pulse(board, relay, role):
    return {relay: Policy(TIMED, "pulse", run_time=role["duration"])}


def _gate(board, relay, role):
    contacts = (role["closed_contact"], role["open_contact"])
    policy = Policy(
        TIMED,
        "gate",
        run_time=role["duration"],
        travel=(role["travel_time"],),
        contacts=tuple(place_of(each, board) for each in contacts if each),
        ends=tuple(map(bool, contacts)),
        drive=role["drive"],
    )
    if not role["close_relay"]:
        return {relay: policy}
    relays = (relay, role["close_relay"])
    group = (board, *sorted(relays))
    policy = replace(policy, relays=relays, group=group, drive="separate")
    return dict.fromkeys(relays, policy)


def _cover(board, relay, role):
    relays = (relay, role["close_relay"])
    travel = (role["open_time"], role["close_time"], role["tilt_time"] or 0)
    delay = role["start_delay"] or 0
    runs = [round(delay + travel[2] + OVERRUN * each + 0.05, 2) for each in travel[:2]]
    policy = Policy(
        TIMED, "cover", relays, pause=role["pause"], travel=travel, start_delay=delay
    )
    if role["wiring"] == "direction":
        policy = replace(policy, has_selector=True)
        return {
            relay: replace(policy, group=(board, relay), run_time=max(runs)),
            relays[1]: replace(policy, kind=SELECTOR, group=(board, relays[1])),
        }
    return {
        each: replace(policy, group=(board, *sorted(relays)), run_time=seconds)
        for each, seconds in zip(relays, runs, strict=True)
    }


def _fan(board, relay, role):
    speeds = _speeds(role["speed_relays"])
    relays = tuple(dict.fromkeys(relay for each in speeds for relay in each))
    policy = Policy(FAN, "fan", relays, speeds, group=(board, *sorted(relays)))
    return dict.fromkeys(relays, policy)


# A new role of relays is drawn at once, and fails the soak until it has a line here.
_READERS = {
    "switch": _load,
    "light": _load,
    "valve": _valve,
    "pulse": _pulse,
    "gate": _gate,
    "cover": _cover,
    "fan": _fan,
    "unused": lambda board, relay, role: {relay: Policy()},
}
