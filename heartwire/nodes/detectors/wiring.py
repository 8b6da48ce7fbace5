"""The checks that detectors make on their inputs."""

from heartwire.engine.messages import EventSpec, SignalSpec


def require_events(spec: EventSpec, *types: str) -> None:
    if spec.emits and not spec.emits.keys() & types:
        raise ValueError(f"needs {' or '.join(types)} events, but its input gives {', '.join(spec.emits)}")


def require_rate(spec: SignalSpec, rate: float) -> None:
    if abs(spec.rate / rate - 1) > 1e-3:
        raise ValueError(f"needs its input at {rate} Hz, not {spec.rate:g} Hz; put a `resample` node before it")
