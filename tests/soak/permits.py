"""What each wish allows on which relays, by their policies.

A wish that the policy refuses allows nothing, so any move that it makes is reported.
"""

from typing import NamedTuple

from tests.soak import limits
from tests.soak.policy import DAMAGED, FOLLOWER, FREE
from tests.soak.tracks import Track


class Permit(NamedTuple):
    track: Track
    kind: str
    shortest: float = 0.0
    longest: float = 0.0
    life: float = limits.LIFE
    implied: bool = False
    # It is carried out after its command has returned.
    is_later: bool = False


def for_role(layout, track, verb, amount=None):
    """Return what a wish allows that goes through a relay's role.

    The verbs are on, off, toggle, flash_on, flash_off, set, tilt and try. For a cover,
    "on" is the way that this relay drives it, and "off" is a stop.
    """
    policy = track.policy
    match policy.thing:
        case "load":
            return _for_load(layout, track, _LOAD_VERBS.get(verb, verb), amount)
        case "cover":
            return _for_cover(layout, track, verb)
        case "fan":
            return _for_fan(layout, track, verb)
        case "pulse" if verb == "flash_on":
            return [Permit(track, "flash_on", amount, amount)]
        case _ if verb.startswith("flash") or (policy.thing, verb) == ("pulse", "off"):
            return []
    # A gate's or a light's pulse first waits for its turn, and then for the line.
    life = limits.LIFE + bool(policy.contacts) * limits.COMMAND_LIFE
    return [Permit(track, "flash_on", policy.run_time, policy.run_time, life)]


def for_relay(layout, track, verb):
    """Return what set_relays allows, which goes round the role."""
    if track.policy.kind in (FREE, FOLLOWER):
        return _for_load(layout, track, verb)
    is_refused = track.policy.thing == "cover" or verb == "on"
    return [] if is_refused or verb == "toggle" else [Permit(track, "off")]


_LOAD_VERBS = {"set": "on", "tilt": "off", "try": "toggle"}


def _for_load(layout, track, verb, amount=None):
    policy = track.policy
    if verb == "off" or (policy.kind == DAMAGED and verb == "toggle"):
        return [Permit(track, "off")]
    if policy.kind == DAMAGED or (verb == "flash_off" and policy.is_guarded):
        return []
    if verb == "flash_off":
        return [Permit(track, verb, amount, amount)]
    rivals = layout.rivals(track)
    life = _life(rivals)
    if verb == "flash_on":
        own = [Permit(track, verb, min(amount, policy.limit), amount, life)]
    elif policy.max_on_time or policy.auto_off:
        shortest = 0 if policy.max_on_time else policy.auto_off
        own = [Permit(track, "flash_on", shortest, policy.limit, life)]
        own += [Permit(track, "off")] * (verb == "toggle")
    else:
        own = [Permit(track, verb, life=life)]
    return own + _offs(rivals)


def _for_cover(layout, track, verb):
    both = layout.siblings(track)
    if verb.startswith("flash"):
        return []
    moved = {"off": [], "on": [track], "try": [track]}.get(verb, both)
    life = _life(both)
    permits = [Permit(t, "flash_on", 0, t.policy.run_time, life) for t in moved]
    if (tilt_time := track.policy.travel[2]) and verb in ("set", "tilt"):
        # The slats are turned once the blind has arrived.
        life = 2 * life + max(each.policy.run_time for each in both) + limits.RETRY
        permits += [
            Permit(t, "flash_on", 0, tilt_time, life, False, True) for t in both
        ]
    return permits + _offs(both)


def _for_fan(layout, track, verb):
    speeds = layout.siblings(track)
    if verb.startswith("flash"):
        return []
    chosen = {"off": [], "tilt": [], "set": [track], "try": [track]}.get(verb, speeds)
    if not chosen:
        return [Permit(each, "off") for each in speeds]
    return [Permit(each, "on") for each in chosen] + _offs(speeds)


def _life(rivals):
    pause = max((each.policy.pause for each in rivals), default=limits.PAUSE)
    return limits.LIFE + max(pause - limits.PAUSE, 0)


def _offs(tracks):
    return [Permit(track, "off", implied=True) for track in tracks]


def grant(record, permits, wait=0.0, **traits):
    """Note permits, each once, and return their asks. They may first have to wait."""
    asks = {}
    for permit in dict.fromkeys(permits):
        track, kind, shortest, longest, life, implied, is_later = permit
        life = limits.OFF_LIFE if kind == "off" else life
        is_disabled = record.is_disabled(
            track.unit.number, track.policy.owner, min(life + wait, limits.OFF_LIFE)
        )
        if is_disabled and kind != "off" and track.settled_at < record.disabled_from:
            if kind not in ("toggle", "flash_off"):
                continue
            kind, shortest, longest = "off", 0.0, 0.0
        own = {"life": life + wait} | ({"implied": True} if implied else {})
        own |= {"gave_up": True} if is_later else {}
        asks[permit] = record.ask(track, kind, shortest, longest, **(own | traits))
    return asks
