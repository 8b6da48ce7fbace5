"""Plain columns on standard output, which survive a pipe."""

import json
import sys
from collections.abc import Mapping, Sequence
from typing import Any


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Names from files and devices may hold control characters, which are shown escaped."""
    rows = [[cell if cell.isprintable() else json.dumps(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        line = "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        print(line.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))


def print_validation(model: Mapping[str, Any]) -> None:
    """From the header of a model file."""
    classes, found = model["classes"], model["validation"]
    people = f" of {found['subjects']} subjects" * (found["by"] == "subject")
    print(f"{model['method']}: balanced accuracy {found['balanced_accuracy']:.3f}")
    print(f"{found['recordings']} recordings{people}, in {found['folds']} folds by {found['by']}\n")
    rows = [
        [label, *map(str, row), f"{row[k] / sum(row):.2f}"]
        for k, (label, row) in enumerate(zip(classes, found["confusion"], strict=True))
    ]
    print_table(["true \\ said", *classes, "(no answer)", "recall"], rows)
