"""Running one node: a fresh copy per stretch, its output checked, its failures named."""

import copy
import logging
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from heartwire.engine.backoff import Backoff
from heartwire.engine.contract import Node
from heartwire.engine.errors import RunError, explain
from heartwire.engine.kernel import kernel
from heartwire.engine.messages import Event, Samples, SignalSpec, Spec
from heartwire.engine.plan import Step, start_node
from heartwire.engine.wire import Inlet, report_gap

log = logging.getLogger(__name__)
_FLOAT = np.dtype(np.float64)


@kernel
def all_below(samples: Samples, limit: float) -> bool:
    """In magnitude. False for NaN."""
    below = 0
    for i in range(len(samples)):
        below += abs(samples[i]) < limit
    return below == len(samples)


class Stage:
    def __init__(self, step: Step[Node], out: Inlet, live: bool) -> None:
        self.step = step
        self.out = out
        self.live = live
        self.node: Node | None = None
        self.emits_signal = step.part.output is SignalSpec
        self.promised = 0.0
        self.failed_at: float | None = None
        self.backoff = Backoff()

    def begin(self, specs: Sequence[Spec | None], t: float) -> None:
        if t < self.backoff.retry_at:
            return
        node = copy.deepcopy(self.step.part)
        node.now = t
        try:
            spec = start_node(node, specs, t)
        except Exception as error:
            self.fail(error, t)
            return
        self._report_failure(t)
        self.node, self.promised = node, t
        self.out.open(spec)

    def process(self, inputs: Sequence[Any], since: float, now: float) -> None:
        if node := self.node:
            node.now = now
            try:
                output = self._checked(node.process(*inputs))
                complete = self.promised if self.emits_signal else node.complete()
            except Exception as error:
                self.fail(error, since, now)
                return
            if len(output):
                self.out.push(output)
            if not self.emits_signal:
                self.promised = max(self.promised, min(complete, now))
                self.out.advance(self.promised)

    def close(self, t: float) -> None:
        if node := self.node:
            node.now = t
            try:
                output = self._checked(node.flush())
            except Exception as error:
                self.fail(error, t)
                return
            if len(output):
                self.out.push(output)
            self.node = None
            self.out.close(t)

    def advance(self, t: float) -> None:
        if t == math.inf and self.failed_at is not None:
            self._report_failure(max(self.failed_at, self.promised))
        self.promised = t
        self.out.advance(t)

    def gap(self, event: Event, end: float) -> None:
        self.out.gap(event, end)

    def fail(self, error: Exception, t: float, until: float | None = None) -> None:
        """End a replay; in a live graph, cut the node's branch off until its back-off is over."""
        when = f"t = {t:.3f}" if until is None else f"t = {t:.3f} to {until:.3f}"
        message = f"{self.step.where} failed on its input at {when} s: {explain(error)}"
        if not self.live:
            raise RunError(message) from error
        log.error("%s; restarting it in %g s", message, self.backoff.failed(t))
        t = max(t, self.promised)
        if self.node:
            self.node = None
            self.out.close(t)
        if self.failed_at is None:
            self.failed_at = t

    def _report_failure(self, end: float) -> None:
        if self.failed_at is not None:
            report_gap(self.out, self.failed_at, end, "node failed", self.step.name)
            self.failed_at = None

    def _checked(self, output: Any) -> Samples | list[Event]:
        return _finite(output) if self.emits_signal else self._in_order(output)

    def _in_order(self, output: Iterable[Event]) -> list[Event]:
        events = list(output)
        for event in events:
            if not isinstance(event, Event):
                raise TypeError(f"it must return Event objects, not {type(event).__name__}")
            if not event.t >= self.promised:
                raise ValueError(
                    f"its event at t = {event.t:.3f} s comes after its stream had reached {self.promised:.3f} s; "
                    "emit events in order of time, and within latency() seconds"
                )
            self.promised = event.t
        return events


def _finite(output: Any) -> Samples:
    samples = as_samples(output)
    if not all_below(samples, math.inf):
        raise ValueError("it put out NaN or infinity, which would spoil every node after it")
    return samples


def as_samples(output: Any) -> Samples:
    if type(output) is np.ndarray and output.dtype is _FLOAT and output.ndim == 1:
        return output
    if not isinstance(output, np.ndarray) or output.ndim != 1:
        raise TypeError(f"it must give a one-dimensional numpy array, not {output!r:.40}")
    return np.ascontiguousarray(output, _FLOAT)


class SignalStage(Stage):
    """A node with one signal as its input, which needs no buffering. `push` is the engine's hot path."""

    def open(self, spec: SignalSpec) -> None:
        self.spec, self.count = spec, 0
        self.begin([spec], spec.start)

    def push(self, samples: Samples) -> None:
        node, first = self.node, self.count
        self.count += len(samples)
        if node is None:
            self._wait_for_restart()
        elif not self.emits_signal:
            self.process([samples], self.spec.time(first), self.spec.time(self.count))
        else:
            try:
                output = _finite(node.process(samples))
            except Exception as error:
                self.fail(error, self.spec.time(first), self.spec.time(self.count))
                return
            if len(output):
                self.out.push(output)

    def _wait_for_restart(self) -> None:
        now = self.spec.time(self.count)
        if now < self.backoff.retry_at:
            self.advance(now)
        else:
            self.open(replace(self.spec, start=now))
