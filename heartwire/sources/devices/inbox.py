"""The bounded queue between a device's callback or thread and its source."""

import asyncio
import time
from collections import deque
from contextlib import suppress

CAPACITY = 1 << 22
_BATCH = 1 << 15
_OVERHEAD = 128
"""All in bytes."""


class Inbox:
    """Holds bytes with their time of arrival; None where some were lost. One other thread may fill it."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._items: deque[tuple[float, bytes | None]] = deque()
        self._added = self._taken = 0
        self._waiter: asyncio.Future[None] | None = None
        self._failure: Exception | None = None
        self._overflowed = False

    def is_full(self) -> bool:
        return self._added - self._taken > CAPACITY

    def put(self, data: bytes) -> None:
        if self.is_full():
            self.mark_loss()
            return
        if self._overflowed:
            self._overflowed = False
            self._items.append((time.monotonic(), None))
        self._added += len(data) + _OVERHEAD
        self._items.append((time.monotonic(), data))
        self._wake()

    def mark_loss(self) -> None:
        self._overflowed = True

    def fail(self, error: Exception) -> None:
        """`take` raises it once everything before it is taken."""
        self._failure = error
        self._wake()

    async def take(self, timeout: float) -> list[tuple[float, bytes | None]]:
        """Empty if nothing came in time."""
        waiter = self._waiter = self._loop.create_future()  # before looking, so that no wake is missed
        if not self._items and not self._failure:
            timer = self._loop.call_later(timeout, _settle, waiter)
            try:
                await waiter
            finally:
                timer.cancel()
        self._waiter = None
        if self._failure and not self._items:
            raise self._failure
        items, limit = [], self._taken + _BATCH
        while self._items and self._taken < limit:
            items.append(self._items.popleft())
            self._taken += 0 if (data := items[-1][1]) is None else len(data) + _OVERHEAD
        return items

    def _wake(self) -> None:
        if waiter := self._waiter:
            with suppress(RuntimeError):  # the run is over
                self._loop.call_soon_threadsafe(_settle, waiter)


def _settle(waiter: asyncio.Future[None]) -> None:
    if not waiter.done():
        waiter.set_result(None)
