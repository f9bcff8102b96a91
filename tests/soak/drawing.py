"""Draws a script: a line, its boards with their roles, and all the steps."""

from copy import deepcopy
from dataclasses import dataclass, field
from random import Random

from custom_components.relay_io.fieldbus import MODELS, Framing
from tests.soak.binding import can_bind, draw_binding
from tests.soak.equipment import (
    BYTE_BOARDS,
    MATRIX_BOARD,
    MODULES,
    SECONDS_TIMER,
    TENTHS_TIMER,
    UNKNOWN_MODES,
    WITH_MODES,
    WITH_WATCHDOG,
)
from tests.soak.role_drawing import House, RoleDraw
from tests.soak.script import Hardware, Round, Script
from tests.soak.step_drawing import CALM, EVERYTHING, StepDraw

FRAMINGS = ("rtu", "ascii", "tcp", "rtu", "tcp")
# For each count that a model leaves open, the first of these that it takes.
COUNTS = {"relays": (8, 16), "inputs": (8, 8, 8, 0), "analog_inputs": (2, 0)}
COUNTS |= {"analog_outputs": (0, 1)}
MOST_USED = {"relay": 12, "input": 6, "analog_input": 1, "analog_output": 1}
SHARE_WITH_ROLES = 0.6
SHARE_WITH_MODULES = 0.22
CALM_STEPS = 80
# Most other models are one more register map, and count once. Modules are drawn apart.
WEIGHTS = dict.fromkeys((*TENTHS_TIMER, *SECONDS_TIMER, *WITH_WATCHDOG), 4)
WEIGHTS |= dict.fromkeys((*BYTE_BOARDS, "generic_modbus"), 4) | {MATRIX_BOARD: 0}
# Where a generic board's relays are read, if not as they are written.
STATES_APART = (
    {"state_table": "discrete", "first_state": 100},
    {"first_state": 100, "state_on": 0},
    {
        "state_table": "input_register",
        "first_state": 100,
        "state_on": 2,
        "state_off": 1,
    },
)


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
        self._has_modules = False

    def script(self):
        settings, random = self._settings, self._random
        link = self._link()
        models = settings.models or [None] * 3
        may_have_modules = MATRIX_BOARD in models_with_relays(self._framing)
        may_have_modules &= not settings.models
        if may_have_modules and random.random() < SHARE_WITH_MODULES:
            self._has_modules, models[random.randrange(3)] = True, MATRIX_BOARD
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
        model = model or self._model()
        data = {
            name: count
            for name, parameter in MODELS[model].parameters.items()
            if name in COUNTS and not parameter.is_rare
            if (count := self._count(name, parameter)) is not None
        }
        counts = _counts(model, data)
        used = {kind: min(counts[f"{kind}s"], n) for kind, n in MOST_USED.items()}
        if model in MODULES:
            used["input"] = counts["inputs"]
        if data.get("relays") == 8 and MODELS[model].parameters["relays"].fits(7):
            # An edit may take the last relay away.
            used["relay"] -= 1
        if model == "generic_modbus" and settings.unkind and random.random() < 0.5:
            data |= random.choice(STATES_APART) | {"analog_offset": -4}
        self.house.counts[number], self.house.models[number] = used, model
        self.house.roles.setdefault(number, {})
        if settings.unkind and random.random() < (0.5 if model in BYTE_BOARDS else 0.3):
            data["restore_outputs"] = True
        sim = self._character(model, used["relay"]) | settings.sim
        return Hardware(model, data | settings.data, sim, {}, self._presets(model))

    def _model(self):
        if self._has_modules and self._random.random() < 0.4:
            return self._random.choice(MODULES)
        models = models_with_relays(self._framing)
        return self._random.choices(models, [WEIGHTS.get(m, 1) for m in models])[0]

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
        if model == "wago_750":
            # It would answer for its neighbours too.
            sim["any_unit"] = False
        if model in UNKNOWN_MODES:
            # An Ebyte's mode 1 ends every "on" by itself.
            sim["mode"] = min(sim["mode"] * 2, 2)
        if model == "dam0808ta" and unkind and random.random() < 0.4:
            sim["state_registers"] = random.choice(("low", "swapped", "absent"))
        if model in MODULES and unkind:
            sim |= {"repeats_stale": True} if random.random() < 0.4 else {}
            sim |= {"has_events": False} if random.random() < 0.2 else {}
        if model == MATRIX_BOARD and not (unkind and random.random() < 0.3):
            # From the factory, each input toggles its relay.
            sim["mode"] = 3
        if model == "waveshare_relay":
            sim["reversed_coils"] = random.choice((False, True))
            sim["timer_ignores_writes"] = unkind and random.choice((False, True))
        match random.randrange(10) if unkind else None:
            case 0 | 1:
                sim["write_delay"] = random.choice((0.1, 0.6, 1.0))
            case 2:
                sim["needs_pause"] = 0.008
            case 3 if relays:
                sim["restarts_on"] = [random.randint(1, relays)]
            case 4 | 5 if model == "vdo":
                sim["read_lag"] = 0.8
        return sim

    def _presets(self, model):
        random = self._random
        if not self._settings.unkind:
            return {}
        presets, states = {}, ("power_on_states",) * (model == "ebyte")
        if model in WITH_WATCHDOG:
            presets["watchdog"] = random.random() < 0.5
            states = ("power_on_states", "safe_states")
        if model in MODULES:
            presets["count"] = random.choice((0, 65533, 65535))
        if model == MATRIX_BOARD:
            presets["legacy_mode"] = int(random.random() < 0.1)
            presets["power_on_mode"] = random.choice((0, 0, 0, 0, 0, 0, 1, 2))
            states = ("safe_states",)
        for name in states:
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
        for board in house.roles:
            is_module = house.models[board] == MATRIX_BOARD
            counts = (0, 1, 2, 3) if is_module else (0, 0, 1)
            for _ in range(can_bind(house, board) and self._random.choice(counts)):
                for key, role in draw_binding(house, board).items():
                    house.put(board, key, role)
        for kind in MOST_USED:
            places = house.places(kind)
            for place in self._random.sample(places, len(places)):
                is_taken = house.owner(*place) or place in house.linked()
                if not is_taken and self._random.random() < SHARE_WITH_ROLES:
                    if role := RoleDraw(house, *place).any_role():
                        # One that is refused would keep the others off the board.
                        role.pop("on_board", None)
                    house.put(*place, role)
