"""Floors on real recordings, to catch bugs. docs/accuracy.md has the full figures."""

import os
from pathlib import Path

import pytest

import heartwire as hw
from benchmarks import accuracy

FOLDER = Path(os.environ.get("HEARTWIRE_DATA", "nowhere")).resolve()
pytestmark = pytest.mark.skipif(not (FOLDER / "score.py").exists(), reason="HEARTWIRE_DATA names no real recordings")


@pytest.mark.parametrize(
    ("graph", "name", "every", "only", "metric", "floor"),
    [
        ("bcg", "dozee", 1, None, "f1", 0.985),
        ("bcg", "scg", 1, None, "f1", 0.93),
        ("pcg", "circor", 40, None, "f1", 0.96),
        ("pcg", "cinc2016", 24, None, "f1", 0.95),
        ("vtt", "pcg-ppg", 1, None, "f1", 0.985),
        ("bcg-classic", "dozee", 1, None, "f1", 0.93),
        ("pcg-classic", "circor", 20, None, "f1", 0.75),
        ("pcg-classic", "cinc2016", 12, None, "f1", 0.75),
        ("vtt-classic", "pcg-ppg", 1, "S1", "sensitivity", 0.95),
    ],
)
def test_floor(tmp_path, graph, name, every, only, metric, floor):
    dataset = FOLDER / "data" / name
    rows = accuracy.labelled(dataset)[::every]
    for row in rows:
        hw.Graph.load(graph).replay(dataset / f"{row['id']}.flac").write_to(f"{row['id']}.jsonl").run()
    assert accuracy.score(FOLDER, dataset, rows, tmp_path, only)[metric] >= floor
