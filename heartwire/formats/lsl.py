"""Lab Streaming Layer's library, which is an extra."""

from importlib.util import find_spec


def require_pylsl() -> None:
    """Without importing it, so that checking a graph starts nothing."""
    if not find_spec("pylsl"):
        raise ValueError("it needs pylsl: pip install 'heartwire[lsl]'")
