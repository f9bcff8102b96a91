"""Builds a script's line, and knows what each model can physically do."""

import math

from homeassistant.config_entries import ConfigSubentryData
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.relay_io.const import DOMAIN
from simulator import Fault, QueueingGateway, StoringGateway
from simulator.boards import e3025, wirenboard_relay as mr6c
from tests.sharing.support import PORT
from tests.soak.script import ENTITIES, board_id

# These have no keys, and set a whole byte or register of relays with each write.
BYTE_BOARDS = ("m610", "vdo")
# Their timers count whole seconds, and can only open a coil.
SECONDS_TIMER = ("r421a08", "r421b16", "n4d8b08", "n4d3e16")
TENTHS_TIMER = ("dam", "dam0808ta", "damt3232m", "waveshare_relay")
WHOLE_BOARD_MODES = ("dam", "dam0808ta", "n4d8b08", "23io", "23io_coils")
# Only the plain mode of these is confirmed.
UNKNOWN_MODES = ("ebyte", "zhongsheng")
RELAY_MODES = ("waveshare_relay", *UNKNOWN_MODES)
WITH_MODES = (*WHOLE_BOARD_MODES, *RELAY_MODES)
# Wiren Board's. Any input of the first can work any of its relays.
MODULES = (MATRIX_BOARD := "wb_mr6c", "wb_mcm8")
WITH_COUNTERS = ("dam_e3025", *MODULES)
ETHERNET_BOARDS = ("dam_e3025", "adam_6050", "adam_6060", "logo_8")
WITH_WATCHDOG = ("dam_e3025",)
WATCHDOG_MILLISECONDS = 3000


def build(rig, script):
    """Give a rig the script's boards, line and entry."""
    for address, board in enumerate(script.boards, 1):
        unit = rig.board(
            board.model, address, sim=board.sim, channels=board.roles, **board.data
        )
        unit.number = address
        unit.hand_writes_to_checker()
        preset(unit.sim, board.presets)
    _wire(rig, script)
    for entity_id in ENTITIES:
        rig.hass.states.async_set(entity_id, "off")
    sharing = {"share_port": PORT, "share_writes": True}
    rig.entry = MockConfigEntry(
        domain=DOMAIN,
        title="Bus",
        entry_id="bus",
        data=rig.entry_data,
        options=sharing if script.has_guests else {},
        subentries_data=[
            ConfigSubentryData(
                data=unit.data,
                subentry_id=board_id(unit.number),
                subentry_type="board",
                title=unit.title,
                unique_id=None,
            )
            for unit in rig.units
        ],
    )
    rig.entry.add_to_hass(rig.hass)


def preset(sim, presets):
    """Leave a board as its last owner had set it."""
    if "count" in presets:
        sim.counters[:] = [presets["count"]] * len(sim.counters)
    if sim.model == MATRIX_BOARD:
        sim.registers[mr6c.LEGACY_MODE] = presets.get("legacy_mode", 0)
        sim.registers[mr6c.POWER_ON] = presets.get("power_on_mode", 0)
        for relay in presets.get("safe_states", ()):
            sim.registers[mr6c.SAFE_STATES + relay - 1] = 1
        return
    for name in ("power_on_states", "safe_states"):
        for relay in presets.get(name, ()):
            getattr(sim, name)[relay - 1] = True
    if presets.get("watchdog"):
        sim.registers[e3025.WATCHDOG_TIME] = WATCHDOG_MILLISECONDS
        sim.registers[e3025.WATCHDOG] |= e3025.ENABLED


def copy_inputs(old, new):
    """Put the wires of one board's inputs on another's."""
    for channel, level in enumerate(old.inputs[: len(new.inputs)], 1):
        new.set_input(channel, level)


def _wire(rig, script):
    link, gateway = script.link, None
    if link.get("gateway") == "storing":
        gateway = StoringGateway(*link["copies"])
    elif link.get("gateway") == "queueing":
        gateway = QueueingGateway()
    rig.wire(
        framing=link["framing"],
        network=link.get("network", False),
        baudrate=link["baudrate"],
        seed=link["seed"],
        gateway=gateway,
    )
    line = rig.line
    if rig.entry_data["type"] == "network":
        rig.entry_data["baudrate"] = line.baudrate
    line.echo = link.get("echo", False)
    line.odd_header = link.get("odd_header", ())
    line.reorder = link.get("reorder", False)
    line.fault_kinds = list(map(Fault, script.faults or Fault))
    # With no checksum, the M610 obeys a corrupt request, and nothing can stop that.
    line.fault_filter = lambda fault, request: (
        not (fault is Fault.FLIPPED_REQUEST and request[:3] == b"\xaa\x00\x0a")
    )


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


def has_timer(unit, *, inverted):
    """Whether the board can itself end the run of a load that is wired so."""
    model = unit.sim.model
    return model in TENTHS_TIMER or (model in SECONDS_TIMER and not inverted)


def can_fail_safe(model, *, inverted):
    """Whether a model can end such a load by itself, if we fall silent."""
    return model in (*TENTHS_TIMER, *WITH_WATCHDOG, *SECONDS_TIMER * (not inverted))


def longest_timer(unit):
    return 255 if unit.sim.model in SECONDS_TIMER else 3276.7


def falls_off_at(unit, relay, *, inverted):
    """Return when the board would switch a load off, if it heard nothing more."""
    sim, key = unit.sim, relay
    if sim.model in WITH_WATCHDOG:
        key, ends_off = "watchdog", sim.safe_states[relay - 1] is inverted
    else:
        flash = last_flash(unit, relay)
        ends_off = flash and flash.states[relay] is not inverted
    return sim._timers[key].when() if ends_off and key in sim._timers else math.inf


def last_flash(unit, relay):
    writes = reversed(unit.sim.writes)
    return next((w for w in writes if w.seconds and relay in w.states), None)


def timer_step(unit):
    """Return by how much the board's timer may round a time up."""
    return 1 if unit.sim.model in SECONDS_TIMER else 0.01


def work_mode(unit, relay):
    """Return what the board's inputs do to a relay, or "unknown"."""
    sim = unit.sim
    if sim.model not in WITH_MODES:
        return "normal"
    number = sim.mode
    if sim.model == "waveshare_relay" and relay > len(sim.inputs):
        return "normal"
    if sim.model in RELAY_MODES:
        number = sim.modes[relay - 1]
    if sim.model in UNKNOWN_MODES:
        return "unknown" if number else "normal"
    name = sim._work_mode(relay)
    return "unknown" if number and name == "normal" else name


def follows_input(unit, relay):
    """Whether a relay obeys its input alone, and no write."""
    return unit.sim._follows(relay)


def may_close_at_power_on(unit, relay):
    """Whether a board is set to close a coil by itself when its power returns."""
    sim = unit.sim
    if sim.model == MATRIX_BOARD:
        return any(
            sim.registers[at] for at in (mr6c.POWER_ON, mr6c.SAFE_STATES + relay - 1)
        )
    return hasattr(sim, "power_on_states") and sim.power_on_states[relay - 1]


def has_pulse_output(unit, relay):
    sim = unit.sim
    is_able = sim.model in WITH_WATCHDOG
    return is_able and bool(sim.registers[e3025.PULSE_ON] >> relay - 1 & 1)


def has_watchdog_on(unit):
    sim = unit.sim
    is_able = sim.model in WITH_WATCHDOG
    return is_able and bool(sim.registers[e3025.WATCHDOG] & e3025.ENABLED)


def has_tripped(unit):
    """Whether its watchdog has run out, and has not been fed since."""
    return has_watchdog_on(unit) and "watchdog" not in unit.sim._timers
