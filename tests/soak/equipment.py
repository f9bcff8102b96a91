"""Draws a line: its boards and their faults of character, and its gateway."""

from simulator import QueueingGateway, StoringGateway

MODELS = {
    "rtu": (
        "dam0808ta",
        "damt3232m",
        "n4d8b08",
        "waveshare_relay",
        "generic_modbus",
        "23io",
        "vdo",
        "m610",
    ),
    "ascii": ("damt3232m", "dam", "generic_modbus", "vdo", "m610"),
    "tcp": ("damt3232m", "dam_e3025", "waveshare_relay", "generic_modbus", "n4d8b08"),
}
COUNTS = {
    "damt3232m": {"relays": 8, "inputs": 8, "analog_inputs": 2},
    "dam": {"relays": 8, "inputs": 8},
    "generic_modbus": {"relays": 8, "inputs": 8},
    "23io": {"relays": 16, "inputs": 8},
    "waveshare_relay": {"relays": 16, "inputs": 8},
}
# These have no keys, and set a whole byte or register of relays with each write.
BYTE_BOARDS = ("m610", "vdo", "23io")
WITHOUT_TIMER = (*BYTE_BOARDS, "generic_modbus", "dam_e3025")
# On every board: relays 1 and 2 are a cover, and 3 is in the bus's interlock group.
OPEN, CLOSE, GROUPED, LIMITED, FIRST_PLAIN = 1, 2, 3, 4, 5
TRAVEL, MAX_ON_TIME = 5, 6
BUTTON, INPUTS = 1, (1, 2, 3)
# Only edits touch this one.
SPARE_INPUT = 5
ROLES = {
    "relay_1": {
        "role": "cover",
        "close_relay": 2,
        "open_time": TRAVEL,
        "close_time": TRAVEL,
    },
    "relay_3": {"role": "switch", "interlock": "group"},
    "relay_4": {"role": "switch", "max_on_time": MAX_ON_TIME},
}


def build(rig, settings, random):
    """Add three boards to a rig, and wire them."""
    models = settings.models or random.choices(MODELS[settings.framing], k=3)
    for address, model in enumerate(models, 1):
        roles = ROLES | ({} if model == "vdo" else {"input_1": {"role": "button"}})
        data = dict(COUNTS.get(model, {}))
        if model in BYTE_BOARDS:
            data["restore_outputs"] = random.random() < 0.5
        sim = _board_options(model, random, unkind=settings.unkind) | settings.sim
        rig.board(model, address, sim=sim, channels=roles, **data)
    gateway = settings.gateway
    if gateway is None and settings.unkind and settings.framing == "tcp":
        gateway = random.choice((None, "queueing", "storing", "storing"))
    rig.wire(
        framing=settings.framing,
        network=random.choice((False, True)),
        baudrate=random.choice((9600, 19200, 115200)),
        seed=settings.seed,
        gateway=_gateway(gateway, random),
    )
    line = rig.line
    if rig.entry_data["type"] == "network":
        rig.entry_data["baudrate"] = line.baudrate
    line.echo = settings.framing != "tcp" and random.choice((False, False, True))
    if settings.unkind and settings.framing == "tcp" and gateway is None:
        line.odd_header = random.choice(((), ["length"], ["transaction"]))
    line.reorder = gateway != "queueing" and random.choice((False, True))


def _board_options(model, random, *, unkind):
    sim = {"write_cancels_timer": random.random() < 0.4}
    if model == "n4d8b08":
        sim["mode"] = 0
    if model == "waveshare_relay":
        sim["reversed_coils"] = random.choice((False, True))
        sim["timer_ignores_writes"] = unkind and random.choice((False, True))
    match random.randrange(10) if unkind else None:
        case 0 | 1:
            sim["write_delay"] = random.choice((0.1, 0.6, 1.0))
        case 2:
            sim["needs_pause"] = 0.008
        case 3:
            sim["restarts_on"] = (FIRST_PLAIN,)
        case 4 | 5 if model == "vdo":
            sim["read_lag"] = 0.8
    return sim


def _gateway(kind, random):
    if kind == "storing":
        return StoringGateway(random.choice((0.2, 1.0, 2.0)), random.random() < 0.25)
    return QueueingGateway() if kind == "queueing" else None


def read_age(unit):
    """Return how old this board's reads can be."""
    gateway = unit.rig.line.gateway
    copy = gateway.period if isinstance(gateway, StoringGateway) else 0.0
    return copy + unit.sim.options.read_lag


def is_queued(unit):
    return isinstance(unit.rig.line.gateway, QueueingGateway)


def timer_blocks_writes(unit):
    options = unit.sim.options
    return options.timer_ignores_writes and not options.write_cancels_timer
