"""A text file as a recording."""

import logging
import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples
from heartwire.formats.recordings.inputs import Input
from heartwire.formats.recordings.recording import Channel, Hints, Missing, Piece, Recording
from heartwire.formats.recordings.text.encoding import decode_names, whole_lines
from heartwire.formats.recordings.text.jumps import Found, Jumps
from heartwire.formats.recordings.text.layout import Layout
from heartwire.formats.recordings.text.rows import Rows
from heartwire.formats.recordings.text.timing import Timing

log = logging.getLogger(__name__)

_WINDOW = 2.5
"""Seconds that a jump in time must last."""
_HEADER_LINES = 3000
_ARDUINO = re.compile(rb"^\d\d:\d\d:\d\d\.\d+ -> (.*)", re.MULTILINE)
_LOOK = 1 << 14
_TEXT_ROW = Missing(0, "text row")


class Table(Recording):
    def __init__(self, source: Input, hints: Hints) -> None:
        self._source = source
        self._head, whole = source.head(_is_enough)
        text = b"".join(piece for piece in self._lines([self._head]) if whole or b"\n" in piece)
        lines = text.split(b"\n")
        self._layout = layout = Layout(decode_names(lines[:_HEADER_LINES], hints.encoding), source.label, hints)
        body = b"\n".join(lines[layout.first :])
        self._timing = timing = Timing(layout, body, hints)
        self._columns = [
            at
            for at, column in enumerate(layout.columns)
            if at not in timing.columns and (column.kind == "number" or (column.kind == "empty" and column.name))
        ]
        if not self._columns:
            raise InputError(f"{source.label} holds times or counts only, and no column of samples")
        columns = [layout.columns[at] for at in self._columns]
        super().__init__(
            source.label, [Channel(each.name, each.unit, timing.rate, None, each.title) for each in columns]
        )
        self.format = "AcqKnowledge text" if layout.header else "text"
        self.began, self.no_rate, self.notes = timing.began, timing.problem or self.no_rate, timing.notes
        if layout.untitled:
            self.notes = [
                *self.notes,
                f"{self.label}: no row has a title for each column, so they go by their order",
            ]
        self._extent = source.size and round(len(body.splitlines()) * source.size / len(self._head))
        self._rate = hints.rate or timing.rate

    def extent(self, index: int) -> int | None:
        return self._extent

    def read(self, wanted: Sequence[int], skip: float = 0.0) -> Iterator[Piece]:
        self._check_counts(wanted)
        broken = False
        for part in self._parts([self._columns[index] for index in wanted]):
            if part is _TEXT_ROW:  # which is no gap if it is a footer
                broken = True
            elif isinstance(part, Missing):
                broken = False
                yield dict.fromkeys(wanted, part)
            elif part is None:
                yield {}
            else:
                yield from [dict.fromkeys(wanted, _TEXT_ROW)] * broken
                broken = False
                yield dict(zip(wanted, part, strict=False))

    def _parts(self, columns: list[int]) -> Iterator[Samples | Missing | None]:
        """Unbroken runs of rows, what lies between them, and None while a stream has nothing."""
        clock, window = self._timing.clock, max(round(_WINDOW * (self._rate or 100)), 20)
        rows = Rows(self._layout, [*columns, clock.column] if clock else columns, clock.column if clock else None)
        jumps = Jumps(clock.pace.step, clock.pace.scatter, window) if clock else None
        held = np.empty((len(rows.wanted), 0))
        for table, final in self._tables(rows):
            held = np.hstack([held, table]) if held.size else table
            found = jumps.find(held[-1], final) if jumps else Found(held.shape[1], [], False)
            yield from _cut(held[:, : found.settled], found.jumps) if found.settled else [None]
            held = held[:, found.settled :]
            if found.rate_changed:
                where = f"{self.label}, before line {rows.line - held.shape[1]}"
                raise InputError(f"{where}: the time column changes to another rate; split the file there")
        if rows.blanks and not clock:
            log.warning("%s: skipped %d blank or comment rows; write NaN for a missing sample", self.label, rows.blanks)

    def _lines(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """With the arrow after the time stamps of Arduino's serial monitor turned into the delimiter."""
        pieces = whole_lines(chunks, self._head, self._source.label)
        if not (stamped := _ARDUINO.findall(self._head[:_LOOK])):
            return pieces
        delimiter = next((each for each in (b",", b"\t", b";") if each in stamped[len(stamped) // 2]), b" ")
        return (piece.replace(b" -> ", delimiter) for piece in pieces)

    def _tables(self, rows: Rows) -> Iterator[tuple[Samples, bool]]:
        before = self._layout.first
        for data in self._lines(self._source.chunks()):
            if before:
                *skipped, data = data.split(b"\n", before)
                before -= len(skipped)
            yield rows.parse(b"" if before else data), False
        yield rows.parse(b""), True

    def _check_counts(self, wanted: Sequence[int]) -> None:
        most = max(column.stated_count or 0 for column in self._layout.columns)
        for column in (self._layout.columns[self._columns[index]] for index in wanted):
            if column.stated_count is not None and column.stated_count < 0.9 * most:
                log.warning(
                    '%s counts %d samples of "%s", and %d of another channel. Each row is read as one sample; '
                    "if it was recorded at a lower rate, use the .acq file",
                    *(self.label, column.stated_count, column.name, most),
                )


def _cut(table: Samples, jumps: Sequence[tuple[int, int]]) -> Iterator[Samples | Missing]:
    breaks = dict.fromkeys(np.flatnonzero(np.isinf(table[0])).tolist(), _TEXT_ROW)
    breaks |= {row: Missing(count, "time jump" if count else "time went back") for row, count in jumps}
    first = 0
    for row, missing in sorted(breaks.items()):
        if row > first:
            yield table[:, first:row]
        yield missing
        first = row + (missing is _TEXT_ROW)
    if first < table.shape[1]:
        yield table[:, first:]


def _is_enough(head: bytes, seconds: float) -> bool:
    """For a stream. A file has given all its head at once."""
    lines = max(head.count(b"\n"), head.count(b"\r"))
    return (lines >= 200 and seconds > 1) or (lines >= 50 and seconds > 10)
