"""Roles, links, and ways to judge what the simulated relays really did."""

import asyncio
from itertools import pairwise
import math

from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir
import pytest

from simulator import QueueingGateway, StoringGateway, is_write

COVER = {"role": "cover", "close_relay": 2, "open_time": 10, "close_time": 10}
# A cover's run to an end, from an unknown position.
FULL_RUN = 11
PULSE = {"role": "pulse", "duration": 0.5}
GROUPED = {"role": "switch", "interlock": "Pumps"}
PAUSE = 0.5

_LINKS = {
    "serial": dict,
    "ascii": lambda: {"framing": "ascii"},
    "network": lambda: {"network": True},
    "tcp": lambda: {"framing": "tcp"},
    "queueing": lambda: {"framing": "tcp", "gateway": QueueingGateway()},
    "storing": lambda: {"framing": "tcp", "gateway": StoringGateway(1.0)},
    "storing for 3 s": lambda: {"framing": "tcp", "gateway": StoringGateway(3.0)},
    "storing rtu": lambda: {"network": True, "gateway": StoringGateway(1.0)},
}


def limited(seconds):
    return {"role": "switch", "max_on_time": seconds}


def on_links(*pairs):
    """Run a test for each "model/link". A model alone is on a serial port."""
    cases = [(*pair.split("/"), "serial")[:2] for pair in pairs]
    return pytest.mark.parametrize(("model", "link"), cases)


async def start_line(rig, link="serial", **line):
    await rig.start(**_LINKS[link](), **line)


async def start_board(rig, model, link="serial", role=None, *, sim=None, **data):
    """Start a line of one board, whose first relay may have a role."""
    if role is not None:
        data["channels"] = {"relay_1": role, **data.get("channels", {})}
    if model == "n4d8b08":
        sim = {"mode": 0, **(sim or {})}
    unit = rig.board(model, sim=sim, **data)
    await start_line(rig, link)
    return unit


async def edit(unit, **data):
    """Change what is stored of a board, and wait until that is applied."""
    entry, hass = unit.rig.entry, unit.rig.hass
    subentry = entry.subentries[unit.id]
    hass.config_entries.async_update_subentry(
        entry, subentry, data={**subentry.data, **data}
    )
    await hass.async_block_till_done()


async def outcome(call):
    """Return the key of the error that an action raises, or None."""
    try:
        await call
    except HomeAssistantError as error:
        return error.translation_key
    return None


def begin(call):
    """Start an action now, and return a task for its outcome."""
    loop = asyncio.get_running_loop()
    return asyncio.Task(outcome(call), loop=loop, eager_start=True)


async def next_write(unit):
    """Return as soon as one more write has reached a board."""
    count = len(unit.sim.writes)
    for _ in range(5000):
        await asyncio.sleep(0.001)
        if len(unit.sim.writes) > count:
            return
    pytest.fail("No write has come")


def spoil_writes(rig, fault, **how):
    framing = rig.entry_data["framing"]
    rig.line.fail_next(fault, when=lambda request: is_write(request, framing), **how)


def spans(unit, relay=1):
    """Return when a relay closed and opened. One that is still on opens at infinity."""
    times = [move.time for move in unit.sim.moves if move.relay == relay]
    return list(zip(times[::2], [*times[1::2], math.inf], strict=False))


def lengths(unit, relay=1):
    return [opened - closed for closed, opened in spans(unit, relay)]


def opened_at(unit, relay=1):
    return spans(unit, relay)[-1][1]


def shortest_pause(*relays):
    """Return the least time between two of these (unit, relay) being on."""
    ordered = sorted(
        (*span, index) for index, relay in enumerate(relays) for span in spans(*relay)
    )
    return min(
        later[0] - earlier[1]
        for earlier, later in pairwise(ordered)
        if later[2] != earlier[2]
    )


def position(unit, key="relay_1"):
    return unit.full_state(key).attributes.get("current_position")


def repairs(rig, key):
    """Return the placeholders of each repair of one kind."""
    issues = ir.async_get(rig.hass).issues.values()
    return [i.translation_placeholders for i in issues if i.translation_key == key]


class OneOf:
    """A name that fits any of several writes."""

    __hash__ = None

    def __init__(self, *names):
        self._names = names

    def __eq__(self, write):
        return write in self._names

    def __repr__(self):
        return " or ".join(map(str, self._names))


def both_off(model):
    """Return the writes that stop a cover on relays 1 and 2, while it opens."""
    if model == "generic_modbus":
        return [{1: False}, {2: False}]
    return [{1: False, 2: False}]


def assert_started(unit, seconds, relay=1, on=True):
    """Name the write that starts a run, which others may follow."""
    (write,) = unit.run_start(relay, seconds, on)
    unit.assert_repeated_writes(write, 1, 1)


def assert_offs(unit, least, most, relays=(1,)):
    """Name the next writes, each of which switches relays off or ends their timer."""
    together = dict.fromkeys(relays, False)
    if unit.sim.model in ("m610", "vdo"):
        unit.assert_repeated_writes(together, least, most)
        return
    names = [together]
    for relay in relays:
        names += [{relay: False}, ("cancel_timer", relay)]
        names.append(("flash_on", relay, pytest.approx(0.1)))
    unit.assert_repeated_writes(OneOf(*names), least, most)
