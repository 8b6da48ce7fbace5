"""heartwire run"""

from pathlib import Path
from typing import Any

import click

from heartwire.cli.options import POSITIVE, Recipe, graph_options, overwrite_option
from heartwire.cli.terminal import progress, say, stopping_on_signal, summarise


@click.command()
@click.argument("graph")
@click.argument("recording", metavar="[INPUT]", required=False, type=Path)
@click.option("--out", type=Path, metavar="FILE", help="Replace the sinks with a .jsonl, .csv or .wav file.")
@overwrite_option
@graph_options
@click.option("--speed", type=POSITIVE, metavar="X", help="Times real time.  [default: as fast as possible]")
@click.option("--loop", is_flag=True, help="Start over at the end, until Ctrl-C.")
@click.option("--follow", is_flag=True, help="Wait for more at the end of a text file, until Ctrl-C.")
@click.option("--run", type=int, metavar="N", help="Which run in a folder of the recorder's; -1 is the latest.")
def run(recording: Path | None, out: Path | None, **options: Any) -> None:
    """Run a graph.

    GRAPH is a TOML file or a shipped name. INPUT, a recording, replaces its sources; - is standard input.
    """
    import asyncio

    from heartwire.cli.systemd import run_supervised
    from heartwire.engine.runtime import Runtime

    if out == Path("-"):
        raise click.UsageError("the shipped graphs write to standard output already; leave out --out")
    runtime = Runtime(Recipe.of(**options).build(recording, out)._plan())
    label = recording.name if recording else options["graph"]
    with stopping_on_signal(runtime.stop), progress(label, runtime.length(), runtime.position):
        summary = asyncio.run(run_supervised(runtime))
    say(summarise(summary) + (f"; written to {out}" if out else ""))
