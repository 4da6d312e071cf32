"""Smoothing along the segmenter's tree, for pixel classifiers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .engine.errors import require_range
from .engine.method import Figures, Method
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Step
from .engine.window import Array, Window
from .parts.merging.basins import NEIGHBOURS
from .parts.merging.means import leaf_sums, region_means
from .parts.merging.tree import DEFAULT_SCALE, cut_at, tree_of

_LEVELS = (0.5, 1.0, 1.5, 2.0)  # Cuts of the tree, above that of the scale.
_RIM = -1.0  # The cut whose regions' rims count little in the means.
_MIN_SIZE = 4
# A region whose parts vary by this share of the scene's variance keeps half of its detail.
_PATCHWORK = 0.22
_BLUR_STEPS, _BLUR_RATE = 3, 0.2


@dataclass(frozen=True)
class Flatten(Method):
    """Gives each pixel the mean of its parcel, so that a classifier sees fields and not noise.

    The means are averaged over several levels of `Segment`'s tree. One level alone would make a
    wrong merge fatal; the average forgives it. A region that is a patchwork, such as a village,
    keeps its own pixels, a little blurred.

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
        tiling = scene.tiling(_Tile(), scene.window)
        rimmed, *levels = (found for found, _ in tree.cut([cut + h for h in (_RIM, *_LEVELS)]))
        sums, weights = leaf_sums(scene, staged, tree, rimmed, tiling.threads)
        variances, kept = _variances(sample), []
        for regions in levels:
            scene.progress.check()
            kept.append(_share_kept(sums, weights, variances, regions))
        flat = sums  # Each band's sums give way to its result, to spare the memory.
        for band, (own, weight) in enumerate(zip(sums, weights)):
            scene.progress.check()
            parts = ((1 - k) * region_means(own, weight, r) for k, r in zip(kept, levels))
            flat[band] = sum(parts) / len(levels)
        detail = sum(kept) / len(levels)

        def flattened(tile: Window) -> Array:
            around = tile.grown(_BLUR_STEPS) & scene.window
            block, leaves = staged.block(around, 0, 0), tree.leaves.read(around)[0]
            coarsest, share, core = (
                levels[-1].take(leaves),
                detail.take(leaves),
                tile.within(around),
            )
            for plane, valid, means in zip(block.image, block.band_valid, flat):
                scene.workspace.checkpoint()
                plane[...] = means.take(leaves) + share * _blurred(plane, coarsest * valid)
            original, usable = staged.values.read(tile), staged.validity(tile)
            return scene.encoding.encode(block.image[core], scene.units, original, usable)

        scene.write_tiles(flattened, tiling)
        return {}


class _Tile(Step):
    reach = _BLUR_STEPS


def _share_kept(sums: Array, weights: Array, variances: Array, regions: Array) -> Array:
    """For each leaf, near 0 if its region is one field and near 1 if it is a patchwork."""
    leaves, mixed = np.arange(len(regions)), np.zeros(len(regions))
    for own, weight, variance in zip(sums, weights, variances):
        apart = region_means(own, weight, leaves) - region_means(own, weight, regions)
        mixed += region_means(weight * apart**2, weight, regions) / variance
    mixed /= max(1, np.isfinite(variances).sum())
    return (mixed**2 / (mixed**2 + _PATCHWORK**2)).astype(sums.dtype)


def _variances(sample: Sample) -> Array:
    """Of each band over the scene, its extremes aside. A constant band's counts as infinite."""
    blocks, found = list(sample.blocks(0)), np.zeros(len(sample.units.live))
    for band in range(len(found) if blocks else 0):
        values = np.concatenate([b.image[band][b.band_valid[band]] for b in blocks]).astype(float)
        if values.size:
            found[band] = values.clip(*np.quantile(values, (0.01, 0.99))).var() or values.var()
    return np.where(found > 0, found, np.inf)


def _blurred(plane: Array, regions: Array) -> Array:
    """Diffusion that stops at the regions' borders."""
    plane = plane.copy()
    rates = [np.float32(_BLUR_RATE) * (regions[one] == regions[other]) for one, other in NEIGHBOURS]
    for _ in range(_BLUR_STEPS):
        flows = [
            rate * (plane[other] - plane[one]) for rate, (one, other) in zip(rates, NEIGHBOURS)
        ]
        for flow, (one, other) in zip(flows, NEIGHBOURS):
            plane[one] += flow
            plane[other] -= flow
    return plane
