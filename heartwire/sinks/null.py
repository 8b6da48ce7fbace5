"""Discarding a stream."""

from collections.abc import Sequence

from heartwire.engine.contract import Sink
from heartwire.engine.messages import Block, Event


class Null(Sink):
    """Takes anything and keeps nothing."""

    async def write(self, messages: Sequence[Block | Event]) -> None:
        pass
