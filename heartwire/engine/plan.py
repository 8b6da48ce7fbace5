"""From a blueprint to a plan: every part built, every wire typed and every rate known, with nothing opened."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Generic, TypeVar

from heartwire.engine.blueprint import Blueprint, Table
from heartwire.engine.compose import bind, flatten, port_problem
from heartwire.engine.contract import Node, Sink, Source
from heartwire.engine.errors import GraphError, InputError, closest, explain
from heartwire.engine.messages import EventSpec, SignalSpec, Spec
from heartwire.engine.parameters import Component, check_values, parameters_of, values_of
from heartwire.engine.registry import Registry, section_of
from heartwire.engine.structure import owner

Part = TypeVar("Part", bound=Component, covariant=True)


@dataclass(frozen=True)
class Stream:
    """One output of a source or node."""

    name: str
    spec: Spec
    sources: frozenset[str]
    latency: float = 0.0
    """The longest that the nodes so far hold data back."""


@dataclass(frozen=True)
class Step(Generic[Part]):
    name: str
    where: str
    part: Part
    inputs: Mapping[str, Sequence[Stream]] = field(default_factory=dict)
    outputs: Mapping[str, Stream] = field(default_factory=dict)

    def streams_in(self) -> list[Stream]:
        return [stream for streams in self.inputs.values() for stream in streams]

    def specs(self) -> dict[str, Spec]:
        return {port: merged_spec([stream.spec for stream in streams]) for port, streams in self.inputs.items()}


@dataclass
class Plan:
    sources: list[Step[Source]] = field(default_factory=list)
    nodes: list[Step[Node]] = field(default_factory=list)
    """Each comes after those it reads."""
    sinks: list[Step[Sink]] = field(default_factory=list)

    @property
    def live(self) -> bool:
        return any(step.part.is_live() for step in self.sources)


def merged_spec(specs: Sequence[Spec]) -> Spec:
    """What arrives at a port that several event streams feed."""
    if len(specs) == 1:
        return specs[0]
    declared = [spec.emits for spec in specs if isinstance(spec, EventSpec)]
    return EventSpec({kind: names for emits in declared for kind, names in emits.items()} if all(declared) else {})


def start_node(node: Node, specs: Sequence[Spec | None], start: float = 0.0) -> Spec:
    """Start `node`, and return what it will put out."""
    spec = node.start(*specs)
    if node.output is EventSpec:
        return EventSpec(node.emits, start)
    if not isinstance(spec, SignalSpec):
        raise TypeError(f"start() must return a SignalSpec, not {type(spec).__name__}")
    return spec if spec.start >= start else replace(spec, start=start)


def try_node(step: Step[Node]) -> Step[Node]:
    """Start a copy of the node on its inputs' specs, to learn its output."""
    specs = list(map(step.specs().get, step.part.inputs))
    if len(specs) > 1:  # joining by time takes the delays out
        specs = [replace(spec, delay=0.0) if isinstance(spec, SignalSpec) else spec for spec in specs]
    trial = copy.deepcopy(step.part)
    spec = start_node(trial, specs)
    sources = frozenset(name for stream in step.streams_in() for name in stream.sources)
    latency = max(stream.latency for stream in step.streams_in()) + trial.latency()
    return replace(step, outputs={"": Stream(step.name, spec, sources, latency)})


def make_plan(blueprint: Blueprint, registry: Registry) -> Plan:
    """Raises GraphError with all the problems that can be seen."""
    planner = _Planner(registry)
    for table in flatten(blueprint, registry, planner.problems):
        planner.add(table)
    planner.check_whole()
    if planner.problems:
        raise GraphError(*dict.fromkeys(planner.problems))
    return _without_unread(planner.plan)


def _without_unread(plan: Plan) -> Plan:
    """Leave out source ports that nothing reads, and the parts of subgraphs whose outputs are not wanted."""
    wanted = {stream.name for step in plan.sinks for stream in step.streams_in()}
    for step in reversed(plan.nodes):
        if step.name in wanted:
            wanted.update(stream.name for stream in step.streams_in())
    sources = [
        replace(step, outputs={port: stream for port, stream in step.outputs.items() if stream.name in wanted})
        for step in plan.sources
    ]
    nodes = [step for step in plan.nodes if step.name in wanted]
    return Plan([step for step in sources if step.outputs], nodes, plan.sinks)


