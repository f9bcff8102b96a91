"""An owner at the bench, and what must hold of every check."""

import asyncio

from custom_components.relay_io.const import DOMAIN


async def check(unit, **fields):
    """Return the action's report."""
    data = {"device_id": unit.device.id, **fields}
    return await unit.rig.hass.services.async_call(
        DOMAIN, "check_board", data, blocking=True, return_response=True
    )


class Owner:
    """Has the panel's dialog open, and presses an input as it says."""

    def __init__(self, unit, client, *, input=2, presses=None):  # noqa: A002
        self.unit, self.client, self.input = unit, client, input
        self.presses = presses
        self.steps = []

    async def begin(self, relay=None, *, press=True, modes=False):
        self._take = await self.client.subscribe(
            "check_board",
            entry_id=self.unit.rig.entry.entry_id,
            board=self.unit.id,
            **{"relay": relay} if relay else {},
            asks_for_press=press,
            finds_modes=modes,
        )

    async def follow(self, until=None):
        """Return the last event, or stop at a step."""
        async with asyncio.timeout(600):
            while True:
                await asyncio.sleep(0.25)
                for event in self._take():
                    if "step" not in event:
                        return event
                    self._obey(event["step"], event["details"])
                    if until is not None and until(self.steps):
                        return None

    async def check(self, relay=None, **asked):
        await self.begin(relay, **asked)
        return (await self.follow())["report"]

    def _obey(self, step, details):
        self.steps.append(step)
        if step in ("press", "hold") and self.presses != 0:
            self.presses = self.presses and self.presses - 1
            self.unit.sim.set_input(details.get("input", self.input), True)
        elif step == "release":
            self.unit.sim.set_input(details["input"], False)


def assert_only_moved(unit, *relays):
    """Assert that no other relay has moved or was named, and that these are off."""
    __tracebackhide__ = True
    moved = {move.relay for move in unit.sim.moves if move.cause != "hand"}
    assert moved <= set(relays)
    assert set(relays).isdisjoint(unit.on())
    unit.assert_writes_of(*relays)
