"""What each wish allows on which relays, by their policies.

A wish that the policy refuses allows nothing, so any move that it makes is reported.
"""

import math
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
    "on" is the way that this relay drives it, and "off" is a stop. A gate is the same,
    and "set" closes it.
    """
    policy = track.policy
    match policy.thing:
        case "load":
            return _for_load(layout, track, _LOAD_VERBS.get(verb, verb), amount)
        case "cover":
            return _for_cover(layout, track, verb)
        case "fan":
            return _for_fan(layout, track, verb, amount)
        case "pulse" if verb == "flash_on":
            return [Permit(track, "flash_on", amount, amount)]
        case _ if verb.startswith("flash") or (policy.thing, verb) == ("pulse", "off"):
            return []
        case "gate" if verb == "off" and policy.drive != "step":
            return []
    # A gate's or a light's pulse first waits for its turn, and then for the line.
    life = limits.LIFE + policy.takes_pulses * limits.COMMAND_LIFE
    both, seconds = layout.siblings(track), policy.run_time
    pulsed = {"toggle": both, "set": both[-1:]}.get(verb, [track])
    pulses = [Permit(each, "flash_on", seconds, seconds, life) for each in pulsed]
    return pulses + _offs(both if both[1:] else ())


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
    # Its direction relay's "on" comes first, and has a life of its own.
    life = _life(both) * (1 + track.policy.has_selector)
    permits = _runs(layout, moved, math.inf, life, is_later=False)
    if (tilt_time := track.policy.travel[2]) and verb in ("set", "tilt"):
        # The slats are turned once the blind has arrived.
        life = 2 * life + max(each.longest for each in permits) + limits.RETRY
        seconds = tilt_time + track.policy.start_delay
        permits += _runs(layout, both, seconds, life, is_later=True)
    return permits + _offs(both)


def _runs(layout, ways, seconds, life, *, is_later):
    """Return the permits to drive a motor the ways of these relays."""
    permits = []
    for way in ways:
        feeder = layout.feeder(way)
        longest = min(seconds, feeder.policy.run_time)
        permits.append(Permit(feeder, "flash_on", 0, longest, life, False, is_later))
        if way is not feeder:
            permits.append(Permit(way, "on", 0, 0, life, True, is_later))
    return permits


def _for_fan(layout, track, verb, amount):
    policy, windings = track.policy, layout.siblings(track)
    if verb.startswith("flash"):
        return []
    if verb in ("off", "tilt"):
        return [Permit(each, "off") for each in windings]
    chosen = policy.relays
    if verb == "set":
        chosen = policy.speeds[amount % len(policy.speeds)]
    elif verb == "try":
        chosen = next(each for each in policy.speeds if track.relay in each)
    ons = [Permit(each, "on") for each in windings if each.relay in chosen]
    return ons + _offs(windings)


def _life(rivals):
    pause = max((each.policy.pause for each in rivals), default=limits.PAUSE)
    return limits.LIFE + max(pause - limits.PAUSE, 0)


def _offs(tracks):
    return [Permit(track, "off", implied=True) for track in tracks]


def grant(record, permits, wait=0.0, **traits):
    """Note permits, each once, and return their asks. They may first have to wait."""
    asks, pulses = {}, {}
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
        gate = track.policy.drive and (track.unit.number, track.policy, kind)
        if kind == "flash_on" and gate in pulses and track.policy.relays:
            # It is one pulse, on whichever of the gate's relays.
            track.asks.append(ask := pulses[gate])
        else:
            ask = record.ask(track, kind, shortest, longest, **(own | traits))
        asks[permit] = ask
        pulses |= {gate: ask} if gate else {}
    return asks
