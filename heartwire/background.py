"""Running a graph for synchronous code. The event loop gets its own thread, so this also works in a notebook."""

import asyncio
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from typing import Any, ClassVar

from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event, EventSpec, Spec
from heartwire.engine.plan import Plan
from heartwire.engine.runtime import Runtime, Summary

_POLL = 0.005


def _start(runtime: Runtime) -> Future[Summary]:
    result: Future[Summary] = Future()

    def run() -> None:
        try:
            result.set_result(asyncio.run(runtime.run()))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, name="heartwire", daemon=True).start()
    return result


def run_to_end(runtime: Runtime) -> Summary:
    result = _start(runtime)
    try:
        return result.result()
    finally:
        runtime.stop()
        result.exception()


class _Handover(Sink):
    accepts: ClassVar[tuple[type[Spec], ...]] = (EventSpec,)

    batches: Any

    async def write(self, messages: Sequence[Block | Event]) -> None:
        while self.batches.qsize():  # one at a time, so that a slow reader holds the graph up like any sink
            await asyncio.sleep(_POLL)
        self.batches.put(messages)


def iterate_events(plan_into: Callable[..., Plan]) -> Iterator[Event]:
    """The graph is checked at once, and starts with the first `next`."""
    batches: queue.SimpleQueue[Sequence[Event] | None] = queue.SimpleQueue()
    return _drain(Runtime(plan_into(_Handover, batches=batches)), batches)


def _drain(runtime: Runtime, batches: queue.SimpleQueue[Sequence[Event] | None]) -> Iterator[Event]:
    result = _start(runtime)
    result.add_done_callback(lambda _: batches.put(None))
    try:
        while (batch := batches.get()) is not None:
            yield from batch
        result.result()
    finally:
        runtime.stop()
        while not result.done() and threading.main_thread().is_alive():  # at exit, the run's thread is frozen
            batches.get()
