"""The speed of the default graphs on simulated signals, in processor time. Needs the `bench` extra."""

import statistics
import tempfile
import time
from pathlib import Path

import accuracy
import soundfile

from heartwire import Graph
from heartwire.sinks import Null, Wav
from heartwire.sources import Simulator

SECONDS, LIVE_SECONDS, ROUNDS = 1200, 30, 7
GRAPHS = {"pcg": (["pcg"], 4000), "bcg": (["bcg"], 100), "vtt": (["pcg", "ppg"], 1000)}


def cost(job):
    began = time.process_time()
    job()
    return time.process_time() - began


def simulate(ports, rate):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "signals.wav")
        person = Simulator(duration=SECONDS, **{f"{port}_rate": rate for port in ports})
        Graph().add("person", person).add("file", Wav(path=path), [f"person.{port}" for port in ports]).run()
        return soundfile.read(path)[0]


def measure(name, samples, rate, ports):
    graph = Graph()
    for port in ports:
        graph = graph.add(port, Simulator())  # replaced by the samples
    graph = graph.add("detector", name, ports).add("out", Null(), "detector")
    jobs = {name: graph.replay(samples, rate=rate).run}
    if name == "pcg":
        jobs["biosppy"] = lambda: [accuracy.biosppy_sounds(part, rate) for part in samples.reshape(-1, 30 * rate)]
    rounds = [{who: SECONDS / cost(job) for who, job in jobs.items()} for _ in range(1 + ROUNDS)][1:]
    live = cost(graph.replay(samples[: LIVE_SECONDS * rate], rate=rate, speed=1, block_size=rate // 50).run)
    peer = f"{statistics.median(each[name] / each['biosppy'] for each in rounds):.2f}" if name == "pcg" else ""
    speed = statistics.median(each[name] for each in rounds)
    print(f"| `{name}` | {rate} Hz | {speed:,.0f} | {peer} | {live / LIVE_SECONDS:.1%} |", flush=True)


if __name__ == "__main__":
    print(
        "| graph | input | times real time | over biosppy's speed | of a core, live on 20 ms blocks |\n"
        + "|---" * 5
        + "|"
    )
    for name, (ports, rate) in GRAPHS.items():
        measure(name, simulate(ports, rate), rate, ports)
