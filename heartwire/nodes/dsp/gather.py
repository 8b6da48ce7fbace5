"""Trading a little latency for less work."""

import numpy as np

from heartwire.engine.contract import SignalNode
from heartwire.engine.messages import Samples, SignalSpec
from heartwire.engine.parameters import Seconds


class Gather(SignalNode):
    """Passes a signal on unchanged, in blocks at least this long, so that the nodes after it run less often."""

    window: Seconds = 0.1

    def start(self, spec: SignalSpec) -> SignalSpec:
        self._size = spec.count(self.window)
        self._blocks: list[Samples] = []
        self._count = 0
        return spec

    def process(self, samples: Samples) -> Samples:
        if not self._blocks and len(samples) >= self._size:
            return samples
        self._blocks.append(samples)
        self._count += len(samples)
        return self.flush() if self._count >= self._size else samples[:0]

    def flush(self) -> Samples:
        blocks, self._blocks, self._count = self._blocks, [], 0
        return np.concatenate(blocks) if blocks else np.empty(0)

    def latency(self) -> float:
        return self.window
