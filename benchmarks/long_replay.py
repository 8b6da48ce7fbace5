"""Peak memory and time of `heartwire run` on 1 h and on 10 h of simulated signal, for the graphs named, or all."""

import os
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


def measure(graph, recording, out):
    """Seconds from start to exit, and megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "heartwire", "run", graph, recording, "--out", out, "--overwrite"]
    _, status, usage = os.wait4(subprocess.Popen(command, stderr=subprocess.DEVNULL).pid, 0)
    assert status == 0, command
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(names):
    print("| graph | input | 1 h | 10 h | memory ratio | time ratio | times real time |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        recording, out = Path(scratch, "in.wav"), Path(scratch, "out.jsonl")
        for graph in names:
            ports, rate = GRAPHS[graph]
            results = []
            for repeats in (1, 6, 60):  # the first run fills numba's cache
                subprocess.run([sys.executable, "-c", RECORD, recording, str(repeats), str(rate), *ports], check=True)
                results.append(measure(graph, recording, out))
            _, (short, small), (long, large) = results
            cells = [f"`{graph}`", f"{rate} Hz", f"{short:.1f} s, {small:.0f} MB", f"{long:.1f} s, {large:.0f} MB"]
            cells += [f"{large / small:.2f}", f"{long / short:.1f}", f"{9 * 3600 / (long - short):,.0f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or GRAPHS)
