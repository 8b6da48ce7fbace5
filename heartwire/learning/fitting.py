"""From examples to the arrays of each method. Every class weighs the same, and so does every subject within it."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from heartwire.engine.messages import Samples
from heartwire.learning.chains import fit_chain
from heartwire.learning.examples import Example
from heartwire.learning.variations import varied
from heartwire.nodes.classifiers.dense import sigmoid
from heartwire.nodes.classifiers.judges import Arrays
from heartwire.nodes.features.portrait import outline

Labels = NDArray[np.intp]
NEED_SCIKIT_LEARN = ("mlp", "svm")
_SEED = 0
_MOST_CYCLES = 6000
"""More add time, and little else: the cycles of one recording are much alike."""


def fit(method: str, examples: Sequence[Example], classes: Sequence[str]) -> Arrays:
    """Each class needs an example with a cycle."""
    examples = [example for example in examples if example.cycles()]
    recordings = Counter((example.label, example.subject) for example in examples)
    subjects = Counter(label for label, _ in recordings)
    weights = np.array([1 / recordings[each.label, each.subject] / subjects[each.label] for each in examples])
    weights *= len(recordings) / weights.sum()
    labels = np.array([classes.index(example.label) for example in examples])
    if method == "phases":
        return _phases([np.array(example.cycles()) for example in examples], labels, weights)
    taken = [_spread_over(example.cycles(), max(_MOST_CYCLES // len(examples), 2)) for example in examples]
    counts = np.array(list(map(len, taken)))
    cycles, labels = [cycle for some in taken for cycle in some], labels.repeat(counts)
    weights = (weights / counts).repeat(counts)
    if method == "hmm":
        members = (np.flatnonzero(labels == label) for label in range(len(classes)))
        chains = [fit_chain([cycles[k] for k in some], weights[some]) for some in members]
        return {name: np.array([chain[name] for chain in chains]) for name in chains[0]}
    return _ON_CYCLES[method](np.array(cycles), labels, weights / weights.mean())


def _spread_over(cycles: list[Samples], most: int) -> list[Samples]:
    return [cycles[k] for k in np.linspace(0, len(cycles) - 1, min(most, len(cycles))).astype(int)]


class _Standard:
    def __init__(self, rows: Samples) -> None:
        self.mean, self.spread = rows.mean(axis=0), np.maximum(rows.std(axis=0), 1e-3)
        self.rows = (rows - self.mean) / self.spread

    def folded_into(self, layer: Samples) -> Samples:
        """A layer for raw rows, from one for standardised rows."""
        return np.vstack([layer[:-1] / self.spread[:, np.newaxis], layer[-1] - self.mean / self.spread @ layer[:-1]])


def _with_ones(rows: Samples) -> Samples:
    return np.column_stack([rows, np.ones(len(rows))])


def _one_hot(labels: Labels) -> Samples:
    return np.eye(labels.max() + 1)[labels]


def _phases(recordings: Sequence[Samples], labels: Labels, weights: Samples, variations: int = 3) -> Arrays:
    random = np.random.default_rng(_SEED)
    rows = [outline(varied(spectra, random) if k else spectra) for spectra in recordings for k in range(variations + 1)]
    return _logistic(np.array(rows), labels.repeat(variations + 1), weights.repeat(variations + 1) / (variations + 1))


def _logistic(rows: Samples, labels: Labels, weights: Samples, penalty: float = 100.0) -> Arrays:
    """The weights add up to the number of subjects, so the penalty loosens with more people, not more recordings."""
    from scipy.optimize import minimize
    from scipy.special import log_softmax

    standard, targets = _Standard(rows), _one_hot(labels)
    inputs, shape = _with_ones(standard.rows), (rows.shape[1] + 1, targets.shape[1])
    penalties = np.c_[[penalty] * rows.shape[1] + [0.0]]

    def loss(flat: Samples) -> tuple[float, Samples]:
        layer = flat.reshape(shape)
        logs = log_softmax(inputs @ layer, axis=1)
        slope = inputs.T @ (weights[:, np.newaxis] * (np.exp(logs) - targets)) + penalties * layer
        return float((penalties * layer**2).sum() / 2 - weights @ (targets * logs).sum(axis=1)), slope.ravel()

    best = minimize(loss, np.zeros(shape).ravel(), jac=True, method="L-BFGS-B")
    return {"output": standard.folded_into(best.x.reshape(shape))}


def _elm(rows: Samples, labels: Labels, weights: Samples, units: int = 500) -> Arrays:
    standard, roots = _Standard(rows), np.sqrt(weights)[:, np.newaxis]
    hidden = np.random.default_rng(_SEED).uniform(-1, 1, (rows.shape[1] + 1, units))
    hidden[:-1] *= np.sqrt(3 / rows.shape[1])  # which keeps the sigmoids from saturating
    active = _with_ones(sigmoid(_with_ones(standard.rows) @ hidden))
    # Without the cut-off, the pseudo-inverse blows up when there are about as many cycles as units.
    output = np.linalg.pinv(roots * active, rtol=1e-3) @ (roots * _one_hot(labels))
    return {"hidden": standard.folded_into(hidden), "output": output}


def _mlp(rows: Samples, labels: Labels, weights: Samples) -> Arrays:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    standard = _Standard(rows)
    network = MLPClassifier((100, 20), "logistic", learning_rate_init=0.005, max_iter=150, random_state=_SEED)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.filterwarnings("error", "Training interrupted")  # or Ctrl-C would give a half-trained model
        try:
            network.fit(standard.rows, labels, sample_weight=weights)
        except UserWarning:
            raise KeyboardInterrupt from None
    first, second, output = map(np.vstack, zip(network.coefs_, network.intercepts_, strict=True))
    if output.shape[1] == 1:  # the log odds of the second of two classes
        output = np.hstack([np.zeros_like(output), output])
    return {"first": standard.folded_into(first), "second": second, "output": output}


def _svm(rows: Samples, labels: Labels, weights: Samples) -> Arrays:
    from sklearn.svm import SVC

    scale = 1 / _Standard(rows).spread / np.sqrt(rows.shape[1])
    vectors, output = rows * scale, np.zeros((len(rows) + 1, labels.max() + 1))
    for label, column in enumerate(output.T):
        machine = SVC(C=500, gamma=1.0).fit(vectors, labels == label, sample_weight=weights)
        column[machine.support_], column[-1] = machine.dual_coef_[0], machine.intercept_[0]
    used = output[:-1].any(axis=1)
    return {"scale": scale, "vectors": vectors[used], "output": output[np.append(used, True)]}


_ON_CYCLES: Mapping[str, Callable[[Samples, Labels, Samples], Arrays]] = {"elm": _elm, "mlp": _mlp, "svm": _svm}
