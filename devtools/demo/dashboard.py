"""The demo's dashboard: the house's entities beside the simulator's page."""

from collections.abc import Mapping
from typing import Any

from ..simulation import Board
from .house import BOARDS, CELLAR, GARDEN, HALL, KITCHEN, PORCH, WORKSHOP

type Card = dict[str, Any]

_HINT = (
    "Press the round **input 1** of the Hall board: it is the wall button, and "
    "controls the light. Then cut a board's power, or unplug a line."
)
_LOCKS_HINT = (
    "Shift-click the Garden board's **input 2** for wind, or **input 3** for a leak. "
    "Start the well pump and unplug the Garden line: **relay 10** drops within 10 s."
)
_KITCHEN_HINT = (
    "Unplug the Kitchen line and press its **input 1**: the board still switches "
    "**relay 2**. **Input 3** is the pantry's motion detector."
)


def dashboard(entity_ids: Mapping[str, str], simulator_url: str) -> dict[str, Any]:
    """Return the dashboard's configuration. `entity_ids` are by unique id."""

    def tile(board: Board, key: str, name: str, **more: Any) -> Card:
        entity = entity_ids[board.unique_id(key)]
        return {"type": "tile", "entity": entity, "name": name, **more}

    def switch(board: Board, key: str, name: str, icon: str) -> Card:
        return tile(board, key, name, icon=icon, tap_action={"action": "toggle"})

    def wide(board: Board, key: str, name: str, feature: str) -> Card:
        features = [{"type": feature}]
        return tile(board, key, name, features=features, features_position="inline")

    house = [
        {"type": "markdown", "content": _HINT, "text_only": True},
        _heading("Hall", "mdi:home"),
        _pairs(
            tile(HALL, "input_1", "Wall button"),
            switch(HALL, "relay_1", "Hall light", "mdi:ceiling-light"),
            switch(HALL, "relay_2", "Stairs", "mdi:stairs"),
            switch(HALL, "relay_8", "Landing", "mdi:wall-sconce"),
            tile(HALL, "input_2", "Front door"),
            switch(PORCH, "relay_2", "Door strike", "mdi:door") | {"hide_state": True},
        ),
        wide(HALL, "relay_3", "Shutter", "cover-open-close"),
        wide(HALL, "relay_6", "Blind", "cover-tilt"),
        wide(HALL, "relay_5", "Garage door", "cover-open-close"),
        _heading("Locks and a fail-safe", "mdi:shield-lock"),
        {"type": "markdown", "content": _LOCKS_HINT, "text_only": True},
        wide(GARDEN, "relay_7", "Awning", "cover-open-close"),
        _pairs(
            tile(GARDEN, "input_2", "Wind", icon="mdi:weather-windy"),
            tile(GARDEN, "relay_7_locked", "Storm lock"),
            tile(GARDEN, "input_3", "Leak"),
            switch(GARDEN, "relay_9", "Main valve", "mdi:pipe-valve"),
            switch(GARDEN, "relay_10", "Well pump", "mdi:water-pump"),
        ),
        _heading("Kitchen", "mdi:countertop"),
        {"type": "markdown", "content": _KITCHEN_HINT, "text_only": True},
        _pairs(
            switch(KITCHEN, "relay_2", "Kitchen light", "mdi:ceiling-light"),
            tile(KITCHEN, "relay_3", "Pantry"),
        ),
        wide(KITCHEN, "relay_5", "Mixer", "valve-open-close"),
        _heading("Garden and workshop", "mdi:flower"),
        _pairs(
            switch(GARDEN, "relay_1", "Irrigation", "mdi:sprinkler-variant"),
            tile(GARDEN, "relay_2", "Pump", icon="mdi:pump"),
            tile(GARDEN, "analog_input_1", "Tank level", icon="mdi:storage-tank"),
            switch(WORKSHOP, "relay_17", "Workshop", "mdi:power-socket"),
        ),
        wide(GARDEN, "relay_3", "Fan", "fan-speed"),
        wide(GARDEN, "analog_output_1", "Terrace", "light-brightness"),
        _heading("Electricity", "mdi:lightning-bolt"),
        _pairs(
            tile(CELLAR, "input_1", "Energy"),
            tile(CELLAR, "input_1_rate", "Power"),
            {"type": "tile", "entity": entity_ids["tcp_voltage"], "name": "Voltage"},
        ),
        _heading("Boards", "mdi:chip"),
        _pairs(
            *(tile(each, "connectivity", model(each), color="green") for each in BOARDS)
        ),
    ]
    cards = [
        {"type": "iframe", "url": f"{simulator_url}/", "aspect_ratio": "135%"},
        {
            "type": "vertical-stack",
            "cards": house,
            "view_layout": {"position": "sidebar"},
        },
    ]
    # Unlike sections, a sidebar stays beside the page on a laptop's screen.
    return {"views": [{"title": "Simulated house", "type": "sidebar", "cards": cards}]}


def model(board: Board) -> str:
    """Return the end of a board's title, since the whole is too long for a tile."""
    return board.title.split()[-1]


def _heading(text: str, icon: str) -> Card:
    return {"type": "heading", "heading": text, "icon": icon}


def _pairs(*cards: Card) -> Card:
    return {"type": "grid", "columns": 2, "square": False, "cards": list(cards)}
