"""Trains the murmur model. Needs the `weights` extra.

usage: python training/train_murmur.py DATA OUT.npz

DATA holds the folders circor and cinc2016. Five networks each leave a fifth of the subjects out. The model is their
mean, calibrated on what each says of the patients that it did not see.
"""

import sys
import zlib
from pathlib import Path

import murmur_examples
import numpy as np
import torch
from scipy.linalg import block_diag
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from torch import nn
from torch.nn import functional

from heartwire.nodes.classifiers.murmur import FEWEST_CYCLES, VERSION, inputs_of

SEED, EXAMPLES, FOLDS = 0, 24_000, 5
STEPS, BATCH = 1500, 256
PRIOR = 0.45
"""The share of people with a murmur that the probability assumes. CirCor has a fifth, but a miss costs more."""


def fold_of(recording):
    return zlib.crc32(recording.subject.encode()) // 20 % FOLDS


def augmented(recordings):
    """Yields the index of a recording, the truth, and the spectra."""
    random = np.random.default_rng(SEED)
    chances = np.array([(4.0 if each.truth[0] == 1 else 1.0) * (1 if each.patient else 0.6) for each in recordings])
    for index in random.choice(len(recordings), EXAMPLES, p=chances / chances.sum()):
        samples, truth = murmur_examples.example(random, recordings[index])
        yield index, truth, murmur_examples.spectra_of(samples)


def excerpts(examples):
    """Two runs of cycles from each, so that short stretches are learnt too."""
    random = np.random.default_rng(SEED)
    for index, truth, spectra in examples:
        if len(spectra) >= FEWEST_CYCLES and not np.isnan(truth).all():
            for whole in (random.random() < 0.5, False):
                count = len(spectra) if whole else random.integers(FEWEST_CYCLES, len(spectra) + 1)
                start = random.integers(len(spectra) - count + 1)
                yield index, truth, inputs_of(spectra[start : start + count])


def fit(inputs, truths, seed):
    """The three layers, each as inputs by outputs over a row of biases."""
    torch.manual_seed(seed)
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    inputs, truths = (torch.tensor(each, dtype=torch.float32) for each in ((inputs - mean) / spread, truths))
    linears = [nn.Linear(inputs.shape[1], 32), nn.Linear(32, 16), nn.Linear(16, 2)]
    network = nn.Sequential(nn.Dropout(0.1), linears[0], nn.ReLU(), linears[1], nn.ReLU(), linears[2])
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, total_steps=STEPS)
    for _ in range(STEPS):
        batch = torch.randint(len(inputs), (BATCH,))
        known = (~truths[batch].isnan()).float()
        loss = functional.binary_cross_entropy_with_logits(network(inputs[batch]), truths[batch].nan_to_num(), known)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    first, *rest = (torch.vstack([each.weight.T, each.bias]).detach().double().numpy() for each in linears)
    return [np.vstack([first[:-1] / spread[:, None], first[-1] - mean / spread @ first[:-1]]), *rest]


def evidence(layers, spectra):
    row = inputs_of(spectra)
    for layer in layers:
        logits = row @ layer[:-1] + layer[-1]
        row = np.maximum(logits, 0)
    return np.logaddexp(*logits)


def calibration(networks, recordings, plain):
    """The slope and offset that turn a patient's highest evidence into log odds."""
    highest, present = {}, {}
    for recording, spectra in zip(recordings, plain, strict=True):
        if (who := recording.patient) and len(spectra) >= FEWEST_CYCLES:
            highest[who] = max(highest.get(who, -np.inf), evidence(networks[fold_of(recording)], spectra))
            present[who] = recording.murmur
    x, y = np.c_[list(highest.values())], np.array(list(present.values()))
    weights = np.where(y, PRIOR / y.mean(), (1 - PRIOR) / (1 - y.mean()))
    line = LogisticRegression(C=100).fit(x, y, weights)
    said = line.predict(x)
    print(f"AUC {roc_auc_score(y, x):.3f}, sensitivity {said[y].mean():.3f}, specificity {1 - said[~y].mean():.3f}")
    return np.array([line.coef_[0], line.intercept_])


def mean_of(networks):
    """The networks side by side, as one."""
    first, hidden, last = zip(*networks, strict=True)
    return {
        "first": np.hstack(first),
        "hidden": np.vstack([block_diag(*(each[:-1] for each in hidden)), np.hstack([each[-1] for each in hidden])]),
        "last": np.vstack([*(each[:-1] for each in last), sum(each[-1] for each in last)]) / len(networks),
    }


def train(data, out):
    recordings = list(murmur_examples.load(data, ("training", "validation")))
    plain = [murmur_examples.spectra_of(recording.samples) for recording in recordings]
    examples = [*augmented(recordings), *[(k, recordings[k].truth, each) for k, each in enumerate(plain)] * 3]
    indices, truths, inputs = map(np.array, zip(*excerpts(examples), strict=True))
    folds = np.array([fold_of(recording) for recording in recordings])[indices]
    networks = [fit(inputs[folds != fold], truths[folds != fold], SEED + fold) for fold in range(FOLDS)]
    arrays = mean_of(networks) | {"calibration": calibration(networks, recordings, plain)}
    np.savez_compressed(out, version=VERSION, **{name: array.astype(np.float32) for name, array in arrays.items()})


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    torch.set_num_threads(1)
    train(Path(sys.argv[1]), Path(sys.argv[2]))
