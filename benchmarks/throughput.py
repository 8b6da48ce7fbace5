"""Band-pass -> Shannon energy -> 20 ms average on one 2 kHz channel, beside the peers. Needs the `bench` extra.

Each contender is timed from its first block to its last result, in interleaved rounds, and must give the same result.
"""

import math
import statistics
import time
from importlib.metadata import version

import ezmsg_chain
import numba
import numpy as np
from scipy import signal

import heartwire
from heartwire.nodes import Bandpass, MovingAverage, ShannonEnergy

RATE, LOW, HIGH, ORDER, WIDTH = 2000, 20, 200, 4, 40
BLOCK_COUNTS = {20: 5000, 8192: 1000}
ROUNDS = 9
SOS = signal.butter(ORDER, [LOW, HIGH], "bandpass", fs=RATE, output="sos")


def with_heartwire(blocks):
    """The whole runtime: a source task, the check for gaps, three nodes, a bounded queue and a sink task."""
    seen = {}

    class Play(heartwire.Source):
        def ports(self):
            return {"signal": heartwire.SignalSpec(RATE)}

        async def read(self, ports):
            seen["began"] = time.perf_counter()
            for block in blocks:
                yield {"signal": block}

    class End(heartwire.Sink):
        async def write(self, messages):
            for block in messages:
                if len(block.samples):
                    seen["last"] = block.samples
            seen["ended"] = time.perf_counter()

    graph = heartwire.Graph().add("play", Play())
    graph = graph.add("band", Bandpass(low=LOW, high=HIGH, order=ORDER), "play")
    graph = graph.add("energy", ShannonEnergy(), "band")
    graph = graph.add("average", MovingAverage(window=WIDTH / RATE), "energy")
    graph.add("end", End(), "average").run()
    return seen["ended"] - seen["began"], seen["last"]


def with_ezmsg(blocks):
    return ezmsg_chain.run(blocks, RATE, LOW, HIGH, ORDER, WIDTH)


def with_scipy(blocks):
    band_state, tail = np.zeros((len(SOS), 2)), np.zeros(WIDTH)
    began = time.perf_counter()
    for block in blocks:
        band, band_state = signal.sosfilt(SOS, block, zi=band_state)
        power = band * band
        result, tail = ezmsg_chain.running_mean(tail, -power * np.log(power + 1e-300))
    return time.perf_counter() - began, result


@numba.njit
def bare_filter(sos, state, samples):
    out = np.empty_like(samples)
    for i, x in enumerate(samples):
        for s in range(len(sos)):
            y = sos[s, 0] * x + state[s, 0]
            state[s, 0] = sos[s, 1] * x - sos[s, 4] * y + state[s, 1]
            state[s, 1] = sos[s, 2] * x - sos[s, 5] * y
            x = y
        out[i] = x
    return out


@numba.njit
def bare_energy(samples):
    out = np.empty_like(samples)
    for i, x in enumerate(samples):
        out[i] = -x * x * math.log(x * x + 1e-300)
    return out


@numba.njit
def bare_average(ring, state, samples):
    out = np.empty_like(samples)
    total, at = state[0], int(state[1])
    for i, x in enumerate(samples):
        total += x - ring[at]
        ring[at] = x
        at = at + 1 if at + 1 < WIDTH else 0
        out[i] = total * (1 / WIDTH)
    state[0], state[1] = total, at
    return out


def with_numba(blocks):
    band_state, ring, average_state = np.zeros((len(SOS), 2)), np.zeros(WIDTH), np.zeros(2)
    began = time.perf_counter()
    for block in blocks:
        result = bare_average(ring, average_state, bare_energy(bare_filter(SOS, band_state, block)))
    return time.perf_counter() - began, result


CONTENDERS = {"heartwire": with_heartwire, "ezmsg": with_ezmsg, "scipy loop": with_scipy, "numba loop": with_numba}


def main():
    print(", ".join(f"{name} {version(name)}" for name in ("ezmsg", "ezmsg-sigproc", "scipy", "numba")))
    for size, count in BLOCK_COUNTS.items():
        blocks = list(0.3 * np.random.default_rng(0).standard_normal((count, size)))
        _, expected = with_scipy(blocks)
        times = {name: [] for name in CONTENDERS}
        for _ in range(1 + ROUNDS):
            for name, contender in CONTENDERS.items():
                seconds, result = contender(blocks)
                np.testing.assert_allclose(result, expected, atol=1e-9, rtol=0, err_msg=name)
                times[name].append(1e6 * seconds / count)
        print(f"\nblocks of {size}: median µs per block, and time over heartwire's (median and range of the rounds)")
        for name, (_, *rounds) in times.items():  # the first round compiles
            ratios = [theirs / ours for theirs, ours in zip(rounds, times["heartwire"][1:], strict=True)]
            spread = f"{statistics.median(ratios):6.2f}  ({min(ratios):.2f} to {max(ratios):.2f})"
            print(f"  {name:<12}{statistics.median(rounds):8.1f}  {spread}")


if __name__ == "__main__":
    main()
