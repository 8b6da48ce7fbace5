"""Taking events from the outbox to the broker, in order."""

import asyncio
import time
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from heartwire.sinks.mqtt.spool import Spool
from heartwire.sinks.writing import Writer

if TYPE_CHECKING:
    from aiomqtt import Client

IN_FLIGHT = 20
KEPT = 5.0
"""Seconds for which an event is kept after the broker took it, since a broker that dies may not have passed it on."""


class Courier:
    def __init__(self, path: Path | None, capacity: int) -> None:
        self.spool = Spool(path, capacity)
        self._disk = Writer()
        self._added = asyncio.Event()

    async def add(self, messages: Iterable[tuple[str, str]]) -> None:
        await self._disk.do(lambda: self.spool.add(messages))
        self._added.set()

    async def deliver(self, client: "Client", after: float) -> None:
        """For as long as the connection lasts."""
        await asyncio.sleep(after)
        sent = 0
        taken: deque[tuple[float, int]] = deque()
        while True:
            self._added.clear()
            rows = await self._disk.do(lambda: self.spool.after(sent, IN_FLIGHT))  # noqa: B023
            if rows:
                async with asyncio.TaskGroup() as publishing:
                    for row in rows:
                        publishing.create_task(client.publish(row.topic, row.payload, qos=1))
                sent = rows[-1].number
                self.spool.mark_delivered(sent)
                taken.append((time.monotonic(), sent))
            if taken and taken[0][0] < time.monotonic() - 2 * KEPT:
                old = [taken.popleft()[1] for when, _ in list(taken) if when < time.monotonic() - KEPT]
                await self._disk.do(lambda: self.spool.forget(old[-1]))  # noqa: B023
            if sent >= self.spool.last or not rows:
                with suppress(TimeoutError):
                    async with asyncio.timeout(KEPT):
                        await self._added.wait()

    async def close(self) -> None:
        try:
            await self._disk.do(self.spool.close)
        finally:
            self._disk.end()
