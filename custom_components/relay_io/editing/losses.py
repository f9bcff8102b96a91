"""Says what an edit takes away, or does beside what its cells show."""

from collections.abc import Collection, Iterator
from itertools import chain

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er

from ..entities.base import entities_for
from ..entities.manager import is_of_channel
from ..entities.statistics import meter_factor
from ..fieldbus import (
    LOCKS,
    ROLE,
    Contact,
    Kind,
    Linkage,
    Meter,
    Place,
    RoleTable,
    UnusedConfig,
    Value,
    is_entity_id,
    place_of,
    references,
)
from .plan import Plan
from .registry_edit import entities_of
from .units import UNIT

# The things that each input or entity locks, in their order.
type _Locked = dict[Place | str, dict[Place, None]]


def lost_entities(
    hass: HomeAssistant, board_id: str, channels: Collection[str], after: RoleTable
) -> list[er.RegistryEntry]:
    """Return these channels' entities that the new roles lack."""
    kept = {
        (platform.value, entity.unique_id_at(board_id, key))
        for key, config in after.with_plain_channels().items()
        for platform, entity in entities_for(config)
    }
    return [
        entry
        for entry in entities_of(hass, board_id, channels)
        if (entry.domain, entry.unique_id) not in kept
    ]


def find_losses(plan: Plan) -> Iterator[str]:
    """Yield a sentence for each loss of a plan that has no faults."""
    edit, page = plan.roles, plan.texts.page
    for board_id, columns in plan.unchanged_boards.items():
        label = plan.finder.labels[board_id]
        yield page["board_unchanged"].format(board=label, columns=", ".join(columns))
    boards = [_BoardLosses(plan, each) for each in filter(edit.touches, edit.after)]
    for find in (
        *(_BoardLosses.resets, _BoardLosses.linkages),
        *(_BoardLosses.driving_inputs, _BoardLosses.roles),
    ):
        yield from chain.from_iterable(map(find, boards))
    yield from _restarted_meters(plan)
    lost = {entity.entity_id: entity for board in boards for entity in board.entities}
    yield from _lost_ids(plan, lost)
    yield from chain.from_iterable(board.relays_on() for board in boards)
    broken, redirected = references.affected(*edit.uses)
    yield from _name_users(plan, page["loses_target"], broken)
    yield from _lost_outsiders(plan, lost)
    locked = _locked_things(plan)
    redirected = {
        target: others
        for target, users in redirected.items()
        if (others := {u: None for u in users if u not in locked.get(target, ())})
    }
    yield from _name_users(plan, page["keeps_target"], redirected)
    yield from _changed_causes(plan, locked, lost)
    yield from _left_devices(plan)


