"""Hiding the gaps of an optional input, so that they do not restart the node."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from heartwire.engine.messages import Event, SignalSpec, Spec
from heartwire.engine.wire import Inlet


class Bridge:
    """Makes one endless stretch of a stream. Where a signal is missing, it is NaN."""

    def __init__(self, inlet: Inlet, spec: Spec) -> None:
        self.inlet = inlet
        self.rate = spec.rate if isinstance(spec, SignalSpec) else None
        self.sent = 0
        self.overlap = 0
        inlet.open(replace(spec, start=0.0))

    def open(self, spec: Spec) -> None:
        if self.rate:
            self.advance(spec.start)
            self.overlap = self.sent - math.floor(spec.start * self.rate)

    def push(self, data: Any) -> None:
        if self.rate:
            data, self.overlap = data[self.overlap :], max(self.overlap - len(data), 0)
            self.sent += len(data)
        self.inlet.push(data)

    def close(self, t: float) -> None:
        self.advance(t)

    def advance(self, t: float) -> None:
        if not self.rate or t == math.inf:
            self.inlet.advance(t)
            return
        if (missing := math.floor(t * self.rate) - self.sent) > 0:
            self.sent += missing
            self.inlet.push(np.broadcast_to(np.nan, missing))  # which takes no memory, however long the gap

    def gap(self, event: Event, end: float) -> None:
        self.inlet.gap(event, end)
