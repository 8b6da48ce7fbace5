"""heartwire graphs"""

import click

from heartwire.cli.tables import print_table


@click.command()
def graphs() -> None:
    """List the shipped graphs."""
    from heartwire.catalog import registry
    from heartwire.engine.blueprint import read_blueprint
    from heartwire.engine.compose import roles

    blueprints = [read_blueprint(file, name) for name, file in registry.graphs.items()]
    rows = [[blueprint.label, ", ".join(roles(blueprint).values()), blueprint.description] for blueprint in blueprints]
    print_table(["NAME", "ROLES", "DESCRIPTION"], rows)
