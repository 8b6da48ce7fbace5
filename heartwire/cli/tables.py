"""Plain columns on standard output, which survive a pipe."""

import json
from collections.abc import Sequence


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Names from files and devices may hold control characters, which are shown escaped."""
    rows = [[cell if cell.isprintable() else json.dumps(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    for row in (header, *rows):
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
