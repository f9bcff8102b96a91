"""One seeded run: a random line, abused in rounds, and checked after each."""

import asyncio
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
import random

from simulator import Fault
from tests.sharing.support import PORT
from tests.soak import equipment, limits
from tests.soak.checker import Checker
from tests.soak.commands import Commands
from tests.soak.edits import Edits
from tests.soak.equipment import is_queued
from tests.soak.guests import Guests
from tests.soak.mishaps import Mishaps
from tests.soak.states import States

EVENTS_PER_ROUND = 100
REST = 35
COMMANDS = {
    "switch": 18,
    "flash": 20,
    "overtake": 4,
    "set_relays": 8,
    "cover": 15,
    "group": 10,
    "limited": 6,
    "flood": 0.7,
    "edge": 20,
}
EVERYTHING = COMMANDS | {
    "key": 3,
    "guarded_key": 1.5,
    "power_cut": 1.2,
    "link": 0.8,
    "reload": 0.6,
    "rename": 1,
    "change_role": 1,
    "change_options": 0.3,
    "recount": 0.3,
    "crash": 0.4,
    "shutdown": 0.3,
    "slow_disk": 0.6,
    "full_disk": 0.4,
    "stall": 0.5,
    "clock_step": 1,
}
# With nothing going wrong, every bound is at its tightest.
CALM = COMMANDS | {"pause": 4, "key": 1, "clock_step": 1, "rename": 1, "change_role": 1}
COVERS_ONLY = {"cover": 96, "power_cut": 1, "link": 1, "reload": 1, "crash": 1}


@dataclass
class Settings:
    seed: int
    framing: str = "rtu"
    fault_rate: float = 0.2
    fault_kinds: tuple = tuple(Fault)
    models: tuple = ()
    weights: dict = field(default_factory=lambda: EVERYTHING)
    # Whether to draw faults of character and a gateway, or these in their place.
    unkind: bool = True
    sim: dict = field(default_factory=dict)
    gateway: str | None = None


class Scenario:
    def __init__(self, rig, settings, ports=None):
        """With `ports`, the line is shared."""
        self.rig = rig
        self.settings = settings
        self.tally = Counter()
        self.random = random.Random(settings.seed)
        # Home Assistant draws on this for the time of its next try at a set-up.
        random.seed(settings.seed)
        self.restarting = False
        equipment.build(rig, settings, self.random)
        self.checker = Checker(rig)
        self.record = self.checker.record
        self.states = States(self)
        self.guests = None if ports is None else Guests(self, ports)
        self.checker.guests = self.guests
        self._sources = (Commands(self), Mishaps(self), Edits(self))

    async def start(self):
        line = self.rig.line
        line.fault_kinds = list(self.settings.fault_kinds)
        # With no checksum, the M610 obeys a corrupt request, and nothing can stop that.
        line.fault_filter = lambda fault, request: (
            not (fault is Fault.FLIPPED_REQUEST and request[:3] == b"\xaa\x00\x0a")
        )
        sharing = {"share_port": PORT, "share_writes": True}
        await self.rig.start(options=sharing if self.guests else None)
        if line.odd_header:
            # The first reply is refused, and its board waits for that to come late.
            await self.rig.settle(2)
        self.states.watch()

    async def round(self, *, calm=False):
        """Abuse the line, or only use it. Then let it rest, and check it."""
        rig, draw = self.rig, self.random
        weights = CALM if calm else self.settings.weights
        rig.line.fault_rate = 0 if calm else self.settings.fault_rate
        before, tasks = rig.line.exchanges, []
        guests = self.guests and asyncio.ensure_future(self.guests.run(calm=calm))
        for name in draw.choices(
            list(weights), [*weights.values()], k=EVENTS_PER_ROUND
        ):
            if name == "pause":
                await asyncio.sleep(15)
                continue
            event = next(getattr(s, name) for s in self._sources if hasattr(s, name))
            tasks.append(asyncio.ensure_future(event(draw.choice(rig.units))))
            await asyncio.sleep(draw.choice((0, 0.02, 0.2, 1)) * draw.random() * 2)
        try:
            await asyncio.wait_for(asyncio.gather(*tasks), limits.LONGEST_CALL)
        except TimeoutError:
            self.record.report("an action never returned")
        if guests:
            guests.cancel()
            with suppress(asyncio.CancelledError):
                await guests
        kind = "under faults" if rig.line.fault_rate else "on a clean line"
        self.tally[f"exchanges {kind}"] += rig.line.exchanges - before
        rig.line.fault_rate = 0
        await rig.settle(REST + limits.COSTLY_PROBE * is_queued(rig.units[0]))
        self.checker.at_rest()
        for unit in rig.units:
            self.states.compare(unit)
        self.record.forget_old()
