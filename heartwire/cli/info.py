"""heartwire info"""

import json
from pathlib import Path
from typing import Any

import click

from heartwire.cli.options import reading_options
from heartwire.cli.tables import print_table, print_validation
from heartwire.cli.terminal import duration, say

_MOST_MARKERS = 40


@click.command()
@click.argument("file", type=Path)
@click.option("--json", "as_json", is_flag=True, help="For scripts.")
@reading_options
def info(file: Path, as_json: bool, **hints: Any) -> None:
    """Show a recording's channels, length, gaps and markers, or a model's classes and figures.

    It reads the whole file, so the counts are of the samples that are really there.
    """
    from heartwire.formats.events import plain
    from heartwire.formats.model import is_model, read_model
    from heartwire.sources.survey import survey

    if is_model(file):
        header = read_model(file).header()
        if as_json:
            print(json.dumps(header))
        else:
            print_validation(header)
        return
    about = survey(file, **hints)
    for note in about.pop("notes"):
        say(f"warning: {note}")
    if as_json:
        print(json.dumps(about))
        return
    length = "" if about["seconds"] is None else f", {duration(about['seconds'])}"
    print(f"{about['format']}{length}, {about['gaps']} gap{'s' * (about['gaps'] != 1)}\n")
    rows = [
        [
            str(index),
            each["name"],
            each["unit"],
            each["rate"] and f"{each['rate']:.8g} Hz",
            f"{each['samples']:,}",
            each["role"],
        ]
        for index, each in enumerate(about["channels"])
    ]
    _print(["#", "NAME", "UNIT", "RATE", "SAMPLES", "ROLE"], rows)
    if markers := about["markers"]:
        print()
        rows = [[f"{plain(each['t'])} s", each["text"], each["kind"], each["channel"]] for each in markers]
        _print(["MARKER", "TEXT", "KIND", "CHANNEL"], rows[:_MOST_MARKERS])
        if len(markers) > _MOST_MARKERS:
            print(f"and {len(markers) - _MOST_MARKERS:,} more; --json has them all")


def _print(titles: list[str], rows: list[list[str | None]]) -> None:
    print_table(titles, [[cell or "" for cell in row] for row in rows])
