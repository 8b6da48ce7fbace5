"""Files of lines, which can be rotated."""

import math
from collections.abc import Iterable, Mapping, Sequence

from heartwire.engine.messages import Block, Event, Spec
from heartwire.engine.parameters import SecondsOrZero
from heartwire.sinks.file_sink import FileSink
from heartwire.sinks.series import Rotating, Series
from heartwire.sinks.writing import Writer


class TextFile(Rotating, FileSink):
    """Given any limit, it writes a series of files named after `path`, and carries on from earlier runs."""

    status_every: SecondsOrZero = 0.0
    """Between `status` events in a live run; 0 for none."""

    def __post_init__(self) -> None:
        self._rotates = bool(self.rotate_every or self.rotate_mb or self.keep_mb)
        if self._rotates and not self.path:
            raise ValueError("rotating needs a path")

    async def open(self, inputs: Mapping[str, Spec], live: bool) -> None:
        if not (self._rotates and self.path):
            return await super().open(inputs, live)
        header, stem = self.begin(inputs), (self.path.parent, f"{self.path.stem}_", self.path.suffix)
        self._series, self._reached = Series(stem, self, live, lambda file: file.write(header)), 0.0
        self._writer = Writer()
        return None

    async def write(self, messages: Sequence[Block | Event]) -> None:
        if not self._rotates:
            return await super().write(messages)
        return await self._writer.do(lambda: self._store(messages))

    def _store(self, messages: Sequence[Block | Event]) -> None:
        for period in self._series.periods(messages):
            self._reached = max([self._reached, *(each.t for each in period if each.t < math.inf)])
            self._append(self.encode(period))

    def _finish(self, complete: bool) -> None:
        if not self._rotates:
            return super()._finish(complete)
        try:
            return self._append(self.end(None))
        finally:
            self._series.close()

    def _append(self, pieces: Iterable[bytes]) -> None:
        for piece in filter(None, pieces):
            with self._series.appending(self._reached) as file:
                file.write(piece)
