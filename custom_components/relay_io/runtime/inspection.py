"""Judges what has been wrong with a bus for long enough to need a repair issue."""

from collections.abc import Iterable, Mapping
import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..const import DOMAIN, rows_path
from ..entities.home import HassHome
from ..entities.names import name_of
from ..fieldbus import (
    CHANNELS,
    LOCKS,
    SHORTEST_PRESS,
    Installation,
    InstalledBoard,
    InvalidSetting,
    Model,
    Output,
    Place,
    plain,
    references,
    shared_settings,
)
from .config import read_all_boards
from .issues import LINK_GONE_AFTER, Issues

_BOARD_SILENT_AFTER = 60.0
# The line is judged over this many exchanges, with a gap between raising and clearing.
_NOISE_SAMPLE = 200
_NOISY_SHARE = 0.05
_CLEAN_SHARE = 0.01
# A gateway that takes longer over an absent board makes the others lose presses.
_SLOW_GATEWAY = 1.0
_CHATTER_SHOWN = 3600.0
_DAMAGED = "damaged_"
_SHOWN_CHARACTERS = 40


class Inspection:
    """Looks at how a bus is doing, and at what is stored of it."""

    def __init__(
        self, hass: HomeAssistant, entry: ConfigEntry, installation: Installation
    ) -> None:
        self._hass = hass
        self._entry = entry
        self._bus, self._boards = installation.bus, installation.boards
        self._issues = Issues(hass, entry)
        self._judged_exchanges = self._judged_corrupt = 0
        self._is_slow = self._had_clash = False
        self._judged_boards: object = None
        self._home = HassHome(hass)
        self._broken_users: set[Place] = set()
        # The entities, areas and labels that each role names.
        self._outside: dict[Place, list[str]] = {}

    @callback
    def async_inspect_line(self) -> None:
        """Judge the link, the boards' answers and the line's speed."""
        now = self._hass.loop.time()
        self._inspect_link(now)
        silent = [b for b in self._boards.values() if self._inspect_board(b, now)]
        self._inspect_gateway(holds_up_others=0 < len(silent) < len(self._boards))
        self._inspect_speed()
        self._inspect_noise()
        for board in self._boards.values():
            self._inspect_inputs(board, now)

    @callback
    def async_inspect_edit(self, damaged: Mapping[str, InvalidSetting]) -> None:
        """Judge what is stored now, of which these boards cannot be read."""
        subentries = self._entry.subentries
        for name in self._issues.active:
            board_id = name.removeprefix(_DAMAGED)
            if board_id != name and board_id not in subentries:
                self._issues.async_clear(name)
        for board_id in subentries:
            self._inspect_damage(board_id, damaged.get(board_id))
        self._issues.async_follow_edit(self._boards)
        self.async_inspect_references()
        self.async_inspect_locks()

    @callback
    def async_inspect_references(self) -> None:
        """Find the roles that name a channel which is gone, or no longer serves them.

        That may be on another bus, whose edits we do not hear of.
        """
        entries = self._hass.config_entries.async_entries(DOMAIN)
        stored = [
            (s.subentry_id, s.data) for e in entries for s in e.subentries.values()
        ]
        if stored != self._judged_boards:
            self._judged_boards = stored
            self._judge_references({board_id for board_id, _ in stored})
        users = self._broken_users | {
            user
            for user, named in self._outside.items()
            if any(map(self._home.is_gone, named))
        }
        for board in self._boards.values():
            table = board.config.roles
            roles = [
                plain(f"{own} ({label})" if (label := table.name_of(own)) else own)
                for own in table.configs
                if (board.id, own) in users
            ]
            key = "target_gone" if roles else None
            details = {"roles": ", ".join(roles), "rows": rows_path(board.id)}
            self._issues.async_set(f"target_{board.id}", key, [(board, 0)], **details)

    def _judge_references(self, board_ids: set[str]) -> None:
        configs = read_all_boards(self._hass)
        damaged, uses = board_ids - configs.keys(), references.Uses(configs)
        self._broken_users = {
            use.user
            for use in uses.targets
            if use.reference.setting != LOCKS
            and any(board_id not in damaged for board_id, _ in uses.broken(use))
        }
        self._outside = {
            (board.id, key): named
            for board in self._boards.values()
            for key, config in board.config.roles.configs.items()
            if (named := config.outside_targets())
        }

    @callback
    def async_inspect_locks(self) -> None:
        """Find the locks whose cause is gone, and those that cannot be obeyed."""
        for board in self._boards.values():
            outputs = [r for r in board.roles.values() if isinstance(r, Output)]
            gone = [
                f"{name_of(self._hass, role.id)} ({lock.name()})"
                for role in outputs
                for lock in role.locks.locks
                if lock.is_gone
            ]
            defying = [name_of(self._hass, r.id) for r in outputs if r.defies_lock]
            for key, things in (("lock_gone", gone), ("lock_defied", defying)):
                self._issues.async_set(
                    f"{key}_{board.id}",
                    key if things else None,
                    [(board, 0)],
                    things=plain(", ".join(things)),
                    rows=rows_path(board.id),
                )

    def _inspect_link(self, now: float) -> None:
        bus, lost_at = self._bus, self._bus.keeper.lost_at
        if bus.link_error and lost_at is not None and now - lost_at >= LINK_GONE_AFTER:
            self._issues.async_link_gone(bus.link_error, remote=bus.is_remote)
        elif bus.keeper.outages.are_habitual(now):
            self._issues.async_set("link", "link_comes_and_goes")
        elif bus.link_error is None:
            self._issues.async_link_back()

    def _inspect_board(self, board: InstalledBoard, now: float) -> bool:
        """Return whether a board has been away for long."""
        bus, name, since = self._bus, f"silent_{board.id}", board.health.offline_since
        clashes = board.health.has_clash
        is_gone = since is not None and (clashes or now - since >= _BOARD_SILENT_AFTER)
        address = str(board.config.spec.address)
        if board.config.is_set_aside:
            self._issues.async_set(
                name, "board_set_aside", [(board, 0)], address=address
            )
            return False
        if board.identity.is_planned and not clashes:
            self._inspect_plan(board, name)
            is_empty = board.misfit is None and not board.lookalikes
            return is_empty and is_gone and bus.link_error is None
        if is_gone and bus.link_error is None:
            key = "address_clash" if clashes else "board_silent"
            if board.config.pending_addresses:
                key = "address_waits"
            self._issues.async_set(name, key, [(board, 0)], address=address)
            return True
        if board.outages.are_habitual(now) and not bus.keeper.outages.are_habitual(now):
            self._issues.async_set(name, "board_comes_and_goes", [(board, 0)])
        else:
            self._issues.async_clear(name)
        return False

    def _inspect_plan(self, board: InstalledBoard, name: str) -> None:
        """Say what answers in place of a planned board. Its silence is no fault."""
        config, misfit = board.config, board.misfit
        key, details = None, {"address": str(config.spec.address)}
        if misfit is not None and misfit.model is None:
            key = "unknown_device_found"
            details["model"] = config.model.label
        elif misfit is not None and misfit.model is not None:
            key = "other_board_found"
            details["planned"] = _row(config.model, config.counts, config.counts)
            details["found"] = _row(misfit.model, misfit.counts, config.counts)
        elif board.lookalikes:
            key = "which_board"
            details["others"] = plain(", ".join(board.lookalikes))
        self._issues.async_set(name, key, [(board, 0)], **details)

    def _inspect_inputs(self, board: InstalledBoard, now: float) -> None:
        inputs = ", ".join(
            name_of(self._hass, role.id)
            for role in board.roles.values()
            if now < role.chattered_at + _CHATTER_SHOWN
        )
        self._issues.async_set(
            f"chatter_{board.id}",
            "input_chatters" if inputs else None,
            [(board, 0)],
            inputs=plain(inputs),
            rows=rows_path(board.id),
        )

    def _inspect_gateway(self, *, holds_up_others: bool) -> None:
        quirks = self._bus.link.quirks
        seconds = quirks.gateway.timeout
        key = "slow_gateway" if holds_up_others and seconds >= _SLOW_GATEWAY else None
        self._issues.async_set("slow_gateway", key, seconds=f"{seconds:.1f}")
        key = "storage_mode" if quirks.copies.judge() else None
        self._issues.async_set("storage_mode", key)

    def _inspect_speed(self) -> None:
        presses = {b: b.shortest_sure_press() or 0.0 for b in self._boards.values()}
        was_slow = self._is_slow
        self._is_slow = any(press > SHORTEST_PRESS for press in presses.values())
        # One inspection may have met a busy moment of the host, or a quiet one.
        if not (was_slow or self._is_slow):
            self._issues.async_clear("slow_line")
        elif was_slow and self._is_slow and "slow_line" not in self._issues.active:
            line, drivers = self._bus.endpoint, [board.driver for board in presses]
            rates = [each.baudrate or 0 for each in shared_settings(drivers, line)]
            can_be_quicker = max(rates, default=0) > (line.baudrate or 0)
            key = "slow_line" if can_be_quicker else "slow_at_top_rate"
            slowest = max(presses, key=presses.__getitem__)
            milliseconds = str(math.ceil(presses[slowest] * 100) * 10)
            self._issues.async_set(
                "slow_line", key, [(slowest, 0)], milliseconds=milliseconds
            )

    def _inspect_noise(self) -> None:
        counts, had_clash = self._bus.counts, self._had_clash
        self._had_clash = any(map(_may_share_address, self._boards.values()))
        if had_clash or self._had_clash:
            # Those replies are corrupt on the best of lines, and have their own repair.
            self._judged_exchanges = counts.exchanges
            self._judged_corrupt = counts.corrupt_replies
        if (exchanges := counts.exchanges - self._judged_exchanges) < _NOISE_SAMPLE:
            return
        share = (counts.corrupt_replies - self._judged_corrupt) / exchanges
        self._judged_exchanges = counts.exchanges
        self._judged_corrupt = counts.corrupt_replies
        if share >= _NOISY_SHARE:
            percent = f"{_NOISY_SHARE * 100:g}"
            self._issues.async_set("noise", "noisy_line", percent=percent)
        elif share <= _CLEAN_SHARE:
            self._issues.async_clear("noise")

    def _inspect_damage(self, board_id: str, error: InvalidSetting | None) -> None:
        subentry, board = self._entry.subentries[board_id], self._boards.get(board_id)
        details = {"board": plain(subentry.title)}
        key = "board_damaged" if error else "role_damaged"
        if error:
            faults = _fault(error.setting, subentry.data)
        else:
            details["rows"] = rows_path(board_id)
            faults = _role_faults(board, subentry.data) if board else ""
        name = _DAMAGED + board_id
        self._issues.async_set(name, key if faults else None, faults=faults, **details)


def _may_share_address(board: InstalledBoard) -> bool:
    is_waiting = bool(board.config.pending_addresses) and board.identity.is_in_doubt
    return is_waiting or board.health.has_clash


def _row(model: Model, counts: Mapping[str, int], columns: Iterable[str]) -> str:
    """Return a board's cells in a Markdown table."""
    return " | ".join([model.label, *(str(counts.get(c, "?")) for c in columns)])


def _role_faults(board: InstalledBoard, stored: Mapping[str, object]) -> str:
    if not (table := board.config.roles).is_readable:
        return _fault(CHANNELS, stored)
    return ", ".join(
        f"{plain(key)} ({_fault(error.setting, table.values_of(key))})"
        for key, error in table.damaged.items()
    )


def _fault(setting: str, stored: Mapping[str, object]) -> str:
    return plain(
        f"{setting}: {stored.get(setting)!r}"[: len(setting) + _SHOWN_CHARACTERS]
    )
