"""What a recording holds, for `heartwire info`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from heartwire.engine.messages import Block
from heartwire.formats.channels import candidates
from heartwire.formats.mcap import is_recorded
from heartwire.formats.names import NAMES
from heartwire.formats.recordings import open_recording
from heartwire.formats.recordings.recording import Channel, Hints, Missing, Recording
from heartwire.sources.recorded import Recorded


def survey(path: Path, **given: Any) -> dict[str, Any]:
    if is_recorded(path):
        return _of_recorded(Recorded(path, None))
    recording = open_recording(path, hints := Hints(**given))
    counts, spans, gaps = _count(recording)
    stretch = recording.stretch(hints.rate)
    rates = [channel.rate * stretch if channel.rate else hints.rate for channel in recording.channels]
    notes = [*recording.notes, *[f"{recording.label} {recording.no_rate}"] * (not rates[0])]
    if any(span < (channel.samples or 0) for span, channel in zip(spans, recording.channels, strict=True)):
        notes.append(f"{recording.label} is cut off or damaged: it holds less than its header says")
    return {
        "format": recording.format,
        "seconds": max((span / rate for span, rate in zip(spans, rates, strict=True) if rate), default=None),
        "gaps": gaps + len(recording.joins),
        "channels": _describe(recording.channels, rates, counts),
        "markers": [{"t": each.t / stretch, **each.fields()} for each in recording.markers],
        "notes": notes,
    }


def _count(recording: Recording) -> tuple[list[int], list[int], int]:
    """Of each channel, the samples that are there and the length; and the gaps of the channel that has most."""
    counts, spans, gaps, flowing = (np.zeros(len(recording.channels), int) for _ in range(4))
    flowing += 1
    for piece in recording.read(range(len(counts))):
        for index, data in piece.items():
            valid = np.zeros(1, bool) if isinstance(data, Missing) else np.isfinite(data)
            counts[index] += valid.sum()
            spans[index] += data.count if isinstance(data, Missing) else len(data)
            if len(valid):
                gaps[index] += np.sum(np.r_[bool(flowing[index]), valid[:-1]] & ~valid)
                flowing[index] = valid[-1]
    return counts.tolist(), spans.tolist(), int(gaps[counts > 0].max(initial=0))


def _of_recorded(recorded: Recorded) -> dict[str, Any]:
    channels = [Channel(name, spec.unit, spec.rate) for name, spec in recorded.signals.items()]
    counts, gaps = dict.fromkeys(recorded.signals, 0), dict.fromkeys(recorded.signals, 0)
    last: dict[str, Block] = {}
    for block in recorded.blocks(recorded.signals):
        counts[block.input] += len(block.samples)
        gaps[block.input] += not len(block.samples) and (
            block.input not in last or bool(len(last[block.input].samples))
        )
        last[block.input] = block
    return {
        "format": f"heartwire MCAP, {len(recorded.runs)} run{'s' * (len(recorded.runs) > 1)}",
        "seconds": recorded.length(),
        "gaps": max(gaps.values(), default=0),
        "channels": _describe(channels, [channel.rate for channel in channels], list(counts.values())),
        "markers": [],
        "notes": [],
    }


def _describe(
    channels: Sequence[Channel], rates: Sequence[float | None], counts: Sequence[int]
) -> list[dict[str, Any]]:
    roles = {found[0]: role for role in NAMES if len(found := candidates(channels, role)) == 1}
    return [
        {"name": each.name or None, "unit": each.unit or None, "rate": rate, "samples": count, "role": roles.get(index)}
        for index, (each, rate, count) in enumerate(zip(channels, rates, counts, strict=True))
    ]
