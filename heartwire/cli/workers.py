"""Replaying the recordings of a batch in local processes."""

import asyncio
import logging
import multiprocessing
import signal
from collections.abc import Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from multiprocessing.synchronize import Event
from pathlib import Path

import numpy as np

from heartwire.cli.options import Recipe
from heartwire.cli.terminal import log_to_stderr
from heartwire.engine.compose import roles
from heartwire.engine.errors import HeartwireError, InputError, RunError
from heartwire.engine.runtime import Runtime
from heartwire.sources.replay import ASSUMED_RATE

_stop: Event


@dataclass(frozen=True)
class Outcome:
    seconds: float = 0.0
    status: int = 0
    error: str = ""


def check_without_recording(recipe: Recipe) -> None:
    """Report a bad graph once, and not once for each file. Only faults that no sample rate would cure show up."""
    graph = replace(recipe, channels=(), playback={}).build(None, Path("unused.jsonl"))
    silence = {role: np.empty(0) for role in roles(graph._blueprint).values()}
    graph.replay(
        silence, rate=recipe.playback.get("rate", ASSUMED_RATE), channels={role: 0 for role, _ in recipe.channels}
    ).check()


class Workers:
    def __init__(self, recipe: Recipe, jobs: int) -> None:
        self.recipe, self.jobs = recipe, jobs
        self._context = multiprocessing.get_context("spawn")
        self._stop = self._context.Event()
        self._stopping = False

    def stop(self) -> None:
        """Abandon the recordings under way, and start no more."""
        if not self._stopping:  # a second signal must not take the event's lock inside the first
            self._stopping = True
            self._stop.set()

    def run(self, outputs: Mapping[Path, Path]) -> Iterator[tuple[Path, Outcome]]:
        with self._pool(min(self.jobs, len(outputs))) as pool:
            futures = {pool.submit(_replay, self.recipe, path, output): path for path, output in outputs.items()}
            try:
                for future in as_completed(futures):
                    if outcome := future.result():
                        yield futures[future], outcome
            except BrokenExecutor as error:
                if not self._stopping:
                    raise RunError("a worker process was killed; run the same command again to carry on") from error

    def _pool(self, jobs: int) -> Executor:
        if jobs <= 1:
            return ThreadPoolExecutor(1, initializer=_share, initargs=(self._stop,))
        return ProcessPoolExecutor(jobs, self._context, _start_process, (self._stop,))


def _share(stop: Event) -> None:
    global _stop
    _stop = stop


def _start_process(stop: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    log_to_stderr(logging.WARNING)
    _share(stop)


def _replay(recipe: Recipe, recording: Path, output: Path) -> Outcome | None:
    if _stop.is_set():
        return None
    try:
        return asyncio.run(_unless_stopped(Runtime(recipe.build(recording, output)._plan())))
    except HeartwireError as error:
        return Outcome(status=2 if isinstance(error, InputError) else 1, error=str(error))


async def _unless_stopped(runtime: Runtime) -> Outcome | None:
    """Cancelled, not stopped, so that half a recording's events do not get the name of the whole."""
    run = asyncio.create_task(runtime.run())
    while not run.done() and not _stop.is_set():
        await asyncio.wait([run], timeout=0.1)
    run.cancel()
    await asyncio.wait([run])
    return None if run.cancelled() else Outcome(run.result().seconds)
