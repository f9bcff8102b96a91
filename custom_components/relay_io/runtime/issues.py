"""Keeps a bus's repair issues in Home Assistant's registry."""

from collections.abc import Collection, Mapping, Sequence
import logging
from typing import NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN, FIRST_STEP
from ..fieldbus import Alert, Conflict, InstalledBoard, Kind, LinkError, plain

_LOGGER = logging.getLogger(__name__)

# Seconds: longer than a gateway's reboot or a quick power cycle.
LINK_GONE_AFTER = 45.0
# An issue's button opens its board's dialog at a step, or does one of these.
CHANGE_MODEL = "change_model"
RESET = "reset"
TRUST = "trust"
PUT_BACK = "put_back"
_DISMISS = "dismiss"


class _Traits(NamedTuple):
    is_error: bool = False
    button: str | None = None


# By translation key. Any other is a warning, and has no button.
_TRAITS = {
    "board_silent": _Traits(button="bring"),
    "slow_line": _Traits(button="line"),
    "unsafe_setting": _Traits(is_error=True, button=RESET),
    "other_board_found": _Traits(button=CHANGE_MODEL),
    "unknown_device_found": _Traits(button=CHANGE_MODEL),
    "which_board": _Traits(button=TRUST),
    "board_set_aside": _Traits(button=PUT_BACK),
    "off_unconfirmed": _Traits(is_error=True),
    "lock_gone": _Traits(is_error=True),
    "lock_defied": _Traits(is_error=True),
    "board_damaged": _Traits(is_error=True),
    "role_damaged": _Traits(is_error=True),
    # No read shows that these are over.
    "relays_on_together": _Traits(is_error=True, button=_DISMISS),
    "relays_on_when_grouped": _Traits(is_error=True, button=_DISMISS),
    "restore_failed": _Traits(is_error=True, button=_DISMISS),
    "off_abandoned": _Traits(is_error=True, button=_DISMISS),
}
_ABANDONED = "abandoned_"
_CONFLICT = "conflict_"
# The start of each alert's name, and its translation key.
ALERTS = {
    Alert.OFF_UNCONFIRMED: ("off_", "off_unconfirmed"),
    Alert.OFF_ABANDONED: (_ABANDONED, "off_abandoned"),
    Alert.RESTORE_FAILED: ("restore_", "restore_failed"),
    Alert.UNSAFE_SETTING: ("setting_", "unsafe_setting"),
    Alert.NOT_LINKED: ("linkage_", "not_linked"),
}

# The relays that an issue is about. They are kept with it, so that its text can follow
# a change of their names.
type Subjects = Sequence[tuple[InstalledBoard, int]]


