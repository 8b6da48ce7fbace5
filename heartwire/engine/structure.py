"""Checks on the shape of one graph file: references, cycles and unused tables."""

from graphlib import CycleError, TopologicalSorter

from heartwire.engine.blueprint import Blueprint, Table
from heartwire.engine.errors import closest, unknown


def owner(reference: str) -> str:
    """The table that "name" or "name.port" refers to."""
    return reference.partition(".")[0]


def in_order(blueprint: Blueprint, problems: list[str]) -> list[Table]:
    """The tables, each after those it reads. A cycle is reported and cut, so that checking can go on."""
    producers = [name for name, table in blueprint.tables.items() if table.section != "sinks"]
    reads: dict[str, list[str]] = {name: [] for name in blueprint.tables}
    used: set[str | None] = set()
    for table in blueprint.tables.values():
        for name in map(owner, table.references()):
            if name in producers:
                reads[table.name].append(name)
                used.add(name)
            elif name in blueprint.tables:
                problems.append(f'{table.where}: input "{name}" is a sink, which has no output')
            else:
                others = [other for other in producers if other != table.name]
                problems.append(f"{table.where}: {unknown('input', name, others)}")
                used.add(closest(name, others))

    for section in ("sources", "sinks"):
        if not blueprint.section(section):
            problems.append(f"{blueprint.label}: the graph has no [{section}.NAME] table")
    problems += [
        f'{blueprint.tables[name].where}: unused: nothing reads it; remove it, or add input = "{name}" somewhere'
        for name in producers
        if name not in used
    ]

    while True:
        try:
            return [blueprint.tables[name] for name in TopologicalSorter(reads).static_order()]
        except CycleError as error:
            cycle = error.args[1]
            problems.append(f"{blueprint.tables[cycle[0]].where}: cycle: {' -> '.join(cycle)}")
            reads[cycle[1]] = [name for name in reads[cycle[1]] if name != cycle[0]]
