"""Keeps an open page up to date: the rows after each edit, and the live states."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, override

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import EventStateChangedData, HomeAssistant, callback
from homeassistant.helpers import (
    area_registry as ar,
    device_registry as dr,
    entity_registry as er,
    label_registry as lr,
)

from ..const import DOMAIN
from ..editing.rows import House, Row
from ..fieldbus import (
    ONLINE,
    Action,
    Alarm,
    InstalledBoard,
    Kind,
    Listener,
    Output,
    Unsubscribe,
    Value,
    id_of,
)
from ..runtime.config import boards_of, endpoint_of
from ..runtime.coordinator import RelayIoConfigEntry
from ..runtime.waiting import HUB_IN_THE_WAY, awaits_takeover
from . import standalone
from .subscription import Send, Subscription, running_boards

_REGISTRY_EVENTS = (
    ar.EVENT_AREA_REGISTRY_UPDATED,
    dr.EVENT_DEVICE_REGISTRY_UPDATED,
    er.EVENT_ENTITY_REGISTRY_UPDATED,
    lr.EVENT_LABEL_REGISTRY_UPDATED,
)
# The states that change within this time go in one message.
_STATES_DELAY = 0.02
# Entities come by the hundred while an integration starts.
_ENTITIES_DELAY = 1.0

type _State = Value | str
type _Running = Mapping[str, InstalledBoard]


class TableFeed(Subscription):
    """Every bus's rows and states. It has nothing read sooner."""

    def __init__(self, hass: HomeAssistant, send: Send) -> None:
        super().__init__(hass, send)
        self._table: object = None
        self._states: dict[str, _State] = {}
        self._alarm = Alarm(self._flush)
        self._arrivals = Alarm(self._async_renew_soon)

    @callback
    @override
    def async_start(self) -> None:
        for event in _REGISTRY_EVENTS:
            self._lasting.callback(
                self._hass.bus.async_listen(str(event), self._async_renew_soon)
            )
        self._lasting.callback(
            self._hass.bus.async_listen(
                EVENT_STATE_CHANGED, self._async_entity_came, _is_arrival
            )
        )
        self._lasting.callback(self._alarm.cancel)
        self._lasting.callback(self._arrivals.cancel)
        super().async_start()

    @override
    def _follow(self, subscriptions: ExitStack) -> None:
        house, states, running = House(self._hass), {}, {}
        entries = self._hass.config_entries.async_entries(DOMAIN, include_ignore=False)
        for entry in entries:
            for board in running_boards(entry):
                running[board.id] = board
                relays = board.driver.channels(Kind.RELAY)
                for key in {p.key for n in relays for p in board.driver.mode_points(n)}:
                    subscriptions.callback(board.observe(key, self._async_renew_soon))
                for key, read, watch in _live_states(board):
                    name = id_of((board.id, key))
                    states[name] = read()
                    subscriptions.callback(watch(partial(self._changed, name, read)))
        areas = sorted(area.name for area in ar.async_get(self._hass).areas.values())
        table = {
            "buses": [_bus(self._hass, house, running, entry) for entry in entries],
            "areas": areas,
            "outside": _outside(self._hass, house),
        }
        self._states.clear()
        self._send({"all_states": states} | ({} if table == self._table else table))
        self._table = table

    @callback
    def _async_entity_came(self, _: object) -> None:
        self._arrivals.ring_within(_ENTITIES_DELAY)

    def _changed(self, name: str, read: Callable[[], _State]) -> None:
        if name in self._states:
            # A short press is to be seen too.
            self._flush()
        self._states[name] = read()
        self._alarm.ring_within(_STATES_DELAY)

    def _flush(self) -> None:
        self._alarm.cancel()
        states, self._states = self._states, {}
        self._send({"states": states})


class PressFeed(Subscription):
    """The inputs of one bus that people work."""

    def __init__(
        self, hass: HomeAssistant, send: Send, entry: RelayIoConfigEntry
    ) -> None:
        super().__init__(hass, send)
        self._entry = entry

    @override
    def _follow(self, subscriptions: ExitStack) -> None:
        for board in running_boards(self._entry):
            pressed = partial(self._pressed, board.id)
            subscriptions.callback(board.subscribe_to_presses(pressed))

    def _pressed(self, board_id: str, key: str) -> None:
        self._send({"row": id_of((board_id, key))})


def _live_states(
    board: InstalledBoard,
) -> Iterator[tuple[str, Callable[[], _State], Callable[[Listener], Unsubscribe]]]:
    """Yield the key of each, how to read it, and how to hear of its changes."""
    yield ONLINE, lambda: board.is_online, partial(board.observe, ONLINE)
    for key, point in board.config.roles.channels().items():
        if point.kind in (Kind.RELAY, Kind.INPUT):
            yield key, partial(_level, board, key), partial(board.observe, key)
    for key, role in board.roles.items():
        if isinstance(role, Output) and role.locks.locks:
            yield (
                f"{key}_locked",
                partial(_locked_by, role),
                role.lock_changes.subscribe,
            )


def _level(board: InstalledBoard, key: str) -> Value:
    return board.values.get(key)


def _locked_by(role: Output[Any]) -> str | None:
    hold = role.locks.hold
    return hold.cause.by if hold and hold.is_active else None


@callback
def _is_arrival(change: EventStateChangedData) -> bool:
    return change["old_state"] is None


def _outside(hass: HomeAssistant, house: House) -> dict[str, Any]:
    """Return what controls can work beside our own things."""
    areas, labels = ar.async_get(hass).areas, lr.async_get(hass).labels
    return {
        "actions": {
            entity_id: actions
            for entity_id in hass.states.async_entity_ids()
            if (actions := [each for each in Action if house.can_do(entity_id, each)])
        },
        "groups": {f"area:{key}": area.name for key, area in areas.items()}
        | {f"label:{key}": label.name for key, label in labels.items()},
    }


def _bus(
    hass: HomeAssistant, house: House, running: _Running, entry: ConfigEntry
) -> dict[str, Any]:
    endpoint = endpoint_of(entry.data)
    return {
        "id": entry.entry_id,
        "name": entry.title,
        "link": endpoint.label,
        "framing": endpoint.framing,
        "baudrate": endpoint.baudrate,
        "is_running": entry.state is ConfigEntryState.LOADED,
        "is_planned": all(map(house.is_planned, house.boards_of(entry))),
        "awaits_takeover": awaits_takeover(hass, entry)
        or entry.error_reason_translation_key == HUB_IN_THE_WAY,
        "is_polling": not entry.pref_disable_polling,
        "damaged_boards": [
            each.title
            for each in boards_of(entry)
            if each.subentry_id not in house.configs
        ],
        "boards": [_board(house, running.get(e), e) for e in house.boards_of(entry)],
    }


def _board(house: House, board: InstalledBoard | None, board_id: str) -> dict[str, Any]:
    config = house.configs[board_id]
    return {
        "id": board_id,
        "name": config.name,
        "model": config.model.label,
        "address": config.spec.address,
        "is_planned": config.is_planned,
        "rows": [_row(house, board, row) for row in house.rows_of(board_id).values()],
    }


def _row(house: House, board: InstalledBoard | None, row: Row) -> dict[str, Any]:
    found = row.for_page()
    if found["kind"] is Kind.INPUT:
        found |= standalone.describe(house, board, row.place)
    return found
