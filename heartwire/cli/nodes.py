"""heartwire nodes"""

import textwrap

import click

from heartwire.cli.tables import print_table
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError


@click.command()
@click.argument("type", required=False)
def nodes(type: str | None) -> None:
    """List the sources, nodes and sinks, or describe one TYPE."""
    from heartwire.catalog import registry
    from heartwire.engine.reference import describe

    if type is None:
        rows = []
        for name in registry.names():
            try:
                entry = describe(registry.find(name))
                rows.append([name, entry.section.removesuffix("s"), entry.text.partition("\n")[0].partition(". ")[0]])
            except InputError as error:
                say(f"warning: {error}")
        print_table(["TYPE", "KIND", "SUMMARY"], [[*row[:2], row[2].removesuffix(".")] for row in rows])
        return
    if registry.graph_file(type):
        raise InputError(f'"{type}" is a graph; `heartwire check {type}` shows it')
    entry = describe(registry.find(type))
    print(f'[{entry.section}.NAME]\ntype = "{type}"\n\n{entry.text}\n')
    for line in entry.wiring:
        print(line)
    for parameter in entry.parameters:
        print(f"\n  {parameter.name} ({parameter.type}; {parameter.default})")
        if parameter.text:
            print(textwrap.fill(parameter.text, 100, initial_indent="      ", subsequent_indent="      "))
