"""Raises repair issues for what lasts, and clears them when it is over."""

from collections.abc import Collection, Mapping
import logging
import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from ..const import DOMAIN, FIRST_STEP, rows_path
from ..fieldbus import (
    CHANNELS,
    SHORTEST_PRESS,
    Alert,
    Bus,
    Conflict,
    FieldbusError,
    InstalledBoard,
    InvalidSetting,
    Kind,
    LinkError,
    Place,
    plain,
)

_LOGGER = logging.getLogger(__name__)

# Seconds: longer than a gateway's reboot or a quick power cycle.
LINK_GONE_AFTER = 45.0
BOARD_SILENT_AFTER = 60.0
# The line is judged over this many exchanges, with a gap between raising and clearing.
_NOISE_SAMPLE = 200
_NOISY_SHARE = 0.05
_CLEAN_SHARE = 0.01
# A gateway that takes longer over an absent board makes the others lose presses.
_SLOW_GATEWAY = 1.0
_ABANDONED = "abandoned_"
_SHOWN_CHARACTERS = 40
# No read shows that these are over.
_UNTIL_DISMISSED = (
    "relays_on_together",
    "relays_on_when_grouped",
    "restore_failed",
    "off_abandoned",
)
# Its button resets the board's settings.
RESET = "reset"
# The step of its board's dialog to which an issue leads, or what else its button does.
_DIALOGS = {"board_silent": "replace", "slow_line": "line", "unsafe_setting": RESET}
_ERRORS = ("off_unconfirmed", "unsafe_setting", "board_damaged", "role_damaged")

# The relays that an issue is about. They are kept with it, so that its text can follow
# a change of their names.
type Subjects = list[tuple[InstalledBoard, int]]


