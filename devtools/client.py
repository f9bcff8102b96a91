"""A small client for Home Assistant's REST and websocket APIs."""

import asyncio
from collections.abc import Mapping
from itertools import count
from typing import Any, Self

from aiohttp import ClientSession, ClientTimeout, ClientWebSocketResponse

from .processes import PATIENCE, wait_until


class ApiError(Exception):
    """Home Assistant refused a request."""


class Client:
    """The owner's session with one running Home Assistant."""

    def __init__(
        self, session: ClientSession, socket: ClientWebSocketResponse[Any]
    ) -> None:
        self._session = session
        self._socket = socket
        self._ids = count(1)
        self._results: dict[int, asyncio.Future[Any]] = {}
        self._subscriptions: dict[int, list[dict[str, Any]]] = {}
        self._reader = asyncio.create_task(self._read())

    @classmethod
    async def log_in(cls, url: str) -> Self:
        """Log in through the trusted network, as the browser does."""
        session = ClientSession(url, timeout=ClientTimeout(total=PATIENCE))
        try:
            token = await _fetch_token(session, f"{url}/")
            session.headers["Authorization"] = f"Bearer {token}"
            socket = await session.ws_connect("/api/websocket", max_msg_size=0)
            await socket.receive_json()
            await socket.send_json({"type": "auth", "access_token": token})
            await socket.receive_json()
        except BaseException:
            await session.close()
            raise
        return cls(session, socket)

    async def close(self) -> None:
        """End the session."""
        try:
            await self._socket.close()
        finally:
            self._reader.cancel()
            await self._session.close()

    async def rest(self, method: str, path: str, body: object = None) -> Any:
        """Make a REST request, and return its JSON."""
        async with self._session.request(method, path, json=body) as response:
            if not response.ok:
                raise ApiError(f"{path}: {response.status} {await response.text()}")
            return await response.json()

    async def download(self, path: str) -> bytes:
        """Fetch a file."""
        async with self._session.get(path, raise_for_status=True) as response:
            return await response.read()

    async def command(self, kind: str, /, **fields: Any) -> Any:
        """Send a websocket command, and return its result."""
        return await self._send(next(self._ids), {"type": kind, **fields})

    async def subscribe(self, kind: str, /, **fields: Any) -> list[dict[str, Any]]:
        """Subscribe, and return the list to which the events will be appended."""
        message_id = next(self._ids)
        events = self._subscriptions[message_id] = []
        await self._send(message_id, {"type": kind, **fields})
        return events

    async def call(self, action: str, **data: Any) -> None:
        """Run an action such as `switch.turn_on` to its end."""
        domain, service = action.split(".")
        await self.command(
            "call_service", domain=domain, service=service, service_data=data
        )

    async def states(self) -> dict[str, dict[str, Any]]:
        """Return every state object, by entity id."""
        return {state["entity_id"]: state for state in await self.command("get_states")}

    async def state(self, entity_id: str) -> str | None:
        """Return an entity's state, if it has one."""
        state = (await self.states()).get(entity_id)
        return None if state is None else str(state["state"])

    async def wait_for_state(self, entity_id: str, expected: str) -> None:
        """Wait until an entity has a state."""

        async def reached() -> bool:
            return await self.state(entity_id) == expected

        await wait_until(reached, f"{entity_id} to be {expected}")

    async def entity_ids(self) -> dict[str, str]:
        """Return the registered entity ids, by unique id."""
        entities = await self.command("config/entity_registry/list")
        return {entity["unique_id"]: entity["entity_id"] for entity in entities}

    async def entity_id(self, unique_id: str) -> str:
        """Wait until a unique id is registered, and return its entity id."""

        async def look_up() -> str | None:
            return (await self.entity_ids()).get(unique_id)

        return await wait_until(look_up, f"an entity with the unique id {unique_id}")

    async def add_automation(self, name: str, config: Mapping[str, Any]) -> None:
        """Save an automation as the editor does, and wait until it is armed."""
        await self.rest("POST", f"/api/config/automation/config/{name}", config)
        await self.wait_for_state(await self.entity_id(name), "on")

    async def _send(self, message_id: int, message: dict[str, Any]) -> Any:
        result = self._results[message_id] = asyncio.get_running_loop().create_future()
        try:
            await self._socket.send_json({"id": message_id, **message})
            reply = await asyncio.wait_for(result, PATIENCE)
        finally:
            del self._results[message_id]
        if not reply["success"]:
            raise ApiError(f"{message['type']}: {reply['error']}")
        return reply["result"]

    async def _read(self) -> None:
        async for frame in self._socket:
            message = frame.json()
            if message["type"] == "event":
                self._subscriptions[message["id"]].append(message["event"])
            elif (result := self._results.get(message["id"])) and not result.done():
                result.set_result(message)
        for result in self._results.values():
            if not result.done():
                result.set_exception(ConnectionError("Home Assistant went away"))


async def _fetch_token(session: ClientSession, client_id: str) -> str:
    start = {
        "client_id": client_id,
        "redirect_uri": client_id,
        "handler": ["trusted_networks", None],
    }
    async with session.post(
        "/auth/login_flow", json=start, raise_for_status=True
    ) as response:
        code = (await response.json())["result"]
    grant = {"client_id": client_id, "grant_type": "authorization_code", "code": code}
    async with session.post(
        "/auth/token", data=grant, raise_for_status=True
    ) as response:
        return str((await response.json())["access_token"])
