"""The options that commands share, and the graph that they describe."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from heartwire.engine.errors import InputError, unknown
from heartwire.engine.text import Text

if TYPE_CHECKING:
    from heartwire.graph import Graph

Command = TypeVar("Command", bound=Callable[..., Any])
Pairs = Sequence[tuple[str, str]]


class _Finite(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a finite number", param, ctx)


POSITIVE = _Finite(0, min_open=True)


def _pairs(_: click.Context, option: click.Parameter, texts: Sequence[str]) -> Pairs:
    pairs = [text.partition("=") for text in texts]
    if not all(key and equals for key, equals, _ in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return [(key.strip(), value.strip()) for key, _, value in pairs]


_REPEATED: dict[str, Any] = {"multiple": True, "callback": _pairs}
channel_option = click.option(
    "--channel", "channels", metavar="ROLE=CHANNEL", help="By name, or index from 0.", **_REPEATED
)


def _with(command: Command, *options: Callable[[Command], Command]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def reading_options(command: Command) -> Command:
    """What a recording may leave open."""
    units = click.Choice(["h", "min", "s", "ms", "us", "ns"])
    return _with(
        command,
        click.option(
            "--rate", type=POSITIVE, metavar="HZ", help="The sample rate, if the file has none or a wrong one."
        ),
        click.option("--time-unit", type=units, help="Of a time column that does not name its own."),
        click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of a text file."),
        click.option("--encoding", metavar="NAME", help="The code page of channel names, such as cp1251."),
        click.option("--pcm", metavar="TYPE[:N]", help="Read bare samples, such as s16le, of N channels."),
    )


def graph_options(command: Command) -> Command:
    """Gives the command the keyword arguments of `Recipe.of`."""
    return _with(
        reading_options(command),
        click.option("--set", "settings", metavar="NAME.PARAM=VALUE", help="Change a parameter.", **_REPEATED),
        channel_option,
        click.option("--start", type=_Finite(0), metavar="SECONDS", help="Begin here; t counts from the file's start."),
        click.option("--end", type=POSITIVE, metavar="SECONDS", help="Stop here."),
        click.option("--block-size", type=click.IntRange(1), metavar="N", help="Samples per block."),
    )


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace output files that exist.")


@dataclass(frozen=True)
class Recipe:
    """A graph as the command line describes it. Unlike a graph, it can always be sent to another process."""

    graph: str
    settings: Pairs
    channels: Pairs
    playback: Mapping[str, Any]
    """Parameters of the source."""
    overwrite: bool = False
    loaded: "Graph | None" = None
    """The graph, if it has been read already."""
    folder: Path = Path()
    """What the paths in the settings are relative to."""

    @classmethod
    def of(cls, graph: str, settings: Pairs, channels: Pairs, overwrite: bool = False, **playback: Any) -> "Recipe":
        return cls(graph, settings, channels, {name: value for name, value in playback.items() if value}, overwrite)

    def build(self, recording: Path | None, out: Path | None = None) -> "Graph":
        from heartwire.engine.kernel import spare_blas_probe
        from heartwire.graph import Graph

        if not self.loaded:  # a cluster's worker is not our process
            spare_blas_probe()
        graph = self.loaded or Graph.load(self.graph)
        if recording:
            graph = graph.replay(recording, channels=dict(self.channels), **self.playback)
        else:
            graph = self._with_own_sources(graph)
        if out:
            graph = graph.write_to(out)
        if self.overwrite:
            graph = _overwriting(graph)
        for parameter, value in self.settings:
            graph = graph.set(parameter, Text.from_argument(value, self.folder))
        return graph

    def _with_own_sources(self, graph: "Graph") -> "Graph":
        from heartwire.engine.compose import roles
        from heartwire.engine.structure import owner

        for source in graph._blueprint.section("sources"):
            for name, value in self.playback.items():
                graph = graph.set(f"{source.name}.{name}", value)
        source_of = {role: owner(reference) for reference, role in roles(graph._blueprint).items()}
        for role, channel in self.channels:
            if role not in source_of:
                raise InputError(unknown("role", role, source_of))
            graph = graph.set(f"{source_of[role]}.channels.{role}", channel)
        return graph


def _overwriting(graph: "Graph") -> "Graph":
    from heartwire.catalog import registry
    from heartwire.engine.parameters import parameters_of

    for sink in graph._blueprint.section("sinks"):
        with suppress(InputError):  # checking the graph will report an unknown type
            cls = registry.find(sink.type) if isinstance(sink.type, str) else sink.type
            if isinstance(cls, type) and "overwrite" in parameters_of(cls):
                graph = graph.set(f"{sink.name}.overwrite", True)
    return graph
