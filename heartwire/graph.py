"""Loading, building and running graphs from Python."""

import copy
import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from heartwire.background import iterate_events, run_to_end
from heartwire.catalog import registry
from heartwire.engine.blueprint import Blueprint, Table, Wire, read_blueprint
from heartwire.engine.compose import merge_values, optional_roles, rewired, roles
from heartwire.engine.errors import GraphError, InputError, unknown
from heartwire.engine.messages import MARKERS, Event
from heartwire.engine.parameters import Component, parameters_of, values_of
from heartwire.engine.plan import Plan
from heartwire.engine.planner import make_plan
from heartwire.engine.registry import section_of
from heartwire.engine.runtime import Runtime, Summary
from heartwire.engine.structure import owner
from heartwire.engine.text import Text
from heartwire.formats.channels import candidates
from heartwire.formats.mcap import is_recorded
from heartwire.offline import Signal
from heartwire.sinks import Csv, Dashboard, Jsonl, Wav
from heartwire.sources import Mp160, Replay, Simulator
from heartwire.sources.arrays import Arrays
from heartwire.sources.playback import Playback
from heartwire.sources.recorded import Recorded

log = logging.getLogger(__name__)

Wiring: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]]
PathLike: TypeAlias = str | os.PathLike[str]

_WRITERS = {".csv": Csv, ".wav": Wav}
_VIEW_SETTINGS = {"address": "${HEARTWIRE_VIEW_ADDRESS:-}", "token": "${HEARTWIRE_VIEW_TOKEN:-}"}


class Graph:
    """Sources, nodes and sinks with their wiring. Methods that change it return a new graph."""

    def __init__(self) -> None:
        self._blueprint = Blueprint("graph")

    @classmethod
    def load(cls, graph: PathLike) -> Self:
        """Read a TOML file, or a shipped graph by name."""
        name = os.fspath(graph)
        file = registry.graph_file(name) or Path(name)
        if not file.exists() and not file.suffix:
            raise GraphError(f"{unknown('graph', name, registry.graphs)} (there is no file of that name either)")
        loaded = cls()
        loaded._blueprint = read_blueprint(file, name)
        return loaded

    def add(self, name: str, part: "Component | Graph | PathLike", input: Wiring | None = None) -> Self:
        """Add a source, node or sink, or another graph (also by name or file) as a node."""
        changed = self._copy()
        wiring = dict(input) if isinstance(input, Mapping) else input
        if isinstance(part, Component):
            changed._blueprint.add(section_of(type(part)), name, type(part), wiring, values_of(part))
        else:
            changed._blueprint.add(
                "nodes", name, part._blueprint if isinstance(part, Graph) else os.fspath(part), wiring, {}
            )
        return changed

    def set(self, parameter: str, value: Any) -> Self:
        """Change "name.parameter", or "subgraph.name.parameter"."""
        name, *keys = parameter.split(".")
        changed = self._copy()
        tables = changed._blueprint.tables
        if not keys:
            raise GraphError(f'cannot set "{parameter}": write name.parameter, as in band.low')
        if name not in tables:
            raise GraphError(f'{self._blueprint.label}: cannot set "{parameter}": {unknown("table", name, tables)}')
        for key in reversed(keys):
            value = {key: value}
        tables[name].values = merge_values(tables[name].values, value)
        return changed

    def replay(
        self,
        recording: PathLike | ArrayLike | Mapping[str, ArrayLike],
        *,
        rate: float | None = None,
        channels: Mapping[str, int | str] | None = None,
        speed: float | None = None,
        loop: bool = False,
        **options: Any,
    ) -> Self:
        """Replace the sources with a file or with arrays: one channel, frames by channels, or channels by role.

        `options` are other parameters of the source `replay`, such as `start` and `end`.
        """
        changed = self._copy()
        blueprint = changed._blueprint
        role_of = roles(blueprint)
        old = blueprint.section("sources")
        if not role_of:
            return changed  # checking it will say why
        if isinstance(recording, Signal):
            rate = rate or recording.rate
        options |= {"rate": rate, "speed": speed, "loop": loop or None, "channels": channels and dict(channels)}
        given = {name: value for name, value in options.items() if value is not None}
        absent = {role for role in optional_roles(blueprint) if not _offers(recording, role, given)}
        names = [role for role in role_of.values() if role not in absent and role != MARKERS]
        source, values = _carried_over(old, names, recording)
        values = merge_values(values, given)
        if isinstance(recording, str | os.PathLike):
            values["path"] = Path(recording)
        else:
            source, values = (
                Arrays,
                {key: values[key] for key in values if key in given or key in parameters_of(Arrays)},
            )
            values["data"] = recording
        name = old[0].name

        def redirect(reference: str) -> list[str]:
            if reference not in role_of:
                return [reference]
            return [] if role_of[reference] in absent else [f"{name}.{role_of[reference]}"]

        kept = {key: rewired(table, redirect) for key, table in blueprint.tables.items() if table not in old}
        blueprint.tables = {name: Table("sources", name, source, [], values, old[0].where), **kept}
        return changed

    def write_to(self, path: PathLike, *, overwrite: bool = False) -> Self:
        """Replace the sinks with one file: .csv, .wav, or else JSON Lines."""
        path = Path(path)
        if path.suffix.lower() in (".flac", ".mp3", ".ogg", ".toml", ".xlsx"):
            raise InputError(f"cannot write {path}: choose .jsonl, .csv or .wav")
        return self._into(_WRITERS.get(path.suffix.lower(), Jsonl), path=path, overwrite=overwrite)

    def view(self, title: str | None = None) -> Self:
        """Show what the sinks take on a web page, and play recordings in real time unless they have a speed.

        It enables the graph's own `dashboard`, or else adds one named "view".
        """
        changed = self._copy()
        blueprint = changed._blueprint
        for source in blueprint.section("sources"):
            if _has_speed(source) and not source.values.get("follow"):  # a growing file sets its own pace
                source.values = {"speed": 1.0} | source.values
        if own := [sink for sink in blueprint.section("sinks") if sink.type in ("dashboard", Dashboard)]:
            own[0].values = {"title": title} | own[0].values | {"enabled": True}
            return changed
        name = "view"
        while name in blueprint.tables:
            name += "_"
        values = {key: Text.from_file(text, Path()) for key, text in _VIEW_SETTINGS.items()} | {"title": title}
        sink = Table("sinks", name, Dashboard, _outputs(blueprint), values, f"{blueprint.label} [sinks.{name}]")
        blueprint.tables[name] = sink
        return changed

    def check(self) -> None:
        """Raise GraphError with every problem that can be seen without opening a device."""
        self._plan()

    def run(self) -> Summary:
        """Run until the sources end. Ctrl-C drains and closes the sinks before KeyboardInterrupt is raised."""
        return run_to_end(Runtime(self._plan()))

    def events(self) -> Iterator[Event]:
        """Run, and yield the events in place of the sinks. With no sinks, those of every node that nothing reads."""
        return iterate_events(lambda sink, **values: self._into(sink, **values)._plan())

    def _plan(self) -> Plan:
        return make_plan(self._blueprint, registry)

    def _into(self, sink: type[Component], **values: Any) -> Self:
        changed = self._copy()
        blueprint = changed._blueprint
        old = blueprint.section("sinks")
        wires = _outputs(blueprint)
        name, where = (old[0].name, old[0].where) if old else ("(output)", f"{blueprint.label} output")
        blueprint.tables = {key: table for key, table in blueprint.tables.items() if table not in old}
        blueprint.tables[name] = Table("sinks", name, sink, wires, values, where, choosy=True)
        return changed

    def _copy(self) -> Self:
        changed = copy.copy(self)
        changed._blueprint = self._blueprint.copy()
        return changed


