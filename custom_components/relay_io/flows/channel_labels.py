"""The words by which a dialog names channels, and says what a role will do."""

from collections.abc import Iterable, Mapping
import math

from ..fieldbus import InstalledBoard, Kind, Point, RoleConfig, RoleTable
from ..role_edit import Losses
from ..text import plain


class Labels:
    """Builds texts about one board's channels from translated phrases."""

    def __init__(self, phrases: Mapping[str, str], table: RoleTable) -> None:
        self._phrases = phrases
        self._table = table
        self._points = table.channels()

    def name(self, key: str) -> str:
        """Return a channel's terminal. Damaged data may name one that is not there."""
        if (point := self._points.get(key)) is None:
            return key
        return self._phrases[f"channel_{point.kind}"].format(channel=point.channel)

    def names(self, keys: Iterable[str]) -> str:
        """Return several, for a description."""
        return plain(", ".join(map(self.name, keys)))

    def label(self, key: str) -> str:
        """Return a channel's terminal, with the name and the role that it has."""
        table = self._table
        if (owner := table.owners.get(key)) is None:
            is_lent = key in table.lent
            return (
                f"{self.name(key)} ({self._phrases['lent']})"
                if is_lent
                else self.name(key)
            )
        config = table.configs.get(owner)
        role = config.role if config else "damaged"
        details = filter(None, [table.name_of(key), self._phrases[f"role_{role}"]])
        return f"{self.name(key)} ({', '.join(details)})"

    def note(self, role: type[RoleConfig], board: InstalledBoard, point: Point) -> str:
        """Say who will time a role's runs, or how its pulses will be counted."""
        phrases, driver = self._phrases, board.driver
        if "controls" in role.settings() and driver.mode_point(point.channel or 0):
            return f"{self._count_note(role, board, point)}\n\n{phrases['has_modes']}"
        if role.is_timed and driver.timer is not None:
            return phrases["timed_by_board"].format(seconds=f"{driver.timer.longest:g}")
        if role.is_timed:
            return phrases["timed_with_watchdog" if driver.keepalive else "timed_by_us"]
        return self._count_note(role, board, point)

    def _count_note(
        self, role: type[RoleConfig], board: InstalledBoard, point: Point
    ) -> str:
        phrases, driver = self._phrases, board.driver
        has_counter = Kind.COUNTER.key(point.channel) in driver.points
        if role.uses_counter and has_counter:
            return phrases[
                "counted_by_board" if role.counts_pulses else "button_uses_counter"
            ]
        if role.counts_pulses:
            milliseconds = math.ceil(board.shortest_pulse(point.key) * 100) * 10
            return phrases["counted_by_polling"].format(milliseconds=milliseconds)
        return ""

    def losses(self, losses: Losses) -> str:
        """Return a list of what an edit takes away."""
        phrases = self._phrases
        lines = [
            phrases["loses_role"].format(channel=plain(self.label(key)))
            for _, key in losses.roles
        ]
        for entity_id, users in losses.entities.items():
            phrase = phrases["loses_used_entity" if users else "loses_entity"]
            lines.append(phrase.format(entity=entity_id, users=plain(", ".join(users))))
        for _, key in losses.relays_on:
            lines.append(phrases["relay_is_on"].format(relay=key.rpartition("_")[2]))
        for _, key in losses.driving_inputs:
            lines.append(phrases["input_drives_relay"].format(channel=self.name(key)))
        return "\n".join(f"- {line}" for line in lines)
