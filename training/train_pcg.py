"""Trains the heart-sound segmenter. Needs the `weights` extra, and the program espeak-ng.

usage: python training/train_pcg.py DATA OUT.npz [first] [second]

DATA holds the folders circor and cinc2016. Both stages run unless one is named.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pcg_data
import pcg_examples
import torch
from torch import nn
from torch.nn import functional

from heartwire.nodes.segmenter.decoder import STATES
from heartwire.nodes.segmenter.features import WIDTH

SEED = 0
# Steps and peak learning rate. The second stage goes on from the saved weights, with harder examples.
STAGES = {"first": (26_000, 6e-3), "second": (5000, 8e-4)}
BATCH, FRESH, POOL = 24, 5, 6000
"""Making an example costs more than learning from it, so each step renews only FRESH of a pool."""
CHANNELS = 32
# Each layer's dilation, and whether it looks that far ahead as well as back.
LAYERS = [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (32, 0), (1, 1), (2, 1), (4, 1), (8, 1), (16, 0)]
AHEAD = sum(dilation * centred for dilation, centred in LAYERS)


class Network(nn.Module):
    """Causal throughout, as it runs on a stream: its output for a frame comes AHEAD frames late.

    It is two-dimensional only because torch then has a channels-last layout, which is faster on a CPU.
    """

    def __init__(self):
        super().__init__()
        self.first = nn.Conv2d(WIDTH, CHANNELS, 1)
        self.convolutions = nn.ModuleList(
            nn.Conv2d(CHANNELS, CHANNELS, (1, 3), dilation=(1, d), bias=False) for d, _ in LAYERS
        )
        self.norms = nn.ModuleList(nn.BatchNorm2d(CHANNELS) for _ in LAYERS)
        self.last = nn.Conv2d(CHANNELS, len(STATES), 1)
        self.to(memory_format=torch.channels_last)

    def forward(self, features):
        x = self.first(functional.pad(features, (0, 0, 0, AHEAD))[:, None].permute(0, 3, 1, 2))
        for (dilation, centred), convolution, norm in zip(LAYERS, self.convolutions, self.norms, strict=True):
            padded = functional.pad(x, (2 * dilation, 0))
            x = (padded[..., dilation:-dilation] if centred else x) + functional.relu(norm(convolution(padded)))
        return self.last(x)[:, :, 0, AHEAD:]

    @torch.no_grad()
    def save(self, path):
        """With the batch norms folded into the convolutions, and every matrix as inputs by outputs."""
        scales = [norm.weight / (norm.running_var + norm.eps).sqrt() for norm in self.norms]
        arrays = {
            "first": self.first.weight[..., 0, 0].T,
            "first_bias": self.first.bias,
            "hidden": torch.stack(
                [c.weight[:, :, 0].permute(2, 1, 0) * s for c, s in zip(self.convolutions, scales, strict=True)]
            ),
            "hidden_bias": torch.stack([n.bias - n.running_mean * s for n, s in zip(self.norms, scales, strict=True)]),
            "last": self.last.weight[..., 0, 0].T,
            "last_bias": self.last.bias,
        }
        arrays = {name: np.ascontiguousarray(array.numpy()) for name, array in arrays.items()}
        np.savez(path, version=1, layers=np.array(LAYERS), **arrays)

    @torch.no_grad()
    def load(self, path):
        """The batch norms, being folded in, only add the biases from here on, and must stay in eval mode."""
        saved = {name: torch.from_numpy(array) for name, array in np.load(path).items()}
        for layer, name in ((self.first, "first"), (self.last, "last")):
            layer.weight[..., 0, 0], layer.bias[:] = saved[name].T, saved[f"{name}_bias"]
        for k, (convolution, norm) in enumerate(zip(self.convolutions, self.norms, strict=True)):
            convolution.weight[:, :, 0], norm.bias[:] = saved["hidden"][k].permute(2, 1, 0), saved["hidden_bias"][k]


def examples(random, recordings, chances, count, hard):
    drawn = random.choice(len(recordings), count, p=chances)
    made = [pcg_examples.example(random, recordings[i], hard) for i in drawn]
    return [torch.from_numpy(np.stack(part)) for part in zip(*made, strict=True)]


def train(training, validation, out, stage):
    (steps, peak_rate), second = STAGES[stage], stage == "second"
    torch.manual_seed(SEED + second)
    random = np.random.default_rng(SEED + second)
    chances = pcg_examples.weights(training)
    check_features, check_targets = examples(random, validation, pcg_examples.weights(validation), 600, second)
    features, targets = examples(random, training, chances, POOL, second)

    network = Network()
    if second:
        network.load(out)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, peak_rate, total_steps=steps, pct_start=0.05)
    began = time.monotonic()
    for step in range(steps):
        renewed = slice(step * FRESH % POOL, step * FRESH % POOL + FRESH)
        features[renewed], targets[renewed] = examples(random, training, chances, FRESH, second)
        batch = random.integers(POOL, size=BATCH)
        loss = functional.cross_entropy(network.train(not second)(features[batch]), targets[batch])
        optimiser.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()
        if (step + 1) % 500 == 0:
            with torch.no_grad():
                check = functional.cross_entropy(network.eval()(check_features), check_targets)
            print(f"step {step + 1}: validation loss {check:.4f} after {time.monotonic() - began:.0f} s", flush=True)
            network.save(out)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    torch.set_num_threads(1)
    parts = [pcg_data.load(Path(sys.argv[1]), part) for part in ("training", "validation")]
    for stage in sys.argv[3:] or STAGES:
        train(*parts, Path(sys.argv[2]), stage)
