"""The figures of `pcg-split`, end to end through the graph.

usage: python benchmarks/split.py simulated [--snr DB] [--people N] [--first-seed N]
       python benchmarks/split.py recorded FOLDER
       python benchmarks/split.py speed

FOLDER is as for accuracy.py.
"""

import argparse
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
import soundfile
from accuracy import is_held_out, read_rows
from split_sounds import HELD_OUT, KINDS, TUNED_ON, take

import heartwire as hw
from heartwire.nodes import MatchingPursuit

GRAPH = hw.Graph.load("pcg-split")
MEASURES = ("within 5 ms", "order right", "false splits", "single found", "gallop told", "false gallops", "no answer")


def events_of(samples, rate):
    events = defaultdict(list)
    for event in GRAPH.replay({"pcg": samples}, rate=rate).events():
        events[event.type].append(event)
    return events


def verdicts(person, kind):
    """Each measure that applies, for each true beat. A beat with no event, or with "cannot tell", is never right."""
    events = events_of(person.samples, person.rate)
    for closure in person.closures:
        splits, gallops = ([e for e in events[name] if abs(e.t - closure) < 0.15] for name in ("s2_split", "gallop"))
        seconds = splits[0]["seconds"] if splits else None
        yield "no answer", seconds is None
        if person.split:
            yield "within 5 ms", bool(seconds) and abs(seconds - person.split) <= 0.005
            yield "order right", bool(seconds) and splits[0]["paradoxical"] == (kind == "paradoxical")
        else:
            yield "false splits", bool(seconds)
            yield "single found", seconds == 0
        if kind == "gallop":
            yield "gallop told", bool(gallops) and seconds == 0
        else:
            yield "false gallops", bool(gallops)


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def share(flags):
    return f"{100 * np.mean(flags):.1f}%" if len(flags) else ""


def simulated(snr, people, first_seed):
    row("shape", "beats", *MEASURES)
    for group, shapes in {"shapes tuned on": TUNED_ON, "held-out shapes": HELD_OUT}.items():
        total = defaultdict(list)
        for shape in shapes:
            scores = defaultdict(list)
            for kind in KINDS:
                for seed in range(first_seed, first_seed + people):
                    for measure, flag in verdicts(take(shape, kind, seed, snr=snr), kind):
                        scores[measure].append(flag)
                        total[measure].append(flag)
            row(shape.__name__, len(scores["no answer"]), *(share(scores[measure]) for measure in MEASURES))
        row(f"**{group}**", len(total["no answer"]), *(share(total[measure]) for measure in MEASURES))


def summarise(name, files):
    takes = [events_of(*soundfile.read(file)) for file in files]
    beats = [beat for events in takes for beat in events["s2_split"]]
    splits = [beat for beat in beats if beat["seconds"]]
    galloping = sum(2 * len(events["gallop"]) > len(events["s2_split"]) for events in takes)
    row(
        name,
        len(takes),
        len(beats),
        share([beat["seconds"] is not None for beat in beats]),
        share([bool(beat["seconds"]) for beat in beats]),
        f"{1000 * np.median([beat['seconds'] for beat in splits]):.0f} ms" if splits else "",
        share([beat["paradoxical"] for beat in splits]),
        f"{100 * sum(len(events['gallop']) for events in takes) / len(beats):.1f}%",
        galloping,
    )
    return Counter(tuple(beat["band"]) for beat in splits)


def recorded(folder):
    folder /= "data"
    row(
        "set",
        "takes",
        "S2s",
        "can tell",
        "split",
        "median split",
        "paradoxical splits",
        "gallop",
        "takes mostly gallop",
    )
    rows = read_rows(folder / "hlscmds/index.csv")
    for label in ("Normal", "S3", "S4"):
        summarise(f"hlscmds, {label}", [folder / f"hlscmds/{row['id']}.flac" for row in rows if row["label"] == label])
    rows = [row for row in read_rows(folder / "circor/index.csv") if is_held_out("circor", row)]
    print("splits by band:", dict(summarise("circor, held out", [folder / f"circor/{row['id']}.flac" for row in rows])))


def speed():
    samples = take(TUNED_ON[0], "normal", 0, rate=8000, duration=60).samples
    for name, run in {
        "matching_pursuit": lambda: hw.apply(MatchingPursuit(), hw.Signal(samples, 8000)),
        "pcg-split": lambda: events_of(samples, 8000),
    }.items():
        run()
        start = time.process_time()
        run()
        print(f"{name}: {60 / (time.process_time() - start):.0f} times real time at 8 kHz")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    commands = parser.add_subparsers(required=True)
    parsers = {run: commands.add_parser(run.__name__) for run in (simulated, recorded, speed)}
    for run, command in parsers.items():
        command.set_defaults(run=run)
    parsers[simulated].add_argument("--snr", type=float, default=20.0)
    parsers[simulated].add_argument("--people", type=int, default=20, help="for each shape and kind of S2")
    parsers[simulated].add_argument("--first-seed", type=int, default=1000, help="those below 1000 were tuned on")
    parsers[recorded].add_argument("folder", type=Path)
    options = vars(parser.parse_args())
    options.pop("run")(**options)
