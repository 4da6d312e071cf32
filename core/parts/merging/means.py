"""The mean of each band in the regions of a tree."""

from __future__ import annotations

import numpy as np

from ...engine.scene import Scene
from ...engine.staging import Staged
from ...engine.window import Array, Window
from .basins import NEIGHBOURS
from .tree import Tree

_RIM_WEIGHT = 0.1  # Pixels on a region's rim are mixed with its neighbours.
_SUMMING_SIDE = 256


def region_means(sums: Array, weights: Array, regions: Array) -> Array:
    """For each leaf, the mean of its region; 0 where that has no weight."""
    totals = np.bincount(regions, weights).clip(_RIM_WEIGHT / 2)
    return (np.bincount(regions, sums) / totals).take(regions)


def leaf_sums(
    scene: Scene, staged: Staged, tree: Tree, regions: Array, threads: int
) -> tuple[Array, Array]:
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
