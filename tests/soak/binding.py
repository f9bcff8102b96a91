"""Draws roles with `on_board` that their board can carry out, as few others are."""

from tests.soak.equipment import MATRIX_BOARD, WHOLE_BOARD_MODES

BINDING_MODELS = (*WHOLE_BOARD_MODES, "waveshare_relay", MATRIX_BOARD)
# Each is an input's role, and when its controls do what.
_STYLES = {
    "press": ("button", {"press": "toggle"}),
    "follow": ("contact", {"active": "turn_on", "inactive": "turn_off"}),
    "change": ("contact", {"change": "toggle"}),
    "on": ("button", {"press": "turn_on"}),
    "off": ("contact", {"active": "turn_off"}),
}
# The last of these must be refused.
_TRAITS = ({},) * 6 + ({"invert": True}, {"max_on_time": 4}, {"min_off_time": 3})


def can_bind(house, board):
    return house.models[board] in BINDING_MODELS and house.counts[board]["input"] > 0


def draw_binding(house, board):
    """Return roles by their keys, in an order in which they can be stored."""
    random, model, counts = house.random, house.models[board], house.counts[board]
    styles = ["press", "press", "follow"]
    styles += ["change"] * (model not in WHOLE_BOARD_MODES)
    styles += ["on", "off"] * (model == MATRIX_BOARD)
    style, inputs = random.choice(styles), range(1, counts["input"] + 1)
    number = random.choice(inputs)
    relays, roles, choice = [number], {}, True
    if model == MATRIX_BOARD:
        count = 1 if style in ("press", "change") else random.randint(1, 3)
        relays = random.sample(range(1, counts["relay"] + 1), count)
        choice = random.choice((True, True, "fallback"))
    elif model in WHOLE_BOARD_MODES:
        # The mode takes all the others along.
        for relay in range(1, min(counts["relay"], 8) + 1):
            roles[f"relay_{relay}"] = {"role": "light"}
        for other in inputs:
            is_alike = random.random() < 0.5
            role = _input(style, [other]) if is_alike else {"role": "button"}
            roles[f"input_{other}"] = role
    for relay in relays:
        roles[f"relay_{relay}"] = {"role": "light"} | random.choice(_TRAITS)
    role = _input(style, relays) | {"on_board": choice}
    if random.random() < 0.3 and (places := house.places("relay")):
        # A control that stays ours.
        other, key = random.choice(places)
        if other != board and house.can((other, key), "turn_off"):
            control = {"do": "turn_off", "targets": [f"board{other}_{key}"]}
            role["controls"].append(role["controls"][0] | control)
    if model == MATRIX_BOARD and random.random() < 0.15:
        role["invert"] = True
    roles.pop(f"input_{number}", None)
    return roles | {f"input_{number}": role}


def _input(style, relays):
    role, actions = _STYLES[style]
    targets = [f"relay_{relay}" for relay in relays]
    controls = [{"when": w, "do": do, "targets": targets} for w, do in actions.items()]
    return {"role": role, "controls": controls}