class _BoardLosses:
    """What one board loses."""

    def __init__(self, plan: Plan, board_id: str) -> None:
        edit = plan.roles
        self._plan, self._page, self._id = plan, plan.texts.page, board_id
        self._running = edit.running.get(board_id)
        self._unsafe = edit.unsafe.get(board_id, [])
        self._before = before = edit.before[board_id].roles
        self._after = after = edit.after[board_id].roles
        swapped = after.moved_from(before)
        self._moved = {key for each, key in edit.moves if each == board_id}
        arrivals = {key for each, key in edit.moves.values() if each == board_id}
        staying = {*swapped, *swapped.values(), *after.damaged, *self._moved}
        self._roles = [
            key
            for key in before.stored
            if key not in staying
            and before.role_of(key) is not UnusedConfig
            and (key not in after.stored or before.role_of(key) != after.role_of(key))
        ]
        channels = {*after.channels(), *self._roles} - staying
        self.entities = [
            *lost_entities(plan.hass, board_id, channels, after),
            *entities_of(plan.hass, board_id, arrivals - self._moved),
        ]

    def resets(self) -> Iterator[str]:
        """Name its settings that are reset."""
        label = self._plan.finder.labels[self._id]
        yield from dict.fromkeys(
            self._page[f"resets_{each.point.kind}"].format(
                board=label, relay=each.relay, input=each.input
            )
            for each in self._unsafe
        )
        if self._id in self._plan.roles.watchdogs:
            seconds = self._after.policies()[1].watchdog_time
            yield self._page["sets_watchdog"].format(board=label, seconds=seconds)

    def linkages(self) -> Iterator[str]:
        """Say what the inputs come to do on the board, and what they do no longer."""
        wishes = self._after.on_board.wishes
        if not (wishes or self._before.on_board.wishes):
            return
        before, after = self._linkages_of(self._before), self._linkages_of(self._after)
        page, wished = self._page, {wish.input for wish in wishes}
        for keys, linkage in after.items():
            is_known = linkage == before.get(keys) and (
                self._after.on_board.is_control(linkage)
                or all(self._after.role_of(e) is self._before.role_of(e) for e in keys)
            )
            if is_known:
                continue
            if linkage.overrides:
                yield self._say_of_both(page["linkage_holds"], *keys)
            elif linkage.is_fallback and linkage.input not in wished:
                yield self._say_of_both(page["linkage_falls_back"], *keys)
            elif linkage.input not in wished:
                yield self._say_of_both(page["linkage_also"], *keys)
        for keys in before:
            if keys not in after and self._after.is_wired(*keys):
                yield self._say_of_both(page["linkage_ends"], *keys)

    def driving_inputs(self) -> Iterator[str]:
        """Name the inputs that get a use which is no button's, and switch a relay."""
        if self._running is None:
            return
        values, on_board = self._settings_for(self._after), self._after.on_board
        for number in sorted(
            self._after.sensor_inputs() - self._before.sensor_inputs()
        ):
            if not all(map(on_board.is_control, on_board.linked(number, values))):
                yield self._say(
                    self._page["input_drives_relay"], Kind.INPUT.key(number)
                )

    def roles(self) -> Iterator[str]:
        """Name the roles that go, with their settings."""
        for key in self._roles:
            yield self._say(self._page["loses_role"], key)
            yield from _lost_total(self._plan, (self._id, key))

    def relays_on(self) -> Iterator[str]:
        """Name the relays that are on, and lose their role or their entity."""
        if (board := self._running) is None:
            return
        for key, point in self._before.channels().items():
            if point.kind is not Kind.RELAY or not board.bank.is_on(point.channel):
                continue
            is_left = self._before.owners.get(key, key) in (*self._roles, *self._moved)
            if is_left or any(is_of_channel(entity, key) for entity in self.entities):
                yield self._say(self._page["relay_is_on"], key)

    def _settings_for(self, table: RoleTable) -> dict[str, Value]:
        """Return its settings as these roles have them, once the unsafe are reset."""
        wishes, board = table.on_board.wishes, self._running
        if board is None:
            return {**(table.driver.settings_for(wishes, {}) or {})}
        resets = {each.point.key: each.safe_value for each in self._unsafe}
        return {**board.values, **resets, **board.bank.settings.modes.planned(wishes)}

    def _linkages_of(self, table: RoleTable) -> dict[tuple[str, str], Linkage]:
        """Return those between channels that are wired, by their keys."""
        values = self._settings_for(table)
        return {
            keys: linkage
            for relay in table.driver.channels(Kind.RELAY)
            for linkage in table.driver.linkages(relay, values)
            if table.is_wired(
                *(keys := (Kind.INPUT.key(linkage.input), Kind.RELAY.key(relay)))
            )
        }

    def _say_of_both(self, text: str, *keys: str) -> str:
        channel, relay = (_named(self._plan, (self._id, key)) for key in keys)
        return text.format(channel=channel, relay=relay)

    def _say(self, text: str, key: str) -> str:
        return text.format(channel=_named(self._plan, (self._id, key)))


def _lost_ids(plan: Plan, lost: dict[str, er.RegistryEntry]) -> Iterator[str]:
    """Name the entities that go, and those that are in use and get another id."""
    page = plan.texts.page
    replaced = {edit.row.entity.entity_id for edit in plan.edits if edit.row.entity}
    unused = []
    for entity_id, entity in lost.items():
        if users := ", ".join(plan.usage.of_entity(entity)):
            yield page["loses_used_entity"].format(entity=entity_id, users=users)
        elif entity_id not in replaced:
            # The changes show the others.
            unused.append(entity_id)
    if unused:
        yield page["loses_entities"].format(entities=", ".join(unused))
    for entity_id, entity in plan.registry.renamed.items():
        users = ", ".join(plan.usage.of_entity(entity))
        if users and entity_id not in lost:
            yield page["renames_used_entity"].format(entity=entity_id, users=users)


