"""Reading a table that gives each recording its class and its subject."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from heartwire.engine.errors import InputError
from heartwire.formats.recordings.text.encoding import decode_names, is_text, whole_lines

COLUMNS = {
    "file": ("file", "path", "filename", "file_name", "recording", "id"),
    "label": ("label", "class"),
    "subject": ("subject", "subject_id", "patient", "patient_id", "person", "participant"),
}


class Entry(NamedTuple):
    line: int
    file: str
    label: str
    subject: str


def read_index(path: Path, encoding: str | None = None) -> list[Entry]:
    lines = io.StringIO(_text(path, encoding)).readlines()
    for skipped, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [_plain(cell) for cell in line.split(delimiter)]
            found = [next((header.index(name) for name in names if name in header), None) for names in COLUMNS.values()]
            if None not in found[:2]:
                return _entries(path, lines, skipped + 1, delimiter, found)
    raise InputError(f"{path} needs a header with the columns `file` (or `id`) and `label`, and should have `subject`")


def _text(path: Path, encoding: str | None) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if data and not is_text(data):
        raise InputError(f"{path} is not a text file; save it as CSV")
    plain = b"".join(whole_lines([data], data, str(path))) if data else b""
    return decode_names([plain.rstrip(b"\x1a") + b"\n"], encoding)[0]


def _plain(cell: str) -> str:
    return re.sub(r"\W+", "_", cell.lower()).strip("_")


def _entries(path: Path, lines: list[str], first: int, delimiter: str, columns: Sequence[int | None]) -> list[Entry]:
    width, entries = len(lines[first - 1].split(delimiter)), []
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [unicodedata.normalize("NFC", cell.strip()) for cell in row] + [""] * width
            if any(cells[width:]):
                raise csv.Error(f'more cells than the header has; put quotes around text that holds "{delimiter}"')
            if any("\n" in cells[at] for at in columns if at is not None):
                raise csv.Error("a quote is not closed on its line")
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                entries.append(Entry(first + reader.line_num, *("" if at is None else cells[at] for at in columns)))
    except csv.Error as error:
        raise InputError(f"{path}, line {first + reader.line_num}: {error}") from error
    return entries
