"""summary.csv: a row for each recording of a batch."""

import csv
import io
import json
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from heartwire.engine.errors import InputError
from heartwire.formats.events import to_cell
from heartwire.sinks.output_file import OutputFile

NAME = "summary.csv"
_MEDIANS = {
    "heart_rate": ("heart_rate", "bpm"),
    "breathing_rate": ("breathing_rate", "bpm"),
    "rmssd": ("hrv", "rmssd"),
    "vtt": ("vtt", "seconds"),
    "s2_split": ("s2_split", "seconds"),
}
_COLUMNS = (
    "recording",
    "output",
    "status",
    "seconds",
    "gaps",
    "beats",
    *_MEDIANS,
    "murmur",
    "timing",
    "class",
    "notes",
)


def figures_of(output: Path, seconds: float | None) -> dict[str, Any]:
    """Of several stretches, the class is that of the one with the most beats. The murmur rests on the most cycles."""
    values, wanted = defaultdict(list), {kind: (column, field) for column, (kind, field) in _MEDIANS.items()}
    stretches: list[dict[str, Any]] = [{"beats": 0}]
    murmur: dict[str, Any] = {}
    with output.open("rb") as lines:
        for event in map(json.loads, lines):
            kind = event["type"]
            if kind in wanted and isinstance(value := event.get(wanted[kind][1]), int | float):
                values[wanted[kind][0]].append(value)
            elif kind in ("beat", "S1"):
                stretches[-1]["beats"] += 1
            elif kind == "murmur" and event.get("cycles", 0) >= murmur.get("cycles", 0):
                murmur = event
            elif kind == "class":
                stretches[-1]["class"] = event.get("label")
            elif kind == "gap":
                stretches.append({"beats": 0})
    whole = {"seconds": seconds, "gaps": len(stretches) - 1, "beats": sum(each["beats"] for each in stretches)}
    whole |= {"murmur": murmur.get("probability"), "timing": murmur.get("timing")}
    medians = {column: statistics.median(some) for column, some in values.items()}
    return max(stretches, key=lambda stretch: stretch["beats"]) | whole | medians


def check_replaceable(folder: Path, overwrite: bool) -> None:
    path = folder / NAME
    if path.is_file() and not overwrite and not path.read_bytes().startswith(f"{','.join(_COLUMNS)}\n".encode()):
        raise InputError(f"{path} is not as a batch wrote it; move it away, or add --overwrite to replace it")


def write_summary(folder: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_COLUMNS, *([to_cell(row.get(column)) for column in _COLUMNS] for row in rows)])
    file = OutputFile(folder / NAME, overwrite=True)
    try:
        file.stream.write(text.getvalue().encode(errors="backslashreplace"))
        file.commit()
    finally:
        file.abandon(keep=False)