def _restarted_meters(plan: Plan) -> Iterator[str]:
    """Name those whose new unit measures something else."""
    for edit in plan.edits:
        if edit.role is not Meter.config_type or edit.changes(ROLE):
            continue
        if not meter_factor(edit.row.cells.get(UNIT), edit.after.get(UNIT)):
            yield from _lost_total(plan, edit.place)
            total = edit.row.entity
            if users := total and ", ".join(plan.usage.of_entity(total)):
                yield plan.texts.page["loses_statistics"].format(users=users)


def _lost_total(plan: Plan, place: Place) -> Iterator[str]:
    board = plan.roles.running.get(place[0])
    meter = board.roles.get(place[1]) if board else None
    if isinstance(meter, Meter) and meter.total:
        yield plan.texts.page["loses_total"].format(
            channel=_named(plan, place),
            total=f"{meter.total:.3f}".rstrip("0").rstrip("."),
            unit=meter.config.unit,
        )


def _left_devices(plan: Plan) -> Iterator[str]:
    """Name what uses the device of a role that moves to another board."""
    for old, new in plan.roles.moves.items():
        row = plan.house.row(old) if old[0] != new[0] else None
        if row and row.device and (users := plan.usage.of_id(row.device.id)):
            yield plan.texts.page["loses_device"].format(users=", ".join(users))


def _lost_outsiders(plan: Plan, lost: Collection[str]) -> Iterator[str]:
    """Name the controls and the followers that name a lost entity by its id."""
    for board_id, config in plan.roles.after.items() if lost else ():
        for key, role in config.roles.configs.items():
            for entity_id in sorted({*role.outside_targets()}.intersection(lost)):
                yield plan.texts.page["loses_target"].format(
                    channel=_named(plan, (board_id, key)), target=entity_id
                )


def _locked_things(plan: Plan) -> _Locked:
    """Return what each input or entity locks, both before the edit and after it."""
    edit = plan.roles
    kept = {*_locks(edit.after)}
    locked: _Locked = {}
    for cause, thing in _locks(edit.before):
        new_cause = cause if isinstance(cause, str) else plan.moves.get(cause, cause)
        if (new_cause, plan.moves.get(thing, thing)) in kept:
            locked.setdefault(cause, {})[thing] = None
    return locked


def _locks(configs: references.Configs) -> Iterator[tuple[Place | str, Place]]:
    """Yield each lock's cause, and its thing."""
    for board_id, config in configs.items():
        for key, role in config.roles.configs.items():
            for by in (lock["by"] for lock in getattr(role, LOCKS, None) or ()):
                cause = by if is_entity_id(by) else place_of(by, board_id)
                yield cause, (board_id, key)


def _changed_causes(
    plan: Plan, locked: _Locked, lost: Collection[str]
) -> Iterator[str]:
    """Name the locks whose cause goes, moves, or comes to mean something else."""
    page = plan.texts.page
    before, after = (uses.roles for uses in plan.roles.uses)
    repurposed = {
        edit.place
        for edit in plan.edits
        if edit.changes(ROLE) and edit.role is not Contact.config_type
    }
    for cause, places in locked.items():
        things = ", ".join(_named(plan, place) for place in places)
        if isinstance(cause, str):
            if cause in lost:
                yield page["lock_loses_cause"].format(entity=cause, things=things)
            continue
        say = {"channel": _named(plan, cause), "things": things}
        old, new = before.get(cause), after.get(cause)
        if cause in plan.moves:
            yield page["lock_moves"].format(to=plan.label(plan.moves[cause]), **say)
        elif getattr(old, "invert", False) != getattr(new, "invert", False):
            yield page["lock_turns_round"].format(**say)
        elif cause in repurposed:
            yield page["lock_stays"].format(**say)


def _name_users(plan: Plan, text: str, users: references.Users) -> Iterator[str]:
    for target, places in users.items():
        names = ", ".join(_named(plan, place) for place in places)
        yield text.format(channel=names, target=_named(plan, target))


def _named(plan: Plan, place: Place) -> str:
    name = plan.house.name_at(place)
    return f"{plan.label(place)} ({name})" if name else plan.label(place)
