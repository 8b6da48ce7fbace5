"""Reading a table that gives each recording its class and its subject."""

import csv
import io
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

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
    text = _text(path, encoding)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # not this delimiter
            for header in ([_plain(cell) for cell in row] for row in reader):
                at = [
                    next((header.index(name) for name in names if name in header), None) for names in COLUMNS.values()
                ]
                if None not in at[:2]:
                    return _entries(path, reader, len(header), at)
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


def _entries(path: Path, reader: Any, width: int, columns: Sequence[int | None]) -> list[Entry]:
    entries, delimiter = [], reader.dialect.delimiter
    try:
        for row in reader:
            cells = [unicodedata.normalize("NFC", cell.strip()) for cell in row] + [""] * width
            if any(cells[width:]):
                raise csv.Error(f'more cells than the header has; put quotes around text that holds "{delimiter}"')
            if any("\n" in cells[at] for at in columns if at is not None):
                raise csv.Error("a quote is not closed on its line")
            if any(cells) and not (cells[0].startswith("#") and not any(cells[1:])):
                entries.append(Entry(reader.line_num, *("" if at is None else cells[at] for at in columns)))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from error
    return entries
