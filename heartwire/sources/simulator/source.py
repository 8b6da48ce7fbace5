"""The simulator as a source."""

import math
from collections import deque
from collections.abc import AsyncGenerator, Collection, Iterator, Mapping
from itertools import count
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from heartwire.engine.contract import Source
from heartwire.engine.messages import Chunk, Event, Events, EventSpec, Samples, SignalSpec, Spec
from heartwire.engine.parameters import Hertz, Seconds, Unit
from heartwire.sources.pacing import PACED_BLOCK_SECONDS, Pacer
from heartwire.sources.simulator import heart

Pairs = list[Annotated[list[NonNegativeFloat], Field(min_length=2, max_length=2)]]
Rate = Annotated[float, Field(ge=20, le=240), Unit("bpm")]

SCENE = 4.0
"""Seconds rendered at a time. It is fixed, so the samples do not depend on the block size."""
LONGEST_CYCLE = 4.0
WEIGHT = 70.0
TRUTH = {
    "beat": ("interval",),
    "S1": ("duration",),
    "S2": ("duration",),
    "pulse": (),
    "s2_split": ("seconds", "paradoxical"),
    "quality": ("state",),
}


class Simulator(Source):
    """One person's `bcg`, `pcg`, `ppg` and `weight`, with the true events on the port `truth`."""

    duration: Seconds | None = None
    """Without one, it never ends."""
    bpm: Rate = 70.0
    bpm_changes: Pairs = []  # noqa: RUF012
    """Pairs of time and rate to glide through, starting from `bpm`, as in `[[20, 70], [30, 110]]`."""
    irregularity: Annotated[float, Field(ge=0, le=0.5)] = 0.0
    """Relative spread of the intervals. 0.2 is like atrial fibrillation."""
    breathing: Annotated[float, Field(ge=0, le=60), Unit("bpm")] = 15.0
    """Breathing moves the baseline, and sways the rate and strength of the beats."""
    motion: Pairs = []  # noqa: RUF012
    """Pairs of start and end."""
    empty: Pairs = []  # noqa: RUF012
    """Pairs of start and end during which nobody is there."""
    murmur: Literal["systolic", "diastolic"] | None = None
    split: Annotated[float, Field(ge=-0.12, le=0.12), Unit("s")] = 0.0
    """From A2 to P2. A negative split is paradoxical."""
    noise: NonNegativeFloat = 0.02
    """RMS of the sensors' noise. A beat peaks at about 1."""
    bcg_rate: Hertz = 100.0
    pcg_rate: Annotated[float, Field(ge=500), Unit("Hz")] = 2000.0
    ppg_rate: Hertz = 100.0
    weight_rate: Hertz = 1.0
    seed: NonNegativeInt = 0
    speed: PositiveFloat | None = None
    """Times real time. Without it, as fast as possible."""
    live: bool = False
    """Behave like a device: run in real time, never wait for a sink, and give events a wall-clock `time`."""
    block_size: PositiveInt | None = None
    """Samples per block of the fastest port in use."""

    def __post_init__(self) -> None:
        if any(start >= end for start, end in self.motion + self.empty):
            raise ValueError("each pair in motion and empty must be a start and a later end")
        times = [t for t, _ in self.bpm_changes]
        if times != sorted(times) or not all(20 <= bpm <= 240 for _, bpm in self.bpm_changes):
            raise ValueError("bpm_changes must be in order of time, with rates from 20 to 240")
        if self.live and self.speed not in (None, 1):
            raise ValueError("a live simulator runs in real time; leave out speed")
        self._rates = {"bcg": self.bcg_rate, "pcg": self.pcg_rate, "ppg": self.ppg_rate, "weight": self.weight_rate}

    def ports(self) -> Mapping[str, Spec]:
        signals = {port: SignalSpec(rate, "kg" * (port == "weight"), port) for port, rate in self._rates.items()}
        return {**signals, "truth": EventSpec(TRUTH)}

    def is_live(self) -> bool:
        return self.live

    def length(self) -> float | None:
        return self.duration

    async def read(self, ports: Collection[str]) -> AsyncGenerator[Chunk, None]:
        speed = 1.0 if self.live else self.speed
        rates = {port: rate for port, rate in self._rates.items() if port in ports}
        step = PACED_BLOCK_SECONDS * speed if speed else SCENE
        if self.block_size and rates:
            step = self.block_size / max(rates.values())
        pacer = None
        for start, stop, signals, truth in self._scenes(rates):
            pacer = pacer or (Pacer(speed) if speed else None)
            since = start
            for piece in range(1, math.ceil((stop - start) / step) + 1):
                until = min(start + piece * step, stop)
                if pacer:
                    await pacer.reach(until)
                chunk: dict[str, Samples | Events] = {
                    port: signals[port][_index(since, rate) - _index(start, rate) :][
                        : _index(until, rate) - _index(since, rate)
                    ]
                    for port, rate in rates.items()
                }
                chunk["truth"] = Events([event for event in truth if since <= event.t < until], until)
                since = until
                yield chunk

    def _scenes(self, rates: Mapping[str, float]) -> Iterator[tuple[float, float, dict[str, Samples], list[Event]]]:
        times, bpms = np.array([[0.0, self.bpm], *self.bpm_changes]).T
        upcoming = heart.beats(lambda t: float(np.interp(t, times, bpms)), self.breathing, self.irregularity, self.seed)
        nearby = deque([next(upcoming)])
        end = self.length() or math.inf
        for scene in count():
            start, stop = scene * SCENE, min((scene + 1) * SCENE, end)
            if start >= end:
                return
            while nearby[-1].t < stop + heart.BEFORE:
                nearby.append(next(upcoming))
            while nearby[0].t < start - heart.AFTER - LONGEST_CYCLE:
                nearby.popleft()
            present = [beat for beat in nearby if not _within(self.empty, beat.t)]
            signals = {}
            for port, rate in rates.items():
                t = np.arange(_index(start, rate), _index(stop, rate)) / rate
                random = np.random.default_rng([self.seed, 1 + list(self._rates).index(port), scene])
                signals[port] = self._render(port, t, present, random)
            yield start, stop, signals, sorted(self._truth(present), key=lambda event: event.t)

    def _render(self, port: str, t: Samples, beats: list[heart.Beat], random: np.random.Generator) -> Samples:
        occupied, moving = ~_within(self.empty, t), _within(self.motion, t)
        signal = self.noise * random.standard_normal(len(t))
        if moving.any():
            pitches = random.uniform(20, 200, 40) if port == "pcg" else random.uniform(0.5, 10, 40)
            jolts = np.sin(2 * np.pi * (np.outer(t, pitches) + random.random(40))).sum(1)
            signal += moving * jolts
        if port == "weight":
            return signal + WEIGHT * occupied
        if port != "pcg":
            signal += occupied * (1.5 if port == "bcg" else 0.2) * np.sin(2 * np.pi * self.breathing / 60 * t)
        for beat in beats:
            span = slice(*np.searchsorted(t, [beat.t - heart.BEFORE, beat.t + heart.AFTER]))
            since = t[span] - beat.t
            if port == "pcg":
                signal[span] += beat.strength * heart.pcg(beat, since, self.split, self.murmur)
            else:
                signal[span] += beat.strength * (heart.bcg if port == "bcg" else heart.ppg)(beat, since)
        return signal

    def _truth(self, beats: list[heart.Beat]) -> Iterator[Event]:
        for previous, beat in zip([None, *beats], beats, strict=False):
            interval = previous.cycle if previous and previous.t + previous.cycle == beat.t else None
            yield Event("S1", beat.t, duration=heart.S1_DURATION)
            yield Event("beat", beat.t + heart.J_DELAY, interval=interval)
            yield Event("S2", beat.t + beat.systole, duration=heart.S2_DURATION)
            yield Event("pulse", beat.t + beat.systole + heart.PULSE_DELAY)
            if self.split:
                yield Event("s2_split", beat.t + beat.systole, seconds=abs(self.split), paradoxical=self.split < 0)
        state = None
        for t in sorted({0.0, *(edge for span in self.motion + self.empty for edge in span)}):
            now = "motion" if _within(self.motion, t) else "no_signal" if _within(self.empty, t) else "good"
            if now != state:
                state = now
                yield Event("quality", t, state=state)


def _index(t: float, rate: float) -> int:
    """Of the first sample at or after `t`."""
    return math.ceil(t * rate - 1e-6)


def _within(spans: Pairs, t: float | Samples) -> np.ndarray[tuple[int, ...], np.dtype[np.bool_]]:
    inside = np.zeros(np.shape(t), bool)
    for start, end in spans:
        inside |= (t >= start) & (t < end)
    return inside
