"""Speed and peak memory of `heartwire run` on a 1 GB AcqKnowledge text export of simulated signals."""

import multiprocessing
import tempfile
from pathlib import Path

from long_replay import measure

RATE, SECONDS, SIZE = 2000, 600, 1e9
FORMS = {"PCG and PPG, with times": (2, True), "15 channels, no times": (15, False)}


def write(path, width, timed, size):
    """In a process of its own: a child's peak memory starts from its parent's."""
    import numpy as np

    import heartwire as hw

    person = hw.sources.Simulator(duration=SECONDS, pcg_rate=RATE, ppg_rate=RATE)
    sink = hw.sinks.Csv(path=path, overwrite=True)
    hw.Graph().add("person", person).add("file", sink, ["person.pcg", "person.ppg"]).run()
    frames = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:]
    rows = ["".join(f"{row[at % 2]:.6G}\t" for at in range(width)) + "\r\n" for row in frames.tolist()]
    names = ["Stethoscope", "PPG100C", *["Analog input"] * (width - 2)]
    header = ["a.acq", f"{1000 / RATE} msec/sample", f"{width} channels", *(f"{name}\r\nVolts" for name in names)]
    header += ["sec\t" * timed + "".join(f"CH{n + 1}\t" for n in range(width)), "\t" * timed + "1000000\t" * width]
    with path.open("w", newline="") as file:
        file.write("\r\n".join(header) + "\r\n")
        for first in range(0, 10**10, len(rows)):
            file.writelines((f"{n / RATE:.4f}\t{row}" for n, row in enumerate(rows, first)) if timed else rows)
            if file.tell() >= size:
                return


if __name__ == "__main__":
    print("| export | graph | MB/s | peak memory |\n" + "|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        export, out = Path(scratch, "export.txt"), Path(scratch, "out.jsonl")
        for name, form in FORMS.items():
            for size in (1, SIZE):  # the first fills numba's cache
                (writer := multiprocessing.Process(target=write, args=(export, *form, size))).start()
                writer.join()
                results = {graph: measure(graph, export, out) for graph in ("pcg", "vtt")}
            megabytes = export.stat().st_size / 1e6
            for graph, (seconds, memory) in results.items():
                print(f"| {name}, {megabytes:,.0f} MB | `{graph}` | {megabytes / seconds:.0f} | {memory:.0f} MB |")
