"""Reading sources: recordings in step with each other and with the sinks, live sources as they come."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, aclosing

import numpy as np

from heartwire.engine.backoff import Backoff
from heartwire.engine.clock import SampleClock
from heartwire.engine.contract import Source
from heartwire.engine.errors import HeartwireError, RunError, explain, unknown
from heartwire.engine.feed import EventFeed, SignalFeed, make_feed
from heartwire.engine.messages import Chunk
from heartwire.engine.outbox import Outbox
from heartwire.engine.plan import Step
from heartwire.engine.wire import Inlet

log = logging.getLogger(__name__)

TURN = 0.01
"""The longest that a replay keeps the event loop to itself, in seconds."""
WATCH_INTERVAL = 0.1


class Intake:
    """One source and the feeds of its ports."""

    def __init__(self, step: Step[Source], inlets: Mapping[str, Inlet]) -> None:
        self.step = step
        self.ended = False
        self._ports = set(step.part.ports())
        self.feeds = {port: make_feed(step.name, stream.spec, inlets[port]) for port, stream in step.outputs.items()}

    def position(self) -> float:
        return min(feed.position for feed in self.feeds.values())

    def push(self, chunk: Chunk) -> None:
        for port, feed in self.feeds.items():
            if port in chunk:
                feed.push(chunk[port])
            elif strangers := chunk.keys() - self._ports:
                raise ValueError(unknown("port", strangers.pop(), self._ports))

    def finish(self) -> None:
        if not self.ended:
            self.ended = True
            for feed in self.feeds.values():
                feed.finish()

    def stop_early(self) -> None:
        """End the stream; the rest of a recording becomes a gap, so that the output does not pass for the whole."""
        length = self.step.part.length()
        if not self.ended and length and not self.step.part.is_live():
            for feed in self.feeds.values():
                if length - feed.position > 1e-6:
                    feed.skip("stopped", length)
        self.finish()

    def failure(self, error: BaseException) -> str:
        return f"{self.step.where} failed at t = {self.position():.3f} s: {explain(error)}"


async def replay(intakes: Sequence[Intake], outboxes: Sequence[Outbox]) -> None:
    """Always read the source that is furthest behind, so that no join has much to hold."""
    async with AsyncExitStack() as stack:
        readers = {
            intake: await stack.enter_async_context(aclosing(intake.step.part.read(list(intake.feeds))))
            for intake in intakes
        }
        turn_ends = 0.0
        while readers:
            intake = min(readers, key=Intake.position)
            try:
                async for chunk in readers[intake]:
                    intake.push(chunk)
                    for outbox in outboxes:
                        if outbox.room < 0:
                            await outbox.wait_for_room()
                    if time.monotonic() > turn_ends:
                        await asyncio.sleep(0)
                        turn_ends = time.monotonic() + TURN
                    if len(readers) > 1:
                        break
                else:
                    intake.finish()
                    del readers[intake]
            except HeartwireError:
                raise
            except (Exception, asyncio.CancelledError) as error:
                _raise_if_stopping()
                raise RunError(intake.failure(error)) from error


async def acquire(intake: Intake, clock: SampleClock) -> None:
    """Read a live source until it ends, starting it again whenever it fails."""
    backoff = Backoff()
    watchdog = asyncio.create_task(_watch(intake, clock))
    try:
        while True:
            try:
                async with aclosing(intake.step.part.read(list(intake.feeds))) as chunks:
                    async for chunk in chunks:
                        _take(intake, chunk, clock)
                        await asyncio.sleep(0)  # the sinks' turn, even if the source has more waiting
                return intake.finish()
            except (Exception, asyncio.CancelledError) as error:
                _raise_if_stopping()
                pause = backoff.failed(time.monotonic())
                log.error("%s; trying again in %g s", intake.failure(error), pause)
            for feed in intake.feeds.values():
                _cut_adrift(feed, "source failed", feed.position)
            await asyncio.sleep(pause)
    finally:
        watchdog.cancel()


def _raise_if_stopping() -> None:
    """A cancellation that a source lets slip from a task of its own is a failure, and not the end of the run."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def _take(intake: Intake, chunk: Chunk, clock: SampleClock) -> None:
    arrival = time.monotonic()
    for port, feed in intake.feeds.items():
        samples = chunk.get(port)
        if isinstance(feed, SignalFeed) and feed.adrift and isinstance(samples, np.ndarray):
            taken_at = clock.position(arrival) - len(samples) / feed.spec.rate
            if taken_at > feed.position:
                feed.skip("no data", taken_at)
    intake.push(chunk)
    clock.observe(max(feed.position for feed in intake.feeds.values()), arrival)


async def _watch(intake: Intake, clock: SampleClock) -> None:
    """Bound the wait of everything downstream: a port that falls behind the clock is moved on by a gap."""
    await asyncio.sleep(intake.step.part.timeout)
    if not any(feed.position for feed in intake.feeds.values()):
        log.warning("%s: no data yet", intake.step.where)
    while True:
        before = time.monotonic()
        await asyncio.sleep(WATCH_INTERVAL)
        now = time.monotonic()
        if now - before > 3 * WATCH_INTERVAL:
            continue  # this process was held up, so the source may have data waiting
        deadline = clock.position(now) - intake.step.part.timeout
        for feed in intake.feeds.values():
            if feed.position < deadline:
                if isinstance(feed, SignalFeed) and not feed.adrift:
                    log.warning("%s: no data for %s since t = %.3f s", intake.step.where, feed.channel, feed.position)
                _cut_adrift(feed, "no data", deadline)


def _cut_adrift(feed: SignalFeed | EventFeed, reason: str, until: float) -> None:
    feed.skip(reason, until)
    if isinstance(feed, SignalFeed):
        feed.adrift = True
