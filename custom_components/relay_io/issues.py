"""Raises repair issues for what lasts, and clears them when it is over."""

from collections.abc import Collection
import logging

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .fieldbus.errors import LinkError
from .fieldbus.outputs import Alert, Member
from .runtime import BoardRuntime, BusRuntime
from .text import plain

_LOGGER = logging.getLogger(__name__)

# Seconds: longer than a gateway's reboot or a quick power cycle.
LINK_GONE_AFTER = 45.0
BOARD_SILENT_AFTER = 60.0
# The line is judged over this many exchanges, with a gap between raising and clearing.
_NOISE_SAMPLE = 200
_NOISY_SHARE = 0.05
_CLEAN_SHARE = 0.01
_ABANDONED = "abandoned_"


class Issues:
    """The repair issues of one bus."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass = hass
        self._entry = entry
        self._judged_exchanges = self._judged_corrupt = 0

    @callback
    def async_review(self, runtime: BusRuntime) -> None:
        """Bring the issues in line with how the bus is doing."""
        bus, now = runtime.bus, self._hass.loop.time()
        if bus.link_error is None or bus.link_lost_at is None:
            self.async_link_back()
        elif now - bus.link_lost_at >= LINK_GONE_AFTER:
            self.async_link_gone(bus.link_error, remote=bus.link.endpoint.remote)
        for board in runtime.boards.values():
            since = board.board.health.offline_since
            if since is None or bus.link_error is not None:
                self._clear(f"silent_{board.id}")
            elif now - since >= BOARD_SILENT_AFTER:
                address = str(board.driver.spec.address)
                self._raise(
                    f"silent_{board.id}",
                    "board_silent",
                    board=plain(board.name),
                    address=address,
                )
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
    def async_conflict(self, key: str, name: str, members: list[Member]) -> None:
        """Say that interlocked relays were on together. Only the user clears it."""
        boards: dict[str, list[str]] = {}
        for member in members:
            boards.setdefault(member.board, []).append(str(member.relay))
        relays = ", ".join(
            f"{plain(board)} ({', '.join(numbers)})"
            for board, numbers in boards.items()
        )
        self._raise_until_dismissed(
            f"conflict_{key}", "relays_on_together", name=plain(name), relays=relays
        )

    @callback
    def async_alert(
        self, board: BoardRuntime, alert: Alert, relays: Collection[int]
    ) -> None:
        """Say what is wrong with these relays of a board."""
        names = (_relay_label(board, relay) for relay in sorted(relays))
        details = {"board": plain(board.name), "relays": ", ".join(names)}
        if alert is Alert.RESTORE_FAILED:
            self._raise_until_dismissed(
                f"restore_{board.id}", "restore_failed", **details
            )
        elif alert is Alert.OFF_ABANDONED:
            self._raise_until_dismissed(
                f"{_ABANDONED}{board.id}", "off_abandoned", **details
            )
        elif relays:
            self._log_unconfirmed(board, relays)
            self._raise(
                f"off_{board.id}", "off_unconfirmed", ir.IssueSeverity.ERROR, **details
            )
        else:
            self._clear(f"off_{board.id}")

    @callback
    def async_clear_all(self, *, for_good: bool = False) -> None:
        """Clear what only a running bus can vouch for, or all that goes with it."""
        for (domain, issue_id), issue in list(ir.async_get(self._hass).issues.items()):
            if domain != DOMAIN or not issue_id.startswith(self._id("")):
                continue
            # A relay that we have left on stays so without the bus.
            outlives_bus = issue_id.startswith(self._id(_ABANDONED))
            if not issue.is_persistent or (for_good and not outlives_bus):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _log_unconfirmed(self, board: BoardRuntime, relays: Collection[int]) -> None:
        """Log those that the repair does not name yet."""
        registry = ir.async_get(self._hass)
        issue = registry.async_get_issue(DOMAIN, self._id(f"off_{board.id}"))
        named = ((issue and issue.translation_placeholders) or {}).get("relays", "")
        for relay in sorted(relays):
            if f", {_relay_label(board, relay)}, " not in f", {named}, ":
                _LOGGER.warning(
                    "Relay %d of %s is not confirmed off. Still trying",
                    relay,
                    board.name,
                )

    def _id(self, name: str) -> str:
        return f"{self._entry.entry_id}_{name}"

    def _raise(
        self,
        name: str,
        translation_key: str,
        severity: ir.IssueSeverity = ir.IssueSeverity.WARNING,
        /,
        **placeholders: str,
    ) -> None:
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id(name),
            is_fixable=False,
            severity=severity,
            translation_key=translation_key,
            translation_placeholders={"bus": plain(self._entry.title), **placeholders},
        )

    def _raise_until_dismissed(
        self, name: str, translation_key: str, /, **placeholders: str
    ) -> None:
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id(name),
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key=translation_key,
            translation_placeholders=placeholders,
        )

    def _clear(self, name: str) -> None:
        ir.async_delete_issue(self._hass, DOMAIN, self._id(name))


def _relay_label(board: BoardRuntime, relay: int) -> str:
    name = board.relay_name(relay)
    return f"{relay} ({plain(name)})" if name else str(relay)
