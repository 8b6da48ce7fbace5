"""Splitting a line into cells, and reading a number or a moment in one."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime

BLANKS = " "
"""Stands for any run of spaces and tabs."""
DELIMITERS = ("\t", ";", "|", ",", BLANKS)
COMMENTS = ("#", "%", "//")
ABSENT = ("na", "n/a", "#n/a", "nan", "-nan", "null", "none", "-", "--", "?", "inf", "-inf", "+inf")
_NUMBER = re.compile(r"[-+\u2212]?(?:\d[\d.,'\xa0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    decimal: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{group}'\xa0\u202f]\d{{3}})+(?:[{decimal}]\d*)?")
    for decimal, group in (".,", ",.")
}
_DAY_OR_MONTH_FIRST = r"\d\d?[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4}"
_STAMP = re.compile(
    rf"\[?(?:(\d{{4}})[-/.](\d\d?)[-/.](\d\d?)[T ]|(?:{_DAY_OR_MONTH_FIRST}),? |\d+ days? )?"
    r"(?:(\d{1,3}):)?(\d\d?):(\d\d(?:[.,]\d+)?) ?(?:([AP])M ?)?(Z|UTC|[-+]\d\d(?::?\d\d)?)?"
    rf"(?: (?:{_DAY_OR_MONTH_FIRST}))?\]?",
    re.ASCII | re.IGNORECASE,
)
_DURATION = re.compile(r"(-?\d+\.?\d*(?:e-?\d+)?) ?s(?:ec)?", re.ASCII | re.IGNORECASE)


def split(line: str, delimiter: str) -> list[str]:
    """Without the empty cells at the end."""
    if '"' in line:
        line = line.replace("\t", BLANKS).strip() if delimiter == BLANKS else line
        cells = next(csv.reader([re.sub("[\r\0]", "", line)], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(None if delimiter == BLANKS else delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and any(number(cell, decimal) is not None for decimal in ".,")


def is_absent(cell: str) -> bool:
    return not cell or cell.lower() in ABSENT


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell) or _DURATION.fullmatch(cell))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def number(cell: str, decimal: str) -> float | None:
    cell = cell.replace("\u2212", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^-+\d{decimal}]", "", cell)
    if "_" not in cell and ("," if decimal == "." else ".") not in cell:
        with suppress(ValueError):
            return float(cell.replace(",", "."))
    return math.nan if is_absent(cell) else None


def stamp(cell: str) -> float | None:
    """Seconds since 1970, or since midnight. Day-first and month-first dates cannot be told apart, and are left out."""
    if found := _DURATION.fullmatch(cell):
        return float(found[1])
    if not (found := _STAMP.fullmatch(cell)):
        return math.nan if is_absent(cell) else None
    year, month, day, hours, minutes, seconds, half, zone = found.groups()
    hours = int(hours or 0) % 12 + 12 * (half in "Pp") if half else int(hours or 0)
    moment = 3600 * hours + 60 * int(minutes) + float(seconds.replace(",", "."))
    if offset := re.fullmatch(r"([-+])(\d\d):?(\d\d)?", zone or ""):
        moment -= int(f"{offset[1]}60") * (60 * int(offset[2]) + int(offset[3] or 0))
    try:
        return moment + (datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp() if year else 0.0)
    except ValueError:
        return None


def has_zone(cell: str) -> bool:
    found = _STAMP.fullmatch(cell)
    return bool(found and found[1] and found[8])


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that alone make sense of some cell."""
    readings = ([mark for mark in ".," if number(cell, mark) is not None] for cell in cells)
    return {marks[0] for marks in readings if len(marks) == 1}


def choose_delimiter(lines: Sequence[str]) -> str:
    """The one that makes values of most cells."""

    def score(delimiter: str) -> float:
        rows = [split(line, delimiter) for line in lines]
        cells = [cell for row in rows for cell in row if not is_absent(cell)]
        used = sum(delimiter in re.sub(r'"[^"]*"', "", line) for line in lines) > len(lines) / 2
        if not cells or not (used or delimiter == BLANKS):
            return 0.0
        share = sum(map(is_value, cells)) / len(cells)
        return share + (share > 0.1 and delimiter in "\t;|")  # these hardly occur by chance

    return max(DELIMITERS, key=score)
