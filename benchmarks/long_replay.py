"""The command line on simulated signals: 1 h and 10 h through each graph, reports of 8 h, and the start.

usage: python benchmarks/long_replay.py [replays] [reports] [starts]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

GRAPHS = {"bcg": (["bcg"], 226), "pcg": (["pcg"], 4000), "vtt": (["pcg", "ppg"], 1000)}
GRAPHS |= {f"{name}-classic": inputs for name, inputs in GRAPHS.items()}
# In a process of its own: a child's peak memory starts from its parent's.
RECORD = """
import sys, soundfile, heartwire as hw
path, repeats, rate, *ports = sys.argv[1:]
person = hw.sources.Simulator(duration=600, **{f"{port}_rate": int(rate) for port in ports})
sink = hw.sinks.Wav(path=path, overwrite=True)
hw.Graph().add("person", person).add("file", sink, [f"person.{port}" for port in ports]).run()
samples, _ = soundfile.read(path)
with soundfile.SoundFile(path, "w", int(rate), len(ports), "PCM_16") as file:
    for _ in range(int(repeats)):
        file.write(samples / 4)
"""


def record(path, minutes, graph):
    ports, rate = GRAPHS[graph]
    subprocess.run([sys.executable, "-c", RECORD, path, str(minutes // 10), str(rate), *ports], check=True)


def measure(graph, recording, out, verb="run"):
    """Seconds from start to exit, and megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "heartwire", verb, graph, recording, "--out", out, "--overwrite"]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0, command
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def replays(recording):
    print("| graph | input | 1 h | 10 h | memory ratio | time ratio | times real time |\n" + "|---" * 7 + "|")
    for graph, (_, rate) in GRAPHS.items():
        results = []
        for minutes in (10, 60, 600):  # the first run fills numba's cache
            record(recording, minutes, graph)
            results.append(measure(graph, recording, recording.with_suffix(".jsonl")))
        _, (short, small), (long, large) = results
        cells = [f"`{graph}`", f"{rate} Hz", f"{short:.1f} s, {small:.0f} MB", f"{long:.1f} s, {large:.0f} MB"]
        cells += [f"{large / small:.2f}", f"{long / short:.1f}", f"{9 * 3600 / (long - short):,.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def reports(recording):
    print("| graph | format | time | peak memory | size |\n" + "|---" * 5 + "|")
    for graph in ("bcg", "pcg"):
        record(recording, 480, graph)
        for out in (recording.with_suffix(".html"), recording.with_suffix(".png")):
            seconds, megabytes = measure(graph, recording, out, "report")
            size = out.stat().st_size / 1e6
            print(f"| `{graph}` | `{out.suffix}` | {seconds:.0f} s | {megabytes:.0f} MB | {size:.2f} MB |", flush=True)


def first_line(*arguments):
    """The median seconds until it comes."""
    waits = []
    for _ in range(7):
        began = time.perf_counter()
        command = [sys.executable, "-m", "heartwire", *arguments]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout.readline(), command
            waits.append(time.perf_counter() - began)
            process.kill()
    return statistics.median(waits)


def starts(recording):
    print(f"| command | first output |\n|---|---|\n| `--help` | {first_line('--help'):.2f} s |")
    for graph in ("pcg", "bcg", "vtt"):
        record(recording, 10, graph)
        measure(graph, recording, recording.with_suffix(".jsonl"))
        print(f"| `run {graph}` | {first_line('run', graph, recording):.2f} s |", flush=True)


if __name__ == "__main__":
    for part in (replays, reports, starts):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch, "in.wav"))
