"""Checks the work modes that we set for `on_board`, and the presses that they carry."""

from collections import Counter, defaultdict
import math

from tests.soak import limits
from tests.soak.equipment import MATRIX_BOARD
from tests.soak.links import is_control, is_forbidden, links_on, wished_links


class Modes:
    def __init__(self, record, has_repair):
        self._record = record
        self._has_repair = has_repair
        self.tally = Counter()
        # Told when a board's links have changed.
        self.on_change = None
        # By the board's number: its links, and what they were last worked out from.
        self._links, self._looked_at = defaultdict(set), {}
        self._changed_at = defaultdict(lambda: record.began_at)
        # When we made each of them.
        self._ours = defaultdict(dict)
        # Until when a change may be the doing of set_mode.
        self._asked_until = defaultdict(lambda: -math.inf)
        # Those that the roles want and may have, and whether any role has on_board.
        self._wished, self._is_bound = defaultdict(set), {}
        self._wished_at = defaultdict(lambda: -math.inf)
        # By a relay's track: the input whose edge its board has carried out, and when.
        self._carried = {}
        self._is_unlinked = False

    def links(self, unit):
        self._look_at(unit)
        return self._links[unit.number]

    def works_relays(self, unit, channel):
        return any(link.input == channel for link in self.links(unit))

    def may_replace(self, unit, link):
        """Whether we are to end a link, or set another in its place."""
        return link in self._ours[unit.number] or any(
            link.input == wish.input and link != wish
            for wish in self._wished[unit.number]
        )

    def asked(self, unit):
        """Take in that set_mode has been called, or has returned."""
        late = limits.COMMAND_LIFE + limits.GATEWAY_QUEUE + limits.LATEST_WRITE
        self._asked_until[unit.number] = self._record.now + late

    def rewire(self):
        record, layout = self._record, self._record.layout
        for unit in record.rig.units:
            board, wished = unit.number, wished_links(layout, unit)
            if any(is_forbidden(layout, board, link) for link in wished):
                wished = set()
            if wished != self._wished[board]:
                self._wished[board], self._wished_at[board] = wished, record.now
            self._is_bound[board] = any(
                place[0] == board and role.get("on_board")
                for place, role in layout.inputs.items()
            )

    def look(self):
        for unit in self._record.rig.units:
            self._look_at(unit)

    def carried(self, unit, edge):
        """Return the relays on which we must leave an edge's controls to the board."""
        record, layout, board = self._record, self._record.layout, unit.number
        tracks = [
            layout.tracks[board, link.relay]
            for link in self.links(unit)
            if link.input == edge.input and not link.is_fallback
            if is_control(layout, board, link) and self._is_known(unit, link)
        ]
        self._carried |= dict.fromkeys(tracks, ((board, edge.input), record.now))
        self.tally["edges carried out on the board"] += bool(tracks)
        return tracks

    def written(self, track, write):
        """Check that a write, even one that moves nothing, is not for such an edge."""
        record, unit = self._record, track.unit
        place, time = self._carried.get(track, (None, -math.inf))
        since = time - limits.OFF_LIFE
        if (
            record.now < time + record.unseen(unit)
            and track.policy.is_plain
            and max(record.troubled_until(), record.layout.since) < since
            and self._changed_at[unit.number] < since
            and not any(
                ask.closes + ask.longest > since and ask.control != place
                for ask in track.asks
            )
        ):
            record.report("written for the board's press", track, write, place, time)

    def moved(self, track, coil_move):
        """Take in that a fallback has carried out a press, which we then must not."""
        record, unit = self._record, track.unit
        if coil_move.cause != "input" or unit.sim.model != MATRIX_BOARD:
            return
        fallbacks = [
            (unit.number, link.input)
            for link in self.links(unit)
            if link.is_fallback and link.relay == track.relay
        ]
        self.tally["moves by a fallback"] += bool(fallbacks)
        if fallbacks and record.troubled_until() < record.now - limits.RECOVERY:
            record.report("a fallback acted while we ran", track, coil_move)
        for ask in list(track.asks):
            is_for_it = ask.control in fallbacks and ask.began > record.now - 0.06
            if is_for_it and ask.kind == "toggle":
                track.asks.remove(ask)

    def check(self):
        record = self._record
        for unit in record.rig.units:
            board, links = unit.number, self.links(unit)
            missing = self._wished[board] - links
            left = self._ours[board].keys() - self._wished[board]
            since = max(self._wished_at[board], self._changed_at[board])
            if not (missing or left) or not self._has_had_time(unit, since):
                continue
            if missing and not self._has_repair("not_linked"):
                record.report("mode not set", unit.title, missing)
            # The disk may have lacked that we had set it.
            if left := [e for e in left if record.remembers(self._ours[board].pop(e))]:
                record.report("mode not ended", unit.title, left)
            self._wished_at[board] = record.now
        self._check_repair()

    def _check_repair(self):
        record, was_unlinked = self._record, self._is_unlinked
        self._is_unlinked = self._has_repair("not_linked")
        since = record.now - limits.SETTINGS_READ
        if was_unlinked or not self._is_unlinked or record.troubled_until() > since:
            return
        moves = (move for unit in record.rig.units for move in unit.sim.moves[-50:])
        if not any(m.cause == "hand" and m.time > record.now - 5 for m in moves):
            record.report("not linked with no fault")

    def _has_had_time(self, unit, since):
        """Whether a board's settings must have been read, and set, since a time."""
        record = self._record
        since = max(since, record.disabled_until)
        if record.rig.line.fault_rate or record.fault_at > since:
            since = max(since, record.troubled_until())
        return record.now > record.seen_by(unit, since) + limits.SETTINGS_READ

    def _is_known(self, unit, link):
        record, board = self._record, unit.number
        changed_at = self._changed_at[board]
        if len(record.layouts) > 1 or record.now < record.layout.since + limits.LIFE:
            return False
        if link not in self._wished[board] or link not in self._ours[board]:
            return self._has_had_time(unit, changed_at)
        # We have read it back, and after a start take it to be as we left it.
        is_clean = record.fault_at < changed_at
        wait = limits.LIFE if is_clean else limits.SETTINGS_READ
        return record.reached_for(unit, changed_at, wait) < math.inf

    def _look_at(self, unit):
        record, board = self._record, unit.number
        state = (unit.sim, len(unit.sim.setting_writes))
        looked_at, self._looked_at[board] = self._looked_at.get(board), state
        if state == looked_at:
            return
        before, links = self._links[board], links_on(unit)
        self._links[board] = links
        if not looked_at or looked_at[0] is not unit.sim:
            self._ours[board], self._changed_at[board] = {}, record.now
        elif links != before:
            self._changed_at[board] = record.now
            self._judge(unit, links - before, before - links)
            self.on_change()

    def _judge(self, unit, made, ended):
        record, layout, board = self._record, self._record.layout, unit.number
        wished, ours = self._wished[board], self._ours[board]
        for link in ended:
            ours.pop(link, None)
        # A write from before an edit may still act.
        late = limits.COMMAND_LIFE + limits.LATEST_WRITE + record.transit(unit)
        is_settled = record.now > self._wished_at[board] + late
        if is_settled and ended & wished:
            record.report("mode taken away", unit.title, ended & wished)
        if record.now < self._asked_until[board]:
            # Whoever has made a link that the roles want, we are to end it.
            ours |= dict.fromkeys(made & wished, record.now)
            return
        # A fallback is a setting of its relay, and takes along the links that it had.
        had = {link._replace(is_fallback=not link.is_fallback) for link in ended}
        made -= had - wished
        # So does the end of a WB-MR6C's legacy mode, for the other inputs' modes.
        was_legacy = unit.sim.model == MATRIX_BOARD and any(e.overrides for e in ended)
        made &= wished if was_legacy else made
        ours |= dict.fromkeys(made, record.now)
        self.tally["modes set for on_board"] += bool(made & wished)
        for link in sorted(made - wished, key=str) if is_settled else ():
            if is_forbidden(layout, board, link):
                track = layout.tracks[board, link.relay]
                record.report("forbidden mode was set", track, link)
            elif not self._is_bound[board]:
                record.report("mode set unasked", unit.title, link)
