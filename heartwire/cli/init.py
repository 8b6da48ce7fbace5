"""heartwire init"""

from pathlib import Path

import click

from heartwire.cli.options import overwrite_option
from heartwire.cli.terminal import say
from heartwire.engine.errors import InputError, unknown


@click.command()
@click.argument("name")
@click.option("--out", type=Path, metavar="FILE", help="Where to put the copy.  [default: NAME.toml]")
@overwrite_option
def init(name: str, out: Path | None, overwrite: bool) -> None:
    """Copy a shipped graph, to edit."""
    from heartwire.catalog import registry
    from heartwire.sinks.output_file import OutputFile

    if name not in registry.graphs:
        raise InputError(unknown("graph", name, registry.graphs))
    out = out or Path(f"{name}.toml")
    file = OutputFile(out, overwrite)
    try:
        file.stream.write(registry.graphs[name].read_bytes())
        file.commit()
    except OSError as error:
        file.abandon(keep=False)
        raise InputError(f"cannot write {out}: {error.strerror}") from error
    say(f"wrote {out}; edit it, then: heartwire run {out} RECORDING")
