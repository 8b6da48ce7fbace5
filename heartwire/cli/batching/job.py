"""What a batch does to each recording, in a form that means the same in any process and on any host."""

import asyncio
import hashlib
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from heartwire.catalog import registry
from heartwire.cli.batching.summary import figures_of
from heartwire.cli.options import Recipe
from heartwire.engine.blueprint import Blueprint, read_blueprint
from heartwire.engine.compose import roles
from heartwire.engine.errors import HeartwireError, InputError, explain
from heartwire.engine.parameters import values_of
from heartwire.engine.runtime import Runtime, Summary
from heartwire.engine.text import Text, map_strings
from heartwire.graph import Graph
from heartwire.sources import Simulator
from heartwire.sources.replay import ASSUMED_RATE

_WARM_UP, _WARM_UP_RATE = 20.0, 1000.0
_warnings: ContextVar[list[str]] = ContextVar("warnings")


@dataclass(frozen=True)
class Outcome:
    status: int = 0
    """As the exit status."""
    messages: tuple[str, ...] = ()
    """Warnings, and after a failure the error."""
    figures: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    fingerprint: str
    """Equal for jobs that give the same events."""

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        """Reports a bad graph once, and not once for each file. Only faults that no sample rate would cure show up."""
        plan = _on_arrays(recipe, lambda role: np.empty(0), recipe.playback.get("rate", ASSUMED_RATE))._plan()
        steps = [
            (type(step.part).__name__, _contents(values_of(step.part)), [each.name for each in step.streams_in()])
            for step in plan.nodes
        ]
        written = [stream.name for step in plan.sinks for stream in step.streams_in()]
        playback = sorted(item for item in recipe.playback.items() if item[0] != "block_size")
        described = repr([steps, written, sorted(recipe.settings), sorted(recipe.channels), playback])
        graph = Graph.load(recipe.graph)
        _pin(graph._blueprint)
        return cls(replace(recipe, loaded=graph, folder=Path.cwd()), hashlib.sha256(described.encode()).hexdigest())

    def warm_up(self) -> None:
        """Compile the kernels on a simulated person, since a real recording may be one that crashes its reader."""
        with suppress(HeartwireError):
            for _ in _on_arrays(self.recipe, _simulated, _WARM_UP_RATE).events():
                pass

    def replay(self, recording: Path, output: Path, stopped: Callable[[], bool]) -> Outcome | None:
        """None if it was stopped."""
        with _noting_warnings() as warnings:
            try:
                summary = asyncio.run(_unless(stopped, Runtime(self.recipe.build(recording, output)._plan())))
                return Outcome(0, tuple(warnings), figures_of(output, summary.seconds)) if summary else None
            except Exception as error:
                kept = [warning for warning in warnings if str(output.parent) not in warning]
                return Outcome(2 if isinstance(error, InputError) else 1, (*kept, explain(error)))


def _on_arrays(recipe: Recipe, samples_of: Callable[[str], Any], rate: float) -> Graph:
    graph = replace(recipe, channels=(), playback={}).build(None, Path("unused.jsonl"))
    arrays = {role: samples_of(role) for role in roles(graph._blueprint).values()}
    return graph.replay(
        arrays, rate=rate, channels={role: role if role in arrays else 0 for role, _ in recipe.channels}
    )


def _simulated(role: str) -> Any:
    port = role if role in ("bcg", "ppg", "weight") else "pcg"
    rate: dict[str, Any] = {f"{port}_rate": _WARM_UP_RATE}

    async def gather() -> Any:
        return np.concatenate([chunk[port] async for chunk in Simulator(duration=_WARM_UP, **rate).read([port])])

    return asyncio.run(gather())


def _contents(values: Mapping[str, Any]) -> dict[str, Any]:
    """A model or a template counts by what it holds."""
    files = {name: value for name, value in values.items() if isinstance(value, Path) and value.is_file()}
    return {**values, **{name: hashlib.sha256(file.read_bytes()).hexdigest() for name, file in files.items()}}


def _pin(blueprint: Blueprint) -> None:
    """Read the subgraphs here and now, with this environment, and tie relative paths to this folder."""

    def anchored(text: str) -> str:
        if isinstance(text, Text):
            text.folder = text.folder.absolute()
        return text

    for table in blueprint.tables.values():
        map_strings([table.type, table.values], anchored)
        if table.section == "nodes" and (file := registry.graph_file(table.type)):
            table.type = read_blueprint(file, f"{table.where} > {table.type}")
            _pin(table.type)


class _Diverter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (warnings := _warnings.get(None)) is not None:
            warnings.append(record.getMessage())


_DIVERTER = _Diverter(logging.WARNING)


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """By context, since a cluster's worker replays several recordings at once."""
    logging.getLogger("heartwire").addHandler(_DIVERTER)
    token = _warnings.set([])
    try:
        yield _warnings.get()
    finally:
        _warnings.reset(token)


async def _unless(stopped: Callable[[], bool], runtime: Runtime) -> Summary | None:
    """Cancelled, not stopped, so that half a recording's events do not pass for the whole."""
    run = asyncio.create_task(runtime.run())
    while not run.done() and not stopped():
        await asyncio.wait([run], timeout=0.1)
    run.cancel()
    await asyncio.wait([run])
    return None if run.cancelled() else run.result()
