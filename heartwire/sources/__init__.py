"""The built-in sources. In a graph file, the type is the class name in snake case."""

from heartwire.sources.replay import Replay
from heartwire.sources.simulator import Simulator

__all__ = ["Replay", "Simulator"]
