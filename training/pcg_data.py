"""The labelled recordings, split by subject."""

import csv
import zlib
from dataclasses import dataclass

import numpy as np
import soundfile

from heartwire.nodes.segmenter.decoder import S1, STATES
from heartwire.nodes.segmenter.features import RATE

UNLABELLED = -100


@dataclass
class Recording:
    group: str
    samples: np.ndarray
    states: np.ndarray
    """One for each sample."""


def part_of(subject):
    bucket = zlib.crc32(subject.encode()) % 20
    return "test" if bucket in (1, 3, 5, 7) else "validation" if bucket in (0, 2) else "training"


def read_rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def load(data, part):
    recordings = []
    for folder in (data / "circor", data / "cinc2016"):
        for row in read_rows(folder / "index.csv"):
            marks = folder / f"{row['id']}.events.csv"
            if part_of(row["subject"]) == part and marks.exists() and row.get("quality_ok", "1") == "1":
                samples, rate = soundfile.read(folder / f"{row['id']}.flac", dtype="float32")
                assert rate == RATE
                states = np.full(len(samples), UNLABELLED, np.int8)
                for mark in read_rows(marks):
                    start, stop = (round(float(mark[key]) * RATE) for key in ("onset_s", "offset_s"))
                    states[start:stop] = STATES.index(mark["label"])
                if (states == S1).any():
                    recordings.append(Recording(row.get("database", "circor"), samples, states))
    return recordings
