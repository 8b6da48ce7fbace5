"""How `heartwire batch` scales from one process to two, from start to exit. Needs two free cores.

usage: python benchmarks/batch.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from heartwire import Graph
from heartwire.sinks import Wav
from heartwire.sources import Simulator

ROUNDS = 3
ARCHIVES = {"1,500 recordings of 20 s": (1500, 20), "40 recordings of 30 min": (40, 1800)}


def make_archive(folder, count, seconds):
    one = folder.with_suffix(".wav")
    Graph().add("person", Simulator(duration=seconds, pcg_rate=4000)).add("file", Wav(path=one), "person.pcg").run()
    folder.mkdir()
    for number in range(count):
        (folder / f"{number}.wav").hardlink_to(one)


def seconds_for(folder, jobs):
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        command = [sys.executable, "-m", "heartwire", "batch", "pcg", folder, "--out", out, "--jobs", str(jobs)]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began


if __name__ == "__main__":
    print("| archive | one process | two | ratio |\n|---|---|---|---|")
    for name, (count, seconds) in ARCHIVES.items():
        with tempfile.TemporaryDirectory() as scratch:
            make_archive(Path(scratch, "archive"), count, seconds)
            rounds = [[seconds_for(Path(scratch, "archive"), jobs) for jobs in (1, 2)] for _ in range(ROUNDS)]
        one, two = map(statistics.median, zip(*rounds, strict=True))
        print(f"| {name} | {one:.1f} s | {two:.1f} s | {statistics.median(a / b for a, b in rounds):.2f} |", flush=True)
