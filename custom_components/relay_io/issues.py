"""Raises repair issues for what lasts, and clears them when it is over."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .fieldbus.errors import LinkError
from .fieldbus.interlock import Member
from .runtime import BusRuntime
from .text import plain

# Seconds: longer than a gateway's reboot or a quick power cycle.
LINK_GONE_AFTER = 45.0
BOARD_SILENT_AFTER = 60.0
# The line is judged over this many exchanges, with a gap between raising and clearing.
_NOISE_SAMPLE = 200
_NOISY_SHARE = 0.05
_CLEAN_SHARE = 0.01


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
            boards.setdefault(member.relays.board.name, []).append(str(member.relay))
        relays = ", ".join(
            f"{plain(board)} ({', '.join(numbers)})"
            for board, numbers in boards.items()
        )
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id(f"conflict_{key}"),
            is_fixable=True,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key="relays_on_together",
            translation_placeholders={"name": plain(name), "relays": relays},
        )

    @callback
    def async_clear_all(self, *, conflicts_too: bool = False) -> None:
        """Clear what only a running bus can vouch for."""
        for domain, issue_id in list(ir.async_get(self._hass).issues):
            ours = domain == DOMAIN and issue_id.startswith(self._id(""))
            if ours and (
                conflicts_too or not issue_id.startswith(self._id("conflict_"))
            ):
                ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _id(self, name: str) -> str:
        return f"{self._entry.entry_id}_{name}"

    def _raise(self, name: str, translation_key: str, **placeholders: str) -> None:
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            self._id(name),
            is_fixable=False,
            severity=ir.IssueSeverity.WARNING,
            translation_key=translation_key,
            translation_placeholders={"bus": plain(self._entry.title), **placeholders},
        )

    def _clear(self, name: str) -> None:
        ir.async_delete_issue(self._hass, DOMAIN, self._id(name))
