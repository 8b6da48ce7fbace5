"""Everything that a graph can name."""

from pathlib import Path

from heartwire import nodes, sinks, sources
from heartwire.engine.registry import Registry

registry = Registry(
    [getattr(package, name) for package in (sources, nodes, sinks) for name in package.__all__],
    Path(__file__).parent / "graphs",
)
