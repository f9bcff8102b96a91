"""Starts Home Assistant so that none of its traffic leaves loopback.

Run as a file under `python -I`: with the checkout on `sys.path`, Home Assistant
would find the integration there instead of where it was installed.
"""

from collections.abc import Callable
from ipaddress import ip_address
import logging
import os
import signal
import socket
import sys
import threading
from types import ModuleType
from typing import Any

REFUSAL = "Refused to leave loopback"


def is_loopback(host: object) -> bool:
    """Tell whether a host is this machine, without resolving it."""
    try:
        return host == "localhost" or ip_address(str(host)).is_loopback
    except ValueError:
        return False


def _require_loopback(host: object) -> None:
    if not is_loopback(host):
        logging.getLogger("launcher").warning("%s: %r", REFUSAL, host)
        raise PermissionError(f"{REFUSAL}: {host!r}")


def _guarded(method: Callable[..., Any]) -> Callable[..., Any]:
    def call(sock: socket.socket, *args: Any) -> Any:
        if sock.family in (socket.AF_INET, socket.AF_INET6):
            _require_loopback(args[-1][0])
        return method(sock, *args)

    return call


def _guard_sockets() -> None:
    """Stop what a person can still set off from the UI, such as map tiles."""
    for name in ("bind", "connect", "connect_ex", "sendto"):
        setattr(socket.socket, name, _guarded(getattr(socket.socket, name)))

    resolve = socket.getaddrinfo

    def resolve_loopback(host: Any, *args: Any, **kwargs: Any) -> Any:
        _require_loopback(host)
        return resolve(host, *args, **kwargs)

    socket.getaddrinfo = resolve_loopback


def _stand_in_for_voice_libraries() -> None:
    """Spare people a C++ compiler: the UI imports these, and never calls them."""
    for name, member in (
        ("pymicro_vad", "MicroVad"),
        ("pyspeex_noise", "AudioProcessor"),
    ):
        sys.modules[name] = ModuleType(name)
        setattr(sys.modules[name], member, object)


def _disarm_callers() -> None:
    """Switch off what reaches out even from an empty configuration."""
    # Imported late, so that they meet the guards and the stand-ins.
    from aiohttp import ThreadedResolver  # noqa: PLC0415
    from homeassistant import bootstrap  # noqa: PLC0415
    from homeassistant.components import brands  # noqa: PLC0415
    from homeassistant.components.network import util  # noqa: PLC0415
    from homeassistant.helpers import aiohttp_client  # noqa: PLC0415

    class SystemResolver(ThreadedResolver):
        """Core's own resolver joins mDNS, and queries from C past the guards."""

        async def real_close(self) -> None:
            await self.close()

    async def fetch_no_icon(*_args: object) -> None:
        return None

    bootstrap.DEFAULT_INTEGRATIONS -= {"analytics", "marketplace"}
    bootstrap.DEFAULT_INTEGRATIONS_RECOVERY_MODE -= {"cloud"}
    _replace(util, "async_get_source_ip", lambda _target: "127.0.0.1")
    _replace(aiohttp_client, "_async_make_resolver", lambda _hass: SystemResolver())
    _replace(vars(brands)["_BrandsBaseView"], "_fetch_and_cache", fetch_no_icon)


def _replace(owner: object, name: str, replacement: object) -> None:
    # A release that renames one of these must fail here, not reach out unnoticed.
    getattr(owner, name)
    setattr(owner, name, replacement)


def _stop_with_parent() -> None:
    """Wait for the parent's end of stdin to close, however the parent ended."""
    while os.read(0, 64):
        pass
    os.kill(os.getpid(), signal.SIGTERM)


def main() -> int:
    """Run Home Assistant with the command line's arguments."""
    _guard_sockets()
    _stand_in_for_voice_libraries()
    _disarm_callers()
    threading.Thread(target=_stop_with_parent, daemon=True).start()

    from homeassistant.__main__ import main as run  # noqa: PLC0415

    return run()


if __name__ == "__main__":
    sys.exit(main())
