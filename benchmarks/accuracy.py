"""The accuracy table: each shipped graph on real recordings.

usage: python benchmarks/accuracy.py FOLDER

FOLDER holds the scorer, score.py, and the data sets under data/. Subjects fall into two halves by a hash of their
name. Settings that a paper leaves open were chosen on the first half, so the second is the one to quote.
"""

import csv
import json
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

# graph, data set, the only type of event to score, and whether its subjects were split for tuning
ROWS = [
    ("bcg-classic", "dozee", None, False),
    ("bcg-classic", "scg", None, False),
    ("pcg-classic", "circor", None, True),
    ("pcg-classic", "cinc2016", None, True),
    ("vtt-classic", "pcg-ppg", "S1", True),
    ("vtt-classic", "pcg-ppg", "S2", True),
]


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def is_held_out(row):
    return zlib.crc32(row["subject"].encode()) % 2 == 1


def labelled(dataset):
    return [row for row in read_rows(dataset / "index.csv") if (dataset / f"{row['id']}.events.csv").exists()]


def replay(graph, dataset, out):
    recordings = [dataset / f"{row['id']}.flac" for row in labelled(dataset)]
    command = [sys.executable, "-m", "heartwire", "batch", graph, *recordings, "--out", out]
    subprocess.run(command, check=True, capture_output=True)


def score(folder, dataset, rows, events, only=None):
    """Hand the scorer a data set of just these recordings and, if `only` is given, just that type of event."""
    with tempfile.TemporaryDirectory() as name:
        subset = Path(name)
        write_rows(subset / "index.csv", rows)
        for row in rows:
            reference = read_rows(dataset / f"{row['id']}.events.csv")
            for mark in reference:  # renamed, not removed, since the marks also say which stretches are annotated
                mark["label"] = mark["label"] if only in (None, mark["label"]) else "other"
            write_rows(subset / f"{row['id']}.events.csv", reference)
            lines = (events / f"{row['id']}.jsonl").read_text().splitlines(keepends=True)
            kept = [line for line in lines if only in (None, json.loads(line)["type"])]
            (subset / f"{row['id']}.jsonl").write_text("".join(kept))
        task = "beats" if dataset.name in ("dozee", "scg") else "sounds"
        return json.loads(subprocess.check_output([sys.executable, folder / "score.py", task, subset, subset]))


def main(folder):
    print("| graph | data | recordings | events | F1 | sensitivity | precision | interval error |\n" + "|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for graph, name, only, split in ROWS:
            dataset, events = folder / "data" / name, Path(scratch, graph, name)
            replay(graph, dataset, events)
            parts = {"all": labelled(dataset)}
            if split:
                parts = {"held out": list(filter(is_held_out, parts["all"])), **parts}
            for part, rows in parts.items():
                result = score(folder, dataset, rows, events, only)
                cells = [f"`{graph}`", name, f"{len(rows)}, {part}", f"{result['reference']} {only or ''}".strip()]
                cells += [f"{result[metric]:.3f}" for metric in ("f1", "sensitivity", "precision")]
                cells.append(f"{result['interval_mae_ms']} ms" if "interval_mae_ms" in result else "")
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
