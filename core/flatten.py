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

# Cuts of the tree, about that of the scale. The low ones keep the detail of forests and towns.
_LEVELS = (-2.5, 0.0, 0.5, 1.0, 1.5, 2.0)
_RIM_LEVEL = -1.0
_RIM_WEIGHT = 0.1  # Pixels on a region's rim are mixed with its neighbours.
_MIN_SIZE = 4
_SUMMING_SIDE = 256


@dataclass(frozen=True)
class Flatten(Method):
    """Gives each pixel the mean of its parcel, so that a classifier sees fields and not noise.

    The means are averaged over several levels of `Segment`'s tree. One level alone would make a
    wrong merge fatal; the average forgives it.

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
        tree, cut = tree_of(scene, sample, _MIN_SIZE), cut_at(self.scale)
        staged = scene.staged(scene.window, 0, scene.progress)
        ((rimmed, _),) = tree.cut([cut + _RIM_LEVEL])
        sums, weights = _leaf_sums(scene, staged, tree, rimmed)
        levels = [regions for regions, _ in tree.cut([cut + step for step in _LEVELS])]
        means = np.empty(sums.shape, scene.units.dtype)
        for mean, band_sums, band_weights in zip(means, sums, weights):
            scene.progress.check()
            mean[...] = _mean_over_levels(band_sums, band_weights, levels)

        def flattened(tile: Window) -> Array:
            planes = means.take(tree.leaves.read(tile)[0], axis=1)
            original = staged.values.read(tile)
            return scene.encoding.encode(planes, scene.units, original, staged.validity(tile))

        scene.write_tiles(flattened, scene.tiling(_Tile(), scene.window))
        return {}


class _Tile(Step):
    reach = 0


def _leaf_sums(scene: Scene, staged: Staged, tree: Tree, regions: Array) -> tuple[Array, Array]:
    """Each band's weighted sum and its weight in each leaf, added up in a fixed order."""
    bands = len(scene.units.live)
    sums, weights = np.zeros((2, bands, len(tree.sizes)), scene.units.dtype)

    def of_part(part: Window) -> tuple[Array, list[Array], list[Array]]:
        around, block = part.grown(1) & scene.window, staged.block(part, 0, 0)
        leaves = tree.leaves.read(around)[0]
        weight = np.where(_on_rim(regions.take(leaves)), _RIM_WEIGHT, 1)[part.within(around)]
        present, local = _renumbered(leaves[part.within(around)].ravel())

        def summed(planes: Array) -> list[Array]:
            return [np.bincount(local, (plane * weight).ravel()) for plane in planes[:bands]]

        return present, summed(block.image), summed(block.band_valid)

    def add(found: tuple[Array, list[Array], list[Array]]) -> None:
        present, own_sums, own_weights = found
        sums[:, present] += own_sums
        weights[:, present] += own_weights

    parts = list(scene.window.split(_SUMMING_SIDE, _SUMMING_SIDE)) if bands else []
    threads = scene.tiling(_Tile(), scene.window).threads
    scene.workspace.each(of_part, parts, scene.progress.take(0.3), add, threads)
    return sums, weights


def _on_rim(regions: Array) -> Array:
    rim = np.zeros(regions.shape, bool)
    for one, other in NEIGHBOURS:
        parted = regions[one] != regions[other]
        rim[one] |= parted
        rim[other] |= parted
    return rim


def _renumbered(leaves: Array) -> tuple[Array, Array]:
    """As np.unique with its inverse, but sorting runs and not pixels."""
    starts = np.flatnonzero(np.diff(leaves, prepend=-1))
    present, runs = np.unique(leaves[starts], return_inverse=True)
    return present, runs.repeat(np.diff(starts, append=leaves.size))


def _mean_over_levels(sums: Array, weights: Array, levels: list[Array]) -> Array:
    total = np.zeros(len(sums))
    for regions in levels:
        means = np.bincount(regions, sums) / np.bincount(regions, weights).clip(_RIM_WEIGHT / 2)
        total += means.take(regions)
    return total / len(levels)
