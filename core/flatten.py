"""Smoothing along the segmenter's tree, for pixel classifiers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .engine.errors import require_range
from .engine.method import Figures, Method
from .engine.scene import Scene
from .engine.staging import Staged
from .engine.statistics import Sample
from .engine.step import Step
from .engine.window import Array, Window
from .parts.merging.basins import NEIGHBOURS
from .parts.merging.tree import DEFAULT_SCALE, Tree, cut_at, tree_of

_LEVELS = (-1.5, -0.5, 0.5, 1.5)  # Cuts of the tree, about that of the scale.
_MIN_SIZE = 4
_BLUR_STEPS = 10
_BLUR_RATE = 0.2
_SUMMING_SIDE = 256


@dataclass(frozen=True)
class Flatten(Method):
    """Gives each pixel the mean of its parcel, so that a classifier sees fields and not noise.

    The means are averaged over several levels of `Segment`'s tree. One level alone would make a
    wrong merge fatal; the average forgives it. A little blur inside the coarsest regions follows.

    scale: 0 to 100. Higher averages over larger regions.

    >>> from edgesmooth.core import apply
    >>> fields = np.kron([[10, 60], [90, 30]], np.ones((20, 20)))
    >>> noisy = fields + np.random.default_rng(0).normal(0, 3, fields.shape)
    >>> bool(np.median(np.abs(apply(noisy, Flatten()).image - fields)) < 0.5)
    True
    """

    takes_guide = skips_class_bands = True

    scale: float = DEFAULT_SCALE

    def __post_init__(self) -> None:
        require_range("SCALE", self.scale, 0, 100)

    @property
    def uses_partly_valid(self) -> bool:
        return True

    def run(self, scene: Scene, sample: Sample) -> Figures:
        tree = tree_of(scene, sample, _MIN_SIZE)
        staged = scene.staged(scene.window, 0, scene.progress)
        sums, counts = _leaf_sums(scene, staged, tree)
        levels = [cut for cut, _ in tree.cut([cut_at(self.scale) + step for step in _LEVELS])]
        means = [_mean_over_levels(*band, levels) for band in zip(sums, counts)]

        def flattened(tile: Window) -> Array:
            around = tile.grown(_BLUR_STEPS) & scene.window
            leaves, original = tree.leaves.read(around)[0], staged.values.read(tile)
            valid = np.broadcast_to(staged.validity(around), (len(means), *around.shape))
            coarsest, planes = levels[-1].take(leaves), []
            for mean, own in zip(means, valid):
                scene.workspace.checkpoint()
                planes.append(_blurred(mean.take(leaves), coarsest * own)[tile.within(around)])
            return scene.encoding.encode(
                np.array(planes), scene.units, original, valid[tile.within(around)]
            )

        scene.write_tiles(flattened, scene.tiling(_Tile(), scene.window))
        return {}


class _Tile(Step):
    reach = _BLUR_STEPS


def _leaf_sums(scene: Scene, staged: Staged, tree: Tree) -> tuple[Array, Array]:
    """Each band's sum and count of valid pixels in each leaf, added up in a fixed order."""
    bands = len(scene.units.live)
    sums = np.zeros((bands, len(tree.sizes)))
    counts = np.zeros(sums.shape, np.int32)

    def of_part(part: Window) -> tuple[Array, list[Array], list[Array]]:
        block, leaves = staged.block(part, 0, 0), tree.leaves.read(part)[0].ravel()
        starts = np.flatnonzero(np.diff(leaves, prepend=-1))
        present, runs = np.unique(leaves[starts], return_inverse=True)
        local = runs.repeat(np.diff(starts, append=leaves.size))
        totals = [np.bincount(local, plane.ravel()) for plane in block.image[:bands]]
        return present, totals, [np.bincount(local, own.ravel()) for own in block.band_valid]

    def add(found: tuple[Array, list[Array], list[Array]]) -> None:
        present, totals, pixels = found
        sums[:, present] += totals
        counts[:, present] += np.array(pixels, np.int32)

    parts = list(scene.window.split(_SUMMING_SIDE, _SUMMING_SIDE)) if bands else []
    threads = scene.tiling(_Tile(), scene.window).threads
    scene.workspace.each(of_part, parts, scene.progress.take(0.3), add, threads)
    return sums, counts


def _mean_over_levels(sums: Array, counts: Array, levels: list[Array]) -> Array:
    total = np.zeros(len(sums))
    for regions in levels:
        total += (np.bincount(regions, sums) / np.bincount(regions, counts).clip(1)).take(regions)
    return total / len(levels)


def _blurred(plane: Array, regions: Array) -> Array:
    """Diffusion that stops at the regions' borders, and so keeps their means."""
    plane = plane.astype(np.float32)
    rates = [np.float32(_BLUR_RATE) * (regions[one] == regions[other]) for one, other in NEIGHBOURS]
    for _ in range(_BLUR_STEPS):
        flows = [
            rate * (plane[other] - plane[one]) for rate, (one, other) in zip(rates, NEIGHBOURS)
        ]
        for flow, (one, other) in zip(flows, NEIGHBOURS):
            plane[one] += flow
            plane[other] -= flow
    return plane