def _outputs(blueprint: Blueprint) -> list[Wire]:
    """What the sinks take. With no sinks, every table that nothing reads."""
    read = {owner(reference) for table in blueprint.tables.values() for reference in table.references()}
    wires = [wire for table in blueprint.section("sinks") for wire in table.wires]
    return wires or [Wire(None, (name,)) for name in blueprint.tables if name not in read]


def _has_speed(source: Table) -> bool:
    with suppress(InputError):  # checking the graph will report an unknown type
        cls = registry.find(source.type) if isinstance(source.type, str) else source.type
        return isinstance(cls, type) and issubclass(cls, Playback | Simulator)
    return False


def _offers(recording: Any, role: str, given: Mapping[str, Any]) -> bool:
    """Whether the recording has a channel for an optional role."""
    if role in given.get("channels", ()):
        return True
    if not isinstance(recording, str | os.PathLike):
        return isinstance(recording, Mapping) and role in recording
    if is_recorded(Path(recording)):
        return bool(Recorded(Path(recording), None).find(role))
    with suppress(InputError):  # checking the graph will say why
        return bool(candidates(Replay(path=Path(recording), **given).recording().channels, role))
    return False


def _carried_over(sources: Sequence[Table], names: list[str], recording: Any) -> tuple[type[Component], dict[str, Any]]:
    """What the replaced `replay` or `mp160` source said that still holds: which channel is which, at the least."""
    sources = [source for source in sources if source.optional is not True]
    if len(sources) != 1 or sources[0].type not in ("replay", Replay, "mp160", Mp160):
        return Replay, {"roles": names}
    values = dict(sources[0].values)
    path = values.pop("path", None)
    other_file = path and not (
        isinstance(recording, str | os.PathLike) and Path(str(path)).name == Path(recording).name
    )
    if other_file:
        if values.get("rate"):
            log.warning("%s: its rate is for %s, and is not applied to this recording", sources[0].where, path)
        values = {key: values[key] for key in ("roles", "channels") if key in values}
    channels = values.get("channels")
    if isinstance(channels, dict) and len(channels) == len(names) == 1:
        values["channels"] = dict(zip(names, channels.values(), strict=True))
    declared = values.get("roles") or values.get("channels") or []
    values["roles"] = list(declared) if set(names) <= set(declared) else names
    return Mp160 if sources[0].type in ("mp160", Mp160) else Replay, values
