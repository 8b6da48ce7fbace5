"""Events or signals as CSV."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO

from heartwire.engine.messages import GAP_FIELDS, Block, Event, EventSpec, Samples, Spec
from heartwire.formats.events import to_cell
from heartwire.sinks.frames import Frames, common_rate
from heartwire.sinks.text_file import TextFile


class Csv(TextFile):
    """Writes a row for each event, or for each sample of signals that share a rate.

    Event fields that no node declared go into the last column, as JSON. Samples in a gap are empty cells.
    """

    def check(self, inputs: Mapping[str, Spec]) -> None:
        kinds = {type(spec) for spec in inputs.values()}
        if len(kinds) > 1:
            raise ValueError("one CSV file holds events or signals, not both; use a sink for each")
        if EventSpec not in kinds:
            common_rate(inputs)

    def begin(self, inputs: Mapping[str, Spec]) -> bytes:
        declared = [spec.emits for spec in inputs.values() if isinstance(spec, EventSpec)]
        self._frames = None if declared else Frames(inputs)
        fields = [name for emits in (*declared, GAP_FIELDS) for names in emits.values() for name in names]
        self._columns = list(dict.fromkeys(["type", "t", *fields, "time"]))
        return _lines([map(to_cell, ["t", *inputs] if self._frames else [*self._columns, "other"])])

    def encode(self, messages: Sequence[Block | Event]) -> Iterable[bytes]:
        if self._frames:
            yield from _sample_lines(self._frames.add(messages), self._frames.rate)
        else:
            yield _lines(self._row(event) for event in messages if isinstance(event, Event))

    def end(self, file: BinaryIO | None) -> Iterable[bytes]:
        return _sample_lines(self._frames.flush(), self._frames.rate) if self._frames else ()

    def _row(self, event: Event) -> list[str]:
        other = {name: value for name, value in event.items() if name not in self._columns}
        return [*(to_cell(event.get(name)) for name in self._columns), to_cell(other or None)]


def _sample_lines(pieces: Iterable[tuple[int, Samples]], rate: float) -> Iterable[bytes]:
    for first, rows in pieces:
        yield _lines(
            [number / rate, *(value if value == value else "" for value in row)]
            for number, row in enumerate(rows.tolist(), first)
        )


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
