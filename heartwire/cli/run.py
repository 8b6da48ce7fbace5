"""heartwire run"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heartwire.cli.options import POSITIVE, Recipe, graph_options, overwrite_option
from heartwire.cli.terminal import progress, say, stopping_on_signal, summarise
from heartwire.cli.viewing import run_in_view, view_option
from heartwire.engine.text import Text

if TYPE_CHECKING:
    from heartwire.graph import Graph


@click.command()
@click.argument("graph")
@click.argument("recording", metavar="[INPUT]", required=False, type=Path)
@click.option("--out", type=Path, metavar="FILE", help="Replace the sinks with a .jsonl, .csv or .wav file.")
@overwrite_option
@view_option
@graph_options
@click.option("--speed", type=POSITIVE, metavar="X", help="Times real time.  [default: unlimited; 1 with --view]")
@click.option("--loop", is_flag=True, help="Start over at the end, until Ctrl-C.")
@click.option("--follow", is_flag=True, help="Wait for more at the end of a text file, until Ctrl-C.")
@click.option("--run", type=int, metavar="N", help="Which run in a folder of the recorder's; -1 is the latest.")
def run(recording: Path | None, out: Path | None, view: bool, **options: Any) -> None:
    """Run a graph.

    GRAPH is a TOML file or a shipped name. INPUT, a recording, replaces its sources; - is standard input.
    """
    import asyncio

    from heartwire.cli.systemd import run_supervised
    from heartwire.engine.runtime import Runtime

    if out == Path("-"):
        raise click.UsageError("the shipped graphs write to standard output already; leave out --out")
    recipe, written = Recipe.of(**options), f"; written to {out}" if out else ""
    label = recording.name if recording else options["graph"]
    if view:
        run_in_view(_viewed(recipe, recording, out), label, written)
        return
    runtime = Runtime(recipe.build(recording, out)._plan())
    with stopping_on_signal(runtime.stop), progress(label, runtime.length(), runtime.position):
        summary = asyncio.run(run_supervised(runtime))
    say(summarise(summary) + written)


def _viewed(recipe: Recipe, recording: Path | None, out: Path | None) -> "Graph":
    """Settings of the sink `view` have to wait until it is there."""
    late = [setting for setting in recipe.settings if setting[0].startswith("view.")]
    early = replace(recipe, settings=[setting for setting in recipe.settings if setting not in late])
    graph = early.build(recording, out).view(recording.name if recording else None)
    for parameter, value in late:
        graph = graph.set(parameter, Text.from_argument(value))
    return graph
