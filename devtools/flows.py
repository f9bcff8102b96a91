"""Fills in the integration's forms through the API that the frontend uses."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from . import DOMAIN
from .client import ApiError, Client

_ENTRY_FLOWS = "/api/config/config_entries/flow"
_SUBENTRY_FLOWS = "/api/config/config_entries/subentries/flow"


async def add_bus(
    api: Client, link: Mapping[str, Any], board: Mapping[str, Any]
) -> tuple[str, str]:
    """Add a bus and its first board; return the entry's and the subentry's id.

    `link` and `board` are in the stored form, whose keys are the forms' fields.
    """
    link_fields, board_fields = dict(link), dict(board)
    # These two are drop-down lists, whose values are text.
    for key in link_fields.keys() & {"baudrate", "stopbits"}:
        link_fields[key] = str(link_fields[key])
    menu = await api.rest("POST", _ENTRY_FLOWS, {"handler": DOMAIN})
    flow = f"{_ENTRY_FLOWS}/{menu['flow_id']}"
    await _submit(api, flow, {"next_step_id": link_fields.pop("type")}, "form")
    created = await _submit(api, flow, link_fields, "create_entry")

    flow = f"{_SUBENTRY_FLOWS}/{created['next_flow'][1]}"
    await _submit(api, flow, {"next_step_id": "manual"}, "form")
    await _submit(api, flow, {"model": board_fields.pop("model")}, "form")
    await _submit(api, flow, board_fields, "create_entry")

    entry_id = created["result"]["entry_id"]
    (subentry,) = await api.command("config_entries/subentries/list", entry_id=entry_id)
    return entry_id, subentry["subentry_id"]


@asynccontextmanager
async def scanning(api: Client, entry_id: str) -> AsyncIterator[None]:
    """Have a bus scanned meanwhile, and fail if that has ended sooner."""
    menu = await api.rest("POST", _SUBENTRY_FLOWS, {"handler": [entry_id, "board"]})
    flow = f"{_SUBENTRY_FLOWS}/{menu['flow_id']}"
    await _submit(api, flow, {"next_step_id": "scan"}, "progress")
    yield
    if (page := await api.rest("GET", flow))["type"] != "progress":
        raise ApiError(f"The scan has ended in {page}")
    await api.rest("DELETE", flow)


async def _submit(
    api: Client, flow: str, fields: Mapping[str, Any], expected: str
) -> Any:
    result = await api.rest("POST", flow, fields)
    if result["type"] != expected or result.get("errors"):
        raise ApiError(f"{fields} led to {result}")
    return result
