"""heartwire demo"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from heartwire.cli.tables import print_table
from heartwire.cli.terminal import say
from heartwire.cli.viewing import run_in_view, view_option

if TYPE_CHECKING:
    from heartwire.engine.messages import Event

GRAPHS = {"bcg": ["person.bcg", "person.weight"], "pcg": ["person.pcg"], "vtt": ["person.pcg", "person.ppg"]}
DURATION, AWAY, ROW = 120, [70.0, 90.0], 10
RATES, FIDGET = [[20.0, 62.0], [50.0, 90.0]], [42.0, 46.0]
TOLERANCE = 0.06


@click.command()
@view_option
def demo(view: bool) -> None:
    """Run simulated sensors through the shipped graphs."""
    from heartwire.graph import Graph
    from heartwire.sinks import Null
    from heartwire.sources import Simulator

    say(f"Simulating a person whose heart speeds up, and who is away from {AWAY[0]:g} to {AWAY[1]:g} s.")
    if view:
        live = Graph().add("person", Simulator(live=True, bpm=62, bpm_changes=RATES, empty=[AWAY], motion=[FIDGET]))
        live = live.add("chair", "bcg", GRAPHS["bcg"]).add("stethoscope", "pcg", GRAPHS["pcg"])
        run_in_view(live.view("A simulated person"), "demo")
        return
    person = Graph().add("person", Simulator(duration=DURATION, bpm=62, bpm_changes=RATES, empty=[AWAY]))
    truth = list(person.add("truth", Null(), "person.truth").events())
    found = {name: list(person.add("detector", name, inputs).events()) for name, inputs in GRAPHS.items()}

    columns = [[(event.t, 60 / event["interval"]) for event in truth if event.get("interval")]]
    columns += [
        [(event.t, event["bpm"]) for event in events if event.type == "heart_rate"] for events in found.values()
    ]
    rows = [[f"{t}-{t + ROW} s", *(_mean_rate(column, t) for column in columns)] for t in range(0, DURATION, ROW)]
    print_table(["heart_rate", "true", *found], rows)
    print()
    rows = [
        [name, kind, *_tally(kind, events, truth)]
        for name, events in found.items()
        for kind in (["beat"] if name.startswith("bcg") else ["S1", "S2"])
    ]
    print_table(["graph", "event", "found", "false"], rows)
    say("\nThese signals are simulated. For a real one: heartwire run pcg chest.wav")


def _mean_rate(rates: Sequence[tuple[float, float]], start: float) -> str:
    inside = [bpm for t, bpm in rates if start <= t < start + ROW]
    return f"{sum(inside) / len(inside):.0f} bpm" if inside else "-"


def _tally(kind: str, events: Sequence["Event"], truth: Sequence["Event"]) -> list[str]:
    found, true = ([event.t for event in stream if event.type == kind] for stream in (events, truth))
    hits = sum(any(abs(t - other) <= TOLERANCE for other in found) for t in true)
    return [f"{hits} of {len(true)}", str(len(found) - hits)]
