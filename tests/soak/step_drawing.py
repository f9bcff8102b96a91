"""Draws steps. Each has a meaning whatever role its channel has by then.

So an edit may be refused, or a step be left out by the shrinker, and the rest still
runs. The house only helps to aim them.
"""

from dataclasses import asdict

from custom_components.relay_io.fieldbus import ROLE_CONFIGS
from tests.soak.binding import can_bind, draw_binding
from tests.soak.equipment import MODULES, WITH_MODES, WITH_WATCHDOG
from tests.soak.policy import Policy, channels_of, locks_of, policies_of, read_role
from tests.soak.role_drawing import RoleDraw
from tests.soak.script import ENTITIES, Step, number_of

DURATIONS = (0.1, 0.3, 0.5, 1, 2, 2.5, 5)
# For how long an input is turned over, the gap after that, and how often: a spike,
# a bell on AC, slow and fast presses, and a broken contact.
BURSTS = ((0.01, 1, 1), (0.01, 0.01, 30), (3, 1, 2), (0.5, 0.5, 10), (0.6, 0.6, 14))
BURSTS += ((0.12, 0.12, 70),)
DAY = 86_400
VERBS = ("on", "on", "off", "toggle", "flash_on", "flash_off", "set", "tilt", "try")
COMMANDS = {
    "switch": 8,
    "flash": 10,
    "overtake": 3,
    "set_relays": 6,
    "cover": 12,
    "guarded": 10,
    "anything": 28,
    "dim": 1,
    "hurry": 0.6,
    "flood": 0.5,
    "edge": 14,
    "press": 8,
    "bound_input": 4,
    "burst": 1,
    "lose_supply": 0.6,
    "cause": 5,
    "entity": 2,
    "work_load": 1,
}
EDITS = {
    "new_role": 2,
    "vary_role": 2,
    "invert": 0.7,
    "vary_guard": 1,
    "remove_role": 0.7,
    "move": 0.8,
}
EDITS |= {"rename": 0.5, "damage": 0.4, "setting": 1.5, "pulse_output": 0.5}
EDITS |= {"bind": 0.8, "unbind": 0.4}
INTERRUPTIONS = {"power_cut": 1.4, "link": 0.8, "reload": 0.6, "crash": 0.4}
INTERRUPTIONS |= {"shutdown": 0.3}
EVERYTHING = (COMMANDS | EDITS | INTERRUPTIONS) | {
    "key": 4.5,
    "long_absence": 0.3,
    "change_options": 0.3,
    "recount": 0.3,
    "replace": 0.1,
    "disable": 0.25,
    "slow_disk": 0.6,
    "full_disk": 0.4,
    "stall": 0.5,
    "clock_step": 1,
}
OF_RELAYS = {"switch", "flash", "overtake", "set_relays", "cover", "guarded"}
OF_RELAYS |= {"anything", "hurry", "flood", "travel", "key"}
# With nothing going wrong, every bound is at its tightest.
CALM = COMMANDS | EDITS | {"pause": 2, "travel": 2, "key": 2, "clock_step": 1}


