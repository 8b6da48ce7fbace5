"""Replaying the recordings of a batch in local processes."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

from heartwire.cli.batching.job import Job, Outcome

CRASHED = Outcome(1, ("the process that replayed it was killed or crashed, more than once; is memory short?",))
_job: Job
_stop: Any


class Workers:
    def __init__(self, job: Job, count: int) -> None:
        self.job, self.count = job, count
        # A fork has the imports and the compiled kernels already. It is safe on Linux only.
        self._context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self._stop = self._context.RawValue("b", False)  # with no lock, which a killed worker could take along

    def stop(self) -> None:
        """Abandon the recordings under way, and start no more."""
        self._stop.value = True

    def run(self, outputs: Mapping[Path, Path]) -> Iterator[tuple[Path, Outcome]]:
        if self.count > 1 and len(outputs) > 1:
            self.job.warm_up()
        gc.freeze()  # or each fork copies the pages that its collector walks
        waiting = deque(outputs.items())
        while waiting and not self._stop.value:
            suspects: list[tuple[Path, Path]] = []
            yield from self._until_one_dies(waiting, min(self.count, len(waiting)), suspects)
            for suspect in suspects:  # each by itself, to find the one that kills
                guilty: list[tuple[Path, Path]] = []
                yield from self._until_one_dies(deque([suspect]), 1, guilty)
                yield from ((recording, CRASHED) for recording, _ in guilty)

    def _until_one_dies(
        self, waiting: deque[tuple[Path, Path]], count: int, lost: list[tuple[Path, Path]]
    ) -> Iterator[tuple[Path, Outcome]]:
        running: dict[Future[Outcome | None], tuple[Path, Path]] = {}
        with ProcessPoolExecutor(count, self._context, _start_process, (self.job, self._stop)) as pool:
            try:
                while running or (waiting and not lost and not self._stop.value):
                    with suppress(BrokenExecutor):
                        while waiting and len(running) < 2 * count and not self._stop.value:
                            running[pool.submit(_replay, *waiting[0])] = waiting[0]
                            waiting.popleft()
                    if not running:
                        return
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        task = running.pop(future)
                        if isinstance(future.exception(), BrokenExecutor):
                            lost.append(task)
                        elif outcome := future.result():
                            yield task[0], outcome
            except BaseException:
                self.stop()
                raise


def _start_process(job: Job, stop: Any) -> None:
    global _job, _stop
    _job, _stop = job, stop
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    logging.getLogger("heartwire").handlers = []
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _replay(recording: Path, output: Path) -> Outcome | None:
    output.unlink(missing_ok=True)  # of an attempt whose answer was lost
    return None if _stop.value else _job.replay(recording, output, lambda: bool(_stop.value))
