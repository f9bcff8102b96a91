"""The steps that bring one board onto the line: a new one, or one that has strayed."""

import asyncio
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import override

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_ADDRESS, CONF_MODEL
from homeassistant.data_entry_flow import AbortFlow
from homeassistant.helpers.selector import BooleanSelector
import probatio

from ..fieldbus import (
    MODELS,
    OWN_ADDRESS,
    SET_ASIDE,
    Arrival,
    FieldbusError,
    Guess,
    InstalledBoard,
    InvalidCommand,
    Neighbour,
    Search,
    Sighting,
    Spot,
    plain,
)
from ..runtime.config import async_store_flag
from . import board_forms
from .fields import Fields, Form
from .language import async_phrases
from .replacing import ReplacingSteps
from .scanning import ScanningSteps, line_label

_ANOTHER = "another"
# A ring that ends at once can end before the frontend listens for it.
_SHORTEST_RING = 1.0


class BringingSteps(ScanningSteps, ReplacingSteps):
    """Finds the board, fits it to the line, and hands it on to be added or to replace.

    No read can tell two boards at one address apart. So where a board that is set up
    could be the one that answers, the user proves which it is: nothing answers there
    until they switch the new board on. From that silence on it is set aside, which is
    stored: the new board stays at its address whatever becomes of this dialog.
    """

    _search: Search
    _sighting: Sighting
    _found: Sighting | None
    _arrival: Arrival
    _contested: Spot
    _searching: asyncio.Task[None] | None = None
    _is_thorough = _is_cut_short = False

    def __init__(self) -> None:
        super().__init__()
        self._passed_over: list[Sighting] = []
        # The ids of the boards that this dialog has set aside.
        self._aside: set[str] = set()
        # The boards in use that the user has switched off for it.
        self._switched_off: list[Neighbour] = []

    @override
    async def async_step_bring(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask for the model."""
        await self.async_coordinator()
        return await self.async_model_form("bring", user_input, self._async_take_sought)

    async def async_step_bring_again(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Look in the likely places."""
        self._is_thorough = False
        return await self.async_step_bring_search()

    async def async_step_bring_everywhere(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Look at every address, at every setting."""
        self._is_thorough = True
        return await self.async_step_bring_search()

    async def async_step_bring_search(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Show the progress ring until the search is over."""
        if self._searching is None:
            coordinator = await self.async_stop_any_scan()
            neighbours = self._neighbours(coordinator.boards)
            self._search = Search(coordinator.bus, MODELS[self._model], neighbours)
            self._found = None
            self._searching = self.entry.async_create_background_task(
                self.hass, self._async_search(), "relay_io search"
            )
            coordinator.scanning = self._searching
        elif self._searching.done():
            self._searching = None
            if self._found is None:
                return self.async_show_progress_done(next_step_id="bring_missing")
            self._sighting = self._found
            return self.async_show_progress_done(next_step_id="bring_found")
        return self.async_show_progress(
            step_id="bring_search",
            progress_action="bring",
            progress_task=self._searching,
            description_placeholders=self._model_placeholder(),
        )

    async def async_step_bring_missing(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what was heard instead, and offer the ways on."""
        search, phrases = self._search, await async_phrases(self.hass)
        notes, options, address = [], [], ""
        if self._is_cut_short:
            notes.append(phrases["search_cut_short"])
        if search.crowded is not None:
            notes.append(phrases["address_clash"].format(address=search.crowded))
        if other := search.other_model:
            label = MODELS[other.model].label
            note = phrases["other_model"]
            notes.append(note.format(model=label, address=other.address))
        if not search.home.tunable:
            notes.append(phrases["only_gateways_rate"])
        if not self._takes_address:
            notes.append(phrases["set_by_hand"])
        elif search.contested:
            options.append("bring_shared")
            address = str(search.contested[0].address)
        if search.model.universal_address is not None:
            options.append("bring_unaddressed")
        options += ["bring_everywhere", "bring_again"]
        return self.async_show_menu(
            step_id="bring_missing",
            menu_options=[*options, "replace" if self._own_id else "manual"],
            description_placeholders=self._model_placeholder()
            | {"notes": "\n\n".join(notes), CONF_ADDRESS: address},
        )

    async def async_step_bring_shared(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Single the board out at an address that another one is set up at."""
        self._contested = self._search.contested[0]
        return await self.async_step_bring_off()

    async def async_step_bring_unaddressed(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Single it out at the address where its whole family answers."""
        search = self._search
        self._contested = Spot(search.home, search.model.universal_address or 0)
        return await self.async_step_bring_off()

    async def async_step_bring_off(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Have every board switched off that answers there."""
        hearers = self._search.hearers(self._contested.address)
        boards = (await self.async_coordinator()).boards
        running = [boards[each.id] for each in hearers if each.id in boards]
        for board in running:
            if board.config.pending_addresses:
                reason = "bring_address_pending"
            # Once it is off, an "off" that it is owed can only wait for its return.
            elif (
                user_input is None
                and board.is_online
                and board.bank.pending_offs(on_board_too=True)
            ):
                reason = "bring_busy"
            else:
                continue
            placeholders = {"board": plain(board.name)}
            return self.async_abort(
                reason=reason, description_placeholders=placeholders
            )
        return await self.async_form(
            "bring_off",
            {},
            user_input,
            self._async_require_silence,
            placeholders=_listed(hearers)
            | {CONF_ADDRESS: str(self._contested.address)},
            last_step=False,
        )

    async def async_step_bring_on(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Have just the new one switched on."""
        return await self.async_form(
            "bring_on", {}, user_input, self._async_meet_board, last_step=False
        )

    async def async_step_bring_found(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say where the board is, and ask for the address that it is to have."""
        search, sighting = self._search, self._sighting
        phrases = await async_phrases(self.hass)
        fields: Fields = board_forms.address_field() if self._takes_address else {}
        fields[probatio.Optional(_ANOTHER)] = BooleanSelector()
        return await self.async_form(
            "bring_found",
            fields,
            user_input,
            self._async_take_found,
            suggested={} if user_input else {CONF_ADDRESS: self._suggest_address()},
            placeholders=self._model_placeholder()
            | {
                "own": str(sighting.own_address or phrases["no_address_yet"]),
                "found": line_label(sighting.spot.endpoint),
                "line": line_label(search.home),
            },
            last_step=False,
        )

    async def async_step_bring_wait(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what the board needs from the user, and look again."""
        goal, phrases = self._arrival.goal, await async_phrases(self.hass)
        return await self.async_form(
            "bring_wait",
            {},
            user_input,
            lambda _: self._async_arrive(),
            placeholders={
                "task": phrases[self._task_phrase()],
                "line": line_label(goal.endpoint),
                CONF_ADDRESS: str(goal.address),
            },
            last_step=False,
        )

    async def async_step_bring_back(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Have the others switched on again."""
        return await self.async_form(
            "bring_back",
            {},
            user_input,
            lambda _: self._async_hand_on(),
            placeholders=_listed(self._switched_off),
            last_step=False,
        )

    @property
    def _own_id(self) -> str | None:
        """The board whose place is to be filled, unless one is being added."""
        return self.context.get("subentry_id")

    @property
    def _takes_address(self) -> bool:
        return self._search.driver_at(1).address_setup is not None

    def _model_placeholder(self) -> dict[str, str]:
        return {CONF_MODEL: MODELS[self._model].label}

    def _task_phrase(self) -> str:
        can_set_line = self._search.driver_at(1).line_setup is not None
        waits_for_address = self._takes_address and not self._arrival.has_address
        return "power_cycle" if can_set_line or waits_for_address else "set_by_hand"

    def _neighbours(self, boards: Mapping[str, InstalledBoard]) -> list[Neighbour]:
        """Return the others, and the board to be replaced if it may be at work."""
        return [
            _as_neighbour(board)
            for board in boards.values()
            if board.config.pending_addresses
            or board.id != self._own_id
            or (board.is_online and not self.is_planned)
        ]

    async def _async_take_sought(self, form: Form) -> SubentryFlowResult:
        self._model = form[CONF_MODEL]
        # Without a free address, a search would lead nowhere.
        board_forms.free_address(MODELS[self._model], self.other_boards())
        return await self.async_step_bring_again()

    async def _async_search(self) -> None:
        search, self._is_cut_short = self._search, True
        known = [self.board_config().spec.address] if self._own_id else []
        spots = search.all_spots() if self._is_thorough else search.likely_spots(known)
        await asyncio.sleep(_SHORTEST_RING)
        with suppress(FieldbusError):
            for done, spot in enumerate(spots):
                if done % max(len(spots) // 100, 1) == 0:
                    self.async_update_progress(done / len(spots))
                found = await search.look_at(spot, tries=1 if self._is_thorough else 2)
                if found and found not in self._passed_over:
                    self._found = found
                    break
            self._is_cut_short = False

    async def _async_require_silence(self, form: Form) -> SubentryFlowResult:
        boards = await self._async_take_bus()
        if not await self._search.is_silent(self._contested):
            raise InvalidCommand("still_answers")
        hearers = self._search.hearers(self._contested.address)
        in_use = {b.id for b in boards.values() if not b.config.is_planned}
        self._switched_off = [n for n in hearers if n.id in in_use - {self._own_id}]
        await self._async_set_aside(each.id for each in hearers)
        return await self.async_step_bring_on()

    async def _async_meet_board(self, form: Form) -> SubentryFlowResult:
        await self._async_take_bus()
        if (sighting := await self._search.examine(self._contested)) is None:
            raise InvalidCommand("not_met")
        self._sighting = sighting
        # The others merely hear a universal address, and it does not answer for them.
        taken = (self._contested.address, sighting.own_address)
        self._put_back(but=[n.id for each in taken for n in self._search.holders(each)])
        return await self.async_step_bring_found()

    def _may_be_itself(self) -> bool:
        """Whether the board that is sought may be the one that is set up."""
        is_at_work = any(each.id == self._own_id for each in self._search.neighbours)
        if not self._own_id or is_at_work:
            return False
        return self.board_config().model is MODELS[self._model]

    def _suggest_address(self) -> int:
        """Return the address that is meant for it, or its own, or any free one."""
        model, own, wishes = MODELS[self._model], self._sighting.own_address, []
        if self._may_be_itself():
            wishes.append(self.board_config().spec.address)
        # The next new board will come with address 1.
        wishes += [own] if own > 1 else []
        return board_forms.free_address(model, self.other_boards(), wishes)

    async def _async_take_found(self, form: Form) -> SubentryFlowResult:
        sighting, model = self._sighting, MODELS[self._model]
        if form.get(_ANOTHER):
            self._passed_over.append(sighting)
            # It stays where it is, so whichever board it hides stays aside.
            self._aside.clear()
            return await self.async_step_bring_search()
        wish = {CONF_ADDRESS: sighting.own_address} | form
        address = board_forms.read_own_address(model, wish, self.other_boards())
        boards = await self._async_take_bus()
        own = boards.get(self._own_id or "")
        if own and not own.is_online and own.config.spec.address == address:
            # Its roles must not act on what may be other hardware.
            await self._async_set_aside([own.id])
        self._arrival = Arrival(self._search, sighting, address)
        await self._arrival.begin()
        # From here on, a second try must not write where the board was found.
        return await self.async_step_bring_wait({})

    async def _async_arrive(self) -> SubentryFlowResult:
        await self._async_take_bus()
        has_arrived = await self._arrival.advance()
        if self._arrival.has_address:
            self._put_back(but=[self._own_id])
        if not has_arrived:
            return await self.async_step_bring_wait()
        return await self.async_step_bring_back(None if self._switched_off else {})

    async def _async_hand_on(self) -> SubentryFlowResult:
        sighting, address = self._sighting, self._arrival.goal.address
        if not self._own_id:
            self._guesses = [Guess(self._model, address, sighting.counts)]
            return await self.async_step_board()
        is_unmoved = sighting.own_address == self.board_config().spec.address == address
        if is_unmoved and self._may_be_itself() and not self.is_planned:
            self._put_back()
            return self.async_abort(
                reason="board_found", description_placeholders=self.board_placeholder()
            )
        return await self.async_replace_with(address, sighting.counts)

    async def _async_take_bus(self) -> Mapping[str, InstalledBoard]:
        """Return the running boards, unless what the search has seen is out of date."""
        coordinator, search = await self.async_stop_any_scan(), self._search
        known = {each.id: each.addresses for each in search.neighbours}
        others = self._neighbours(coordinator.boards)
        is_back = any(
            board.id in self._aside and not board.config.is_set_aside
            for board in coordinator.boards.values()
        )
        if (
            is_back
            or coordinator.bus is not search.bus
            or any(
                known.get(each.id) != each.addresses
                for each in others
                if each.id != self._own_id
                and each.model.protocol == search.model.protocol
            )
        ):
            raise AbortFlow("bus_changed")
        return coordinator.boards

    async def _async_set_aside(self, board_ids: Iterable[str]) -> None:
        """Have whatever answers for these boards be neither believed nor written to."""
        for board_id in board_ids:
            async_store_flag(self.hass, self.entry, board_id, SET_ASIDE, True)
            self._aside.add(board_id)
        await self.async_coordinator()

    def _put_back(self, but: Iterable[str | None] = ()) -> None:
        for board_id in self._aside.difference(but):
            async_store_flag(self.hass, self.entry, board_id, SET_ASIDE, False)
            self._aside.remove(board_id)


def _listed(boards: Iterable[Neighbour]) -> dict[str, str]:
    return {"boards": "".join(f"\n- {plain(each.name)}" for each in boards)}


def _as_neighbour(board: InstalledBoard) -> Neighbour:
    config = board.config
    addresses = {config.spec.address, *config.pending_addresses}
    if config.is_at_universal_address and (
        own := board.driver.learned.get(OWN_ADDRESS)
    ):
        addresses.add(own)
    return Neighbour(
        board.id,
        board.name,
        config.model,
        config.build_driver(),
        addresses,
        is_in_doubt=config.is_set_aside or bool(board.lookalikes),
    )
