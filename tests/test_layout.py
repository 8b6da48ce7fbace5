import ast
import importlib
import inspect
import pkgutil
import subprocess
import sys
from pathlib import Path

import heartwire
from heartwire.catalog import registry

ROOT = Path(heartwire.__file__).parent
MAY_IMPORT = {
    "engine": {"engine"},
    "formats": {"engine", "formats"},
    "nodes": {"engine", "formats", "nodes"},
    "sources": {"engine", "formats", "sources"},
    "sinks": {"engine", "formats", "sinks"},
}


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{file} has a relative import"
            for alias in node.names:
                package, *rest = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if package == "heartwire":
                    yield rest[0] if rest else "api"


def test_imports_run_one_way():
    for file in ROOT.rglob("*.py"):
        layer, imported = file.relative_to(ROOT).parts[0], set(imported_layers(file))
        if layer in MAY_IMPORT:
            assert imported <= MAY_IMPORT[layer], file
        elif layer not in ("cli", "__main__.py"):
            assert "cli" not in imported, file


def test_every_finished_node_is_registered():
    for module in pkgutil.walk_packages([str(ROOT / "nodes")], "heartwire.nodes."):
        for _, cls in inspect.getmembers(importlib.import_module(module.name), inspect.isclass):
            if issubclass(cls, heartwire.Node) and cls.__module__ == module.name and not cls.__subclasses__():
                assert cls in registry.built_in.values()


def test_the_command_line_starts_without_the_heavy_libraries():
    code = "import sys, heartwire.cli; print({'numpy', 'numba', 'scipy', 'pydantic', 'rich'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
