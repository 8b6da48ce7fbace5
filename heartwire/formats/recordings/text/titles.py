"""The rows above a table's data: titles, units, and AcqKnowledge's sample counts."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from heartwire.formats.names import names_a_signal
from heartwire.formats.recordings.text.cells import BLANKS, COMMENTS, DELIMITERS, number, split
from heartwire.formats.recordings.text.times import names_time, stated_rate, unit_named

_SLOT = re.compile(r"CH\d+", re.IGNORECASE)
_COUNT = re.compile(r"(\d+)( samples?)?", re.IGNORECASE)
_UNIT = re.compile(
    r"[(\[].*[)\]]|(-?[\d.,]+ ?)?([mkuµμn]?(v|volts?|g|s|secs?|pa|hz|n)|°.?|%)|a\.?u\.?|arb.*|nu|-|mmhg|bpm|counts?|adc"
    r"|hh:mm.*|m/s.*",
    re.IGNORECASE,
)
_SETTING = re.compile(r"\w+=")
_REACH = 30
_TITLE_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^\s()\[\]]{1,16})[)\]]")


class Titles(NamedTuple):
    titles: Sequence[str] = ()
    units: Sequence[str] = ()
    counts: Sequence[int] = ()
    below: int = 0
    """1 if they took the first row of numbers too."""

    def rate(self) -> float | None:
        """PhysioNet gives the interval as the unit of a counter."""
        return stated_rate([f"{self.titles[0]} {self.units[0]}"]) if self.units else None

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
    if not above:
        return Titles(below=_numbers_the_columns(rows))
    lines = [(line, title_cells(line, delimiter, width)) for line in above[-_REACH:]]
    (_, before), (_, last) = [("", []), *lines][-2:]
    if _are_slots(last):
        counts = _counts(rows[0]) if len(rows) > 1 and (exported or not rows[0][0] or _dwarfs(rows)) else []
        return Titles(last, counts=counts, below=bool(counts))
    if _are_slots(before) and (counts := _counts(last)):
        return Titles(before, counts=counts)
    if [row[0] for row in rows[:3]] == ["1", "2", "3"] and len(short := split(above[-1], delimiter)) == width - 1 > 0:
        return Titles(["", *short])  # as from R
    return _labchart(above, delimiter, width) or _nearest(lines, width)


def _labchart(above: Sequence[str], delimiter: str, width: int) -> Titles | None:
    settings = {row[0]: row[1:] for line in above if (row := split(line, delimiter)) and _SETTING.fullmatch(row[0])}
    if not (titles := settings.get("ChannelTitle=")):
        return None
    time = ["Time (s)"] * (width > len(titles))
    return Titles(time + titles, [""] * len(time) + settings.get("UnitName=", []))


def _nearest(lines: Sequence[tuple[str, list[str]]], width: int) -> Titles:
    """The last row with a word for each column, passing over units, rules, and comments that name less."""
    rows = [
        (line, cells)
        for line, cells in lines
        if len(cells) >= width
        and re.search(r"[^\W_]", line)
        and not stated_rate([line])
        and not (width == 1 and re.search(r"[:=]|^\W*\d", line))
    ]
    units = rows.pop()[1] if len(rows) > 1 and _are_units(rows[-1][1]) else []
    while len(rows) > 1 and rows[-1][0].lstrip().startswith(COMMENTS) and _known(rows[-2][1]) > _known(rows[-1][1]):
        rows.pop()
    return Titles(rows[-1][1], units) if rows else Titles()


def _are_units(cells: Sequence[str]) -> bool:
    known = sum(bool(_UNIT.fullmatch(cell) or unit_named(cell)) for cell in cells)
    return 2 * known >= sum(map(bool, cells)) and not any(map(names_a_signal, cells[1:]))


def _known(cells: Sequence[str]) -> int:
    return sum(names_a_signal(cell) or names_time(cell) for cell in cells)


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
