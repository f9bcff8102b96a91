"""Works out what a board's inputs do to its relays, and what its roles want of them.

Like policy.py, this is the soak's own reading of the rules. It speaks of coils.
"""

from typing import NamedTuple

from simulator.boards import wirenboard_relay as mr6c
from simulator.boards.wirenboard_relay import NOTHING, OFF, ON, TOGGLE
from tests.soak.equipment import MATRIX_BOARD, WHOLE_BOARD_MODES, work_mode
from tests.soak.policy import FREE
from tests.soak.script import place_of

FALLBACK = "fallback"
# As the contact closes, and as it opens.
PRESS, FOLLOW, CHANGE = (TOGGLE, NOTHING), (ON, OFF), (TOGGLE, TOGGLE)
_EFFECTS = {"toggle": PRESS, "follow": FOLLOW, "toggle_on_edge": CHANGE}
_STATES = {"turn_on": True, "open": True, "turn_off": False, "close": False}
_LATE = ("long_press", "double_press")


class Link(NamedTuple):
    input: int
    relay: int
    # None if no control could do the same.
    effect: tuple | None
    # It acts only while we are silent.
    is_fallback: bool = False
    # The board ignores our writes, or may do anything.
    overrides: bool = False

    def may_start(self, policy):
        starts = {TOGGLE, OFF if policy.inverted else ON}
        return self.effect is None or not starts.isdisjoint(self.effect)


def links_on(unit):
    """Return the links that a board's settings make just now."""
    sim = unit.sim
    relays = range(1, len(sim.relays) + 1)
    if sim.model != MATRIX_BOARD:
        return {
            Link(n, n, _EFFECTS.get(mode), overrides=mode in ("follow", "unknown"))
            for n in relays
            if (mode := work_mode(unit, n)) != "normal"
        }
    return {
        Link(number, relay, None, overrides=True)
        if sim.registers[mr6c.LEGACY_MODE] and number == relay
        else Link(
            number, relay, effect, sim.registers[mr6c.INPUT_CONTROL + relay - 1] == 2
        )
        for (number, relay), effect in sim.links().items()
    }


def wished_links(layout, unit):
    """Return the links that the roles with `on_board` lead to, if they can be made."""
    sim, wishes = unit.sim, set()
    for (board, number), role in layout.inputs.items():
        if board != unit.number or not role.get("on_board"):
            continue
        own = [
            Link(number, relay, effect, role["on_board"] == FALLBACK)
            for relay in range(1, len(sim.relays) + 1)
            if (effect := effect_of(layout, board, number, relay))
        ]
        if not (able := {link for link in own if _can_make(sim, link)}):
            return set()
        wishes |= able
    if sim.model == MATRIX_BOARD:
        uses = {(link.relay, link.is_fallback) for link in wishes}
        return wishes if len(uses) == len(dict(uses)) else set()
    if sim.model in WHOLE_BOARD_MODES and wishes:
        effect, *others = {link.effect for link in wishes}
        relays = () if others else range(1, len(sim.relays) + 1)
        wishes = {Link(n, n, effect) for n in relays}
    return {link._replace(overrides=link.effect == FOLLOW) for link in wishes}


def _can_make(sim, link):
    if sim.model == MATRIX_BOARD:
        return True
    if link.is_fallback or link.input != link.relay:
        return False
    if sim.model == "waveshare_relay":
        return link.effect in _EFFECTS.values()
    return sim.model in WHOLE_BOARD_MODES and link.effect in (PRESS, FOLLOW)


def effect_of(layout, board, number, relay):
    """Return what an input's controls do to a relay, if a board could do the same."""
    role, policy = (
        layout.inputs.get((board, number)),
        layout.tracks[board, relay].policy,
    )
    controls = _controls_on(layout, board, number, relay)
    if not controls or policy.kind != FREE or layout.delay(board, f"input_{number}"):
        return None
    moves = []
    for whens in (("press", "active", "change", *_LATE), ("inactive", "change")):
        found = [_move(each, policy) for each in controls if each["when"] in whens]
        if None in found or found[1:]:
            return None
        moves += found or [NOTHING]
    return tuple(moves[::-1] if role["invert"] else moves)


def _controls_on(layout, board, number, relay):
    return [
        control
        for control in layout.inputs.get((board, number), {}).get("controls") or ()
        # A long press may switch off what the board has switched at its start.
        if not (control["do"] == "turn_off" and control["when"] in _LATE)
        if (board, f"relay_{relay}") in (place_of(t, board) for t in control["targets"])
    ]


def _move(control, policy):
    if control["when"] in _LATE:
        return None
    if control["do"] in _STATES:
        return ON if _STATES[control["do"]] is not policy.inverted else OFF
    return TOGGLE if (control["do"], len(control["targets"])) == ("toggle", 1) else None


def is_control(layout, board, link):
    """Whether a link does just what its input's controls do to that relay."""
    effect = effect_of(layout, board, link.input, link.relay)
    return effect is not None and effect == link.effect


def gets_round_policy(layout, board, link):
    policy = layout.tracks[board, link.relay].policy
    must_wait = policy.group is not None or policy.locks or policy.min_off_time
    must_end = policy.max_on_time or policy.auto_off or policy.fail_safe
    return bool(policy.locks or link.may_start(policy)) and bool(
        policy.kind != FREE or must_wait or (link.overrides and must_end)
    )


def is_at_odds(layout, board, link):
    """Whether a link gets round a policy, or undoes a control."""
    return gets_round_policy(layout, board, link) or bool(
        _controls_on(layout, board, link.input, link.relay)
        and not (link.is_fallback or is_control(layout, board, link))
    )


def is_forbidden(layout, board, link):
    """Whether we may not make a link for `on_board`, which is stricter."""
    policy = layout.tracks[board, link.relay].policy
    role = layout.inputs.get((board, link.input), {}).get("role")
    is_sensor = role in ("contact", "meter") and not is_control(layout, board, link)
    # A relay that follows its input obeys nothing else.
    is_taken = link.overrides and any(
        _controls_on(layout, board, number, link.relay)
        if number != link.input
        else policy.role not in (None, "unused") and not is_control(layout, board, link)
        for number in range(1, 65)
    )
    return (
        is_at_odds(layout, board, link)
        or is_taken
        or bool(
            (policy.fail_safe and link.may_start(policy))
            or (is_sensor and policy.role != "unused")
        )
    )
