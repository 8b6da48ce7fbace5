"""A sink that looks inside the graph."""

from collections.abc import Mapping

from heartwire.engine.contract import Sink
from heartwire.engine.plan import Plan
from heartwire.engine.wire import Inlet


class Watcher(Sink):
    """Besides taking its inputs, it may tap any stream."""

    def watch(self, plan: Plan) -> Mapping[str, Inlet]:
        """Called before `open`. Return inlets by stream name. They run between the nodes, so they must be quick."""
        raise NotImplementedError
