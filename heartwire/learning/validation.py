"""Cross-validation in which no subject is on both sides."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from heartwire.learning.examples import Example
from heartwire.learning.fitting import fit
from heartwire.nodes.classifiers.judges import JUDGES, Arrays

FOLDS = 5
Answer = tuple[Example, str | None]
"""A recording, and what a model that never heard its subject said."""


def folds(examples: Sequence[Example], seed: int = 0) -> list[set[str]]:
    """The subjects, the largest first, each join the fold that has the fewest recordings of their class."""
    labels: dict[str, Counter[str]] = defaultdict(Counter)
    for example in examples:
        labels[example.subject][example.label] += 1
    members: list[set[str]] = [set() for _ in range(min(FOLDS, len(labels)))]
    counts, shuffled = Counter[tuple[int, str]](), np.random.default_rng(seed).permutation(sorted(labels)).tolist()
    for subject in sorted(shuffled, key=lambda subject: -labels[subject].total()):
        ((label, size),) = labels[subject].most_common(1)
        *_, fold = min((counts[fold, label], len(members[fold]), fold) for fold in range(len(members)))
        members[fold].add(subject)
        counts[fold, label] += size
    return members


def learnable(examples: Sequence[Example]) -> list[str]:
    return sorted({example.label for example in examples if example.cycles()})


def answers(method: str, examples: Sequence[Example], left_out: set[str]) -> Iterator[Answer]:
    training = [example for example in examples if example.subject not in left_out]
    classes = learnable(training)
    arrays = fit(method, training, classes) if len(classes) > 1 else None
    for example in examples:
        if example.subject in left_out:
            yield example, _label(method, arrays, classes, example) if arrays else None


def _label(method: str, arrays: Arrays, classes: Sequence[str], example: Example) -> str | None:
    judge = JUDGES[method](arrays)
    for heard in example.heard:
        if method != "hmm" or heard.cycle_end is None:  # its cycles have no part in its verdict
            judge.take(heard)
    scores = judge.verdict()
    return None if scores is None else classes[int(scores.argmax())]


def figures(given: Sequence[Answer]) -> dict[str, Any]:
    """`confusion` has a row for each true class, and a last column for no answer, which counts as wrong."""
    classes, counts = sorted({example.label for example, _ in given}), Counter((e.label, said) for e, said in given)
    confusion = [[counts[true, said] for said in (*classes, None)] for true in classes]
    return {
        "balanced_accuracy": float(np.mean([row[k] / sum(row) for k, row in enumerate(confusion)])),
        "confusion": confusion,
        "recordings": len(given),
        "subjects": len({example.subject for example, _ in given}),
    }
