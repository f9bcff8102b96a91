"""Roles of each duty, and the ways to edit and repair them."""

from homeassistant.components.repairs import repairs_flow_manager
from homeassistant.helpers import device_registry as dr, issue_registry as ir
from homeassistant.setup import async_setup_component

from tests.outputs.support import COVER, PULSE

GATE = {"role": "gate", "closed_contact": "input_2"}
IMPULSE_LIGHT = {"role": "light", "feedback": "input_2"}
FAN = {"role": "fan", "speed_relays": [1, 2, 3]}
FOLLOWER = {"role": "switch", "follows": ["relay_5"]}
DAMAGED = {"role": "pulse", "duration": "soon"}
TIMED = {"pulse": PULSE, "gate": GATE, "impulse light": IMPULSE_LIGHT, "cover": COVER}


def control(when, do, *targets, role="contact"):
    return {"role": role, "controls": [{"when": when, "do": do, "targets": [*targets]}]}


def closings(unit, relay=1, since=0):
    """Return when a relay's coil has closed."""
    moves = (move for move in unit.sim.moves if move.relay == relay and move.on)
    return [move.time for move in moves if move.time >= since]


async def cut_power(unit, seconds):
    unit.sim.power_off()
    await unit.rig.settle(seconds)
    unit.sim.power_on()


async def lose_link(rig):
    rig.line.unplug()
    await rig.settle(5)


async def bring_link_back(rig):
    rig.line.plug_in()
    await rig.settle(15)


async def press_repair(rig, key, **choice):
    """Press the button of the one repair of a kind. Return how its dialog ends."""
    await async_setup_component(rig.hass, "repairs", {})
    await rig.hass.async_block_till_done()
    issues = ir.async_get(rig.hass).issues.values()
    (issue,) = (issue for issue in issues if issue.translation_key == key)
    manager = repairs_flow_manager(rig.hass)
    form = await manager.async_init("relay_io", data={"issue_id": issue.issue_id})
    result = await manager.async_configure(form["flow_id"], choice)
    return result.get("reason", "done")


async def disable(unit, key=None, by=dr.DeviceEntryDisabler.USER):
    """Disable a role's device, or the board's. With None for `by`, enable it."""
    registry = dr.async_get(unit.rig.hass)
    if key is None:
        registry.async_update_device(unit.device.id, disabled_by=by)
    else:
        children = dr.async_child_entries_for_config_entry(
            registry, unit.rig.entry.entry_id
        )
        wanted = ("relay_io", unit.channel(key))
        (child,) = (child for child in children if wanted in child.identifiers)
        registry.async_update_child_device(child.id, disabled_by=by)
    await unit.rig.settle()