class Issues:
    """The repair issues of one bus."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._judged_exchanges = self._judged_corrupt = 0
        self._is_slow = False

    @callback
    def async_review(self, bus: Bus, boards: Collection[InstalledBoard]) -> None:
        """Bring the issues in line with how the bus is doing."""
        now = self._hass.loop.time()
        lost_at = bus.keeper.lost_at
        if bus.link_error and lost_at is not None and now - lost_at >= LINK_GONE_AFTER:
            self.async_link_gone(bus.link_error, remote=bus.is_remote)
        elif bus.keeper.outages.are_habitual(now):
            self._raise("link", "link_comes_and_goes")
        elif bus.link_error is None:
            self.async_link_back()
        silent = [board for board in boards if self._review_board(board, bus, now)]
        self._review_gateway(bus, holds_up_others=0 < len(silent) < len(boards))
        self._review_speed(boards)
        exchanges = bus.counts.exchanges - self._judged_exchanges
        if exchanges >= _NOISE_SAMPLE:
            share = (bus.counts.corrupt_replies - self._judged_corrupt) / exchanges
            self._judged_exchanges = bus.counts.exchanges
            self._judged_corrupt = bus.counts.corrupt_replies
            if share >= _NOISY_SHARE:
                self._raise("noise", "noisy_line", percent=f"{_NOISY_SHARE * 100:g}")
            elif share <= _CLEAN_SHARE:
                self._clear("noise")

    @callback
    def async_link_gone(self, error: LinkError, *, remote: bool) -> None:
        """Say that the port or the gateway cannot be opened."""
        key = "gateway_gone" if remote else "port_gone"
        self._raise("link", key, link=plain(error.placeholders["link"]))

    @callback
    def async_link_back(self) -> None:
        """Take that back."""
        self._clear("link")

    @callback
    def async_share_port(self, error: FieldbusError | None) -> None:
        """Say why a port for guests cannot be opened, or take that back."""
        if error is None:
            self._clear("share_port")
        else:
            self._raise("share_port", error.key, **error.placeholders)

    @callback
    def async_conflict(self, key: str, conflict: Conflict) -> None:
        """Say that interlocked relays were on together. Only the user clears it."""
        relays = [
            (board, relay)
            for board, relay in conflict.relays
            if isinstance(board, InstalledBoard)
        ]
        self._raise(
            f"conflict_{key}",
            "relays_on_when_grouped" if conflict.at_joining else "relays_on_together",
            relays,
        )

    @callback
    def async_alert(
        self, board: InstalledBoard, alert: Alert, relays: Collection[int]
    ) -> None:
        """Say what is wrong with these relays of a board."""
        subjects = [(board, relay) for relay in sorted(relays)]
        if alert is Alert.RESTORE_FAILED:
            self._raise(f"restore_{board.id}", "restore_failed", subjects)
        elif alert is Alert.OFF_ABANDONED:
            self._raise(f"{_ABANDONED}{board.id}", "off_abandoned", subjects)
        elif alert is Alert.UNSAFE_SETTING and relays:
            self._raise(f"setting_{board.id}", "unsafe_setting", subjects)
        elif alert is Alert.UNSAFE_SETTING:
            self._clear(f"setting_{board.id}")
        elif relays:
            self._log_unconfirmed(board, relays)
            self._raise(f"off_{board.id}", "off_unconfirmed", subjects)
        else:
            self._clear(f"off_{board.id}")

    @callback
    def async_follow_edit(
        self,
        boards: Mapping[str, InstalledBoard],
        damaged: Mapping[str, InvalidSetting],
    ) -> None:
        """Report damaged data, drop the issues of boards that are gone, and rename."""
        damage = self._describe_damage(boards, damaged)
        for name, issue in self._issues().items():
            places = _places(issue)
            subjects = [(boards[key], relay) for key, relay in places if key in boards]
            if name.startswith("damaged_"):
                if name not in damage:
                    self._clear(name)
            elif len(subjects) == len(places):
                details = issue.translation_placeholders or {}
                self._raise(name, issue.translation_key or "", subjects, **details)
            elif not name.startswith(_ABANDONED):
                self._clear(name)
        for name, (is_whole, details) in damage.items():
            self._raise(
                name, "board_damaged" if is_whole else "role_damaged", **details
            )

    @callback
    def async_broken_references(
        self, boards: Collection[InstalledBoard], users: Collection[Place]
    ) -> None:
        """Say which roles name a channel that is gone, or can no longer serve them."""
        for board in boards:
            table, name = board.config.roles, f"target_{board.id}"
            roles = [
                plain(f"{key} ({label})" if (label := table.name_of(key)) else key)
                for key in table.configs
                if (board.id, key) in users
            ]
            if roles:
                details = {"roles": ", ".join(roles), "rows": rows_path(board.id)}
                self._raise(name, "target_gone", [(board, 0)], **details)
            else:
                self._clear(name)

    @callback
    def async_clear_all(self, *, for_good: bool = False) -> None:
        """Clear what only a running bus can vouch for, or all that goes with it."""
        for name, issue in self._issues().items():
            # A relay that we have left on stays so without the bus.
            if not issue.is_persistent or (
                for_good and not name.startswith(_ABANDONED)
            ):
                self._clear(name)

    def _review_board(self, board: InstalledBoard, bus: Bus, now: float) -> bool:
        """Return whether a board has a repair for being away."""
        name, since = f"silent_{board.id}", board.health.offline_since
        has_clash = board.health.has_clash
        is_gone = since is not None and (has_clash or now - since >= BOARD_SILENT_AFTER)
        if is_gone and bus.link_error is None:
            self._raise(
                name,
                "address_clash" if has_clash else "board_silent",
                [(board, 0)],
                address=str(board.config.spec.address),
            )
            return True
        if board.outages.are_habitual(now) and not bus.keeper.outages.are_habitual(now):
            self._raise(name, "board_comes_and_goes", [(board, 0)])
        else:
            self._clear(name)
        return False

    def _review_speed(self, boards: Collection[InstalledBoard]) -> None:
        presses = {board: board.shortest_sure_press() or 0.0 for board in boards}
        slowest = max(presses, key=presses.__getitem__, default=None)
        was_slow, self._is_slow = self._is_slow, False
        if slowest is not None and presses[slowest] > SHORTEST_PRESS:
            # One review may have met a busy moment of the host.
            self._is_slow = True
            if was_slow and "slow_line" not in self._issues():
                milliseconds = str(math.ceil(presses[slowest] * 100) * 10)
                subjects = [(slowest, 0)]
                self._raise(
                    "slow_line", "slow_line", subjects, milliseconds=milliseconds
                )
        elif not was_slow:
            self._clear("slow_line")

    def _review_gateway(self, bus: Bus, *, holds_up_others: bool) -> None:
        quirks = bus.quirks
        if holds_up_others and (seconds := quirks.gateway.timeout) >= _SLOW_GATEWAY:
            self._raise("slow_gateway", "slow_gateway", seconds=f"{seconds:.1f}")
        else:
            self._clear("slow_gateway")
        if quirks.copies.judge():
            self._raise("storage_mode", "storage_mode")
        else:
            self._clear("storage_mode")

    def _describe_damage(
        self,
        boards: Mapping[str, InstalledBoard],
        damaged: Mapping[str, InvalidSetting],
    ) -> dict[str, tuple[bool, dict[str, str]]]:
        """Return, by issue, whether a whole board is out, and the text's details."""
        found = {}
        for board_id, subentry in self._entry.subentries.items():
            table = boards[board_id].config.roles if board_id in boards else None
            if error := damaged.get(board_id):
                faults = [_fault(error.setting, subentry.data)]
            elif table is not None and not table.is_readable:
                faults = [_fault(CHANNELS, subentry.data)]
            elif table is not None and table.damaged:
                faults = [
                    f"{plain(key)} ({_fault(error.setting, table.values_of(key))})"
                    for key, error in table.damaged.items()
                ]
            else:
                continue
            details = {"board": plain(subentry.title), "faults": ", ".join(faults)}
            if board_id not in damaged:
                details["rows"] = rows_path(board_id)
            found[f"damaged_{board_id}"] = (board_id in damaged, details)
        return found

    def _log_unconfirmed(self, board: InstalledBoard, relays: Collection[int]) -> None:
        """Log those that the repair does not name yet."""
        issue = self._issues().get(f"off_{board.id}")
        named = {relay for _, relay in _places(issue)} if issue else set()
        for relay in sorted(set(relays) - named):
            _LOGGER.warning(
                "Relay %d of %s is not confirmed off. Still trying", relay, board.name
            )

    def _issues(self) -> dict[str, ir.IssueEntry]:
        prefix = self._id("")
        return {
            issue_id.removeprefix(prefix): issue
            for (domain, issue_id), issue in ir.async_get(self._hass).issues.items()
            if domain == DOMAIN and issue_id.startswith(prefix) and issue.active
        }

    def _id(self, name: str) -> str:
        return f"{self._entry.entry_id}_{name}"

    def _raise(
        self,
        name: str,
        translation_key: str,
        subjects: Subjects | None = None,
        /,
        **placeholders: str,
    ) -> None:
        is_until_dismissed = translation_key in _UNTIL_DISMISSED
        if not is_until_dismissed:
            placeholders["bus"] = plain(self._entry.title)
        if subjects:
            is_conflict = name.startswith("conflict_")
            placeholders |= (_name_group if is_conflict else _name_relays)(subjects)
        is_error = is_until_dismissed or translation_key in _ERRORS
        places = " ".join(f"{board.id}:{relay}" for board, relay in subjects or ())
        data: dict[str, str | int | float | None] = {"relays": places}
        if subjects and (step := _DIALOGS.get(translation_key)):
            data[FIRST_STEP], data["subentry_id"] = step, subjects[0][0].id
            data["entry_id"] = self._entry.entry_id
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id(name),
            data=data,
            is_fixable=is_until_dismissed or FIRST_STEP in data,
            is_persistent=is_until_dismissed,
            severity=ir.IssueSeverity.ERROR if is_error else ir.IssueSeverity.WARNING,
            translation_key=translation_key,
            translation_placeholders=placeholders,
        )

    def _clear(self, name: str) -> None:
        ir.async_delete_issue(self._hass, DOMAIN, self._id(name))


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


def _fault(setting: str, stored: Mapping[str, object]) -> str:
    return plain(
        f"{setting}: {stored.get(setting)!r}"[: len(setting) + _SHOWN_CHARACTERS]
    )
