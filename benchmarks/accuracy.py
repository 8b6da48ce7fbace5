"""The accuracy table: the shipped graphs and biosppy on real recordings. Needs the `bench` extra.

usage: python benchmarks/accuracy.py FOLDER

FOLDER holds the scorer, score.py, and the data sets under data/.
"""

import csv
import json
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import soundfile

CONTENDERS = {
    "circor": ["pcg", "pcg-classic", "biosppy"],
    "cinc2016": ["pcg", "pcg-classic", "biosppy"],
    "dozee": ["bcg", "bcg-classic"],
    "scg": ["bcg", "bcg-classic"],
    "pcg-ppg": ["vtt", "vtt-classic", "pcg", "biosppy"],
}


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


def is_held_out(name, row):
    """True if nothing was trained or tuned on this recording's subject."""
    bucket = zlib.crc32(row["subject"].encode()) % 20
    if name in ("circor", "cinc2016"):
        return bucket in (1, 3, 5, 7)
    return {"dozee": True, "scg": row["id"] >= "scg08", "pcg-ppg": bucket % 2 == 1}[name]


def labelled(dataset):
    rows = read_rows(dataset / "index.csv")
    return [row for row in rows if (dataset / f"{row['id']}.events.csv").exists() and row.get("quality_ok", "1") == "1"]


def parts(dataset):
    """What each line of the table covers: its name, its recordings, and the only type of event to score."""
    rows = labelled(dataset)
    held_out = [row for row in rows if is_held_out(dataset.name, row)]
    yield "held out", held_out, None
    for database in sorted({row["database"] for row in held_out if "database" in row}):
        yield f"held out, database {database}", [row for row in held_out if row["database"] == database], None
    if dataset.name in ("scg", "pcg-ppg"):
        yield "all", rows, None
    if dataset.name == "pcg-ppg":
        yield from ((f"all, {kind} only", rows, kind) for kind in ("S1", "S2"))


def biosppy_sounds(samples, rate):
    """The detection steps of biosppy.signals.pcg.pcg."""
    from biosppy.signals import pcg, tools

    filtered, *_ = tools.filter_signal(samples, "butter", "bandpass", 2, [25, min(400, 0.45 * rate)], rate)
    peaks, _ = pcg.find_peaks(signal=filtered, sampling_rate=rate, filter=False)
    labels = pcg.identify_heart_sounds(beats=peaks, sampling_rate=rate)[0] if len(peaks) > 1 else []
    return [{"type": f"S{label:.0f}", "t": peak / rate} for peak, label in zip(peaks, labels, strict=False)]


def replay(contender, recordings, out):
    if contender != "biosppy":
        command = [sys.executable, "-m", "heartwire", "batch", contender, *recordings, "--out", out]
        subprocess.run(command, check=True, capture_output=True)
        return
    out.mkdir(parents=True)
    for recording in recordings:
        samples, rate = soundfile.read(recording, always_2d=True)
        lines = [f"{json.dumps(event)}\n" for event in biosppy_sounds(samples[:, 0], rate)]
        (out / f"{recording.stem}.jsonl").write_text("".join(lines))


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


def describe(result):
    interval = f", {result['interval_mae_ms']} ms" if "interval_mae_ms" in result else ""
    return f"{result['f1']:.3f} ({result['sensitivity']:.2f}, {result['precision']:.2f}{interval})"


def main(folder):
    print("| data | recordings | events | heartwire | classic | others |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name, contenders in CONTENDERS.items():
            dataset = folder / "data" / name
            recordings = sorted({dataset / f"{row['id']}.flac" for _, rows, _ in parts(dataset) for row in rows})
            for contender in contenders:
                replay(contender, recordings, Path(scratch, contender, name))
            for part, rows, only in parts(dataset):
                results = [score(folder, dataset, rows, Path(scratch, each, name), only) for each in contenders]
                named = [f"{each} {describe(result)}" for each, result in zip(contenders, results, strict=True)]
                cells = [f"{name}, {part}", len(rows), results[0]["reference"], *named[:2], "; ".join(named[2:])]
                print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
