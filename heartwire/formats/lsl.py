"""Lab Streaming Layer's library, which is an extra."""

from importlib.util import find_spec

from heartwire.engine.errors import install


def require_pylsl() -> None:
    """Without importing it, so that checking a graph starts nothing."""
    if not find_spec("pylsl"):
        raise ValueError(f"it needs pylsl; {install('lsl')}")
