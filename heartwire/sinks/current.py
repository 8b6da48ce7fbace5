"""What is true now, as against what once happened."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from heartwire.engine.clock import unix
from heartwire.engine.messages import Event, EventSpec, Spec


class Quantity(NamedTuple):
    event: str
    field: str
    factor: float | None = None
    """To the unit shown. Without one it is a state, which holds until the next."""


QUANTITIES = {
    "heart_rate": Quantity("heart_rate", "bpm", 1),
    "breathing_rate": Quantity("breathing_rate", "bpm", 1),
    "hrv_rmssd": Quantity("hrv", "rmssd", 1000),
    "hrv_sdnn": Quantity("hrv", "sdnn", 1000),
    "quality": Quantity("quality", "state"),
    "occupancy": Quantity("occupancy", "occupied"),
}
CONDITIONS = ("quality", "occupancy")


def is_unfit(values: Mapping[str, Any]) -> bool:
    return values.get("quality") not in (None, "good") or values.get("occupancy") is False


def conditions_only(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value if key in CONDITIONS else None for key, value in values.items()}


@dataclass
class _Input:
    quantities: list[str]
    latest: dict[str, Event] = field(default_factory=dict)
    since: float | None = None
    """When the stream's present stretch began; None in a gap."""
    offset: float = -math.inf
    """From stream time to the monotonic clock."""
    reached: float = 0.0
    doubted_until: float = -math.inf


class Current:
    """A value is unknown once it is old, its stream has broken or stalled, or its source cannot be trusted."""

    def __init__(
        self,
        inputs: Mapping[str, Spec],
        stale_after: float,
        live: bool,
        quantities: Mapping[str, Quantity] = QUANTITIES,
    ) -> None:
        self.stale_after, self.live, self.quantities = stale_after, live, quantities
        self.kinds = {quantity.event for quantity in quantities.values()}
        self.inputs = {
            name: _Input([key for key, each in quantities.items() if each.event in spec.emits or not spec.emits])
            for name, spec in inputs.items()
            if isinstance(spec, EventSpec)
        }
        self.sources: dict[str, Event] = {}

    def update(self, event: Event) -> None:
        if event.type == "source" and "input" not in event:
            self.sources[event["source"]] = event
            for name in self.inputs.keys() & event["inputs"] if event["state"] != "streaming" else ():
                self.inputs[name].doubted_until = event.t
        elif not (input := self.inputs.get(event.get("input", ""))):
            return
        elif event.type == "progress":
            age = abs(time.time() - (unix(event["time"]) or -math.inf)) if self.live else event.get("behind", 0.0)
            input.since, input.reached, input.offset = event["since"], event.t, time.monotonic() - age - event.t
        elif event.type in self.kinds:
            if event.get("state", "good") != "good" or event.get("occupied") is False:
                input.latest = {kind: old for kind, old in input.latest.items() if kind in CONDITIONS}
            input.latest[event.type] = event

    def values(self) -> dict[str, dict[str, Any]]:
        doubtful = {name for each in self.sources.values() if each["state"] != "streaming" for name in each["inputs"]}
        return {name: self._values_of(input, name in doubtful) for name, input in self.inputs.items()}

    def _values_of(self, input: _Input, doubtful: bool) -> dict[str, Any]:
        values = {key: None if doubtful else self._value(input, self.quantities[key]) for key in input.quantities}
        return conditions_only(values) if is_unfit(values) else values

    def _value(self, input: _Input, quantity: Quantity) -> Any:
        event = input.latest.get(quantity.event)
        if not event or input.since is None or event.t < input.since:
            return None
        if time.monotonic() - input.offset - (event.t if quantity.factor else input.reached) > self.stale_after:
            return None
        value = event.get(quantity.field)
        if not quantity.factor:
            return value
        if event.t < input.doubted_until:
            return None
        return round(value * quantity.factor, 1) if isinstance(value, int | float) and math.isfinite(value) else None
