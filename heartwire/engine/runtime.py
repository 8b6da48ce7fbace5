"""Running a plan: sources and sinks as tasks, and plain calls between them."""

import asyncio
import logging
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from heartwire.engine.clock import Timeline
from heartwire.engine.collector import Collector
from heartwire.engine.contract import Sink
from heartwire.engine.errors import HeartwireError, InputError, OutputClosedError, RunError, explain
from heartwire.engine.intake import Intake, replay
from heartwire.engine.join import stage_inlets
from heartwire.engine.monitor import Monitor
from heartwire.engine.outbox import Outbox
from heartwire.engine.plan import Plan, Step
from heartwire.engine.watcher import Watcher
from heartwire.engine.wire import Inlet, fan_out

log = logging.getLogger(__name__)

LIVE_DRAIN_TIMEOUT = 5.0
LIVE_CLOSE_TIMEOUT = 5.0


@dataclass(frozen=True)
class Summary:
    seconds: float
    """Of stream."""
    elapsed: float
    events: Mapping[str, int]
    """How many of each type reached a sink."""
    dropped: Mapping[str, int]
    """Messages that slow or failing sinks lost in a live run."""
    stopped: bool
    """True if the run was told to stop before its sources ended."""


class Runtime:
    """One run of a plan."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.live = plan.live
        self.outboxes = [Outbox(step, self.live) for step in plan.sinks]
        self.collectors: list[Collector] = []
        self.intakes = self._connect()
        self.opened = asyncio.Event()
        """Set once every sink is open."""
        self._stop = asyncio.Event()
        self._stop_requested = False
        self._stopped_at: float | None = None
        self._loop: asyncio.AbstractEventLoop | None = None

    def position(self) -> float:
        return max(intake.position() for intake in self.intakes) if self._stopped_at is None else self._stopped_at

    def length(self) -> float | None:
        lengths = [step.part.length() for step in self.plan.sources]
        return None if None in lengths else max(length or 0.0 for length in lengths)

    def stop(self) -> None:
        """Stop reading, and let what was read drain. Safe from any thread and from a signal handler."""
        self._stop_requested = True
        if self._loop:
            with suppress(RuntimeError):  # the run is already over
                self._loop.call_soon_threadsafe(self._stop.set)

    async def run(self) -> Summary:
        began = time.monotonic()
        self._loop = asyncio.get_running_loop()
        if self._stop_requested:
            self._stop.set()
        opened: list[Step[Sink]] = []
        try:
            for step in self.plan.sinks:
                await self._open(step)
                opened.append(step)
            self.opened.set()
            await self._flow()
        except BaseException:
            await self._close(opened, complete=False)
            raise
        await self._close(opened, complete=True)
        return self._summary(time.monotonic() - began)

    def _connect(self) -> list[Intake]:
        """Build from the sinks backwards, so that each part knows its readers."""
        readers: defaultdict[str, list[Inlet]] = defaultdict(list)
        timelines: defaultdict[str, Timeline] = defaultdict(Timeline)
        groups = self.plan.groups() if self.live else {}
        for outbox in self.outboxes:
            by_group: dict[str | None, Collector] = {}
            for name, streams in outbox.step.inputs.items():
                for stream in streams:
                    collector = by_group.setdefault(groups.get(min(stream.sources)), Collector(outbox))
                    readers[stream.name].append(collector.inlet(name, stream, timelines[stream.origin]))
            self.collectors += by_group.values()
        sinks_of = {name: len(inlets) for name, inlets in readers.items()}
        for watcher in (step.part for step in self.plan.sinks if isinstance(step.part, Watcher)):
            for name, tap in watcher.watch(self.plan).items():
                readers[name].append(tap)
        for step in reversed(self.plan.nodes):
            inlets = stage_inlets(step, fan_out(readers[step.name]), self.live)
            for stream, inlet in zip(step.streams_in(), inlets, strict=True):
                # After the sinks, and otherwise in the graph's order, so that a node listed early is not kept waiting.
                readers[stream.name].insert(sinks_of.get(stream.name, 0), inlet)
        return [
            Intake(step, {port: fan_out(readers[stream.name]) for port, stream in step.outputs.items()}, timelines)
            for step in self.plan.sources
        ]

    async def _open(self, step: Step[Sink]) -> None:
        try:
            await step.part.open(step.specs(), self.live)
        except HeartwireError:
            raise
        except Exception as error:
            raise InputError(f"{step.where} cannot be opened: {explain(error)}") from error

    async def _flow(self) -> None:
        sinks = [asyncio.create_task(outbox.deliver()) for outbox in self.outboxes]
        reading = asyncio.create_task(self._read())
        stopping = asyncio.create_task(self._stop.wait())
        try:
            await asyncio.wait([reading, stopping, *sinks], return_when=asyncio.FIRST_COMPLETED)
            reading.cancel()
            await asyncio.wait([reading])
            if not reading.cancelled():
                reading.result()
            elif self._stop.is_set():
                self._stopped_at = self.position()
                for intake in self.intakes:
                    intake.stop_early()
        finally:
            reading.cancel()
            stopping.cancel()
            failures = await self._drain(sinks)
        if failures:
            raise failures[0]

    async def _read(self) -> None:
        for outbox in self.outboxes:
            await outbox.step.part.ready()
        if self.live:
            await Monitor(self.plan, self.intakes, self.outboxes).run()
        else:
            await replay(self.intakes, self.outboxes)

    def _is_pressed(self) -> bool:
        return self.live and (self._stop.is_set() or not all(step.part.can_wait for step in self.plan.sources))

    async def _drain(self, sinks: Sequence[asyncio.Task[None]]) -> list[Exception]:
        for outbox in self.outboxes:
            outbox.close()
        await asyncio.wait(sinks, timeout=LIVE_DRAIN_TIMEOUT if self._is_pressed() else None)
        for outbox, task in zip(self.outboxes, sinks, strict=True):
            if task.cancel():
                outbox.dropped += len(outbox.blocks) + len(outbox.events)
                log.warning("%s did not take its last messages in time", outbox.step.where)
        results = await asyncio.gather(*sinks, return_exceptions=True)
        return [result for result in results if isinstance(result, Exception)]

    async def _close(self, steps: Sequence[Step[Sink]], complete: bool) -> None:
        errors = []
        for step in steps:
            try:
                await asyncio.wait_for(step.part.close(complete), LIVE_CLOSE_TIMEOUT if self._is_pressed() else None)
            except OutputClosedError:
                pass
            except Exception as error:
                errors.append(f"{step.where} failed to close: {explain(error)}")
        if errors and complete and not self.live:
            raise RunError("\n".join(errors))
        for message in errors:
            log.error("%s", message)

    def _summary(self, elapsed: float) -> Summary:
        by_stream: Counter[tuple[str, str]] = Counter()
        for collector in self.collectors:
            by_stream |= collector.counts  # a stream that goes to two sinks counts once
        events: Counter[str] = Counter()
        for (_, kind), count in by_stream.items():
            events[kind] += count
        dropped = {outbox.step.name: count for outbox in self.outboxes if (count := outbox.status()["dropped"])}
        start = max(stream.spec.start for step in self.plan.sources for stream in step.outputs.values())
        seconds = max(self.position() - start, 0.0)
        return Summary(seconds, elapsed, dict(sorted(events.items())), dropped, self._stopped_at is not None)
