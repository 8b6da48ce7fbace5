"""From a blueprint to a plan: every part built, every wire typed and every rate known, with nothing opened."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from heartwire.engine.blueprint import Blueprint, Table, Wire
from heartwire.engine.compose import bind, flatten, port_problem, rewired
from heartwire.engine.contract import Node, Sink, Source
from heartwire.engine.errors import GraphError, InputError, closest, explain
from heartwire.engine.messages import MARKERS, EventSpec, SignalSpec, Spec
from heartwire.engine.parameters import Component, check_values, parameters_of, values_of
from heartwire.engine.plan import Plan, Step, Stream, try_node
from heartwire.engine.registry import Registry, section_of
from heartwire.engine.structure import owner


def make_plan(blueprint: Blueprint, registry: Registry) -> Plan:
    """Raises GraphError with all the problems that can be seen."""
    planner = _Planner(registry)
    for table in flatten(blueprint, registry, planner.problems):
        planner.add(table)
    planner.check_whole(blueprint.label)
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
        self.off: set[str] = set()
        """Tables that are not enabled, and those that cannot do without one of them."""

    def add(self, table: Table) -> None:
        table = rewired(table, lambda reference: [] if owner(reference) in self.off else [reference])
        if not table.enabled() or (table.wires and not any(table.references())):
            self.off.add(table.name)
            return
        table = replace(table, values={name: value for name, value in table.values.items() if name != "enabled"})
        cls = self._find_class(table)
        part = self._build(table, cls) if cls else None
        if isinstance(part, Source):
            self._add_source(table, part)
        elif cls and issubclass(cls, Sink):
            self._add_sink(table, cls, part)
        elif (node_class := cls or self._intended_class(table)) and issubclass(node_class, Node):
            self._add_node(table, node_class, part)

    def check_whole(self, label: str) -> None:
        if not self.plan.sinks and not self.problems:
            self.problems.append(f"{label}: nothing is left to run; each sink, or what it reads, is not enabled")
        if self.plan.live:
            self.problems += [
                f"{step.where}: a recording cannot run beside a live source; give it a graph of its own"
                for step in self.plan.sources
                if not step.part.is_live()
            ]
        steps: list[Step[Component]] = [*self.plan.sources, *self.plan.nodes, *self.plan.sinks]
        users: dict[Path, str] = {}
        for step in steps:
            path = getattr(step.part, "path", None)
            for used in values_of(step.part).values():
                if isinstance(used, Path) and (used.is_file() or used.is_dir() or not used.exists()):
                    user = users.setdefault(used.resolve(), step.where)
                    if isinstance(step.part, Sink) and used == path and user != step.where:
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
            names = {port: f"{table.name}.{port}" for port in ports}
            outputs = {port: Stream(name, ports[port], frozenset([table.name]), name) for port, name in names.items()}
            self.outputs[table.name] = outputs
            optional = frozenset(table.optional if isinstance(table.optional, list) else ())
            self.plan.sources.append(Step(table.name, table.where, source, outputs=outputs, optional=optional))

    def _add_node(self, table: Table, cls: type[Node], node: Component | None) -> None:
        self.kinds[table.name] = cls.output
        inputs = {}
        for port, references in bind(table, cls.inputs, cls.optional, self.problems).items():
            if not references and port not in cls.optional:
                self.off.add(table.name)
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
                _add_input(inputs, stream, wire)
        if not inputs or not isinstance(sink, Sink):
            return
        with self._reporting(table):
            named = {wire.port for wire in table.wires}
            inputs = _chosen(inputs, cls) if table.choosy else inputs
            self._add_markers(inputs)
            labelled = frozenset(name for name in inputs if sink.transport or name in named)
            inputs = {name: list(map(_labelled, each)) if name in labelled else each for name, each in inputs.items()}
            step = Step(table.name, table.where, sink, inputs, labelled=labelled)
            sink.check(step.specs())
            self.plan.sinks.append(step)

    def _add_markers(self, inputs: dict[str, list[Stream]]) -> None:
        events = [stream for streams in inputs.values() for stream in streams if isinstance(stream.spec, EventSpec)]
        for step in self.plan.sources:
            if any(step.name in stream.sources for stream in events) and step.part.has_markers():
                _add_input(inputs, step.outputs[MARKERS], Wire(MARKERS, ()))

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
        if not port and len(main := outputs.keys() - {MARKERS} or outputs.keys()) == 1:
            return outputs[min(main)]
        if port not in outputs:
            self.problems.append(
                f"{table.where}: {port_problem(name, port, [each for each in outputs if each not in ('', MARKERS)])}"
            )
        return outputs.get(port)


def _add_input(inputs: dict[str, list[Stream]], stream: Stream, wire: Wire) -> None:
    """A signal is an input by itself. Events share one if they share a name, or come from one subgraph."""
    if isinstance(stream.spec, SignalSpec):
        name = wire.port if wire.port and len(wire.references) == 1 else stream.name
        inputs[name if inputs.get(name, [stream]) == [stream] else stream.name] = [stream]
    elif not any(stream in streams for streams in inputs.values()):
        name = wire.port or stream.name.partition("/")[0]
        taken = any(isinstance(other.spec, SignalSpec) for other in inputs.get(name, ()))
        inputs.setdefault(stream.name if taken else name, []).append(stream)


def _labelled(stream: Stream) -> Stream:
    if isinstance(stream.spec, SignalSpec):
        return stream
    return replace(stream, spec=EventSpec({kind: (*names, "input") for kind, names in stream.spec.emits.items()}))


def _chosen(inputs: dict[str, list[Stream]], cls: type[Sink]) -> dict[str, list[Stream]]:
    for kind in cls.accepts:
        if fitting := {name: streams for name, streams in inputs.items() if isinstance(streams[0].spec, kind)}:
            return fitting
    wanted, formats = ("events", ".wav or .csv") if cls.accepts == (EventSpec,) else ("signal", ".jsonl or .csv")
    raise ValueError(f"the graph puts out no {wanted}; write its output to {formats}")
