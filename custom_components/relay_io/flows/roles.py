"""The steps that give channels a name and a role."""

from collections.abc import Callable
from functools import partial

from homeassistant.config_entries import SubentryFlowResult
from homeassistant.const import CONF_NAME
from homeassistant.helpers.selector import BooleanSelector
import probatio

from ..config import read_all_boards, read_boards
from ..coordinator import async_wait_for_edits
from ..entity import platforms_for
from ..fieldbus import (
    CHANNELS,
    ROLE,
    ROLE_CONFIGS,
    InvalidSetting,
    Kind,
    RoleConfig,
    RoleTable,
    Stored,
    UnusedConfig,
    roles_for,
)
from ..language import async_phrases
from ..role_edit import Losses, RoleEdit, entities_of, match_ids_to_names
from ..usage import may_follow_name
from . import role_forms
from .base import Form, Step
from .channel_labels import Labels
from .cover_timing import CONF_TIME_RUNS, CoverTimingSteps
from .fields import labelled
from .reference_fields import ReferenceFields
from .role_draft import RoleDraft

CONF_RENAME = "rename_entities"

type Changes = dict[str, Stored | None]


class RoleSteps(CoverTimingSteps):
    """Channels first, then their role, then its form, then what would be lost."""

    _draft: RoleDraft
    # Works out the changes from the roles as they are stored by then.
    _changes: Callable[[RoleTable], Changes]

    def __init__(self) -> None:
        super().__init__()
        self._renames = self._goes_on_to_timing = False
        self._shown_losses: Losses | None = None
        # The unsafe settings that an error has offered to reset.
        self._offered: object = None

    def __getattr__(self, name: str) -> Step:
        """Give each declared role a step of its name."""
        role = ROLE_CONFIGS.get(name.removeprefix("async_step_"))
        if role is None or not name.startswith("async_step_"):
            raise AttributeError(name)
        return partial(self._async_role_form, role)

    async def async_step_channels(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask which channels."""
        self._phrases = await async_phrases(self.hass)
        table, labels = self._table(), self._labels()
        options = {key: labels.label(key) for key in (*table.channels(), *table.stored)}
        return await self.async_form(
            "channels",
            # Without a default, the frontend ticks the first channel.
            {probatio.Required(CHANNELS, default=[]): labelled(options, multiple=True)},
            user_input,
            self._async_take_channels,
            placeholders=self.board_placeholder(),
            last_step=False,
        )

    async def async_step_role(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Ask which role."""
        return self.async_show_menu(
            step_id="role",
            menu_options=self._role_options(),
            description_placeholders={CHANNELS: self._labels().names(self._keys)},
        )

    async def async_step_unused(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Remove the channels' entities."""
        self._changes = lambda _: {key: {ROLE: UnusedConfig.role} for key in self._keys}
        return await self.async_step_confirm_loss({})

    async def async_step_no_role(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Make the channels plain again."""
        self._changes = lambda _: dict.fromkeys(self._keys)
        return await self.async_step_confirm_loss({})

    async def async_step_confirm_loss(
        self, user_input: Form | None = None
    ) -> SubentryFlowResult:
        """Say what the change takes away, and then make it."""
        shown = self._shown_losses
        return await self.async_form(
            "confirm_loss",
            {},
            user_input,
            lambda _: self._async_edit(),
            placeholders={"losses": self._labels().losses(shown) if shown else ""},
        )

    async def _async_take_channels(self, form: Form) -> SubentryFlowResult:
        table = self._table()
        points = table.channels()
        keys = [key for key in {**points, **table.stored} if key in form[CHANNELS]]
        if gone := set(form[CHANNELS]) - set(keys):
            number = min(gone).rpartition("_")[2]
            raise InvalidSetting(CHANNELS, "channel_gone", channel=number)
        if len({points[key].kind if key in points else None for key in keys}) != 1:
            raise InvalidSetting(CHANNELS, "channels_mixed")
        if len(keys) > 1:
            for fault in table.edited(dict.fromkeys(keys))[1].values():
                raise fault
        # The channel under which a role is stored leads its others.
        self._keys = sorted(keys, key=table.is_secondary)
        return await self.async_step_role()

    def _role_options(self) -> list[str]:
        table, first = self._table(), self._keys[0]
        points = table.channels()
        if first not in points:
            return ["no_role"]
        if table.is_secondary(first) and (role := table.role_of(table.owners[first])):
            # It can only change places with the channel that leads.
            return [role.role]
        kinds = [point.kind for key, point in points.items() if key != first]
        roles = [
            role.role
            for role in roles_for(points[first].kind)
            if not (further := list(role.channel_settings().values()))
            or (
                len(self._keys) <= 1 + further.count(points[first].kind)
                and all(kinds.count(kind) >= further.count(kind) for kind in further)
            )
        ]
        timing = (
            ["time_cover"] if self._is_cover(first) and len(self._keys) == 1 else []
        )
        return [*timing, *roles, "no_role"]

    async def _async_role_form(
        self, role: type[RoleConfig], user_input: Form | None = None
    ) -> SubentryFlowResult:
        board = await self.async_board()
        if user_input is None:
            self._draft = RoleDraft(role, self._keys, self._table())
        draft, context, labels = self._draft, self._context(), self._labels()
        shown = role_forms.as_form(role, draft.shown, context)
        notes = []
        if point := board.driver.points.get(self._keys[0]):
            notes.append(labels.note(role, board, point))
        if draft.differing - {CONF_NAME}:
            notes.append(self._phrases["fields_differ"])
        entries = list(entities_of(self.hass, board.id, draft.keys))
        platforms = platforms_for(role)
        replaced = [e.entity_id for e in entries if e.domain not in platforms]
        entities = ", ".join(f"`{entity_id}`" for entity_id in replaced)
        shown[CONF_RENAME] = all(
            may_follow_name(self.hass, entry)
            for entry in entries
            if entry.domain in platforms
        )
        return await self.async_form(
            role.role,
            {
                **role_forms.fields_of(role, context, optional=draft.differing),
                **self._timing_field(role),
                probatio.Optional(CONF_RENAME): BooleanSelector(),
            },
            user_input,
            partial(self._async_take_role, role, context, shown[CONF_RENAME]),
            suggested=shown,
            placeholders={
                CHANNELS: labels.names(draft.keys),
                "note": "\n\n".join(filter(None, notes)),
                "replaced": self._phrases["replaces"].format(entities=entities)
                if replaced
                else "",
            },
        )

    async def _async_take_role(
        self,
        role: type[RoleConfig],
        context: role_forms.Context,
        was_preselected: bool,
        form: Form,
    ) -> SubentryFlowResult:
        values = role_forms.read_form(role, form, context)
        self._changes = partial(self._draft.changes, values)
        self._goes_on_to_timing = form.get(CONF_TIME_RUNS, False)
        is_named_anew = values.get(CONF_NAME) != self._draft.shown.get(CONF_NAME)
        self._renames = form.get(CONF_RENAME, False) and (
            is_named_anew or not was_preselected
        )
        return await self._async_edit(replaces_plain_channels=True)

    async def _async_edit(
        self, *, replaces_plain_channels: bool = False
    ) -> SubentryFlowResult:
        """Make the change, unless it takes away something that has not been shown."""
        edit = await self._async_build_edit()
        await edit.async_check_boards()
        if edit.unsafe and edit.unsafe == self._offered:
            edit = await self._async_build_edit()
            await edit.async_check_boards(may_reset=True)
        self._offered = edit.unsafe
        edit.raise_first_fault()
        losses = edit.losses()
        # The role's form has named those entities, and nothing else depends on them.
        is_harmless = not (
            losses.roles or losses.relays_on or losses.driving_inputs
        ) and not (
            any(losses.entities.values())
            if replaces_plain_channels
            else losses.entities
        )
        if not is_harmless and not losses.is_within(self._shown_losses):
            self._shown_losses = losses
            return await self.async_step_confirm_loss()
        await edit.async_prepare_boards()
        edit.raise_first_fault()
        # Another dialog may have changed other roles while we talked to the board.
        (await self._async_build_edit()).store()
        await async_wait_for_edits(self.entry)
        if self._renames:
            match_ids_to_names(self.hass, self.subentry.subentry_id, self._draft.keys)
        if self._goes_on_to_timing:
            return await self.async_step_time_cover()
        return self.async_abort(reason="reconfigure_successful")

    async def _async_build_edit(self) -> RoleEdit:
        board = await self.async_board()
        changes = self._changes(board.config.roles).items()
        edit = RoleEdit(self.hass, self.entry, {(board.id, k): v for k, v in changes})
        edit.raise_first_fault()
        return edit

    def _table(self) -> RoleTable:
        return self.board_config().roles

    def _labels(self) -> Labels:
        return Labels(self._phrases, self._table())

    def _context(self) -> role_forms.Context:
        labels = self._labels()
        channels: dict[Kind, dict[str, str]] = {kind: {} for kind in Kind}
        for key, point in self._table().channels().items():
            channels[point.kind][str(point.channel)] = labels.label(key)
        on_this_bus = read_boards(self.entry).configs
        groups = {
            group for config in on_this_bus.values() for group in config.roles.groups()
        }
        fields = ReferenceFields(
            self._phrases,
            read_all_boards(self.hass),
            list(on_this_bus),
            self.subentry.subentry_id,
            self._draft.keys,
        )
        own = self._keys[0].rpartition("_")[2]
        return role_forms.Context(channels, own, fields, groups)
