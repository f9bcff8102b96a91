"""Wires a simulated gate or impulse relay to each relay that has such a role."""

from itertools import compress

from simulator import GateDrive, ImpulseRelay
from tests.soak.script import number_of


class Loads:
    def __init__(self, record, modes):
        self._modes = modes
        self._record = record
        self._loads = {}
        # The places of the inputs that they work.
        self.inputs = set()

    def rewire(self):
        layout = self._record.layout
        wanted = {
            track: sims
            for track in layout.tracks.values()
            if track is layout.siblings(track)[0]
            and (sims := self._boards_of_contacts(track))
        }
        for track, (load, sims) in list(self._loads.items()):
            if wanted.get(track) != sims:
                load.close()
                del self._loads[track]
        self.inputs = {
            (board, number_of(key))
            for track in wanted
            for board, key in track.policy.contacts
        }
        for track, sims in wanted.items():
            if track not in self._loads:
                self._loads[track] = (self._build(track, sims), sims)
        self.review()

    def review(self):
        """Jam each load whose contacts switch things, or it might never rest."""
        record = self._record
        for track, (load, _) in self._loads.items():
            load.stuck = any(
                record.layout.inputs.get((board, number_of(key)), {}).get("controls")
                or self._modes.works_relays(record.rig.units[board - 1], number_of(key))
                for board, key in track.policy.contacts
            )

    def work_by_hand(self, track):
        if track in self._loads:
            self._loads[track][0].pulse()

    def close(self):
        for load, _ in self._loads.values():
            load.close()

    def _boards_of_contacts(self, track):
        units, contacts = self._record.rig.units, track.policy.contacts
        sims = [units[board - 1].sim for board, _ in contacts]
        pairs = zip(sims, contacts, strict=True)
        return (
            all(number_of(key) <= len(sim.inputs) for sim, (_, key) in pairs) and sims
        )

    def _build(self, track, sims):
        channels = [number_of(key) for _, key in track.policy.contacts]
        if track.policy.thing == "impulse":
            load = ImpulseRelay(track.sim, track.relay, sims[0], channels[0])
            load.on = sims[0].inputs[channels[0] - 1]
            return load
        policy = track.policy
        ends = _Ends(compress((1, 2), policy.ends), sims, channels)
        ends.set_input(2, False)
        (travel_time,) = policy.travel
        return GateDrive(
            track.sim,
            track.relay,
            ends,
            1,
            open_contact=2,
            travel_time=0.9 * travel_time,
            reverses=policy.drive == "reverse",
            close_relay=policy.relays[1] if policy.relays else None,
        )


class _Ends:
    """A gate's contacts as inputs 1 and 2, though they may be on different boards."""

    def __init__(self, ends, sims, channels):
        self._ends = dict(zip(ends, zip(sims, channels, strict=True), strict=True))

    def set_input(self, end, level):
        if end in self._ends:
            sim, channel = self._ends[end]
            sim.set_input(channel, level)
