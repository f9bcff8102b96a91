"""What a role's form shows for some channels, and what its answers change.

Several channels share one form. A field in which they differ is shown empty, and only
the fields that the user has changed are applied, so each keeps the rest of its own.
"""

from collections.abc import Sequence

from homeassistant.const import CONF_NAME

from ..fieldbus import ROLE, RoleConfig, RoleTable, Stored, settings
from .role_forms import fit_unit


class RoleDraft:
    """One role for the channels that were picked."""

    def __init__(
        self, role: type[RoleConfig], picked: Sequence[str], table: RoleTable
    ) -> None:
        self._role = role
        self._picked = picked
        # A role with further channels is stored once, under the first.
        self.keys = picked[:1] if role.channel_settings() or _lists(role) else picked
        each = [self._values(key, table) for key in self.keys]
        self.differing = {
            name
            for name in role.settings()
            if any(values.get(name) != each[0].get(name) for values in each)
        }
        if len(self.keys) > 1:
            self.differing.add(CONF_NAME)
        self._before = {k: v for k, v in each[0].items() if k not in self.differing}
        self.shown = self._before | self._suggest_channels(table)

    def changes(self, form: Stored, table: RoleTable) -> dict[str, Stored | None]:
        """Return what is to be stored under each channel that the form changes."""
        role = self._role
        changed = {
            name: form.get(name)
            for name in role.settings()
            if form.get(name) != self._before.get(name)
        }
        changes: dict[str, Stored | None] = {}
        for key in self.keys:
            values = self._values(key, table) | changed
            if len(self.keys) > 1 and (stem := changed.get(CONF_NAME)):
                values[CONF_NAME] = f"{stem} {key.rpartition('_')[2]}"
            values = {
                name: value
                for name, value in values.items()
                if value is not None
                and not (
                    (each := role.settings()[name]).sparse and value == each.default
                )
            }
            for other in role.claims(values, key):
                if other in self._picked and other in table.stored:
                    changes[other] = None
            owner = table.owners.get(key, key)
            if len(self._picked) == 1 and table.role_of(owner) is role:
                # The role moves here, if it was stored under another of its channels.
                changes[owner] = None
            changes[key] = {ROLE: role.role, **role.from_form(fit_unit(role, values))}
        return changes

    def _values(self, key: str, table: RoleTable) -> Stored:
        """Return a channel's values in this role. Another leaves what both have."""
        role, owner = self._role, table.owners.get(key, key)
        if table.role_of(owner) is not role:
            values = role.values_for_editing(None)
            if own_name := table.name_of(key):
                values[CONF_NAME] = own_name
            if (before := table.configs.get(key)) is not None:
                values |= {
                    name: getattr(before, name)
                    for name, declared in before.settings().items()
                    if role.settings().get(name) == declared and getattr(before, name)
                }
            return values
        values = role.values_for_editing(table.values_of(owner))
        for name, kind in role.channel_settings().items():
            if kind.key(values.get(name)) == key:
                values[name] = int(owner.rpartition("_")[2])
        return values

    def _suggest_channels(self, table: RoleTable) -> Stored:
        """Return the further channels: those picked, those stored, or the next ones."""
        points = table.channels()
        suggested: Stored = {}
        picked = [points[key] for key in self._picked if key in points]
        last = picked[0].channel or 0 if picked else 0
        further = picked[1:]
        for name, kind in self._role.channel_settings().items():
            if further and further[0].kind is kind:
                suggested[name] = further.pop(0).channel
            elif name not in self._before and kind.key(last := last + 1) in points:
                suggested[name] = last
        for name in _lists(self._role):
            if further or name not in self._before:
                suggested[name] = [point.channel for point in picked]
        return suggested


def _lists(role: type[RoleConfig]) -> list[str]:
    """Return a role's settings that are lists of its own channels."""
    declared = role.settings().items()
    return [name for name, each in declared if isinstance(each.type, settings.Channels)]
