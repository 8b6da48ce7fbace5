"""All that the dashboard knows of a run."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

from heartwire.engine.contract import Sink, Source
from heartwire.engine.messages import Event, SignalSpec
from heartwire.engine.plan import Plan, Step
from heartwire.sinks.dashboard.layout import Layout
from heartwire.sinks.dashboard.readings import TREND, Readings
from heartwire.sinks.dashboard.taps import KEPT, make_tap

_MOST_COUNTERS = 200
"""Another graph may send events of any type."""


class Board:
    def __init__(self, plan: Plan, step: Step[Sink], title: str | None, stale_after: float) -> None:
        self.plan = plan
        self.title = title or Path(step.where.rpartition(" [")[0]).name
        self.layout = Layout(plan, step)
        self.taps = {name: make_tap(stream.spec) for name, stream in self.layout.streams.items()}
        outputs = [stream for source in plan.sources for stream in source.outputs.values()]
        self._sensed = [stream.name for stream in outputs if isinstance(stream.spec, SignalSpec)]
        self.readings = Readings(step.specs(), self.layout.panels, stale_after, plan.live)
        self.counts: Counter[tuple[str, str]] = Counter()
        """Events by input and type."""
        self.status: dict[str, dict[str, Any]] = {"sources": {}, "sinks": {}}
        """From a live run's latest `status` event."""
        self.outcome: str | None = None
        """`ended` or `failed`, once the run is over."""

    def update(self, event: Event) -> None:
        self.readings.current.live = self.is_live()
        if event.type == "progress":  # a replay has no clock to show how late a slow detector is
            played = min((self.taps[name].position for name in self._sensed), default=event.t)
            event = Event(**event, behind=max(played - event.t, 0.0))
        self.readings.update(event)
        if "input" not in event:
            if event.type == "status":
                self.status = {"sources": event["sources"], "sinks": event["sinks"]}
        elif event.type != "progress":
            key = event["input"], event.type
            if key in self.counts or len(self.counts) < _MOST_COUNTERS:
                self.counts[key] += 1

    def is_live(self) -> bool:
        """False also for a replay that comes over the network."""
        return any(step.part.is_live() and not step.part.can_wait for step in self.plan.sources)

    def values(self) -> dict[str, dict[str, Any]]:
        values = self.readings.values()
        return {name: dict.fromkeys(each) for name, each in values.items()} if self.outcome else values

    def sources(self) -> dict[str, dict[str, str]]:
        return {step.name: self._state_of(step) for step in self.plan.sources}

    def sink_troubles(self) -> dict[str, str]:
        """An empty text for each sink that works."""
        return {
            name: status["failure"] or "not connected" * (status.get("connected") is False)
            for name, status in self.status["sinks"].items()
        }

    def describe(self) -> dict[str, Any]:
        """What never changes."""
        inputs, lengths = self.layout.dashboard.specs(), [step.part.length() for step in self.plan.sources]
        declared = {
            name: each.quantities if getattr(inputs[name], "emits", None) else []
            for name, each in self.readings.current.inputs.items()
        }
        return {
            "title": self.title,
            "length": None if None in lengths else max(length or 0.0 for length in lengths),
            "kept": KEPT,
            "trend": TREND,
            "panels": [asdict(panel) for panel in self.layout.panels],
            "quantities": declared,
            "boxes": self.layout.describe(),
        }

    def _state_of(self, source: Step[Source]) -> dict[str, str]:
        if self.outcome or all(self.taps[stream.name].ended for stream in source.outputs.values()):
            return {"state": "ended", "reason": ""}
        if event := self.readings.current.sources.get(source.name):
            return {"state": event["state"], "reason": event["reason"]}
        return {"state": "connecting" if self.plan.live else "streaming", "reason": ""}


class Reader:
    """One tab's place in the histories. Nothing is queued for it, so a tab that stalls costs nothing."""

    def __init__(self, board: Board) -> None:
        self.board = board
        self._streams: Counter[str] = Counter()
        self._trends: Counter[str] = Counter()

    def frame(self, wanted: list[str]) -> dict[str, Any]:
        """The present state, and the news of the `wanted` streams."""
        board, streams, trends = self.board, {}, {}
        for name in board.taps.keys() & wanted:
            streams[name] = board.taps[name].read(self._streams[name])
            self._streams[name] = board.taps[name].history.count
        for name, trend in board.readings.trends.items():
            trends[name], self._trends[name] = trend.since(self._trends[name]), trend.count
        return {
            "live": board.is_live(),
            "outcome": board.outcome,
            "sources": board.sources(),
            "sinks": board.status["sinks"],
            "troubles": board.sink_troubles(),
            "values": board.values(),
            "last": board.readings.last if board.outcome and not board.is_live() else {},
            "streams": streams,
            "trends": trends,
        }
