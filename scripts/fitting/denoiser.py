"""Fitting the networks of core/parts/shrinkage.py to take added noise out of clean crops."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from edgesmooth.core.engine.window import Array
from edgesmooth.core.parts import shrinkage
from edgesmooth.core.parts.dct import dct_matrix
from edgesmooth.core.parts.shrinkage import AREA, MARGIN, OVERLAP, SIDE, Guide, Judgement, Network
from edgesmooth.scripts.fitting.crops import CROP, CROPS, Crops

STEPS = 32_000  # About nine minutes of one core.

_WIDTHS = (64, 32)  # Of the hidden layers. The guided network runs for most bands, so it is small.
_RATE = 5e-3
_PACES = {"analysis": 0.15, "synthesis": 0.15, "last": 0.3, "own": 0.5, "guide_own": 0.5}


def untrained(guided: bool, random: np.random.Generator) -> Network:
    """Close to a soft threshold of the cosine transform."""
    # `Quarters` lists a window's pixels by their 2 × 2 cell, and then within the cell.
    order = np.arange(AREA).reshape(SIDE // 2, 2, SIDE // 2, 2).swapaxes(1, 2).ravel()
    waves = dct_matrix(SIDE)[:, order]
    synthesis = waves.T.copy()
    waves[0] = random.normal(0, 1 / SIDE, AREA)  # The mean's row is free for another use.
    width, column = _WIDTHS[guided], np.ones((AREA, 1))

    def layer(size: float, rows: int, columns: int) -> Array:
        return random.normal(0, size / columns**0.5, (rows, columns))

    first = layer(0.5, width, AREA)
    network = Network(
        analysis=waves,
        first=first,
        first_bias=-0.7 * first @ column,
        second=layer(1, width, width),
        second_bias=np.zeros((width, 1)),
        last=layer(0.03, AREA, width),
        last_bias=0.2 * column,
        own=0.05 * column,
        synthesis=synthesis,
        guide_first=layer(0.2, width * guided, AREA),
        guide_own=0.01 * column[: AREA * guided],
    )
    return shrinkage.balanced(Network(*(part.astype("f4") for part in network)))


def gradient(network: Network, seen: Judgement, guide: Guide | None, slope: Array) -> Network:
    """Of the loss by every weight, given its slope by the windows of noise."""

    def total(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    def by_spectra(by_energies: Array, spectra: Array) -> Array:
        return by_energies * 2 * spectra / (1 + spectra * spectra)

    noise = network.synthesis.T @ slope
    divisors = -noise * seen.noise / seen.divisors
    last = divisors * 2 * seen.last * (1 + seen.spectra * seen.spectra)
    second = network.last.T @ last * (seen.second > 0)
    first = network.second.T @ second * (seen.first > 0)
    energies = network.first.T @ first + network.own * last + divisors * (seen.divisors - 1)
    analysis = (noise / seen.divisors + by_spectra(energies, seen.spectra)) @ seen.windows.T
    guide_first, guide_own = network.guide_first, network.guide_own
    if guide:
        energies = guide_first.T @ first + guide_own * last
        analysis += by_spectra(energies, guide.spectra) @ guide.windows.T
        guide_first, guide_own = first @ guide.energies.T, total(last * guide.energies)
    return Network(
        *(analysis, first @ seen.energies.T, total(first), second @ seen.first.T, total(second)),
        *(last @ seen.second.T, total(last), total(last * seen.energies), slope @ seen.noise.T),
        *(guide_first, guide_own),
    )


class Learner:
    """A network, and Adam's running means of its gradient."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._moments = [np.zeros((2, *part.shape), "f4") for part in network]
        self._steps = 0
        self._quarters = shrinkage.Quarters(CROPS * CROP, CROP)

    def learn(self, noisy: Array, clean: Array, guiding: Array | None, rate: float) -> Array:
        """Take one step on these crops, and return them as they were cleaned before it."""
        network, quarters = self.network, self._quarters

        def windows(crops: Array) -> Array:
            return quarters.cut(quarters.split(crops), 0, quarters.windows)

        guide = None if guiding is None else shrinkage.guide_of(network, windows(guiding))
        seen = shrinkage.judge(network, windows(noisy - noisy.mean((1, 2), keepdims=True)), guide)
        found = quarters.zeros()
        quarters.add(found, 0, network.synthesis @ seen.noise)
        cleaned = noisy - quarters.join(found).reshape(noisy.shape) / OVERLAP
        error = (clean - cleaned)[:, MARGIN:-MARGIN, MARGIN:-MARGIN]
        error /= 0.15 + np.square(error).mean(axis=(1, 2), keepdims=True)  # Nearly in decibels.
        slope = windows(np.pad(error, ((0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN))))
        self._descend(gradient(network, seen, guide, slope), rate)
        # At a crop's border the result is poor, and would mislead as a guide.
        inner = np.pad(np.ones(error.shape[1:], bool), MARGIN)
        return np.where(inner, cleaned, clean + (noisy - clean) / 3)

    def _descend(self, slopes: Network, rate: float) -> None:
        self._steps += 1
        rate *= (1 - 0.99**self._steps) ** 0.5 / (1 - 0.9**self._steps)
        for name, part, slope, (mean, square) in zip(
            Network._fields, self.network, slopes, self._moments
        ):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            part -= rate * _PACES.get(name, 1) * mean / (np.sqrt(square) + 1e-6)
        self.network = shrinkage.balanced(self.network)


def fitted(folder: Path, steps: int) -> list[Network]:
    random = np.random.default_rng(0)
    crops = Crops(folder, random)
    leading, guided = (Learner(untrained(guided, random)) for guided in (False, True))
    for step in range(1, steps + 1):
        rate = _RATE * min(step / 50, 1.005 - step / steps)
        clean = crops.batch()
        noisy = clean + random.standard_normal(clean.shape, np.float32)
        guided.learn(noisy[1], clean[1], leading.learn(noisy[0], clean[0], None, rate), rate)
    return [leading.network, guided.network]


def as_text(networks: list[Network]) -> str:
    layers = [
        {name: part.astype(float).round(4).tolist() for name, part in network._asdict().items()}
        for network in networks
    ]
    return json.dumps(layers, separators=(",", ":")).replace(']],"', ']],\n"') + "\n"
