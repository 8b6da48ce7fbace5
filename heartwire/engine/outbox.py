"""The bounded queue in front of each sink, and the task that empties it."""

import asyncio
import logging
import math
import time
from collections import deque
from contextlib import suppress
from typing import Any

from heartwire.engine.backoff import Backoff
from heartwire.engine.contract import Sink
from heartwire.engine.errors import OutputClosedError, RunError, explain
from heartwire.engine.messages import Block, Event
from heartwire.engine.plan import Step

log = logging.getLogger(__name__)

REPLAY_CAPACITY = 1 << 17
"""In samples. Small, so that what is queued is still in the processor's cache when the sink gets it."""
LIVE_CAPACITY = 1 << 21
OVERHEAD = 256
"""Each message also counts as this many samples."""
WARNING_INTERVAL = 60.0


class Outbox:
    """A replay waits for room. A live run drops the oldest signal instead, and events only when no signal is left."""

    def __init__(self, step: Step[Sink], live: bool) -> None:
        self.step = step
        self.live = live
        self.blocks: deque[Block] = deque()
        self.events: deque[Event] = deque()
        self.room = self.capacity = LIVE_CAPACITY if live else REPLAY_CAPACITY
        self.dropped = 0
        self.failure: str | None = None
        self._writing = False
        self._warned_at = -math.inf
        self._pressing = asyncio.Event()
        self._closed = asyncio.Event()
        self._filled = asyncio.Event()
        self._emptied = asyncio.Event()

    def put_block(self, block: Block) -> None:
        if self.room == self.capacity:
            if self.live and not self._writing and self._write_at_once(block):
                return
            self._filled.set()
        self.blocks.append(block)
        self.room -= len(block.samples) + OVERHEAD
        if self.live and 2 * self.room < self.capacity:
            self._press()

    def put_event(self, event: Event) -> None:
        self._filled.set()
        self.events.append(event)
        self.room -= OVERHEAD
        if self.live and 2 * self.room < self.capacity:
            self._press()

    async def wait_for_room(self) -> None:
        self._emptied.clear()
        await self._emptied.wait()

    def close(self) -> None:
        self._closed.set()
        self._pressing.set()
        self._filled.set()

    def status(self) -> dict[str, Any]:
        own = self.step.part.status()
        queued, dropped = len(self.blocks) + len(self.events), self.dropped + own.get("dropped", 0)
        return {"queued": queued, "failure": self.failure, **own, "dropped": dropped}

    async def deliver(self) -> None:
        """Hand everything to the sink, until closed and empty."""
        backoff = Backoff()
        while self.room < self.capacity or not self._closed.is_set():
            await self._filled.wait()
            if not self._closed.is_set():
                self._filled.clear()
                self._pressing.clear()
            messages: list[Block | Event] = [*self.blocks, *self.events]
            self.blocks.clear()
            self.events.clear()
            self.room = self.capacity
            self._emptied.set()
            began = time.monotonic()
            try:
                await self._write(messages)
            except OutputClosedError:
                raise
            except Exception as error:
                self._fail(error, len(messages))
                await _wait(self._closed, backoff.failed(time.monotonic()))
                continue
            if self.failure:
                self.failure = None
                log.info("%s works again; %d messages lost so far", self.step.where, self.dropped)
            if self.live and self.step.part.pace:
                await _wait(self._pressing, began + self.step.part.pace - time.monotonic())

    async def _write(self, messages: list[Block | Event]) -> None:
        self._writing = True
        try:
            if messages:
                await self.step.part.write(messages)
        finally:
            self._writing = False

    def _write_at_once(self, block: Block) -> bool:
        try:
            return self.step.part.write_at_once(block)
        except Exception:
            return False  # `write` gets it, and a failure there is reported

    def _fail(self, error: Exception, lost: int) -> None:
        message = f"{self.step.where} failed: {explain(error)}"
        if not self.live:
            raise RunError(message) from error
        self.dropped += lost
        if self.failure != explain(error):
            self.failure = explain(error)
            log.error("%s; it loses its messages until it works again", message)

    def _press(self) -> None:
        self._pressing.set()
        if self.room < 0:
            self._shed()

    def _shed(self) -> None:
        while self.room < 0:
            if self.blocks:
                self.room += len(self.blocks.popleft().samples)
            else:
                self.events.popleft()
            self.room += OVERHEAD
            self.dropped += 1
        if time.monotonic() > self._warned_at + WARNING_INTERVAL:
            self._warned_at = time.monotonic()
            log.warning("%s is too slow: %d messages dropped so far", self.step.where, self.dropped)


async def _wait(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
