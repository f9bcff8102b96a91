"""The demo's dashboard: the house's entities beside the simulator's page."""

from collections.abc import Mapping
from typing import Any

from ..simulation import Board
from .house import BOARDS, CELLAR, GARDEN, HALL, PORCH, WORKSHOP

type Card = dict[str, Any]

_HINT = (
    "Press the round **input 1** of the Hall board: it is the wall button, and an "
    "automation switches the light. Then cut a board's power, or unplug a line."
)


def dashboard(entity_ids: Mapping[str, str], simulator_url: str) -> dict[str, Any]:
    """Return the dashboard's configuration. `entity_ids` are by unique id."""

    def tile(board: Board, key: str, name: str, **more: Any) -> Card:
        entity = entity_ids[board.unique_id(key)]
        return {"type": "tile", "entity": entity, "name": name, **more}

    def switch(board: Board, key: str, name: str, icon: str) -> Card:
        return tile(board, key, name, icon=icon, tap_action={"action": "toggle"})

    cover = {
        "features": [{"type": "cover-open-close"}],
        "features_position": "inline",
        "grid_options": {"columns": 12},
    }
    house = [
        {"type": "markdown", "content": _HINT, "text_only": True},
        _heading("Hall", "mdi:home"),
        tile(HALL, "input_1", "Wall button"),
        switch(HALL, "relay_1", "Hall light", "mdi:ceiling-light"),
        tile(HALL, "input_2", "Front door"),
        switch(HALL, "relay_5", "Gate", "mdi:gate"),
        tile(HALL, "relay_3", "Shutter", **cover),
        _heading("Garden and workshop", "mdi:flower"),
        switch(GARDEN, "relay_1", "Irrigation", "mdi:sprinkler-variant"),
        tile(GARDEN, "analog_input_1", "Tank level", icon="mdi:storage-tank"),
        switch(PORCH, "relay_1", "Porch light", "mdi:outdoor-lamp"),
        switch(WORKSHOP, "relay_17", "Workshop fan", "mdi:fan"),
        _heading("Electricity", "mdi:lightning-bolt"),
        tile(CELLAR, "input_1", "Energy"),
        tile(CELLAR, "input_1_rate", "Power"),
        _heading("Boards", "mdi:chip"),
        *(tile(board, "connectivity", board.title, color="green") for board in BOARDS),
    ]
    page = {
        "type": "iframe",
        "url": f"{simulator_url}/",
        "grid_options": {"columns": "full", "rows": 14},
    }
    view = {
        "title": "Simulated house",
        "type": "sections",
        "max_columns": 3,
        "sections": [
            {"type": "grid", "cards": house},
            {"type": "grid", "cards": [page], "column_span": 2},
        ],
    }
    return {"views": [view]}


def _heading(text: str, icon: str) -> Card:
    return {"type": "heading", "heading": text, "icon": icon}
