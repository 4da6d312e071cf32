"""The jobs that smoothing is for, each of which scores a smoothed image."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from edgesmooth.benchmarks.common import Bench, load
from edgesmooth.core.engine.window import Array
from edgesmooth.core.parts import fidelity
from edgesmooth.core.parts.farmland import Farmland

SEEDS = range(8)
# The denoiser was fitted on none of these.
DENOISING_SCENES = ("spot5_fields.png", "landsat7.tif", "pleiades_rpc.tif", "spot5_xs.tif")
MORE_SCENES = ("labelled/denmark/image.tif", "labelled/friesland/image.tif", "spot_pan_chicago.tif")
_TRAINING_PIXELS = 10


def psnr(image: Array, truth: Array) -> float:
    errors = image.astype(float) - truth
    return fidelity.psnr(float(np.square(errors).sum()), errors.size, 255)


def to_grey_levels(image: Array) -> Array:
    """One gain for all bands, so that the peers' settings mean the same on every scene."""
    low, high = np.percentile(image, [0.1, 99.9])
    return ((image - low) * (255 / (high - low))).astype(np.float32)


class Classification:
    """Indian Pines in 20 averaged bands; an SVM on 10 pixels a class."""

    def __init__(self, bench: Bench) -> None:
        cube = load(bench.scenes / "indian_pines/cube.tif")
        self.image = to_grey_levels(cube.reshape(20, 10, *cube.shape[1:]).mean(axis=1))
        self._labels = labels = load(bench.scenes / "indian_pines/labels.tif")[0]
        self._near_border = ndimage.maximum_filter(labels, 5) != ndimage.minimum_filter(labels, 5)
        self._splits = [[self._split(seed, apart) for seed in SEEDS] for apart in (False, True)]

    def _split(self, seed: int, apart: bool) -> tuple[Array, Array]:
        """Apart: training comes from some 24-pixel squares, and tests lie 6 pixels from them."""
        random, labels = np.random.default_rng(seed), self._labels
        allowed = np.ones(labels.shape, bool)
        if apart:
            allowed = (random.random((7, 7)) < 0.4).repeat(24, 0).repeat(24, 1)[:145, :145]
        train = np.zeros(labels.shape, bool)
        for label in range(1, 17):
            train.flat[
                random.permutation(np.flatnonzero((labels == label) & allowed))[:_TRAINING_PIXELS]
            ] = True
        test = np.isin(labels, labels[train]) & ~train
        return train, test & ~ndimage.maximum_filter(allowed, 13) if apart else test

    def score(self, image: Array) -> tuple[float, float, float]:
        """Accuracy in %: on the random split, near its class borders, and on the separate one."""
        from sklearn.svm import SVC

        features = ((image.T - image.mean(axis=(1, 2))) / image.std(axis=(1, 2))).swapaxes(0, 1)

        def right(train: Array, test: Array) -> Any:
            model = SVC(C=100).fit(features[train], self._labels[train])
            return model.predict(features[test]) == self._labels[test]

        mixed, apart = ([right(*split) for split in splits] for splits in self._splits)
        near = [hits[self._near_border[test]] for hits, (_, test) in zip(mixed, self._splits[0])]
        first, second, third = (
            100 * float(np.mean([h.mean() for h in runs])) for runs in (mixed, near, apart)
        )
        return first, second, third


def denoising_scenes(
    bench: Bench, sigma: float = 10, names: Sequence[str] = DENOISING_SCENES
) -> list[tuple[Array, Array]]:
    """Noisy and clean pairs, on a range of 255."""
    clean = [to_grey_levels(load(bench.scenes / name)[:, :200, :200]) for name in names]
    random = np.random.default_rng(0)
    return [
        (image + random.normal(0, sigma, image.shape).astype(np.float32), image) for image in clean
    ]


def borders_of(labels: Array) -> Array:
    borders = np.zeros(labels.shape, bool)
    borders[:, :-1] = labels[:, 1:] != labels[:, :-1]
    borders[:-1] |= labels[1:] != labels[:-1]
    return borders


class Borders:
    """The sample scene's true borders, matched to within a pixel."""

    def __init__(self, **settings: Any) -> None:
        scenery = Farmland(**settings).generate()
        self.image = scenery.bands
        parcels = scenery.parcels[::2, ::2]
        self._true = borders_of(parcels)
        self._near_true = ndimage.maximum_filter(self._true, 3)

    def f_score(self, found: Array) -> float:
        precision = self._near_true[found].mean() if found.any() else 0
        recall = ndimage.maximum_filter(found, 3)[self._true].mean()
        return float(200 * precision * recall / max(precision + recall, 1e-9))

    def score(self, image: Array) -> float:
        """The F-score in % of the steps between neighbours, at their best threshold."""
        image = image.astype(float)
        steps = np.maximum(
            *(
                np.linalg.norm(np.diff(image, axis=a, append=image.take([-1], a)), axis=0)
                for a in (1, 2)
            )
        )
        return max(
            self.f_score(steps > level) for level in np.quantile(steps, np.linspace(0.6, 0.93, 18))
        )
