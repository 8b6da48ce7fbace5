"""Reading events and reference marks, from JSON Lines or from a table."""

import codecs
import csv
import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from heartwire.engine.errors import InputError

TIME_COLUMNS = ("t", "onset_s", "onset", "time_s", "seconds", "time")
LABEL_COLUMNS = ("type", "label")
END_COLUMNS = ("offset_s", "offset")
_DELIMITERS = "\t;,"


class Mark(NamedTuple):
    t: float
    duration: float
    label: str
    """In lower case. A table with no label column holds beats."""


def read_marks(path: Path) -> list[Mark]:
    lines = _text(path).splitlines()
    first = next((line.strip() for line in lines if line.strip()), "{")
    marks = []
    for number, row in _json_rows(path, lines) if first.startswith("{") else _table_rows(path, lines):
        try:
            marks.append(_mark(row))
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from error
    return sorted(marks)


def _text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    # The columns that count are ASCII, so the code page of any other does not matter.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not a text file; save it as CSV, in UTF-8")
    return text


def _json_rows(path: Path, lines: list[str]) -> Iterator[tuple[int, Mapping[str, Any]]]:
    for number, line in enumerate(lines, 1):
        if line.strip():
            try:
                yield number, dict(json.loads(line))
            except (ValueError, TypeError) as error:
                raise InputError(f"{path}, line {number}: not a JSON object; each line must hold one") from error


def _table_rows(path: Path, lines: list[str]) -> Iterator[tuple[int, Mapping[str, Any]]]:
    for skipped, line in enumerate(lines):
        delimiter = next((candidate for candidate in _DELIMITERS if candidate in line), ";")
        header = [re.sub(r"\W+", "_", cell.strip().lower()).strip("_") for cell in line.split(delimiter)]
        if set(header) & set(TIME_COLUMNS):
            reader = csv.reader(lines[skipped + 1 :], delimiter=delimiter, skipinitialspace=True)
            for cells in reader:
                if any(map(str.strip, cells[len(header) :])):
                    raise InputError(f"{path}, line {skipped + 1 + reader.line_num}: more cells than the header has")
                if any(map(str.strip, cells)):
                    yield skipped + 1 + reader.line_num, dict(zip(header, cells + [""] * len(header), strict=False))
            return
    raise InputError(f"{path} has no header that names a column of seconds: call it one of {', '.join(TIME_COLUMNS)}")


def _mark(row: Mapping[str, Any]) -> Mark:
    t = _seconds(row, TIME_COLUMNS)
    if t is None:
        raise ValueError("there is no time")
    end = _seconds(row, END_COLUMNS)
    duration = (_seconds(row, ("duration",)) or 0.0) if end is None else end - t
    if duration < 0:
        raise ValueError("it ends before it starts")
    label = next((str(row[name]) for name in LABEL_COLUMNS if name in row), "beat")
    return Mark(t, duration, label.strip().lower())


def _seconds(row: Mapping[str, Any], names: tuple[str, ...]) -> float | None:
    name = next((name for name in names if name in row), None)
    if name is None or row[name] is None or not (text := str(row[name]).strip()):
        return None
    try:
        if math.isfinite(seconds := float(text.replace(",", "."))):
            return seconds
    except ValueError:
        pass
    raise ValueError(f'{name} is "{text}", which is not a number of seconds')
