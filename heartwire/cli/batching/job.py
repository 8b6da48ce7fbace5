"""What a batch does to each recording, in a form that means the same in any process and on any host."""

import asyncio
import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from heartwire.catalog import registry
from heartwire.cli.batching.summary import figures_of
from heartwire.cli.options import Recipe
from heartwire.cli.terminal import noting_warnings
from heartwire.engine.blueprint import Blueprint, read_blueprint
from heartwire.engine.compose import roles
from heartwire.engine.contract import Node
from heartwire.engine.errors import HeartwireError, InputError, explain
from heartwire.engine.parameters import parameters_of, values_of
from heartwire.engine.runtime import Runtime, Summary
from heartwire.engine.structure import owner
from heartwire.engine.text import Text, map_strings
from heartwire.graph import Graph
from heartwire.sources import Simulator
from heartwire.sources.replay import ASSUMED_RATE

_WARM_UP, _WARM_UP_RATE = 20.0, 1000.0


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
    files: Mapping[Path, str]
    """The digest of each model or template, which counts by what it holds."""

    @classmethod
    def of(cls, recipe: Recipe) -> Self:
        """Reports a bad graph once, and not once for each file. Only faults that no sample rate would cure show up."""
        plan = _on_arrays(recipe, lambda role: np.empty(0), recipe.playback.get("rate", ASSUMED_RATE))._plan()
        given = [_changed(step.part) for step in plan.nodes]
        files = {value: _digest(value) for values in given for value in values.values() if isinstance(value, Path)}
        steps = [
            (
                type(step.part).__name__,
                {name: files[value] if isinstance(value, Path) else value for name, value in values.items()},
                [stream.name for stream in step.streams_in()],
            )
            for step, values in zip(plan.nodes, given, strict=True)
        ]
        graph = Graph.load(recipe.graph)
        _pin(graph._blueprint)
        sources = [source.name for source in graph._blueprint.section("sources")]
        reading = [setting for setting in recipe.settings if owner(setting[0]) in sources]
        reading += [*recipe.channels, *(item for item in recipe.playback.items() if item[0] != "block_size")]
        written = [stream.name for step in plan.sinks for stream in step.streams_in()]
        fingerprint = hashlib.sha256(repr([steps, written, sorted(map(repr, reading))]).encode()).hexdigest()
        return cls(replace(recipe, loaded=graph, folder=Path.cwd()), fingerprint, files)

    def warm_up(self) -> None:
        """Compile the kernels on a simulated person, since a real recording may be one that crashes its reader."""
        with suppress(HeartwireError):
            for _ in _on_arrays(self.recipe, _simulated, _WARM_UP_RATE).events():
                pass

    def replay(self, recording: Path, output: Path, stopped: Callable[[], bool]) -> Outcome | None:
        """None if it was stopped."""
        with noting_warnings() as warnings:
            try:
                plan = self.recipe.build(recording, output)._plan()
                for file, digest in self.files.items():
                    if _digest(file) != digest:
                        raise InputError(f"{file} is not what it was when the batch began; put it back, or start anew")
                summary = asyncio.run(_unless(stopped, Runtime(plan)))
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


def _changed(node: Node) -> dict[str, Any]:
    """Without the defaults, so that a parameter added in a later version does not make it another job."""
    defaults = {name: parameter.default for name, parameter in parameters_of(type(node)).items()}
    changed = {name: value for name, value in values_of(node).items() if repr(value) != repr(defaults[name])}
    return {name: value.absolute() if isinstance(value, Path) else value for name, value in changed.items()}


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else str(file)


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


async def _unless(stopped: Callable[[], bool], runtime: Runtime) -> Summary | None:
    """Cancelled, not stopped, so that half a recording's events do not pass for the whole."""
    run = asyncio.create_task(runtime.run())
    while not run.done() and not stopped():
        await asyncio.wait([run], timeout=0.1)
    run.cancel()
    await asyncio.wait([run])
    return None if run.cancelled() else run.result()
