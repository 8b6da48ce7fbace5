"""The check that every filter makes on its input's rate."""

from heartwire.engine.messages import SignalSpec


def require_below_nyquist(spec: SignalSpec, name: str, frequency: float) -> None:
    if frequency >= spec.rate / 2:
        raise ValueError(
            f"{name} = {frequency:g} Hz is not below the Nyquist frequency, {spec.rate / 2:g} Hz, "
            f"of its {spec.rate:g} Hz input; lower it, or use a signal with a higher rate"
        )


def require_band(low: float, high: float) -> None:
    if low >= high:
        raise ValueError(f"low = {low:g} Hz must be below high = {high:g} Hz")