class StepDraw:
    """Each name among the weights is a method, which adds one step or a few."""

    def __init__(self, house, draw_hardware):
        self._house, self._random = house, house.random
        self._models = house.models
        self._draw_hardware = draw_hardware
        self._steps, self._weights = [], {}
        self._board, self._wait = 1, 0.0

    def draw(self, weights, count):
        random, self._steps, self._weights = self._random, [], weights
        for name in random.choices(list(weights), [*weights.values()], k=count):
            self._board = random.choice(self._boards_for(name))
            getattr(self, name)()
            self._wait += random.choice((0, 0.02, 0.2, 1)) * random.random() * 2
        return self._steps

    def _boards_for(self, name):
        counts, needs_relays = self._house.counts, name in OF_RELAYS
        return [b for b in self._models if counts[b]["relay"] or not needs_relays] or [
            1
        ]

    def _add(self, name, /, **arguments):
        self._steps.append(Step(round(self._wait, 3), name, self._board, arguments))
        self._wait = 0.0

    def _relays(self, is_wanted=lambda policy: True):
        """Return the board's relays of some sort, or if it has none, all."""
        policies = policies_of(self._board, self._house.roles[self._board])
        relays = list(map(number_of, self._house.keys(self._board, "relay")))
        wanted = [n for n in relays if is_wanted(policies.get(n, Policy()))]
        return wanted or relays or [1]

    def _relay(self, *is_wanted):
        return self._random.choice(self._relays(*is_wanted))

    def _command(self, relay, *verbs, seconds=DURATIONS):
        random = self._random
        arguments = {"relay": relay, "verb": (verb := random.choice(verbs))}
        if verb.startswith("flash"):
            arguments["amount"] = random.choice(seconds)
        elif verb in ("set", "tilt"):
            arguments["amount"] = random.randint(1, 99)
        if random.random() < 0.1:
            arguments["patience"] = round(random.random() * 0.2, 3)
        self._add("command", **arguments)

    def pause(self):
        self._wait += 15

    def switch(self):
        self._command(self._relay(lambda p: p.is_plain), "on", "off", "toggle")

    def flash(self):
        relay = self._relay(lambda p: p.is_plain)
        self._command(relay, "flash_on", "flash_on", "flash_off")

    def overtake(self):
        relay = self._relay(lambda p: p.is_plain)
        self._command(relay, "flash_on", "flash_off", seconds=[2])
        self._wait = 0.5
        self._command(relay, "on", "off")

    def cover(self):
        relay = self._relay(lambda p: p.thing == "cover")
        self._command(relay, "on", "on", "on", "off", "off", "set", "set", "tilt")

    def travel(self):
        relay = self._relay(lambda p: p.thing == "cover")
        self._add("travel", relay=relay, percent=self._random.randint(1, 99))

    def guarded(self):
        relay = self._relay(lambda p: p.thing == "load" and not p.is_plain)
        self._command(relay, "on", "on", "off", "flash_on", seconds=[0.3, 2])

    def anything(self):
        self._command(self._relay(lambda p: p.role), *VERBS)

    def flood(self):
        self._add("flood", relay=self._relay(lambda p: p.is_plain))

    def hurry(self):
        self._add("hurry", relay=self._relay(lambda p: p.takes_pulses))

    def work_load(self):
        self._add("work_load", relay=self._relay(lambda p: p.contacts))

    def dim(self):
        self._add("dim", percent=self._random.choice((0, 0, 30, 100)))

    def set_relays(self):
        random, lists = self._random, {}
        relays = self._relays(lambda p: p.is_plain)
        relays = random.sample(relays, random.randint(1, len(relays)))
        if random.random() < 0.4:
            relays = {*relays[: random.randrange(3)], self._relay()}
        for relay in sorted(relays):
            name = random.choice(("turn_on", "turn_off", "toggle"))
            lists.setdefault(name, []).append(relay)
        self._add("set_relays", **lists)

    def setting(self):
        random = self._random
        if not self._go_to(*WITH_MODES, *WITH_WATCHDOG):
            return
        if self._models[self._board] in WITH_MODES:
            modes = ("normal", "normal", "normal", "follow", "toggle", "interlock", 6)
            by_entity = random.random() < 0.3
            mode, relay = random.choice(modes), self._relay()
            self._add("set_mode", mode=mode, relay=relay, by_entity=by_entity)
        else:
            relay = self._relay()
            keys = ("watchdog", f"power_on_state_{relay}", f"safe_state_{relay}")
            self._add("setting", key=random.choice(keys), on=random.random() < 0.6)

    def pulse_output(self):
        if self._go_to(*WITH_WATCHDOG):
            seconds = self._random.choice((2, 8, 20))
            self._add("pulse_output", relay=self._relay(), seconds=seconds)

    def _go_to(self, *models):
        boards = [n for n, model in self._models.items() if model in models]
        self._board = self._random.choice(boards or [self._board])
        return bool(boards)

    def _input(self, role):
        roles, keys = (
            self._house.roles[self._board],
            self._house.keys(self._board, "input"),
        )
        fitting = [
            k for k in keys if (read_role(roles.get(k)) or {}).get("role") == role
        ]
        if not fitting or self._random.random() < 0.3:
            fitting = keys
        return number_of(self._random.choice(fitting or ["input_1"]))

    def edge(self):
        self._add("edge", channel=self._input("contact"))

    def press(self, channel=None):
        lengths = (0.2, 0.5, 0.5, 1) + (0.06,) * (self._models[self._board] in MODULES)
        seconds, times = map(self._random.choice, (lengths, (1, 1, 1, 2)))
        channel = channel or self._input("button")
        self._add("press", channel=channel, seconds=seconds, times=times)

    def bound_input(self):
        if key := self._go_to_bound():
            if self._house.roles[self._board][key]["role"] == "button":
                self.press(number_of(key))
            else:
                self._add("edge", channel=number_of(key))

    def bind(self):
        house = self._house
        if boards := [board for board in self._models if can_bind(house, board)]:
            self._board = self._random.choice(boards)
            *others, last = draw_binding(house, self._board).items()
            for key, role in others:
                house.put(self._board, key, role)
            self._add("edit_several", roles=dict(others))
            self._wait = self._random.choice((0.3, 2))
            self._edit(*last)

    def unbind(self):
        if key := self._go_to_bound():
            draw = RoleDraw(self._house, self._board, key)
            self._edit(
                key, draw.varied(self._house.roles[self._board][key], "on_board")
            )

    def _go_to_bound(self):
        """Go to the board of an input with on_board, and return its key."""
        places = [
            (board, key)
            for board, roles in self._house.roles.items()
            for key, role in roles.items()
            if isinstance(role, dict) and role.get("on_board")
        ]
        self._board, key = self._random.choice(places or [(self._board, None)])
        return key

    def burst(self):
        channel = self._input(self._random.choice(("button", "button", "contact")))
        seconds, gap, times = self._random.choice(BURSTS)
        self._add("burst", channel=channel, seconds=seconds, gap=gap, times=times)

    def lose_supply(self):
        keys = self._house.keys(self._board, "input")
        for key in self._random.sample(keys, min(len(keys), 3)):
            self._add("edge", channel=number_of(key), level=True)
        self._add("lose_supply", seconds=self._random.choice((0.5, 1.5, 6)))

    def entity(self, entity_id=None):
        random = self._random
        state = random.choice(("on", "on", "off", "off", "off", "unavailable", None))
        self._add("entity", entity_id=entity_id or random.choice(ENTITIES), state=state)

    def cause(self):
        """Change the cause of a lock, often close to a command to its thing."""
        random, board = self._random, self._board
        locks = [
            (key, lock)
            for key, role in self._house.roles[board].items()
            for lock in locks_of(board, read_role(role) or {})
        ]
        if not locks:
            return
        key, lock = random.choice(locks)
        when = random.choice(("before", "after", None)) if "relay" in key else None
        if when == "before":
            self._command(number_of(key), "on", "on", "flash_on")
            self._wait = random.choice((0, 0.02, 0.3, 1))
        if lock.by in ENTITIES:
            self.entity(lock.by)
        else:
            self._board = lock.by[0]
            self._add("edge", channel=number_of(lock.by[1]))
        if when == "after":
            self._board, self._wait = board, random.choice((0, 0.3, 2))
            self._command(number_of(key), *VERBS)

    def key(self):
        self._add("key", relay=self._relay())

    def power_cut(self):
        self._add("power_cut", seconds=self._random.choice((0, 0.3, 0.3, 1, 3, 8)))

    def link(self):
        fault = self._random.choice(("unplug", "drop_connection", "freeze"))
        self._add("link", fault=fault, seconds=self._random.choice((0.5, 3, 10)))

    def long_absence(self):
        """Outlast any fail-safe, or the time for which a lock waits for its cause."""
        match self._random.choice(("crash", "crash", "shutdown", "link", "cut")):
            case "link":
                self._add("link", fault="unplug", seconds=18)
            case "cut":
                self._add("power_cut", seconds=40)
            case name:
                self._add(name, seconds=18)

    def reload(self):
        self._add("reload")

    def crash(self):
        self._restart("crash")

    def shutdown(self):
        self._restart("shutdown")

    def _restart(self, name):
        arguments = {"seconds": self._random.choice((4, 10))}
        if self._random.random() < 0.5:
            arguments["reboot_step"] = self._random.choice((-DAY, 0, DAY))
        self._add(name, **arguments)

    def slow_disk(self):
        self._add("slow_disk")

    def full_disk(self):
        self._add("full_disk")

    def stall(self):
        self._add("stall", seconds=self._random.choice((0.3, 1, 5)))

    def clock_step(self):
        seconds = self._random.choice((-2 * DAY, -7200, 7200, 2 * DAY))
        self._add("clock_step", seconds=seconds)

    def change_options(self):
        self._add("change_options", interval=self._random.choice((30, 50, 80)))

    def recount(self):
        self._add("recount")

    def disable(self):
        keys = list(self._house.roles[self._board])
        keys = [key for key in keys if not key.startswith("analog")]
        what = self._random.choice(["bus", "board", *keys[:6]])
        self._add("disable", what=what, seconds=self._random.choice((5, 20)))

    def replace(self):
        house, board = self._house, self._board
        hardware = self._draw_hardware(board)
        kept = {key for kind in house.counts[board] for key in house.keys(board, kind)}
        for key, role in list(house.roles[board].items()):
            if not kept.issuperset(channels_of(key, role)):
                del house.roles[board][key]
        self._add("replace", hardware=asdict(hardware))

    def new_role(self):
        house, random = self._house, self._random
        kinds = [kind for kind, count in house.counts[self._board].items() if count]
        kind = random.choice(["relay"] * 3 * ("relay" in kinds) + kinds)
        key = random.choice(house.keys(self._board, kind))
        self._edit(key, RoleDraw(house, self._board, key).any_role())

    def vary_role(self, name=None):
        roles = self._house.roles[self._board]
        keys = [
            key
            for key, role in roles.items()
            if read_role(role)
            and name in (None, *ROLE_CONFIGS[role["role"]].settings())
        ]
        if keys:
            key = self._random.choice(keys)
            draw = RoleDraw(self._house, self._board, key)
            self._edit(key, draw.varied(roles[key], name))

    def invert(self):
        self.vary_role("invert")

    def vary_guard(self):
        self.vary_role(self._random.choice(("locks", "fail_safe", "min_off_time")))

    def rename(self):
        if key := self._key_with_role():
            self._add("rename", key=key, name=f"Thing {len(self._steps)}")

    def remove_role(self):
        if key := self._key_with_role():
            self._house.put(self._board, key, None)
            self._amid_trouble(key, "edit", role=None)

    def damage(self):
        if key := self._key_with_role():
            how = self._random.choice(("role", "name", "all"))
            self._house.roles[self._board][key] = "damaged"
            self._amid_trouble(key, "damage", how=how)

    def move(self):
        house, board = self._house, self._board
        if not (key := self._key_with_role()) or not read_role(house.roles[board][key]):
            return
        role, target = house.roles[board][key], self._random.choice(list(house.roles))
        keys, linked = house.keys(target, key.rpartition("_")[0]), house.linked()
        free = [
            k for k in keys if not (house.owner(target, k) or (target, k) in linked)
        ]
        count = len(channels_of(key, role))
        if len(free) >= count:
            to = self._random.sample(free, count)
            del house.roles[board][key]
            # What it names is left out, which only makes the aim less sure.
            house.roles[target] |= {each: {"role": "unused"} for each in to}
            self._amid_trouble(key, "move", to_board=target, to=to)

    def _key_with_role(self):
        keys = list(self._house.roles[self._board])
        relays = [key for key in keys if key.startswith("relay")]
        return self._random.choice([*keys, *relays] or [None])

    def _edit(self, key, role):
        if role is not None:
            self._house.put(self._board, key, role)
            self._amid_trouble(key, "edit", role=role)

    def _amid_trouble(self, key, name, **arguments):
        """Add an edit, often in mid-run, and often close to an interruption."""
        random = self._random
        if key.startswith("relay") and random.random() < 0.6:
            verbs = ("on", "on", "flash_on", "flash_off")
            self._command(number_of(key), *verbs, seconds=(2, 5, 15))
            self._wait = random.choice((0.01, 0.3, 1))
        troubles = [each for each in INTERRUPTIONS if each in self._weights]
        when = random.choice(("before", "after", *[None] * 8)) if troubles else None
        if when == "before":
            getattr(
                self, random.choice([t for t in troubles if t != "crash"] or troubles)
            )()
            self._wait = random.choice((0.01, 0.3))
        self._add(name, key=key, **arguments)
        if when == "after":
            self._wait = random.choice((0, 0.02, 0.1, 0.5))
            getattr(self, random.choice(troubles))()