class Issues:
    """The repair issues of one bus, each under a name that is its own on that bus."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._prefix = f"{entry.entry_id}_"

    @property
    def active(self) -> dict[str, ir.IssueEntry]:
        """Those that are shown, by name."""
        return {
            issue_id.removeprefix(self._prefix): issue
            for (domain, issue_id), issue in ir.async_get(self._hass).issues.items()
            if domain == DOMAIN and issue_id.startswith(self._prefix) and issue.active
        }

    @callback
    def async_set(
        self,
        name: str,
        translation_key: str | None,
        subjects: Subjects = (),
        /,
        **placeholders: str,
    ) -> None:
        """Raise an issue or change it. With no key, clear it."""
        if translation_key is None:
            self.async_clear(name)
            return
        is_error, button = _TRAITS.get(translation_key, _Traits())
        if subjects:
            is_conflict = name.startswith(_CONFLICT)
            placeholders |= (_name_group if is_conflict else _name_relays)(subjects)
        places = " ".join(f"{board.id}:{relay}" for board, relay in subjects)
        data: dict[str, str | int | float | None] = {"relays": places}
        if button != _DISMISS:
            placeholders["bus"] = plain(self._entry.title)
        if button not in (None, _DISMISS):
            data[FIRST_STEP], data["subentry_id"] = button, subjects[0][0].id
            data["entry_id"] = self._entry.entry_id
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._prefix + name,
            data=data,
            is_fixable=button is not None,
            is_persistent=button == _DISMISS,
            severity=ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING,
            translation_key=translation_key,
            translation_placeholders=placeholders,
        )

    @callback
    def async_clear(self, name: str) -> None:
        """Take an issue back."""
        ir.async_delete_issue(self._hass, DOMAIN, self._prefix + name)

    @callback
    def async_clear_all(self, *, for_good: bool = False) -> None:
        """Clear what only a running bus can vouch for, or all that goes with it."""
        for name, issue in self.active.items():
            # A relay that we have left on stays so without the bus.
            if not issue.is_persistent or (
                for_good and not name.startswith(_ABANDONED)
            ):
                self.async_clear(name)

    @callback
    def async_follow_edit(self, boards: Mapping[str, InstalledBoard]) -> None:
        """Give the issues the new names, and drop those of boards that are gone."""
        for name, issue in self.active.items():
            places = _places(issue)
            subjects = [(boards[key], relay) for key, relay in places if key in boards]
            if len(subjects) == len(places):
                details = issue.translation_placeholders or {}
                self.async_set(name, issue.translation_key, subjects, **details)
            elif not name.startswith(_ABANDONED):
                self.async_clear(name)

    @callback
    def async_link_gone(self, error: LinkError, *, remote: bool) -> None:
        """Say that the port or the gateway cannot be opened."""
        key = "gateway_gone" if remote else "port_gone"
        self.async_set("link", key, link=plain(error.placeholders["link"]))

    @callback
    def async_link_back(self) -> None:
        """Take that back."""
        self.async_clear("link")

    @callback
    def async_conflict(self, group: str, conflict: Conflict) -> None:
        """Say that interlocked relays were on together. Only the user clears it."""
        key = "relays_on_when_grouped" if conflict.at_joining else "relays_on_together"
        relays = [(b, n) for b, n in conflict.relays if isinstance(b, InstalledBoard)]
        self.async_set(_CONFLICT + group, key, relays)

    @callback
    def async_alert(
        self, board: InstalledBoard, alert: Alert, relays: Collection[int]
    ) -> None:
        """Say what is wrong with these relays of a board. With none, it is over."""
        prefix, key = ALERTS[alert]
        name = prefix + board.id
        if alert is Alert.OFF_UNCONFIRMED and relays:
            _log_unconfirmed(board, relays, self.active.get(name))
        subjects = [(board, relay) for relay in sorted(relays)]
        self.async_set(name, key if relays else None, subjects)


def _log_unconfirmed(
    board: InstalledBoard, relays: Collection[int], issue: ir.IssueEntry | None
) -> None:
    """Log those that the repair does not name yet."""
    named = {relay for _, relay in _places(issue)} if issue else set()
    for relay in sorted(set(relays) - named):
        _LOGGER.warning(
            "Relay %d of %s is not confirmed off. Still trying", relay, board.name
        )


def _places(issue: ir.IssueEntry) -> list[tuple[str, int]]:
    """Return an issue's subjects, each as a board's id and a relay."""
    places = str((issue.data or {}).get("relays", "")).split()
    return [(key, int(relay)) for key, _, relay in (p.rpartition(":") for p in places)]


def _name_relays(subjects: Subjects) -> dict[str, str]:
    """Name one board, and its relays. Relay 0 stands for the board alone."""
    board, labels = subjects[0][0], []
    for _, relay in subjects:
        name = board.config.roles.name_of(Kind.RELAY.key(relay))
        labels.append(f"{relay} ({plain(name)})" if name else str(relay))
    relays = {"relays": ", ".join(labels)} if subjects[0][1] else {}
    return {"board": plain(board.name), **relays}


def _name_group(subjects: Subjects) -> dict[str, str]:
    """Name a cover or an interlock group, and these relays of it."""
    numbers: dict[InstalledBoard, list[str]] = {}
    for board, relay in subjects:
        numbers.setdefault(board, []).append(str(relay))
    board, relay = subjects[0]
    table, key = board.config.roles, Kind.RELAY.key(relay)
    name = table.values_of(key).get("interlock") or table.name_of(key) or board.name
    relays = (f"{plain(b.name)} ({', '.join(these)})" for b, these in numbers.items())
    return {"name": plain(str(name)), "relays": ", ".join(relays)}
