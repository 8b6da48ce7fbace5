"""Kwak and Kwon's comparison of classifiers, redone with no subject on both sides. Needs the `train` extra.

usage: python benchmarks/classifiers.py FOLDER [yaseen] [bmdhs] [cinc2016]

FOLDER is as for accuracy.py. The features, the folds and the fitting are those of `heartwire train`.
"""

import sys
from dataclasses import replace
from pathlib import Path

import accuracy
import numpy as np
import soundfile

from heartwire import Graph, nodes
from heartwire.learning import validation
from heartwire.learning.examples import Example, listen
from heartwire.sources import Replay

DRAWS = 3
SHORTEST = 5
"""Seconds. The paper's segmentation finds no cycle in a short clip, so it gets those repeated to this length."""


def with_the_papers_segmentation(correct):
    graph = Graph().add("pcg", Replay(path="unused")).add("resampled", nodes.Resample(rate=2000, edges="hold"), "pcg")
    graph = graph.add("classic", "pcg-classic", "pcg").set("classic.sounds.correct", correct)
    graph = graph.add("cycles", nodes.Cycles(), "classic.sounds")
    return graph.add("classifier", nodes.Rectify(), {"signal": "resampled", "cycles": "cycles"})  # a place for `listen`


def examples_of(dataset, graph, method, shortest):
    """Without repeats, and without the patients of several diagnoses."""
    for row in accuracy.read_rows(dataset / "index.csv"):
        if "+" not in row["label"] and not row.get("duplicate_of"):
            samples, rate = soundfile.read(dataset / f"{row['id']}.flac")
            heard = listen(graph.replay(np.tile(samples, 1 + int(shortest * rate / len(samples))), rate=rate), method)
            yield Example(row["label"], row["subject"], heard)


def dealt_at_random(examples, seed):
    """Folds with as many subjects of each class, however many recordings those have."""
    return validation.folds(list({example.subject: example for example in examples}.values()), seed)


def cross_validated(method, examples, folds):
    return [answer for left_out in folds for answer in validation.answers(method, examples, left_out)]


def balanced(answers):
    return validation.figures(answers)["balanced_accuracy"]


def over_draws(method, examples, deal):
    scores = [balanced(cross_validated(method, examples, deal(examples, seed))) for seed in range(DRAWS)]
    return f"{np.mean(scores):.2f} ({min(scores):.2f} to {max(scores):.2f})"


def cells(name, method, examples):
    if name == "cinc2016":
        answers = cross_validated(method, examples, validation.folds(examples))
        parts = [[answer for answer in answers if answer[0].subject[0] == database] for database in "abcdef"]
        return f"{balanced(answers):.2f} | {', '.join(f'{balanced(part):.2f}' for part in parts)}"
    found = [over_draws(method, examples, validation.folds)]
    if name == "yaseen":
        strangers = [replace(example, subject=str(k)) for k, example in enumerate(examples)]
        leaky = balanced(cross_validated(method, strangers, validation.folds(strangers)))
        found += [over_draws(method, examples, dealt_at_random), f"{leaky:.2f}"]
    return " | ".join(found)


def main(folder, names):
    shipped = Graph.load("pcg-classify")
    trials = [("", shipped, methods) for methods in (["phases"], ["elm", "mlp", "svm"], ["hmm"])]
    trials += [(", the paper's segmentation", with_the_papers_segmentation(True), ["elm"])]
    trials += [(", the same without correction", with_the_papers_segmentation(False), ["elm"])]
    for name in names:
        for note, graph, methods in trials:
            examples = list(examples_of(folder / "data" / name, graph, methods[0], SHORTEST if note else 0))
            unheard = np.mean([not example.heard for example in examples])
            for method in methods:
                print(f"| {name} | `{method}`{note} | {cells(name, method, examples)} | {unheard:.0%} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), sys.argv[2:] or ["yaseen", "bmdhs", "cinc2016"])
