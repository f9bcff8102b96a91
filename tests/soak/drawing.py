"""Draws a script: a line, its boards with their roles, and all the steps."""

from copy import deepcopy
from dataclasses import dataclass, field
from random import Random

from custom_components.relay_io.fieldbus import MODELS, Framing
from tests.soak.equipment import BYTE_BOARDS, WITH_MODES, WITH_WATCHDOG
from tests.soak.role_drawing import House, RoleDraw
from tests.soak.script import Hardware, Round, Script
from tests.soak.step_drawing import CALM, EVERYTHING, StepDraw

FRAMINGS = ("rtu", "ascii", "tcp", "rtu", "tcp")
# For each count that a model leaves open, the first of these that it takes.
COUNTS = {"relays": (8, 16), "inputs": (8, 8, 8, 0), "analog_inputs": (2, 0)}
COUNTS |= {"analog_outputs": (0, 1)}
MOST_USED = {"relay": 12, "input": 6, "analog_input": 1, "analog_output": 1}
SHARE_WITH_ROLES = 0.6
CALM_STEPS = 80


@dataclass
class Settings:
    """What a test fixes. The rest is drawn."""

    seed: object
    framing: str | None = None
    fault_rate: float = 0.2
    fault_kinds: tuple = ()
    models: tuple = ()
    # Every board starts with these, in place of drawn ones.
    roles: dict | None = None
    weights: dict = field(default_factory=lambda: EVERYTHING)
    # For each round, whether it is calm.
    rounds: tuple = (False, True, False, False)
    # For each that is not.
    steps: int = 100
    # Whether to draw faults of character and a gateway, or these in their place.
    unkind: bool = True
    data: dict = field(default_factory=dict)
    sim: dict = field(default_factory=dict)
    gateway: str | None = None
    has_guests: bool | None = False


def draw_script(settings):
    return _ScriptDraw(settings).script()


def models_with_relays(framing):
    return [
        name
        for name, model in MODELS.items()
        if Framing(framing) in model.framings and _counts(name, {})["relays"]
    ]


def _counts(model, data):
    spec = MODELS[model].build(Framing.TCP, {"address": 1, **data}).spec
    return {name: getattr(spec, name) for name in COUNTS}


class _ScriptDraw:
    def __init__(self, settings):
        self._settings = settings
        self._random = Random(f"soak {settings.seed}")
        self._framing = settings.framing or self._random.choice(FRAMINGS)
        self.house = House(self._random)

    def script(self):
        settings, random = self._settings, self._random
        link = self._link()
        models = settings.models or [None] * 3
        boards = [self.hardware(n, model) for n, model in enumerate(models, 1)]
        self._give_roles()
        for number, board in enumerate(boards, 1):
            board.roles = deepcopy(self.house.roles[number])
        steps = StepDraw(self.house, self.hardware)
        rounds = [
            Round(0, steps.draw(CALM, CALM_STEPS))
            if calm
            else Round(
                settings.fault_rate, steps.draw(settings.weights, settings.steps)
            )
            for calm in settings.rounds
        ]
        has_guests = settings.has_guests
        if has_guests is None:
            has_guests = random.random() < 1 / 3
        faults = [fault.value for fault in settings.fault_kinds] or None
        return Script(str(settings.seed), link, boards, rounds, faults, has_guests)

    def hardware(self, number, model=None):
        """Draw a board, and tell the house which channels it has."""
        settings, random = self._settings, self._random
        model = model or random.choice(models_with_relays(self._framing))
        data = {
            name: count
            for name, parameter in MODELS[model].parameters.items()
            if name in COUNTS and not parameter.is_rare
            if (count := self._count(name, parameter)) is not None
        }
        counts = _counts(model, data)
        used = {kind: min(counts[f"{kind}s"], n) for kind, n in MOST_USED.items()}
        # An edit may take the last relay away.
        used["relay"] -= data.get("relays") == 8 and model != "23io"
        self.house.counts[number], self.house.models[number] = used, model
        self.house.roles.setdefault(number, {})
        if settings.unkind and random.random() < (0.5 if model in BYTE_BOARDS else 0.3):
            data["restore_outputs"] = True
        sim = self._character(model, used["relay"]) | settings.sim
        return Hardware(model, data | settings.data, sim, {}, self._presets(model))

    def _count(self, name, parameter):
        counts = COUNTS[name]
        counts = [count for count in counts if parameter.fits(count)]
        if name == "relays" and parameter.fits(7):
            counts = counts[:1]
        return self._random.choice(counts) if self._settings.unkind else counts[0]

    def _link(self):
        settings, random, framing = self._settings, self._random, self._framing
        gateway = settings.gateway
        if gateway is None and settings.unkind and framing == "tcp":
            gateway = random.choice((None, "queueing", "storing", "storing"))
        link = {
            "framing": framing,
            "baudrate": random.choice((9600, 19200, 115200)),
            "seed": random.randrange(1, 10**6),
            "network": random.random() < 0.5,
            "gateway": gateway,
            "echo": framing != "tcp" and random.random() < 1 / 3,
            "reorder": gateway != "queueing" and random.random() < 0.5,
        }
        if gateway == "storing":
            link["copies"] = [random.choice((0.2, 1.0, 2.0)), random.random() < 0.25]
        if settings.unkind and framing == "tcp" and gateway is None:
            link["odd_header"] = random.choice((None, ["length"], ["transaction"]))
        return {key: value for key, value in link.items() if value}

    def _character(self, model, relays):
        random, unkind = self._random, self._settings.unkind
        sim = {"write_cancels_timer": True} if random.random() < 0.4 else {}
        if model in WITH_MODES:
            # Now and then it is as it left the factory, or as somebody else left it.
            share = unkind * (0.3 if model == "n4d8b08" else 0.1)
            sim["mode"] = random.randint(1, 3) if random.random() < share else 0
        if model == "waveshare_relay":
            sim["reversed_coils"] = random.choice((False, True))
            sim["timer_ignores_writes"] = unkind and random.choice((False, True))
        match random.randrange(10) if unkind else None:
            case 0 | 1:
                sim["write_delay"] = random.choice((0.1, 0.6, 1.0))
            case 2:
                sim["needs_pause"] = 0.008
            case 3:
                sim["restarts_on"] = [random.randint(1, relays)]
            case 4 | 5 if model == "vdo":
                sim["read_lag"] = 0.8
        return sim

    def _presets(self, model):
        random = self._random
        if model not in WITH_WATCHDOG or not self._settings.unkind:
            return {}
        presets = {"watchdog": random.random() < 0.5}
        for name in ("power_on_states", "safe_states"):
            presets[name] = random.sample(range(1, 6), random.choice((0, 0, 1)))
        return {name: value for name, value in presets.items() if value}

    def _give_roles(self):
        house = self.house
        if self._settings.roles is not None:
            for board in house.roles:
                for key, role in self._settings.roles.items():
                    if house.counts[board][key.rpartition("_")[0]]:
                        house.put(board, key, role)
            return
        for kind in MOST_USED:
            places = house.places(kind)
            for place in self._random.sample(places, len(places)):
                is_taken = house.owner(*place) or place in house.linked()
                if not is_taken and self._random.random() < SHARE_WITH_ROLES:
                    house.put(*place, RoleDraw(house, *place).any_role())
