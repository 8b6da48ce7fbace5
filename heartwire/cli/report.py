"""heartwire report"""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from heartwire.cli.options import Recipe, graph_options, overwrite_option
from heartwire.cli.terminal import duration, noting_warnings, progress, say, stopping_on_signal
from heartwire.engine.errors import InputError, RunError, install

if TYPE_CHECKING:
    from heartwire.graph import Graph
    from heartwire.report.document import Document


@click.command()
@click.argument("graph")
@click.argument("recording", metavar="INPUT", type=Path)
@click.option("--out", type=Path, required=True, metavar="FILE", help="The .html or .png file to write.")
@overwrite_option
@graph_options
@click.option("--run", type=int, metavar="N", help="Which run in a folder of the recorder's; -1 is the latest.")
def report(recording: Path, out: Path, overwrite: bool, **options: Any) -> None:
    """Draw a recording with its beats marked, and say what was found.

    GRAPH is a TOML file or a shipped name. INPUT, a recording, replaces its sources; - is standard input. For research
    and wellness: this is not a medical device.
    """
    render = _renderer(out)

    import asyncio

    from heartwire.engine.runtime import Runtime
    from heartwire.report.compose import compose
    from heartwire.report.wiring import wire_report
    from heartwire.sinks.output_file import OutputFile

    if out.exists() and recording.exists() and out.samefile(recording):
        raise InputError(f"{out} is the recording; write to another file")
    recipe = Recipe.of(**options)
    with noting_warnings() as early:
        graph = recipe.build(recording)
        plan, sensors = wire_report(graph)
    title = "Standard input" if recording == Path("-") else recording.absolute().name
    file = OutputFile(out, overwrite)
    try:
        runtime = Runtime(plan)
        with (
            stopping_on_signal(runtime.stop),
            progress(title, runtime.length(), runtime.position),
            noting_warnings() as late,
        ):
            summary = asyncio.run(runtime.run())
        facts = [*_how_made(recipe, graph), *["stopped before the end of the recording"] * summary.stopped]
        file.stream.write(render(compose(title, sensors, facts, list(dict.fromkeys(early + late)))))
        file.commit()
    except OSError as error:
        raise RunError(f"cannot write {out}: {error.strerror}") from error
    finally:
        file.abandon(keep=False)
    say(f"{'stopped after ' * summary.stopped}{duration(summary.seconds)} of signal; report written to {out}")


def _renderer(out: Path) -> Callable[["Document"], bytes]:
    if out.suffix.lower() in (".html", ".htm"):
        from heartwire.report import html_page

        return html_page.render
    if out.suffix.lower() != ".png":
        raise InputError(f"cannot write {out}: choose .html or .png")
    try:
        from heartwire.report import png_page
    except ImportError as error:
        raise InputError(f"a .png needs matplotlib; {install('plots')}, or write .html") from error
    return png_page.render


def _how_made(recipe: Recipe, graph: "Graph") -> list[str]:
    """The settings of sinks are left out: they change nothing here, and may hold a password."""
    sinks = {table.name for table in graph._blueprint.section("sinks")}
    return [
        f"graph {Path(recipe.graph).name}",
        *(f"--set {key}={value}" for key, value in recipe.settings if key.partition(".")[0] not in sinks),
        *(f"--channel {role}={channel}" for role, channel in recipe.channels),
        *(f"--{key.replace('_', '-')} {value}" for key, value in recipe.playback.items()),
    ]
