"""Runs a board's check on relays that nothing needs, and stores its mode numbers."""

from collections.abc import Callable
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..const import unique_id
from ..fieldbus import (
    LOCKS,
    MODE_NUMBERS,
    Check,
    InstalledBoard,
    InvalidCommand,
    Kind,
    UnusedConfig,
    has_unknown_modes,
    references,
)
from .config import read_all_boards


class BoardCheck:
    """What can be checked of one board, as the house is now."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, board: InstalledBoard
    ) -> None:
        self._hass, self._entry, self._board = hass, entry, board
        used, table = self._used_by_roles(), board.config.roles
        used |= {key for key in table.owners if table.role_of(key) is not UnusedConfig}
        relays = board.driver.channels(Kind.RELAY)
        self.spare_relays = [n for n in relays if Kind.RELAY.key(n) not in used]
        self.has_unknown_modes = has_unknown_modes(board.driver)
        self.is_on_bench = not used

    def prepare(
        self,
        relay: int | None,
        *,
        asks_for_press: bool = True,
        finds_modes: bool = False,
    ) -> Check:
        """Return the check, or raise an error that says why it cannot begin."""
        count = self._board.driver.spec.relays
        if relay is not None and not 1 <= relay <= count:
            raise InvalidCommand("no_such_relay", relay=relay, count=count)
        if relay is not None and relay not in self.spare_relays:
            raise InvalidCommand("check_relay_in_use", relay=relay)
        if finds_modes and not (self.has_unknown_modes and self.is_on_bench):
            raise InvalidCommand("check_not_on_bench")
        return Check(
            self._board, relay, asks_for_press=asks_for_press, finds_modes=finds_modes
        )

    async def async_run(
        self, check: Check, tell: Callable[..., None] = lambda *_, **__: None
    ) -> dict[str, Any]:
        """Return its report."""
        report = await check.run(tell)
        subentry = self._entry.subentries.get(self._board.id)
        if subentry and (numbers := report["findings"].get(MODE_NUMBERS)):
            self._hass.config_entries.async_update_subentry(
                self._entry, subentry, data={**subentry.data, MODE_NUMBERS: numbers}
            )
        return report

    def _used_by_roles(self) -> set[str]:
        """Return its channels that a role names, by themselves or by their entities."""
        board, configs = self._board, read_all_boards(self._hass)
        places = set().union(*references.Uses(configs).targets.values())
        roles = [r for each in configs.values() for r in each.roles.configs.values()]
        named = {name for role in roles for name in role.outside_targets()}
        named |= {lock["by"] for r in roles for lock in getattr(r, LOCKS, None) or ()}
        entries = map(er.async_get(self._hass).async_get, named)
        ids = {entry.unique_id for entry in entries if entry}
        return {
            key
            for key in board.config.roles.channels()
            if (board.id, key) in places or unique_id(board.id, key) in ids
        }
