"""How much `flatten` helps a pixel classifier on real scenes, beside other smoothing."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy import ndimage

from edgesmooth import core
from edgesmooth.benchmarks import segmenters
from edgesmooth.benchmarks.common import Bench, table
from edgesmooth.benchmarks.contenders import Settings, grid, peers, spelled
from edgesmooth.benchmarks.labelled import CLASS_SCENES, FARMLAND_CLASS_SCENES, Drawn, class_scene
from edgesmooth.benchmarks.measures import accuracy
from edgesmooth.core.engine.method import Method
from edgesmooth.core.engine.window import Array

Rows = Iterator[list[object]]

_SMALL_SCENE = 250_000  # Pixels. It has few training squares, so its figure needs more seeds.
_SEEDS_IF_SMALL, _SEEDS_IF_LARGE = 30, 8
_FARMLAND = np.isin(CLASS_SCENES, FARMLAND_CLASS_SCENES)
_GAUSSIANS = grid(sigma=(1, 1.5, 2))
_FELZENSZWALBS = grid(scale=(25, 50, 100), sigma=(0.5,), min_size=(80,))
_MEAN_SHIFTS = grid(spatialr=(8,), ranger=(60, 100, 150))


def main(bench: Bench) -> None:
    scenes = [class_scene(bench, name) for name in CLASS_SCENES]
    header = ["Method", *CLASS_SCENES, f"Mean of the first {_FARMLAND.sum()}"]
    table("Classes: a random forest's accuracy (%) on other ground", header, _ours(scenes))
    if bench.peers:
        table("Peers. Tuned is the one setting with the best mean", header, _peers(bench, scenes))


def _ours(scenes: Sequence[Drawn]) -> Rows:
    def smoothed(method: Method, image: Array) -> Array:
        return core.apply(image, method).image

    yield _row("unsmoothed", _scores(lambda image: image, scenes))
    for name, method in {
        "flatten": core.Flatten(),
        "diffusion, a script's defaults": core.Diffusion(),
        "diffusion, the dialog's": core.Diffusion.recommended(),
    }.items():
        yield _row(name, _scores(partial(smoothed, method), scenes))


def _peers(bench: Bench, scenes: Sequence[Drawn]) -> Rows:
    even = [Drawn(segmenters.stretched(image), truth) for image, truth in scenes]

    def tuned(name: str, smoother: Callable[..., Array], choices: list[Settings]) -> list[object]:
        tried = [(_scores(partial(smoother, **each), even), each) for each in choices]
        scores, best = max(tried, key=lambda pair: pair[0][_FARMLAND].mean())
        return _row(f"{name}, best of {len(choices)}: {spelled(best)}", scores)

    others = peers(bench)
    mean_shift = others["OTB mean shift"].smooth
    yield tuned("Gaussian", others["Gaussian"].smooth, _GAUSSIANS)
    yield tuned("Felzenszwalb's region means", _region_means, _FELZENSZWALBS)
    yield _row("OTB mean shift, defaults, on the scene as it is", _scores(mean_shift, scenes))
    yield tuned("OTB mean shift", mean_shift, _MEAN_SHIFTS)


def _region_means(image: Array, **settings: float) -> Array:
    regions = segmenters.felzenszwalb(image, **settings)
    numbers = np.arange(regions.max() + 1)
    return np.array([ndimage.mean(band, regions, numbers)[regions] for band in image])


def _scores(smoother: Callable[[Array], Array], scenes: Sequence[Drawn]) -> Array:
    def seeds(truth: Array) -> int:
        return _SEEDS_IF_SMALL if truth.size < _SMALL_SCENE else _SEEDS_IF_LARGE

    return np.array([accuracy(smoother(image), truth, seeds(truth)) for image, truth in scenes])


def _row(name: str, scores: Array) -> list[object]:
    return [name, *(f"{score:.1f}" for score in [*scores, scores[_FARMLAND].mean()])]
