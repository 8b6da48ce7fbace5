"""heartwire check"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heartwire.cli.options import Recipe, graph_options
from heartwire.cli.tables import print_table
from heartwire.cli.terminal import say

if TYPE_CHECKING:
    from heartwire.engine.plan import Stream


@click.command()
@click.argument("graph")
@click.argument("recording", metavar="[INPUT]", required=False, type=Path)
@graph_options
def check(recording: Path | None, **options: Any) -> None:
    """Validate a graph, and show its rates and delays.

    Opens no device. DELAY is how far the nodes so far shift a signal, which is taken out of event times. LATENCY is
    about how long they hold data back.
    """
    from heartwire.engine.registry import type_name
    from heartwire.sources import Replay

    plan = Recipe.of(**options).build(recording)._plan()
    rows = []
    for step in (*plan.sources, *plan.nodes, *plan.sinks):
        kind, inputs = type_name(type(step.part)), ", ".join(stream.name for stream in step.streams_in())
        rows += [[stream.name, kind, inputs, *_describe(stream)] for stream in step.outputs.values()]
        if not step.outputs:
            rows.append([step.name, kind, inputs, "", "", ""])
    print_table(["NAME", "TYPE", "INPUT", "OUTPUT", "DELAY", "LATENCY"], rows)
    if any(isinstance(step.part, Replay) and not (step.part.path or step.part.rate) for step in plan.sources):
        say("there is no recording yet, so the input's rate is assumed; give INPUT or --rate to check yours")
    say(f"{options['graph']} is valid")


def _describe(stream: "Stream") -> list[str]:
    from heartwire.engine.messages import SignalSpec

    spec, latency = stream.spec, f"{stream.latency:.2f} s"
    if isinstance(spec, SignalSpec):
        return [f"{spec.rate:g} Hz", f"{1000 * spec.delay:.1f} ms", latency]
    return [", ".join(spec.emits) or "events", "", latency]
