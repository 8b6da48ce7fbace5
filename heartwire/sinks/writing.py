"""Blocking writes, kept off the event loop."""

import asyncio
import os
import queue
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from heartwire.engine.errors import OutputClosedError

Result = TypeVar("Result")


class Writer:
    """Runs jobs in order on a thread of its own. Unlike an executor's, a stuck one does not keep the process alive."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="heartwire writer", daemon=True).start()

    async def do(self, job: Callable[[], Result]) -> Result:
        done: Future[Result] = Future()
        self._jobs.put((job, done))
        return await asyncio.wrap_future(done)

    def end(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for job, done in iter(self._jobs.get, None):
            if done.set_running_or_notify_cancel():
                try:
                    done.set_result(job())
                except Exception as error:
                    done.set_exception(error)


def to_stdout(data: bytes) -> None:
    try:
        if sys.stdout is not sys.__stdout__:  # a notebook, or a progress bar
            sys.stdout.write(data.decode())
            sys.stdout.flush()
            return
        rest = memoryview(data)
        while rest:  # past Python's buffer, whose lock a stuck write would hold at exit
            rest = rest[os.write(1, rest) :]
    except BrokenPipeError as error:
        raise OutputClosedError("standard output was closed") from error
