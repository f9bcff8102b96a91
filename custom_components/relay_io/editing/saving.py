"""Takes an edit through its steps. It is saved whole, or not at all."""

from collections.abc import Callable
from enum import StrEnum, auto
from functools import partial

from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import HomeAssistant

from ..fieldbus import InvalidSetting
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.edit_lock import async_between_edits, async_wait_for_edits
from . import wiring_list
from .plan import Fault, Plan
from .report import Report
from .texts import Texts
from .usage import Usage, async_read_usage
from .words import async_load_words


class Step(StrEnum):
    """How far an edit is taken."""

    # For its faults alone: without a word to any board, or a search for what uses what.
    CHECK = auto()
    REVIEW = auto()
    SAVE = auto()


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
    words = await async_load_words(hass)
    is_check = step is Step.CHECK
    usage = Usage(hass) if is_check else await async_read_usage(hass, texts.phrases)

    async def build() -> Plan:
        is_running = entry.state is ConfigEntryState.LOADED
        while True:
            plan = Plan(hass, entry, words, usage)
            if not is_running:
                plan.refuse(Fault(InvalidSetting("", "bus_not_running")))
                return plan
            await hass.async_add_executor_job(fill, plan)
            # The lock keeps out neither a dialog nor an edit of another bus.
            if plan.house.is_current:
                plan.check()
                return plan

    def may_save(report: Report) -> bool:
        return step is Step.SAVE and not report.faults and token in (None, report.token)

    async with async_between_edits(hass, entry):
        plan = await build()
    if not is_check and plan.roles and not plan.faults():
        await plan.roles.async_check_boards(may_reset=may_reset)
    if not may_save(report := Report(plan, texts)) or plan.roles is None:
        return report
    unsafe = plan.roles.unsafe
    await plan.roles.async_prepare_boards()
    if plan.faults():
        return Report(plan, texts)
    async with async_between_edits(hass, entry):
        # Somebody else may have saved while we talked to the boards.
        plan = await build()
        if plan.roles:
            plan.roles.unsafe = unsafe
        if not may_save(report := Report(plan, texts)) or plan.roles is None:
            return report
        if plan.registry:
            plan.registry.prepare()
        plan.roles.store()
    # The move of a plain channel may store nothing, and so wake no listener.
    await entry.runtime_data.async_apply_edits()
    await async_wait_for_edits(hass, entry)
    if plan.registry:
        plan.registry.finish()
    report.is_saved = True
    return report


async def async_import(
    hass: HomeAssistant,
    entry: RelayIoConfigEntry,
    text: str,
    texts: Texts,
    step: Step,
    *,
    token: str | None = None,
    may_reset: bool = False,
    new_ids: bool = False,
) -> Report:
    """Do the same with a wiring list."""
    words = await async_load_words(hass)
    sheet = await hass.async_add_executor_job(wiring_list.read_sheet, text, words)
    fill = partial(wiring_list.take_sheet, sheet=sheet, new_ids=new_ids)
    return await async_edit(
        hass, entry, fill, texts, step, token=token, may_reset=may_reset
    )
