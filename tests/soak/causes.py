"""Follows each cause of a lock, and what we may and must have made of it by now."""

import math

from homeassistant.config_entries import ConfigEntryState

from tests.soak import limits
from tests.soak.equipment import read_age

GONE = "gone"
_STOPPED = (ConfigEntryState.NOT_LOADED, ConfigEntryState.SETUP_RETRY)
# A change may be noted a review late.
_SLACK = limits.REVIEW_INTERVAL + limits.TRANSIT


class Cause:
    """An entity, or an input as its role has it."""

    def __init__(self, record, by):
        self._record = record
        self._by = by
        self._unit = None if isinstance(by, str) else record.rig.units[by[0] - 1]
        # True, False, None for unavailable, or GONE.
        self._value, self._since = self._read(record.layout), record.now
        # What our last read of it may have shown, and whether that is surely its value.
        self._seems, self._is_known = {True, False}, False
        # The disk may say that it was on.
        self._is_stored_on, self._inherited_at = False, -math.inf
        self._unknown_since = math.inf
        self._started_at = record.now
        # The last times at which it may have counted as on, long unknown or gone.
        self._may_be_on_at = self._may_be_lost_at = self._may_be_gone_at = -math.inf
        # The last span in which it was surely taken to be on.
        self._on_from = self._on_until = -math.inf

    def review(self):
        record, now = self._record, self._record.now
        if self._is_surely_on:
            self._on_until = now
        # What it may have been at the last review, it may have been until this one.
        self._review_doubts()
        values = {self._read(layout) for layout in record.layouts}
        if values != {self._value}:
            self._value, self._since = self._read(record.layout), now
            self._is_known = False
        if record.rig.entry.state in _STOPPED:
            self._is_stored_on |= self._was_active(now)
            self._is_known = False
            if (
                self._unit is None
                or self._since + self._age() < now
                or now == record.began_at
            ):
                self._seems = set()
        self._seems |= values & {True, False}
        if (
            record.rig.entry.state is not ConfigEntryState.LOADED
            or len(record.layouts) > 1
        ):
            self._started_at = now
        if not self._is_known and self._must_have_been_read():
            self._seems, self._is_known = {self._value}, True
            self._is_stored_on = False
            if self._value:
                self._on_from = self._on_until = now
        self._review_doubts()

    def restarted(self, stored_until):
        self._is_stored_on |= self._was_active(stored_until)

    def may_inherit(self):
        """Take in that its lock may go on from the state of an earlier cause."""
        self._is_stored_on |= not self._is_known
        self._inherited_at = self._record.now

    def may_be_on(self, lock):
        """Whether the lock may be active because its cause was read as on."""
        return self._record.now <= self._may_be_on_at + lock.release_delay + _SLACK

    def may_hold(self, lock):
        lost_at = self._may_be_gone_at if lock.ignores_unknown else self._may_be_lost_at
        lost_at = max(lost_at, self._inherited_at + limits.REVIEW_INTERVAL)
        is_lost = self._record.now <= lost_at + lock.release_delay + _SLACK
        return is_lost or self.may_be_on(lock)

    def may_bar(self, lock):
        """Whether the lock may be active, or may wait for a first read."""
        return (
            self.may_hold(lock) or self._unknown_since < math.inf or not self._is_known
        )

    def holds(self, lock, locked_since):
        """Whether the lock is surely active. Its thing has had it since that time."""
        record, now = self._record, self._record.now
        if self._may_be_lost_at > self._on_until - _SLACK:
            is_given_up = self._unit is None and now > self._lost_by()
            counts = self._value is GONE or not lock.ignores_unknown
            return is_given_up and counts and not lock.state
        return self._is_surely_on or (
            locked_since < self._on_until
            and now < self._on_until + lock.release_delay - limits.TRANSIT
            and self._is_remembered()
            and record.rig.entry.state is ConfigEntryState.LOADED
        )

    def bars(self, lock, locked_since):
        """Whether the lock is surely active, or else waits for a first read."""
        may_be_ignored = self._may_be_lost_at > self._record.now - _SLACK and (
            lock.ignores_unknown or lock.state
        )
        is_on_or_unread = False not in self._seems and not may_be_ignored
        return is_on_or_unread or self.holds(lock, locked_since)

    @property
    def _is_surely_on(self):
        return self._is_known and self._value is True

    def _is_remembered(self):
        record = self._record
        return record.remembers(self._on_from) and record.aged_at < self._on_from

    def _was_active(self, time):
        last = max(self._may_be_on_at, self._may_be_lost_at)
        return last > time - limits.LONGEST_UNKNOWN

    def _lost_by(self):
        since = max(self._unknown_since, self._started_at)
        return since + limits.LONGEST_UNKNOWN + self._record.recent_stall() + _SLACK

    def _review_doubts(self):
        record, now, unit = self._record, self._record.now, self._unit
        is_away = unit and record.unreachable_until(unit) > now - record.unseen(unit)
        is_unknown = is_away or self._value in (None, GONE)
        self._unknown_since = min(self._unknown_since, now) if is_unknown else math.inf
        if now > self._unknown_since + limits.LONGEST_UNKNOWN - _SLACK:
            self._may_be_lost_at = now
            # Nobody looks all the time whether it has come back as unavailable.
            if self._value is GONE:
                self._may_be_gone_at = now
        is_given_up = unit is None and now > self._lost_by()
        if (True in self._seems or self._is_stored_on) and not is_given_up:
            self._may_be_on_at = now

    def _must_have_been_read(self):
        record, unit = self._record, self._unit
        is_running = record.rig.entry.state is ConfigEntryState.LOADED
        if (
            not is_running
            or self._value in (None, GONE)
            or record.now <= record.stalled_at
        ):
            return False
        if unit is None:
            return True
        delay = record.layout.delay(*self._by)
        return record.now > record.seen_by(unit, self._since) + delay

    def _age(self):
        return read_age(self._unit) + self._record.transit(self._unit)

    def _read(self, layout):
        rig = self._record.rig
        if self._unit is not None:
            level = layout.level(rig.units, *self._by)
            return GONE if level is None else level
        state = rig.hass.states.get(self._by)
        return {"on": True, "off": False}.get(state.state) if state else GONE
