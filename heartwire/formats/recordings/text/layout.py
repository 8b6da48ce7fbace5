"""How a table is laid out: its delimiter, where its data begins, and what each column holds."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from heartwire.engine.errors import InputError
from heartwire.formats.names import names_a_signal
from heartwire.formats.recordings.recording import Hints, check_channel_count
from heartwire.formats.recordings.text.acqknowledge import Header, read_header
from heartwire.formats.recordings.text.cells import (
    BLANKS,
    COMMENTS,
    choose_delimiter,
    is_absent,
    is_number,
    is_stamp,
    is_value,
    split,
)
from heartwire.formats.recordings.text.times import names_time, stated_rate
from heartwire.formats.recordings.text.titles import Titles, read_titles, title_cells

Kind = Literal["number", "stamp", "text", "empty"]
_TESTS = {"number": is_number, "stamp": is_stamp}
_SAMPLE = 60
_ONE_NUMBER = re.compile(r"\s*-?\d+(,\d+([eE][-+]?\d+)?)?\s*")
_ONLY_A_FRACTION = re.compile(r"\s*(-0,\d+|-?\d+,0\d+|-?\d+,\d+[eE]-\d+)\s*")


@dataclass
class Column:
    kind: Kind
    name: str = ""
    unit: str = ""
    title: str = ""
    stated_count: int | None = None


class Layout:
    def __init__(self, lines: Sequence[str], label: str, hints: Hints) -> None:
        self.label = label
        self.decimal: str | None = hints.decimal
        """Until a number shows it, None."""
        self.header = read_header(lines, label)
        filled = [at for at in range(self.header.end if self.header else 0, len(lines)) if lines[at].strip(' \t,;|"\r')]
        plain = [at for at in filled if not lines[at].lstrip().startswith(COMMENTS)]
        later = [lines[at] for at in plain[len(plain) // 2 :]]
        sample = later[:: len(later) // _SAMPLE + 1]
        self.delimiter = self._choose_delimiter(sample)
        self.columns = self._find_columns(sample)

        data = plain[self._find_data([lines[at] for at in plain]) :]
        above, rows = [lines[at] for at in filled if at < data[0]], [self.row(lines[at]) for at in data[:20]]
        titles = read_titles(above, rows, self.delimiter, self._needed(), bool(self.header))
        self.first = data[titles.below]
        """The index of the first line of data."""
        self.rate = self.header.rate if self.header else titles.rate() or stated_rate(above)
        self._take_titles(titles)
        self.untitled = not titles.titles and len(self.columns) > 1 and any(map(_may_be_titles, above[-9:]))
        """True if what stands above the numbers may name the channels, and could not be read so."""
        if self.header:
            self._take_names(self.header)

    def row(self, line: str) -> list[str]:
        row = split(line, self.delimiter)
        if len(row) < len(self.columns) and self.delimiter == "\t" and not all(map(is_value, filter(None, row))):
            spaced = split(line, BLANKS)  # an editor's spaces in place of a tab
            return spaced if len(spaced) == len(self.columns) and all(map(is_value, spaced)) else row
        return row

    def _choose_delimiter(self, sample: Sequence[str]) -> str:
        """One column with decimal commas looks like two of whole numbers."""
        delimiter = choose_delimiter(sample)
        if delimiter != "," or self.decimal == "." or not all(map(_ONE_NUMBER.fullmatch, sample)):
            return delimiter
        return BLANKS if self.decimal or any(map(_ONLY_A_FRACTION.fullmatch, sample)) else delimiter

    def _find_columns(self, sample: Sequence[str]) -> list[Column]:
        rows = [row for line in sample if any(map(is_value, row := split(line, self.delimiter)))]
        if not rows or len(rows) < len(sample) / 3:
            raise InputError(f"{self.label} is text, but holds no table of numbers")
        lengths = Counter(map(len, rows))
        width = max(length for length, count in lengths.items() if count > max(lengths.values()) / 8)
        check_channel_count(self.label, width)
        return [Column(_kind([row[at] for row in rows if at < len(row)])) for at in range(width)]

    def _needed(self) -> int:
        """The cells that a whole row has."""
        return max((at + 1 for at, each in enumerate(self.columns) if each.kind in ("number", "stamp")), default=1)

    def _find_data(self, lines: Sequence[str]) -> int:
        """The first whole row of numbers that stands above another, or the spoilt rows between that and the titles."""
        whole = (at for at, line in enumerate(lines) if self._is_whole(line) and self._fits(line))
        first = next((at for at in whole if all(map(self._fits, lines[at + 1 : at + 2]))), None)
        if first is None:
            raise InputError(f"{self.label} is text, but its rows are not alike; save it with one sample a row")
        for at in reversed(range(first)):
            if not any(map(_suits, self.row(lines[at]), self.columns)):
                titled = len(title_cells(lines[at], self.delimiter, self._needed())) >= self._needed() > 1
                return at + 1 if titled and self._is_spoilt_row(lines[at + 1]) else first
        return first

    def _is_whole(self, line: str) -> bool:
        return max(len(self.row(line)), line.count(self.delimiter) + 1) >= self._needed()

    def _is_spoilt_row(self, line: str) -> bool:
        """And not a setting, such as "Gain,10"."""
        values = [_suits(cell, column) for cell, column in zip(self.row(line), self.columns, strict=False)]
        return self._is_whole(line) and "=" not in line and (values[0] or sum(values) > len(values) / 2)

    def _fits(self, line: str) -> bool:
        pairs = [pair for pair in zip(self.row(line), self.columns, strict=False) if pair[1].kind in _TESTS]
        valued = any(is_value(cell) or cell.lower() == "nan" for cell, _ in pairs)
        return valued and all(is_absent(cell) or _suits(cell, column) for cell, column in pairs)

    def _take_titles(self, titles: Titles) -> None:
        self.columns += [Column("empty") for _ in titles.titles[len(self.columns) :]]
        for at, (column, title) in enumerate(zip(self.columns, titles.titles, strict=False)):
            column.title, (column.name, column.unit) = title, titles.name_and_unit(at)
        if titles.rate():
            self.columns[0].unit = ""
        for column, count in zip(reversed(self.columns), reversed(titles.counts), strict=False):
            column.stated_count = count

    def _take_names(self, header: Header) -> None:
        extra, first = len(self.columns) - len(header.names), self.columns[0].title
        if extra not in (0, 1) or (extra and first and not names_time(first)):
            problem = f"has {len(self.columns)} columns, but the header lists {len(header.names)} channels"
            raise InputError(f"{self.label}, line {self.first + 1}: {problem}; export it again")
        for column, name, unit in zip(self.columns[extra:], header.names, header.units, strict=True):
            column.name, column.unit = name, unit


def _suits(cell: str, column: Column) -> bool:
    return column.kind in _TESTS and _TESTS[column.kind](cell)


def _may_be_titles(line: str) -> bool:
    return names_a_signal(line) and not stated_rate([line])


def _kind(column: Sequence[str]) -> Kind:
    present = [cell for cell in column if not is_absent(cell)]
    if not present:
        return "empty"
    if sum(map(is_number, present)) > len(present) / 2:
        return "number"
    return "stamp" if sum(map(is_stamp, present)) > len(present) / 2 else "text"
