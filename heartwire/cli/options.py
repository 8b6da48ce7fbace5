"""The options that commands share, and the graph that they describe."""

import math
from collections.abc import Callable, Sequence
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


class _Positive(click.FloatRange):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a finite number", param, ctx)


POSITIVE = _Positive(0, min_open=True)


def _pairs(_: click.Context, option: click.Parameter, texts: Sequence[str]) -> Pairs:
    pairs = [text.partition("=") for text in texts]
    if not all(key and equals for key, equals, _ in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return [(key.strip(), value.strip()) for key, _, value in pairs]


def graph_options(command: Command) -> Command:
    """Gives the command the keyword arguments of `Recipe`."""
    repeated: dict[str, Any] = {"multiple": True, "callback": _pairs}
    for option in (
        click.option("--block-size", type=click.IntRange(1), metavar="N", help="Samples per block."),
        click.option("--rate", type=POSITIVE, metavar="HZ", help="The true sample rate of the recording."),
        click.option("--channel", "channels", metavar="ROLE=INDEX", help="Bind a role; from 0.", **repeated),
        click.option("--set", "settings", metavar="NAME.PARAM=VALUE", help="Change a parameter.", **repeated),
    ):
        command = option(command)
    return command


overwrite_option = click.option("--overwrite", is_flag=True, help="Replace output files that exist.")


@dataclass(frozen=True)
class Recipe:
    """A graph as the command line describes it. Unlike a graph, it can always be sent to another process."""

    graph: str
    settings: Pairs
    channels: Pairs
    rate: float | None
    block_size: int | None
    speed: float | None = None
    loop: bool = False
    overwrite: bool = False

    def build(self, recording: Path | None, out: Path | None = None) -> "Graph":
        from heartwire.graph import Graph

        graph = Graph.load(self.graph)
        playback: dict[str, Any] = {"rate": self.rate, "block_size": self.block_size, "speed": self.speed}
        playback["loop"] = self.loop
        if recording:
            graph = graph.replay(recording, channels=dict(self.channels), **playback)
        else:
            graph = self._with_own_sources(graph, playback)
        if out:
            graph = graph.write_to(out)
        if self.overwrite:
            graph = _overwriting(graph)
        for parameter, value in self.settings:
            graph = graph.set(parameter, Text.from_argument(value))
        return graph

    def _with_own_sources(self, graph: "Graph", playback: dict[str, Any]) -> "Graph":
        from heartwire.engine.compose import roles
        from heartwire.engine.structure import owner

        for source in graph._blueprint.section("sources"):
            for name, value in playback.items():
                if value:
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
