"""Telling systemd that a run has started, and that its event loop still turns."""

import asyncio
import os
import socket
from contextlib import suppress
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heartwire.engine.runtime import Runtime, Summary


async def run_supervised(runtime: "Runtime") -> "Summary":
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        return await runtime.run()
    reporting = asyncio.create_task(_report(runtime, address))
    try:
        return await runtime.run()
    finally:
        reporting.cancel()
        _notify(address, "STOPPING=1")


async def _report(runtime: "Runtime", address: str) -> None:
    await runtime.opened.wait()
    _notify(address, "READY=1")
    while limit := int(os.environ.get("WATCHDOG_USEC") or 0) / 1e6:
        _notify(address, "WATCHDOG=1")
        await asyncio.sleep(limit / 4)


def _notify(address: str, message: str) -> None:
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
        line.setblocking(False)
        line.sendto(message.encode(), f"\0{address[1:]}" if address.startswith("@") else address)
