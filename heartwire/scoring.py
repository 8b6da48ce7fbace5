"""Comparing detections with a reference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.formats.marks import Mark

LABELS = {"beat": ("beat", "j", "r"), "S1": ("s1",), "S2": ("s2",)}
TOLERANCES = {"beat": 0.1, "S1": 0.06, "S2": 0.06}
_PHASES = ("s1", "systole", "s2", "diastole")
_LONGEST_LAG = 0.6
_LAG_BIN = 0.05


@dataclass
class Tally:
    hits: int = 0
    false: int = 0
    missed: int = 0
    interval_errors: list[float] = field(default_factory=list)
    lags: list[float] = field(default_factory=list)

    def figures(self) -> dict[str, float | None]:
        hits, false, missed = self.hits, self.false, self.missed
        return {
            "hits": hits,
            "false": false,
            "missed": missed,
            "f1": 2 * hits / max(2 * hits + false + missed, 1),
            "sensitivity": hits / max(hits + missed, 1),
            "precision": hits / max(hits + false, 1),
            "interval_error": float(np.mean(self.interval_errors)) if self.interval_errors else None,
            "lag": float(np.median(self.lags)) if self.lags else None,
        }


def compare(
    found: Sequence[Mark], reference: Sequence[Mark], tallies: dict[str, Tally], tolerance: float | None
) -> None:
    """Add one recording to the tally of each type that its reference has."""
    for kind, labels in LABELS.items():
        truth, ours = (
            np.sort([mark.t + mark.duration / 2 for mark in marks if mark.label in labels])
            for marks in (reference, found)
        )
        if not len(truth):
            continue
        within = tolerance or TOLERANCES[kind]
        tally = tallies.setdefault(kind, Tally())
        if kind == "beat":  # an ECG's R peak comes before the wave that a BCG marks
            tally.lags.append(_lag(ours, truth))
            ours = ours - tally.lags[-1]
        pairs = dict(_pairs(ours, truth, within))
        spare = np.delete(ours, list(pairs.values()))
        tally.hits += len(pairs)
        tally.missed += len(truth) - len(pairs)
        tally.false += int(_annotated(spare, reference, within).sum())
        if kind == "beat":
            steps = [(i, i + 1) for i in pairs if i + 1 in pairs]
            tally.interval_errors += [abs(ours[pairs[j]] - ours[pairs[i]] - truth[j] + truth[i]) for i, j in steps]


def _near(ours: Samples, truth: Samples, reach: float) -> Iterator[tuple[int, int]]:
    firsts, lasts = np.searchsorted(ours, truth - reach - 1e-9), np.searchsorted(ours, truth + reach + 1e-9)
    return ((i, j) for i, span in enumerate(zip(firsts, lasts, strict=True)) for j in range(*span))


def _pairs(ours: Samples, truth: Samples, tolerance: float) -> Iterator[tuple[int, int]]:
    """One to one, the closest first."""
    paired: set[int] = set()
    taken: set[int] = set()
    for i, j in sorted(_near(ours, truth, tolerance), key=lambda pair: abs(truth[pair[0]] - ours[pair[1]])):
        if i not in paired and j not in taken:
            paired.add(i)
            taken.add(j)
            yield i, j


def _lag(ours: Samples, truth: Samples) -> float:
    """The commonest distance. Of those about as common, which a steady rhythm gives, the shortest."""
    lags = np.sort([ours[j] - truth[i] for i, j in _near(ours, truth, _LONGEST_LAG)])
    if not len(lags):
        return 0.0
    counts = np.searchsorted(lags, lags + _LAG_BIN) - np.searchsorted(lags, lags - _LAG_BIN)
    common = lags[counts >= 0.9 * counts.max()]
    return float(np.median(lags[np.abs(lags - common[np.abs(common).argmin()]) < 2 * _LAG_BIN]))


def _annotated(times: Samples, reference: Sequence[Mark], tolerance: float) -> NDArray[np.bool_]:
    """Where the reference marks every phase of the cycle, that is what it covers; otherwise its first to last mark."""
    if not any(mark.label == "systole" and mark.duration for mark in reference):
        return (times >= reference[0].t - tolerance) & (times <= reference[-1].t + reference[-1].duration + tolerance)
    starts, ends = np.array([(mark.t, mark.t + mark.duration) for mark in reference if mark.label in _PHASES]).T
    before = np.searchsorted(starts, times, "right") - 1
    return np.asarray((before >= 0) & (times <= ends[before] + 1e-3))
