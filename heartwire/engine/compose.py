"""Using one graph inside another: its sources become inputs, and its sinks outputs."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from heartwire.engine.blueprint import Blueprint, Table, Wire, read_blueprint
from heartwire.engine.errors import GraphError, closest, unknown
from heartwire.engine.registry import Registry
from heartwire.engine.structure import in_order, owner

Rewrite = Callable[[str], Sequence[str]]


def roles(blueprint: Blueprint) -> dict[str, str]:
    """The role that each reference to a source plays: the port's name, or the source's if no port is named."""
    references = {reference for table in blueprint.tables.values() for reference in table.references()}
    found = {
        reference: reference.rpartition(".")[2]
        for source in blueprint.section("sources")
        for reference in sorted(references)
        if owner(reference) == source.name
    }
    uses = Counter(found.values())
    return {reference: role if uses[role] == 1 else reference.replace(".", "_") for reference, role in found.items()}


def optional_roles(blueprint: Blueprint) -> list[str]:
    def is_optional(reference: str) -> bool:
        source = blueprint.tables[owner(reference)]
        return source.optional is True or reference.partition(".")[2] in (source.optional or ())

    return [role for reference, role in roles(blueprint).items() if is_optional(reference)]


def rewired(table: Table, rewrite: Rewrite) -> Table:
    wires = [Wire(wire.port, tuple(new for old in wire.references for new in rewrite(old))) for wire in table.wires]
    return replace(table, wires=wires)


def bind(
    table: Table, ports: Iterable[str], optional: Collection[str], problems: list[str]
) -> dict[str, tuple[str, ...]]:
    """The references that go to each port: by name from a table, in order from a list."""
    ports = list(ports)
    if not table.wires:
        return {}
    if table.wires[0].port is None:
        if len(ports) == 1:
            return {ports[0]: tuple(table.references())}
        if len(ports) - len(optional) <= len(table.wires) <= len(ports):
            return {port: wire.references for port, wire in zip(ports, table.wires, strict=False)}
        example = ", ".join(f'{port} = "..."' for port in ports)
        problems.append(f"{table.where}: takes {len(ports)} inputs; write input = {{ {example} }}")
        return {}
    given = {str(wire.port): wire.references for wire in table.wires}
    meant = {*optional, *(closest(port, ports) for port in given)}
    problems += [f"{table.where}: {unknown('input port', port, ports)}" for port in given if port not in ports]
    problems += [f'{table.where}: input port "{port}" is not wired' for port in ports if port not in meant]
    return {port: given[port] for port in ports if port in given}


def flatten(
    blueprint: Blueprint, registry: Registry, problems: list[str], enclosing: Sequence[Path] = ()
) -> list[Table]:
    """The tables in running order, with each subgraph replaced by its nodes, named "subgraph/node"."""
    problems += blueprint.problems
    enclosing = [*enclosing, blueprint.file.resolve()] if blueprint.file else enclosing
    tables: list[Table] = []
    subgraphs: dict[str, _Subgraph] = {}

    def resolve(reader: Table, reference: str) -> Sequence[str]:
        name, _, port = reference.partition(".")
        return subgraphs[name].output(port, reader, problems) if name in subgraphs else [reference]

    for table in in_order(blueprint, problems):
        table = rewired(table, partial(resolve, table))
        try:
            inner = _inner_graph(table, registry, enclosing)
        except GraphError as error:
            problems += error.problems
            continue
        if inner is None:
            tables.append(table)
        else:
            _override(inner, table, problems)
            subgraphs[table.name] = _Subgraph(table, inner, flatten(inner, registry, problems, enclosing), problems)
            tables += subgraphs[table.name].nodes
    return tables


def _inner_graph(table: Table, registry: Registry, enclosing: Sequence[Path]) -> Blueprint | None:
    if isinstance(table.type, Blueprint):
        return table.type.copy()
    file = registry.graph_file(table.type) if table.section == "nodes" else None
    if file and file.resolve() in enclosing:
        raise GraphError(f'{table.where}: cycle: "{table.type}" contains itself')
    return read_blueprint(file, f"{table.where} > {table.type}") if file else None


def merge_values(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(merged.get(key), dict)
        merged[key] = merge_values(merged[key], change) if both_tables else change
    return merged


def _override(inner: Blueprint, table: Table, problems: list[str]) -> None:
    """Apply `node.parameter = value` lines of the subgraph's table."""
    nodes = {node.name: node for node in inner.section("nodes")}
    for name, changes in table.values.items():
        if name == "enabled":
            for node in () if table.enabled() else nodes.values():
                node.values = {"enabled": False}
        elif name not in nodes:
            problems.append(f"{table.where}: {unknown('inner node', name, nodes)}")
        elif not isinstance(changes, dict):
            problems.append(f"{table.where}: name the parameter too, as in {name}.PARAMETER = ...")
        else:
            nodes[name].values = merge_values(nodes[name].values, changes)


class _Subgraph:
    def __init__(self, table: Table, inner: Blueprint, flat: list[Table], problems: list[str]) -> None:
        self.name = table.name
        role_of = roles(inner)
        bound = bind(table, role_of.values(), optional_roles(inner), problems)

        def outward(reference: str) -> Sequence[str]:
            return bound.get(role_of[reference], ()) if reference in role_of else [f"{self.name}/{reference}"]

        flat = [rewired(part, outward) for part in flat]
        self.nodes = [replace(part, name=f"{self.name}/{part.name}") for part in flat if part.section == "nodes"]
        self.sinks = {part.name: list(part.references()) for part in flat if part.section == "sinks"}
        taps = {node.name.partition("/")[2].replace("/", "."): [node.name] for node in self.nodes}
        self.ports = taps | self.sinks

    def output(self, port: str, reader: Table, problems: list[str]) -> Sequence[str]:
        if not port and len(self.sinks) == 1:
            return next(iter(self.sinks.values()))
        if port not in self.ports:
            problems.append(f"{reader.where}: {port_problem(self.name, port, self.ports if port else self.sinks)}")
        return self.ports.get(port, ())


def port_problem(name: str, port: str, ports: Iterable[str]) -> str:
    choices = [f"{name}.{choice}" for choice in ports]
    if not port:
        return f'"{name}" has several outputs; choose from {", ".join(choices)}'
    if match := closest(port, ports):
        choices = [f"{name}.{match}"]
    if len(choices) > 1:
        return f'unknown port "{name}.{port}"; choose from {", ".join(choices)}'
    return f'unknown port "{name}.{port}"; did you mean "{choices[0] if choices else name}"?'