class _Planner:
    def __init__(self, registry: Registry) -> None:
        self.registry = registry
        self.plan = Plan()
        self.problems: list[str] = []
        self.outputs: dict[str, Mapping[str, Stream]] = {}
        self.kinds: dict[str, type[Spec]] = {}
        """Known even for nodes that could not be built, so that their readers are still checked."""

    def add(self, table: Table) -> None:
        cls = self._find_class(table)
        part = self._build(table, cls) if cls else None
        if isinstance(part, Source):
            self._add_source(table, part)
        elif cls and issubclass(cls, Sink):
            self._add_sink(table, cls, part)
        elif (node_class := cls or self._intended_class(table)) and issubclass(node_class, Node):
            self._add_node(table, node_class, part)

    def check_whole(self) -> None:
        if self.plan.live:
            self.problems += [
                f"{step.where}: a recording cannot run beside a live source; give it a graph of its own"
                for step in self.plan.sources
                if not step.part.is_live()
            ]
        steps: list[Step[Component]] = [*self.plan.sources, *self.plan.nodes, *self.plan.sinks]
        users: dict[Path, str] = {}
        for step in steps:
            for path in values_of(step.part).values():
                if isinstance(path, Path) and (path.is_file() or not path.exists()):
                    user = users.setdefault(path.resolve(), step.where)
                    if isinstance(step.part, Sink) and user != step.where:
                        self.problems.append(f"{step.where}: {path} is also used by {user}; write to another file")

    @contextmanager
    def _reporting(self, table: Table) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.problems.append(f"{table.where}: {error if type(error) is ValueError else explain(error)}")

    def _find_class(self, table: Table) -> type[Component] | None:
        with self._reporting(table):
            cls = self.registry.find(table.type) if isinstance(table.type, str) else table.type
            if not isinstance(cls, type):
                return None
            if (section := section_of(cls)) != table.section:
                raise InputError(f'type "{table.type}" belongs under [{section}.{table.name}]')
            return cls
        return None

    def _intended_class(self, table: Table) -> type[Component] | None:
        name = closest(str(table.type), self.registry.built_in) if table.section == "nodes" else None
        return self.registry.built_in[name] if name else None

    def _build(self, table: Table, cls: type[Component]) -> Component | None:
        with self._reporting(table):
            accepted, problems = check_values(cls, table.values)
            self.problems += [f"{table.where}: {problem}" for problem in problems]
            if len(accepted) == len(parameters_of(cls)):
                return cls(**accepted)
        return None

    def _add_source(self, table: Table, source: Source) -> None:
        with self._reporting(table):
            ports = source.ports()
            outputs = {port: Stream(f"{table.name}.{port}", ports[port], frozenset([table.name])) for port in ports}
            self.outputs[table.name] = outputs
            self.plan.sources.append(Step(table.name, table.where, source, outputs=outputs))

    def _add_node(self, table: Table, cls: type[Node], node: Component | None) -> None:
        self.kinds[table.name] = cls.output
        inputs = {}
        for port, references in bind(table, cls.inputs, cls.optional, self.problems).items():
            streams = self._streams(table, references, [cls.inputs[port]])
            if cls.inputs[port] is SignalSpec and len(references) > 1:
                self.problems.append(f"{table.where}: takes one signal, but is given {len(references)}")
            elif streams:
                inputs[port] = streams
        if cls.inputs.keys() - inputs.keys() - set(cls.optional):
            return
        if isinstance(node, Node):
            with self._reporting(table):
                self.plan.nodes.append(try_node(Step(table.name, table.where, node, inputs)))
                self.outputs[table.name] = self.plan.nodes[-1].outputs
                return
        if cls.inputs == {"signal": cls.output} and not parameters_of(cls).keys() & {"rate", "hop"}:
            # A broken filter would not have changed the rate, so what follows it can still be checked.
            self.outputs[table.name] = {"": inputs["signal"][0]}

    def _add_sink(self, table: Table, cls: type[Sink], sink: Component | None) -> None:
        inputs: dict[str, list[Stream]] = {}
        for wire in table.wires:
            kinds = (EventSpec, SignalSpec) if table.choosy else cls.accepts
            for stream in self._streams(table, wire.references, kinds):
                if isinstance(stream.spec, SignalSpec) or [stream] not in inputs.values():
                    name = wire.port if wire.port and len(wire.references) == 1 else stream.name
                    inputs[name if inputs.get(name, [stream]) == [stream] else stream.name] = [stream]
        if not inputs or not isinstance(sink, Sink):
            return
        with self._reporting(table):
            step = Step(table.name, table.where, sink, _chosen(inputs, cls) if table.choosy else inputs)
            sink.check(step.specs())
            self.plan.sinks.append(step)

    def _streams(self, table: Table, references: Sequence[str], kinds: Sequence[type[Spec]]) -> list[Stream]:
        """The streams referred to, or none if any of them is faulty."""
        streams = []
        for reference in references:
            stream = self._stream(table, reference)
            kind = type(stream.spec) if stream else self.kinds.get(owner(reference))
            if kind and kind not in kinds:
                self.problems.append(f'{table.where}: takes {kinds[0].noun}, but input "{reference}" gives {kind.noun}')
            elif stream:
                streams.append(stream)
        return streams if len(streams) == len(references) else []

    def _stream(self, table: Table, reference: str) -> Stream | None:
        name, _, port = reference.partition(".")
        if name not in self.outputs:
            return None  # its own problem is already reported
        outputs = self.outputs[name]
        if not port and len(outputs) == 1:
            return next(iter(outputs.values()))
        if port not in outputs:
            self.problems.append(f"{table.where}: {port_problem(name, port, list(filter(None, outputs)))}")
        return outputs.get(port)


def _chosen(inputs: dict[str, list[Stream]], cls: type[Sink]) -> dict[str, list[Stream]]:
    for kind in cls.accepts:
        if fitting := {name: streams for name, streams in inputs.items() if isinstance(streams[0].spec, kind)}:
            return fitting
    wanted, formats = ("events", ".wav or .csv") if cls.accepts == (EventSpec,) else ("signal", ".jsonl or .csv")
    raise ValueError(f"the graph puts out no {wanted}; write its output to {formats}")
