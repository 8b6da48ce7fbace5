"""Turning lines into numbers: regular ones with Arrow's parser, and any others one by one."""

import itertools
import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from heartwire.engine.errors import InputError
from heartwire.engine.messages import Samples
from heartwire.formats.recordings.text import cells
from heartwire.formats.recordings.text.layout import Layout

log = logging.getLogger(__name__)

_MOST_WARNINGS = 5
_DAY = 86_400
_SMALLEST_PIECE = 1 << 13
_SPACE, _FEED = b" \n"


class Rows:
    """Reads some columns, from the first line of data on. Where a line breaks the table, it gives a row of infinity."""

    def __init__(self, layout: Layout, wanted: Sequence[int], time: int | None, quiet: bool = False) -> None:
        self.layout, self.wanted, self.time = layout, wanted, time
        self.line = layout.first + 1
        """The number of the next one."""
        self.blanks = 0
        """Skipped rows that lay between rows of data."""
        self._trailing = self._days = 0
        self._time_of_day = 0.0
        self._warnings = _MOST_WARNINGS if quiet else 0

    def parse(self, data: bytes) -> Samples:
        """A row for each wanted column."""
        table = self._at_once(data) if data.endswith(b"\n") and not data.isspace() else None
        if table is None and not self.layout.decimal and self._settle_decimal(data):
            return self.parse(data)
        if table is None:
            middle = data.find(b"\n", len(data) // 2) + 1
            if _SMALLEST_PIECE < middle < len(data) and self._at_once(data[: data.find(b"\n") + 1]) is not None:
                return np.hstack([self.parse(data[:middle]), self.parse(data[middle:])])
            table = self._one_by_one(data)
        lines, last = data.count(b"\n"), data.count(b"\n", len(data.rstrip(b" \t\r\n,;|")))
        self.line += lines
        if self.time is not None and self.layout.columns[self.time].kind == "stamp":
            self._pass_midnight(table[self.wanted.index(self.time)])
        if table.shape[1]:
            self.blanks += self._trailing + max(lines - last + 1 - table.shape[1], 0)
        self._trailing = max(last - 1, 0) if table.shape[1] else self._trailing + lines
        return table

    def _pass_midnight(self, times: Samples) -> None:
        """In place, for times of day."""
        if len(known := np.flatnonzero(np.abs(times) < _DAY)):
            days = self._days + np.cumsum(np.diff(times[known], prepend=self._time_of_day) < -0.9 * _DAY)
            self._days, self._time_of_day = days[-1], times[known[-1]]
            times[known] += _DAY * days

    def _at_once(self, data: bytes) -> Samples | None:
        import pyarrow
        from pyarrow import csv

        layout, names = self.layout, [f"f{at}" for at in self.wanted]
        if layout.decimal is None and (b"." in data or (b"," in data and layout.delimiter != ",")):
            return None
        data = _squeezed(data) if layout.delimiter == cells.BLANKS else data
        first = data.lstrip(b"\r\n")[: 1 << 16].partition(b"\n")[0].decode("latin1")
        if len(cells.split(first, layout.delimiter)) > len(layout.columns):
            return None
        spare = [f"f{at}" for at in range(len(layout.columns), first.count(layout.delimiter) + 1) if '"' not in first]
        types = dict.fromkeys(names, pyarrow.float64()) | dict.fromkeys(spare, pyarrow.null())
        if self.time is not None and layout.columns[self.time].kind == "stamp":
            zone = "UTC" if any(map(cells.has_zone, cells.split(first, layout.delimiter))) else None
            types[f"f{self.time}"] = pyarrow.timestamp("ns", zone)
        try:
            table = csv.read_csv(
                pyarrow.py_buffer(data),
                csv.ReadOptions(use_threads=False, block_size=len(data) + 1, autogenerate_column_names=True),
                csv.ParseOptions(delimiter=layout.delimiter),
                csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=[""],
                    decimal_point=layout.decimal or ".",
                ),
                pyarrow.system_memory_pool(),
            )
        except pyarrow.ArrowException:
            return None
        if all(table[name].null_count for name in names):  # there may be blank rows
            return None
        values = np.array([_values(table[name].chunk(0)) for name in names])
        values[np.isinf(values)] = np.nan
        return values

    def _one_by_one(self, data: bytes) -> Samples:
        layout, table = self.layout, []
        lines = _lines(data)
        rows = list(map(self._cells, lines))
        read = [
            cells.stamp
            if layout.columns[at].kind == "stamp"
            else lambda cell: cells.number(cell, layout.decimal or ".")
            for at in self.wanted
        ]
        for number, row in enumerate(rows, self.line):
            if not row or (row[0].startswith(cells.COMMENTS) and not cells.is_absent(row[0])):
                continue
            if number == self.line + len(rows) - 1 and len(row) < len(layout.columns) and len(row) <= max(self.wanted):
                self._warn(number, "the last row is cut off, and is left out")
                continue
            row += [""] * (len(layout.columns) - len(row))
            values = [each(row[at]) for each, at in zip(read, self.wanted, strict=True)]
            timeless = self.time is not None and values[self.wanted.index(self.time)] is None
            if timeless or row[0].endswith("=") or (None in values and not any(map(cells.is_value, row))):
                self._warn(number, f'"{lines[number - self.line].strip():.40}" is not a row of samples')
                table.append([math.inf] * len(values))
                continue
            if any(map(cells.is_value, row[len(layout.columns) :])):
                problem = f"has {len(row)} cells, where the rows before have {len(layout.columns)}"
                raise InputError(f"{layout.label}, line {number}: {problem}; mend or delete it")
            if None in values:
                self._warn(number, f'"{row[self.wanted[values.index(None)]]:.40}" is not a number, and becomes a gap')
            table.append([math.nan if value is None or math.isinf(value) else value for value in values])
        return np.array(table, float).reshape(-1, len(self.wanted)).T

    def _cells(self, line: str) -> list[str]:
        return ["NaN"] if line.strip() == '""' else self.layout.row(line.strip("\x1a\0"))

    def _settle_decimal(self, data: bytes) -> bool:
        """Returns whether a number showed it."""
        layout = self.layout
        numeric = [at for at, column in enumerate(layout.columns) if column.kind in ("number", "empty")]
        found = (
            (number, row[at])
            for number, row in enumerate(map(self._cells, _lines(data)), self.line)
            for at in numeric
            if at < len(row) and ("." in row[at] or "," in row[at]) and cells.is_number(row[at])
        )
        marked = list(itertools.islice(found, 2000))
        shown = [cells.decimal_marks([cell]) for _, cell in marked]
        votes = {mark: shown.count({mark}) for mark in ".,"}
        if any(votes.values()):
            layout.decimal = max(votes, key=lambda mark: votes[mark])
        elif marked and ("." in marked[0][1]) != (layout.delimiter == ";"):  # as is usual with this delimiter
            layout.decimal = "." if "." in marked[0][1] else ","
        elif marked:
            number, cell = marked[0]
            problem = f'"{cell}" may have a decimal mark or a thousands mark; give --decimal . or --decimal ,'
            raise InputError(f"{layout.label}, line {number}: {problem}")
        return bool(layout.decimal)

    def _warn(self, number: int, problem: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            more = "; more of these will not be reported" * (self._warnings == _MOST_WARNINGS)
            log.warning("%s, line %d: %s%s", self.layout.label, number, problem, more)


def _lines(data: bytes) -> list[str]:
    return data.decode(errors="replace").replace("\ufffd", "\xa0").split("\n")


def _values(array: Any) -> Samples:
    """From its buffers, since Arrow's own conversion imports pandas where that is installed."""
    valid, data = array.buffers()
    is_time = hasattr(array.type, "unit")
    values = np.frombuffer(data, np.int64 if is_time else np.float64, len(array)).astype(np.float64)
    values /= 1e9 if is_time else 1
    if array.null_count:
        values[np.unpackbits(np.frombuffer(valid, np.uint8), count=len(array), bitorder="little") == 0] = np.nan
    return values


def _squeezed(data: bytes) -> bytes:
    """With one space between cells, and none before the first."""
    codes = np.frombuffer(b"\n" + data.replace(b"\t", b" "), np.uint8)
    spaces = codes == _SPACE
    return bytes(codes[1:][~(spaces[1:] & (spaces[:-1] | (codes[:-1] == _FEED)))])
