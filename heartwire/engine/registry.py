"""Finding the class or the graph that a `type` names."""

import importlib
import re
import sys
from collections.abc import Iterable
from functools import cached_property
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path

from heartwire.engine.contract import Node, Sink, Source
from heartwire.engine.errors import InputError, explain, unknown
from heartwire.engine.parameters import Component

PLUGIN_GROUP = "heartwire.nodes"
SECTIONS: dict[str, type[Component]] = {"sources": Source, "nodes": Node, "sinks": Sink}


def section_of(cls: type) -> str:
    return next(section for section, base in SECTIONS.items() if issubclass(cls, base))


def type_name(cls: type) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()


class Registry:
    def __init__(self, built_in: Iterable[type[Component]], graph_folder: Path) -> None:
        self.built_in = {type_name(cls): cls for cls in built_in}
        self.graphs = {path.stem: path for path in sorted(graph_folder.glob("*.toml"))}

    @cached_property
    def plugins(self) -> dict[str, EntryPoint]:
        return {entry.name: entry for entry in entry_points(group=PLUGIN_GROUP)}

    def names(self) -> list[str]:
        return list(self.built_in | self.plugins)

    def find(self, name: str) -> type[Component]:
        if name in self.built_in:
            return self.built_in[name]
        if ":" not in name and name not in self.plugins:
            raise InputError(unknown("type", name, [*self.names(), *self.graphs]))
        try:
            found = _import(name) if ":" in name else self.plugins[name].load()
        except Exception as error:
            raise InputError(f'cannot load type "{name}": {explain(error)}') from error
        if not (isinstance(found, type) and issubclass(found, Source | Node | Sink)):
            raise InputError(f'"{name}" is not a subclass of heartwire.Source, Node or Sink')
        return found

    def graph_file(self, name: object) -> Path | None:
        """The file that `name` refers to, if it names a graph and not a class."""
        if not isinstance(name, str):
            return None
        if name.lower().endswith(".toml"):
            return getattr(name, "folder", Path()) / Path(name).expanduser()
        return self.graphs.get(name)


def _import(name: str) -> object:
    """Import `module:Class`, also looking beside the graph file that named it."""
    module, _, attribute = name.partition(":")
    folder = getattr(name, "folder", Path()).resolve()
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    imported, beside = importlib.import_module(module), folder / f"{module}.py"
    if beside.exists() and not (imported.__file__ and beside.samefile(imported.__file__)):
        raise InputError(f"{beside} is hidden by {imported.__file__ or 'a built-in module'}; rename it")
    return getattr(imported, attribute)
