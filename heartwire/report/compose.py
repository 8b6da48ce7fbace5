"""From what was gathered to what the report says."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version

from heartwire.report.coverage import Coverage
from heartwire.report.document import Document, Section
from heartwire.report.figures import figures
from heartwire.report.findings import findings, headlines
from heartwire.report.sensor import Sensor
from heartwire.report.wording import clock, length, name

_SENSORS = {"pcg": "Heart sounds", "bcg": "Ballistocardiogram", "ppg": "Pulse"}


def compose(title: str, sensors: Sequence[Sensor], facts: Sequence[str], warnings: Sequence[str]) -> Document:
    """`facts` say how the report was made."""
    start, end = min(sensor.start for sensor in sensors), max(sensor.end for sensor in sensors)
    extent = [length(end - start) + f", from {clock(start)} to {clock(end)}" * bool(start)]
    if began := next((sensor.main.began for sensor in sensors if sensor.main.began), None):
        with suppress(ValueError, OverflowError, OSError):  # a file may claim any date
            extent.append(f"first sample at {datetime.fromtimestamp(began, UTC):%Y-%m-%d %H:%M:%S} UTC")
    facts = [*extent, *map(name, facts), f"heartwire {version('heartwire')}"]
    return Document(name(title), facts, [_section(sensor, warnings) for sensor in sensors])


def _section(sensor: Sensor, warnings: Sequence[str]) -> Section:
    coverage = Coverage(sensor)
    title = f"{_SENSORS.get(sensor.main.role, 'Signal')}: {name(sensor.title)}"
    return Section(
        title, [*headlines(sensor, coverage)], [*findings(sensor, coverage, warnings)], [*figures(sensor, coverage)]
    )
