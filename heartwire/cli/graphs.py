"""heartwire graphs"""

import click

from heartwire.cli.tables import print_table


@click.command()
def graphs() -> None:
    """List the shipped graphs."""
    from heartwire.catalog import registry
    from heartwire.engine.blueprint import Blueprint, read_blueprint
    from heartwire.engine.compose import optional_roles, roles

    def _roles(blueprint: Blueprint) -> str:
        optional = optional_roles(blueprint)
        return ", ".join(f"[{role}]" if role in optional else role for role in roles(blueprint).values())

    blueprints = [read_blueprint(file, name) for name, file in registry.graphs.items()]
    rows = [[blueprint.label, _roles(blueprint), blueprint.description] for blueprint in blueprints]
    print_table(["NAME", "ROLES", "DESCRIPTION"], rows)
