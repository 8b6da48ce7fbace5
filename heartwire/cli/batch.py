"""heartwire batch"""

import os
from pathlib import Path
from typing import Any

import click

from heartwire.cli.options import Recipe, graph_options, overwrite_option
from heartwire.cli.terminal import duration, progress, say, stopping_on_signal


@click.command()
@click.argument("graph")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=Path)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The folder for the events.")
@overwrite_option
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one per core]")
@graph_options
def batch(inputs: tuple[Path, ...], out: Path, jobs: int | None, **options: Any) -> int:
    """Replay many recordings, each into DIR/<stem>.jsonl.

    Folders are searched. A recording whose output exists is skipped, and a bad one does not stop the rest.
    """
    from heartwire.cli.archive import find_recordings, output_names
    from heartwire.cli.workers import Workers, check_without_recording
    from heartwire.formats.recordings.recording import Hints

    recipe = Recipe.of(**options)
    check_without_recording(recipe)
    outputs = {
        path: out / name for path, name in output_names(find_recordings(inputs, Hints.among(recipe.playback))).items()
    }
    pending = {path: output for path, output in outputs.items() if recipe.overwrite or not output.exists()}
    if len(pending) < len(outputs):
        say(f"skipping {len(outputs) - len(pending)} whose output exists in {out}; --overwrite redoes them")

    workers = Workers(recipe, jobs or os.cpu_count() or 1)
    seconds = 0.0
    statuses: list[int] = []
    with stopping_on_signal(workers.stop), progress("recordings", len(pending), lambda: len(statuses)):
        for path, outcome in workers.run(pending):
            seconds += outcome.seconds
            statuses.append(outcome.status)
            if outcome.status:
                say(f"error: {outcome.error}" if str(path) in outcome.error else f"error: {path}: {outcome.error}")
    failures = [status for status in statuses if status]
    ending = f"; {len(failures)} failed" * bool(failures) + "; stopped early" * (len(statuses) < len(pending))
    say(f"{len(statuses) - len(failures)} of {len(pending)} recordings ({duration(seconds)}) written to {out}{ending}")
    return min(failures, default=0)
