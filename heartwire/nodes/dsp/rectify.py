"""Rectification."""

from typing import Literal

import numpy as np

from heartwire.engine.contract import SignalNode
from heartwire.engine.messages import Samples


class Rectify(SignalNode):
    """The magnitude of the signal, or of one side of it."""

    keep: Literal["both", "positive", "negative"] = "both"

    def process(self, samples: Samples) -> Samples:
        if self.keep == "both":
            return np.abs(samples)
        return np.maximum(samples if self.keep == "positive" else -samples, 0.0)
