"""Taking in what sources yield, and reading recordings in step with each other and with the sinks."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack, aclosing

from heartwire.engine.clock import Timeline
from heartwire.engine.contract import Source
from heartwire.engine.errors import HeartwireError, RunError, explain, unknown
from heartwire.engine.feed import make_feed
from heartwire.engine.messages import Chunk
from heartwire.engine.outbox import Outbox
from heartwire.engine.plan import Step
from heartwire.engine.wire import Inlet

TURN = 0.01
"""The longest that a replay keeps the event loop to itself, in seconds."""


class Intake:
    """One source and the feeds of its ports."""

    def __init__(self, step: Step[Source], inlets: Mapping[str, Inlet], timelines: Mapping[str, Timeline]) -> None:
        self.step = step
        self.ended = False
        self._ports = set(step.part.ports())
        self.feeds = {
            port: make_feed(step.name, stream.spec, inlets[port], timelines[stream.name])
            for port, stream in step.outputs.items()
        }

    def position(self) -> float:
        return min(feed.position for feed in self.feeds.values())

    def push(self, chunk: Chunk) -> None:
        for port, feed in self.feeds.items():
            if port in chunk:
                feed.push(chunk[port])
            else:
                self.check(chunk)

    def check(self, chunk: Chunk) -> None:
        if strangers := chunk.keys() - self._ports:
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
                raise_if_stopping()
                raise RunError(intake.failure(error)) from error


def raise_if_stopping() -> None:
    """A cancellation that a source lets slip from a task of its own is a failure, and not the end of the run."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
