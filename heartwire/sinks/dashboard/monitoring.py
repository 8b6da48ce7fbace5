"""`/healthz` and `/metrics`. Their names are promised, and docs/view.md lists them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from heartwire.sinks.dashboard.board import Board


def health(board: Board) -> tuple[int, dict[str, Any]]:
    """The HTTP status and the body. One absent sensor of several is everyday life on a hub, and no alarm."""
    sources = {name: source["state"] for name, source in board.sources().items()}
    if board.outcome:
        status = board.outcome
    elif "streaming" not in sources.values():
        status = "down"
    else:
        whole = set(sources.values()) <= {"streaming", "ended"} and not any(board.sink_troubles().values())
        status = "ok" if whole else "degraded"
    return 503 if status in ("down", "failed") else 200, {"status": status, "sources": sources}


def metrics(board: Board) -> str:
    """In Prometheus's text format. What is unknown has no sample."""
    values, sources, sinks = board.values(), board.status["sources"], board.status["sinks"]
    ports = {
        (step.name, port): board.taps[stream.name]
        for step in board.plan.sources
        for port, stream in step.outputs.items()
    }
    families = [
        _family("heart_rate_bpm", "The current heart rate.", "input", _column(values, "heart_rate")),
        _family("breathing_rate_bpm", "The current breathing rate.", "input", _column(values, "breathing_rate")),
        _family("events_total", "Events that reached the dashboard.", "input type", board.counts.items()),
        _family(
            "source_up",
            "1 while the source is streaming.",
            "source",
            [([name], source["state"] == "streaming") for name, source in board.sources().items()],
        ),
        _family("source_failures_total", "Failures to read a live source.", "source", _column(sources, "failures")),
        _family(
            "source_position_seconds",
            "The stream time that a port has reached.",
            "source port",
            [(labels, tap.position) for labels, tap in ports.items()],
        ),
        _family(
            "source_gaps_total",
            "Gaps in a port that have ended.",
            "source port",
            [(labels, tap.gaps) for labels, tap in ports.items()],
        ),
        _family(
            "source_lag_seconds",
            "How far a live port is behind the clock.",
            "source port",
            [([name, port], each["lag"]) for name, source in sources.items() for port, each in source["ports"].items()],
        ),
        _family(
            "sink_up",
            "1 while a live run's sink works.",
            "sink",
            [([name], not trouble) for name, trouble in board.sink_troubles().items()],
        ),
        _family("sink_queued_messages", "Messages that wait for a sink.", "sink", _column(sinks, "queued")),
        _family("sink_dropped_total", "Messages that a sink has lost.", "sink", _column(sinks, "dropped")),
    ]
    return "".join(line for family in families for line in family)


def _column(table: Mapping[str, Mapping[str, Any]], key: str) -> list[tuple[list[str], Any]]:
    return [([name], row.get(key)) for name, row in table.items()]


def _family(name: str, meaning: str, labels: str, samples: Iterable[tuple[Iterable[str], Any]]) -> Iterator[str]:
    yield f"# HELP heartwire_{name} {meaning}\n"
    yield f"# TYPE heartwire_{name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    for texts, value in samples:
        if value is not None:
            pairs = ",".join(f'{label}="{_escaped(text)}"' for label, text in zip(labels.split(), texts, strict=True))
            yield f"heartwire_{name}{{{pairs}}} {float(value)}\n"


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
