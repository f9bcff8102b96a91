"""The panel's commands as the page sends them, on the rig's virtual clock."""

from itertools import count
import json
from unittest.mock import Mock

from homeassistant.components.websocket_api import ActiveConnection
from homeassistant.helpers.json import json_bytes


class Client:
    """A connection without a socket, which would need the real clock."""

    def __init__(self, rig, user):
        self.rig = rig
        self.messages = []
        self._ids = count(1)
        self._connection = ActiveConnection(
            Mock(), rig.hass, self._receive, user, Mock(id="token"), None
        )

    def _receive(self, message):
        is_text = isinstance(message, (bytes, str))
        self.messages.append(json.loads(message if is_text else json_bytes(message)))

    async def send(self, command, **fields):
        """Return the whole reply."""
        number = next(self._ids)
        message = {"id": number, "type": f"relay_io/{command}", **fields}
        self._connection.async_handle(json.loads(json.dumps(message)))
        for _ in range(600):
            for reply in self.messages:
                if (reply["id"], reply["type"]) == (number, "result"):
                    return reply
            await self.rig.settle(0.05)
        raise TimeoutError

    async def call(self, command, **fields):
        reply = await self.send(command, entry_id=self.rig.entry.entry_id, **fields)
        assert reply["success"], reply
        return reply["result"]

    async def edit(self, unit, rows, step="save", *, before=None, **fields):
        rows = [
            {"board": unit.id, "key": key, "cells": cells, "before": before or {}}
            for key, cells in rows.items()
        ]
        return await self.call("edit", rows=rows, step=step, language="en", **fields)

    async def move(self, unit, key, to, step="save"):
        to = {old: {"board": new.id, "key": name} for old, (new, name) in to.items()}
        fields = {"board": unit.id, "key": key, "step": step, "language": "en"}
        return await self.call("move", to=to, **fields)

    async def subscribe(self, command, **fields):
        """Return what gives the events since it was last called."""
        reply = await self.send(command, **fields)
        assert reply["success"], reply

        def take():
            ours = [m for m in self.messages if "event" in m and m["id"] == reply["id"]]
            self.messages = [m for m in self.messages if m not in ours]
            return [message["event"] for message in ours]

        return take

    def close(self):
        self._connection.async_handle_close()
