"""heartwire score"""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from heartwire.cli.options import POSITIVE
from heartwire.cli.tables import print_table
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError

if TYPE_CHECKING:
    from heartwire.scoring import Tally

SUFFIXES = (".jsonl", ".csv", ".tsv", ".txt")


@click.command()
@click.argument("events", type=Path)
@click.argument("reference", type=Path)
@click.option("--tolerance", type=POSITIVE, metavar="SECONDS", help="[default: 0.06 for sounds, 0.1 for beats]")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def score(events: Path, reference: Path, tolerance: float | None, as_json: bool) -> None:
    """Compare events with your own reference.

    Give two files, or two folders whose files share their stems. A reference is JSON Lines, or CSV with the columns
    onset_s, offset_s (optional) and label: S1, S2, or beat, J or R. Each recording's constant lag is removed from
    its beats, and shown.
    """
    from heartwire.formats.events import to_json
    from heartwire.formats.marks import read_marks
    from heartwire.scoring import compare

    tallies: dict[str, Tally] = {}
    for ours, theirs in _pairs(events, reference):
        compare(read_marks(ours), read_marks(theirs), tallies, tolerance)
    if not tallies:
        raise InputError(f"{reference} has no marks labelled S1, S2, beat, J or R")
    figures = {kind: tally.figures() for kind, tally in tallies.items()}
    if as_json:
        print(to_json(figures))
        return
    rows = [[kind, *(_cell(name, value) for name, value in row.items())] for kind, row in figures.items()]
    print_table(["type", *next(iter(figures.values()))], rows)


def _cell(name: str, value: float | None) -> str:
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return f"{1000 * value:.1f} ms" if name in ("interval_error", "lag") else f"{value:.4f}"


def _pairs(events: Path, reference: Path) -> list[tuple[Path, Path]]:
    if not (events.is_dir() and reference.is_dir()):
        return [(events, reference)]
    ours, theirs = (
        {
            path.stem.removesuffix(".events"): path
            for path in sorted(folder.iterdir())
            if path.suffix.lower() in SUFFIXES
        }
        for folder in (events, reference)
    )
    shared = [stem for stem in ours if stem in theirs]
    if not shared:
        raise InputError(f"no file in {events} shares its stem with one in {reference}")
    if unscored := [path.name for stem, path in theirs.items() if stem not in ours]:
        say(f"warning: left out {len(unscored)} of {reference} with no file in {events}, such as {unscored[0]}")
    say(f"scoring {len(shared)} recordings")
    return [(ours[stem], theirs[stem]) for stem in shared]
