"""The rows above a table's data: titles, units, and AcqKnowledge's sample counts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heartwire.formats.recordings.text.cells import BLANKS, DELIMITERS, number, split
from heartwire.formats.recordings.text.times import names_time, stated_rate, unit_named

_SLOT = re.compile(r"CH\d+", re.IGNORECASE)
_COUNT = re.compile(r"(\d+)( samples?)?", re.IGNORECASE)
_UNIT = re.compile(r"|[(\[].*[)\]]|[mkuµμn]?(v|volts?|g|s|pa|hz)|a\.?u\.?|-|%|mmhg|bpm|counts?|adc|hh:mm.*", re.I)
_TITLE_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^\s()\[\]]{1,16})[)\]]")


class Titles(NamedTuple):
    titles: Sequence[str] = ()
    units: Sequence[str] = ()
    counts: Sequence[int] = ()
    above: int = 0
    """How many of the lines above the numbers these took."""
    below: int = 0
    """1 if they took the first row of numbers too."""

    def name_and_unit(self, column: int) -> tuple[str, str]:
        if column < len(self.units) and self.units[column]:
            return self.titles[column], self.units[column].strip("()[]")
        found = _TITLE_WITH_UNIT.fullmatch(self.titles[column])
        return (found[1], found[2]) if found else (self.titles[column], "")


def title_cells(line: str, delimiter: str, width: int) -> list[str]:
    """Titles are often parted otherwise than the numbers below them."""
    line = line.strip("\r ").lstrip("#%/ ")
    forms = [split(line, delimiter)]
    if delimiter == BLANKS:
        forms += [[line.strip('"')]] if width == 1 else [re.split(r"\s{2,}|\t", line.strip())]
        forms.append(re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line))
    if len(forms[0]) < width:
        forms += [split(line, other) for other in DELIMITERS[:-1]]
    return next((form for form in forms if len(form) == width), [] if delimiter == BLANKS else forms[0])


def read_titles(above: Sequence[str], rows: Sequence[list[str]], delimiter: str, width: int, exported: bool) -> Titles:
    """`rows` are the first that hold numbers. `exported` says that AcqKnowledge's header came before."""
    before, last = (title_cells(line, delimiter, width) for line in ["", "", *above][-2:])
    if not above and _numbers_the_columns(rows):
        return Titles(below=1)
    if _are_slots(last):
        counts = _counts(rows[0]) if len(rows) > 1 and (exported or not rows[0][0] or _dwarfs(rows)) else []
        return Titles(last, counts=counts, above=1, below=bool(counts))
    if _are_slots(before) and (counts := _counts(last)):
        return Titles(before, counts=counts, above=2)
    if len(before) >= width and last and all(_UNIT.fullmatch(cell) or unit_named(cell) for cell in last):
        return Titles(before, last, above=2)
    is_prose = width == 1 and any(re.search(r"[:=]|^\W*\d", cell) for cell in last)
    return Titles() if len(last) < width or is_prose or stated_rate(above[-1:]) else Titles(last, above=1)


def _are_slots(titles: Sequence[str]) -> bool:
    return bool(titles) and all(map(_SLOT.fullmatch, titles[names_time(titles[0]) :] or [""]))


def _counts(row: Sequence[str]) -> list[int]:
    found = [_COUNT.fullmatch(cell) for cell in (row[1:] if row and not row[0] else row)]
    counts = [int(each[1]) for each in found if each]
    return counts if len(counts) == len(found) and any(counts) else []


def _dwarfs(rows: Sequence[list[str]]) -> bool:
    """With no header and no time column, only their size gives the sample counts away."""
    first, *rest = ([abs(number(cell.replace(",", "."), ".") or 0) for cell in row] for row in rows)
    return min(first) > 4 * max(value for row in rest for value in [0, *row]) + 9


def _numbers_the_columns(rows: Sequence[list[str]]) -> bool:
    """As pandas does for columns without names."""
    numbers = rows[0][not rows[0][0] :]
    unlike = not rows[0][0] or not all(cell.lstrip("-").isdecimal() for row in rows for cell in row)
    return len(rows) > 1 and len(rows[0]) > 1 and numbers == list(map(str, range(len(numbers)))) and unlike
