"""The numbers on the page: what holds now, and its trend."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from heartwire.engine.messages import Event, Spec
from heartwire.sinks.current import CONDITIONS, QUANTITIES, Current, Quantity, conditions_only, is_unfit
from heartwire.sinks.dashboard.history import History
from heartwire.sinks.dashboard.layout import Panel

SHOWN = QUANTITIES | {
    "vtt": Quantity("vtt", "seconds", 1000),
    "s2_split": Quantity("s2_split", "seconds", 1000),
    "murmur": Quantity("murmur", "probability", 100),
    "murmur_timing": Quantity("murmur", "timing"),
    "class": Quantity("class", "label"),
}
TREND, TREND_STEP = 3600.0, 2.0
"""Seconds."""


class Readings:
    """Values go by the rules of the MQTT state, with a panel's conditions applied to each of its inputs."""

    def __init__(self, inputs: Mapping[str, Spec], panels: Sequence[Panel], stale_after: float, live: bool) -> None:
        self._siblings = {name: panel.inputs for panel in panels for name in panel.inputs}
        self.current = Current({name: inputs[name] for name in self._siblings}, stale_after, live, SHOWN)
        self.trends: dict[str, History[tuple[float, Any]]] = {name: History(TREND) for name in self._siblings}
        self.last: dict[str, dict[str, tuple[float, Any]]] = {name: {} for name in self._siblings}
        """The latest time and value of each quantity, whether or not it still holds."""
        self._trend_due = dict.fromkeys(self._siblings, -math.inf)

    def update(self, event: Event) -> None:
        self.current.update(event)
        if (input := event.get("input", "")) not in self._siblings:
            return
        if event.type in CONDITIONS:
            for sibling in self._siblings[input]:
                self.current.update(Event(**{**event, "input": sibling}))
        elif event.type == "progress" and event.t >= self._trend_due[input]:
            self._trend_due[input] = event.t + TREND_STEP
            numbers = {
                key: value for key, value in self.values()[input].items() if SHOWN[key].factor and value is not None
            }
            self.trends[input].add(event.t, (event.t, numbers))
        elif event.type in self.current.kinds:
            self.last[input] |= {
                key: (event.t, _scaled(event, each))
                for key, each in SHOWN.items()
                if each.event == event.type and (event.get(each.field) is not None or not each.factor)
            }

    def values(self) -> dict[str, dict[str, Any]]:
        values = self.current.values()
        for name, siblings in self._siblings.items():
            if any(is_unfit(values[sibling]) for sibling in siblings):
                values[name] = conditions_only(values[name])
        return values


def _scaled(event: Event, quantity: Quantity) -> Any:
    value = event.get(quantity.field)
    if not quantity.factor:
        return value
    return value * quantity.factor if isinstance(value, int | float) else None
