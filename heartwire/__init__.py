"""A streaming dataflow engine for live heart signals.

The public API is what this module, `heartwire.nodes`, `heartwire.sources` and `heartwire.sinks` export.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from heartwire.api import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        # On first use, so that `heartwire --help` does not wait for numpy and numba.
        if name in ("nodes", "sources", "sinks"):
            return import_module(f"heartwire.{name}")
        if name == "__all__" or name[0].isupper() or name == "apply":
            return getattr(import_module("heartwire.api"), name)
        raise AttributeError(f"module 'heartwire' has no attribute {name!r}")
