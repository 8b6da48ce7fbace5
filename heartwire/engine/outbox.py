"""The bounded queue in front of each sink, and the task that empties it."""

import asyncio
import logging
import math
import time
from collections import deque
from contextlib import suppress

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
WARNING_INTERVAL = 10.0


class Outbox:
    """A replay waits for room. A live run drops the oldest signal instead, and events only when no signal is left."""

    def __init__(self, step: Step[Sink], live: bool) -> None:
        self.step = step
        self.live = live
        self.blocks: deque[Block] = deque()
        self.events: deque[Event] = deque()
        self.room = self.capacity = LIVE_CAPACITY if live else REPLAY_CAPACITY
        self.dropped = 0
        self._warned_at = -math.inf
        self._closed = asyncio.Event()
        self._filled = asyncio.Event()
        self._emptied = asyncio.Event()

    def put_block(self, block: Block) -> None:
        if self.room == self.capacity:
            self._filled.set()
        self.blocks.append(block)
        self.room -= len(block.samples) + OVERHEAD
        if self.live and self.room < 0:
            self._shed()

    def put_event(self, event: Event) -> None:
        self._filled.set()
        self.events.append(event)
        self.room -= OVERHEAD
        if self.live and self.room < 0:
            self._shed()

    async def wait_for_room(self) -> None:
        self._emptied.clear()
        await self._emptied.wait()

    def close(self) -> None:
        self._closed.set()
        self._filled.set()

    async def deliver(self) -> None:
        """Hand everything to the sink, until closed and empty."""
        backoff = Backoff()
        while self.room < self.capacity or not self._closed.is_set():
            await self._filled.wait()
            if not self._closed.is_set():
                self._filled.clear()
            messages: list[Block | Event] = [*self.blocks, *self.events]
            self.blocks.clear()
            self.events.clear()
            self.room = self.capacity
            self._emptied.set()
            try:
                if messages:
                    await self.step.part.write(messages)
            except OutputClosedError:
                raise
            except Exception as error:
                message = f"{self.step.where} failed: {explain(error)}"
                if not self.live:
                    raise RunError(message) from error
                self.dropped += len(messages)
                pause = backoff.failed(time.monotonic())
                log.error("%s; %d messages lost so far; trying again in %g s", message, self.dropped, pause)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._closed.wait(), pause)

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
