"""The check that an event node makes on its input."""

from heartwire.engine.messages import EventSpec


def require_events(spec: EventSpec, *types: str) -> None:
    if spec.emits and not spec.emits.keys() & types:
        raise ValueError(f"needs {' or '.join(types)} events, but its input gives {', '.join(spec.emits)}")
