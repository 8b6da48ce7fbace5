"""heartwire batch"""

import os
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heartwire.cli.options import Recipe, graph_options, overwrite_option
from heartwire.cli.terminal import duration, progress, say, stopping_on_signal
from heartwire.engine.errors import InputError, RunError

if TYPE_CHECKING:
    from heartwire.cli.batching.cluster import Cluster
    from heartwire.cli.batching.job import Job
    from heartwire.cli.batching.ledger import Entry, Ledger
    from heartwire.cli.batching.workers import Workers


@click.command()
@click.argument("graph")
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=Path)
@click.option("--out", type=Path, required=True, metavar="DIR", help="The folder for the events and summary.csv.")
@overwrite_option
@click.option("--jobs", type=click.IntRange(1), metavar="N", help="Processes.  [default: one per core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
@graph_options
def batch(inputs: tuple[Path, ...], out: Path, jobs: int | None, scheduler: str | None, **options: Any) -> int:
    """Replay many recordings, each into DIR/<stem>.jsonl, and sum them up in DIR/summary.csv.

    Folders are searched. A bad recording does not stop the rest, and the same command again goes on where it stopped.
    """
    import sqlite3

    from heartwire.cli.archive import find_recordings
    from heartwire.cli.batching import summary
    from heartwire.cli.batching.cluster import Cluster
    from heartwire.cli.batching.job import Job
    from heartwire.cli.batching.ledger import Ledger
    from heartwire.cli.batching.workers import Workers
    from heartwire.formats.recordings.recording import Hints

    if jobs and scheduler:
        raise click.UsageError("a cluster has its own workers; leave out --jobs")
    job = Job.of(Recipe.of(**options))
    recordings = find_recordings(inputs, Hints.among(job.recipe.playback), apart_from=out / summary.NAME)
    summary.check_replaceable(out, job.recipe.overwrite)
    try:
        with closing(Ledger(out)) as ledger:
            pending = _pending(ledger, ledger.claim(recordings), job)
            try:
                if not pending:
                    return 0
                workers = Cluster(job, scheduler) if scheduler else Workers(job, jobs or _cores())
                return _replay(workers, ledger, pending)
            finally:
                summary.write_summary(out, (_row(entry, out) for entry in ledger))
    except (OSError, sqlite3.Error) as error:
        raise RunError(f"cannot write to {out}: {error}; mend that, and run the same command again") from error


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pending(ledger: "Ledger", claimed: Mapping[Path, "Entry"], job: "Job") -> dict[Path, "Entry"]:
    """The largest first, so that none is left running alone at the end."""
    from heartwire.cli.batching.ledger import stamp_of

    others = [entry for entry in ledger if entry.state == "done" and entry.job != job.fingerprint]
    redone = {entry.output for entry in claimed.values() if job.recipe.overwrite}
    for output in (ledger.folder / entry.output for entry in others if entry.output not in redone):
        if output.exists():
            way_out = "choose another folder, or redo all of this one with --overwrite"
            raise InputError(f"{output} was made by another graph, model or option; {way_out}")
    pending, stamps = {}, {path: stamp_of(path) for path in claimed}
    for path, entry in claimed.items():
        outdated = entry.job and (entry.state != "done" or entry.stamp != stamps[path])
        if job.recipe.overwrite or outdated or not (ledger.folder / entry.output).exists():
            pending[path] = entry
    if len(pending) < len(claimed):
        say(f"skipping {len(claimed) - len(pending)} whose output exists in {ledger.folder}; --overwrite redoes them")
    for path, entry in pending.items():
        entry.begin(job.fingerprint, stamps[path])
    ledger.save(*pending.values())
    return dict(sorted(pending.items(), key=lambda item: item[1].stamp[:1], reverse=True))


def _replay(workers: "Workers | Cluster", ledger: "Ledger", pending: Mapping[Path, "Entry"]) -> int:
    seconds, statuses = 0.0, list[int]()
    with stopping_on_signal(workers.stop), progress("recordings", len(pending), lambda: len(statuses)):
        for path, outcome in workers.run({path: ledger.scratch(entry) for path, entry in pending.items()}):
            ledger.settle(pending[path], outcome)
            seconds += outcome.figures.get("seconds", 0.0)
            statuses.append(outcome.status)
            for number, message in enumerate(outcome.messages, 1):
                level = "error" if outcome.status and number == len(outcome.messages) else "warning"
                say(f"{level}: {message}" if str(path) in message else f"{level}: {path}: {message}")
    failures = [status for status in statuses if status]
    ending = f"; {len(failures)} failed" * bool(failures) + "; stopped early" * (len(statuses) < len(pending))
    done = f"{len(statuses) - len(failures)} of {len(pending)} recordings ({duration(seconds)})"
    say(f"{done} written to {ledger.folder}{ending}")
    return min(failures, default=0)


def _row(entry: "Entry", folder: Path) -> dict[str, Any]:
    from heartwire.cli.batching.summary import figures_of

    status, figures = entry.state, entry.figures
    if not (folder / entry.output).exists():
        status, figures = "failed" if status == "failed" else "pending", {}
    elif not entry.job:  # something else wrote its output
        status = "skipped"
        with suppress(KeyError, TypeError, ValueError):
            figures = figures_of(folder / entry.output, None)
    return {
        **figures,
        "recording": entry.recording,
        "output": entry.output if status in ("done", "skipped") else None,
        "status": status,
        "notes": "; ".join(entry.messages),
    }
