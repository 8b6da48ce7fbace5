"""Replaying the recordings of a batch on a Dask cluster. The workers read the recordings, and send the events back."""

import itertools
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from importlib.metadata import version
from pathlib import Path
from typing import Any

from heartwire.cli.batching.job import Job, Outcome
from heartwire.cli.batching.workers import CRASHED
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError, RunError, explain, install

_RECOUNT = 5.0
_AHEAD = 256
"""Recordings handed to the scheduler beyond those that run."""


class Cluster:
    def __init__(self, job: Job, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError(f"--scheduler needs Dask; {install('dask')}") from error
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}; start one with `dask scheduler`") from error
        self.job, self.address, self._stopping = job, address, False
        self._killed = distributed.KilledWorker

    def stop(self) -> None:
        self._stopping = True

    def run(self, outputs: Mapping[Path, Path]) -> Iterator[tuple[Path, Outcome]]:
        with self._client:
            executor, waiting, ours = self._client.get_executor(pure=False), iter(outputs), version("heartwire")
            running: dict[Future[Any], Path] = {}
            threads, count_at = 1, 0.0
            while not self._stopping:
                if time.monotonic() > count_at:
                    before, threads, count_at = threads, self._threads(), time.monotonic() + _RECOUNT
                    if before and not threads:
                        say(f"{self.address} has no workers; waiting for `dask worker {self.address}`")
                for recording in itertools.islice(waiting, threads + _AHEAD - len(running)):
                    # As text, since a path would be copied as a path of this system.
                    running[executor.submit(_replay, self.job, str(recording.absolute()), ours)] = recording
                if not running:
                    break
                for future in wait(running, 0.2, FIRST_COMPLETED).done:
                    recording = running.pop(future)
                    outcome, events = self._result(future)
                    outputs[recording].write_bytes(events)
                    yield recording, outcome

    def _threads(self) -> int:
        try:
            return int(sum(self._client.nthreads().values()))
        except (AttributeError, OSError):  # the scheduler is gone, which the results will say
            return 1

    def _result(self, future: Future[tuple[Outcome, bytes]]) -> tuple[Outcome, bytes]:
        try:
            return future.result()
        except self._killed:
            return CRASHED, b""
        except CancelledError as error:
            raise RunError(f"the scheduler at {self.address} is gone; run the same command again to go on") from error
        except Exception as error:
            way_out = "the scheduler and every worker need this version of heartwire"
            raise RunError(f"the cluster failed: {explain(error)}; {way_out}") from error


def _replay(job: Job, recording: str, ours: str) -> tuple[Outcome | None, bytes]:
    if version("heartwire") != ours:
        raise RunError(f"a worker has version {version('heartwire')}, not {ours}")
    if not Path(recording).exists():
        return Outcome(2, (f"a worker cannot see {recording}; mount it at the same path on every host",)), b""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "events.jsonl")
        outcome = job.replay(Path(recording), output, lambda: False)
        return outcome, output.read_bytes() if output.exists() else b""
