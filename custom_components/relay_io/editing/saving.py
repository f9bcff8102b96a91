"""Takes an edit through its steps. It is saved whole, or not at all."""

from collections.abc import Awaitable, Callable
from enum import StrEnum, auto

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant
from homeassistant.loader import async_get_integration

from ..const import DOMAIN, PLATFORMS
from ..fieldbus import InvalidSetting
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.edit_lock import async_between_edits, async_wait_for_edits
from ..runtime.waiting import awaits_takeover
from .plan import Fault, Plan
from .report import Report
from .spellings import async_load_spellings
from .texts import Texts
from .usage import Usage, async_read_usage


class Step(StrEnum):
    """How far an edit is taken."""

    # For its faults alone: without a word to any board, or a search for what uses what.
    CHECK = auto()
    REVIEW = auto()
    SAVE = auto()


async def async_planner(
    hass: HomeAssistant, texts: Texts, usage: Usage
) -> Callable[[RelayIoConfigEntry, Callable[[Plan], None]], Awaitable[Plan]]:
    """Return what works an edit out on a bus as it then is."""
    spellings = await async_load_spellings(hass)
    # They declare each role's entities, and no bus may have loaded them yet.
    await (await async_get_integration(hass, DOMAIN)).async_get_platforms(PLATFORMS)

    async def build(entry: RelayIoConfigEntry, fill: Callable[[Plan], None]) -> Plan:
        while True:
            plan = Plan(hass, entry, texts, spellings, usage)
            await hass.async_add_executor_job(fill, plan)
            # The lock keeps out neither a dialog nor an edit of another bus.
            if plan.house.is_current:
                break
        is_running = entry.state is ConfigEntryState.LOADED
        plan.check(entry.runtime_data.boards if is_running else {})
        if awaits_takeover(hass, entry):
            plan.refuse(Fault(InvalidSetting("", "takeover_unfinished")))
        elif not (is_running or plan.is_desk_work or plan.faults()):
            plan.refuse(Fault(InvalidSetting("", "bus_not_running")))
        return plan

    return build


async def async_edit(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    fill: Callable[[Plan], None],
    texts: Texts,
    step: Step,
    *,
    token: str | None = None,
    may_reset: bool = False,
) -> Report:
    """Take an edit as far as a step. With a token, save only what that report said.

    With `may_reset`, a board's setting that would get round a role is reset.
    """
    is_check = step is Step.CHECK
    usage = Usage(hass) if is_check else await async_read_usage(hass, texts.phrases)
    build = await async_planner(hass, texts, usage)

    def may_save(report: Report) -> bool:
        return step is Step.SAVE and not report.faults and token in (None, report.token)

    async with async_between_edits(hass, entry):
        plan = await build(entry, fill)
    if not is_check and not plan.faults():
        await plan.roles.async_check_boards(may_reset=may_reset)
    if not may_save(report := Report(plan)):
        return report
    unsafe, watchdogs = plan.roles.unsafe, plan.roles.watchdogs
    await plan.roles.async_prepare_boards()
    if plan.faults():
        return Report(plan)
    while True:
        async with async_between_edits(hass, entry):
            # Somebody else may have saved while we talked to the boards.
            plan = await build(entry, fill)
            if entry.state is ConfigEntryState.UNLOAD_IN_PROGRESS:
                # The bus would stop before it applied the edit, and forget what moved.
                continue
            plan.roles.unsafe, plan.roles.watchdogs = unsafe, watchdogs
            if not may_save(report := Report(plan)):
                return report
            plan.roles.store(hass, entry)
            plan.registry.prepare()
            if not (is_running := entry.state is ConfigEntryState.LOADED):
                plan.registry.stand_in_for_bus(texts)
            break
    if is_running:
        # The move of a plain channel may store nothing, and so wake no listener.
        await entry.runtime_data.async_apply_edits()
        await async_wait_for_edits(hass, entry)
    plan.registry.finish()
    report.is_saved = True
    return report
