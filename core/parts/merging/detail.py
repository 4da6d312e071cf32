"""What a region's mean should not replace: patchworks, and narrow things that stand out."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...engine.statistics import Sample
from ...engine.window import Array
from .basins import NEIGHBOURS
from .means import region_means

# A region whose parts vary by this share of the scene's variance keeps half of its detail.
_PATCHWORK = 0.22
# A pixel stands out from this many times the scene's variance, and its noise's, off its mean.
_OUTSTANDING, _NOISE_MARGIN = 0.7, 8
BLUR_STEPS, _BLUR_RATE = 3, 0.2


class Spread(NamedTuple):
    gains: Array  # For each band. They make the scene's variance 1 over all bands together.
    noise: float  # The share of that variance which is noise.

    @classmethod
    def of(cls, sample: Sample) -> Spread:
        blocks = list(sample.blocks(0))
        variances, noises = np.zeros((2, len(sample.units.live)))
        for band in range(len(variances) if blocks else 0):
            planes = [np.where(b.band_valid[band], b.image[band], np.nan) for b in blocks]
            values, steps = _known(planes), _known(map(np.diff, planes))
            if values.size:
                variances[band] = values.clip(*np.quantile(values, (0.01, 0.99))).var()
            if steps.size:  # For normal noise, the median squared step is 0.91 of its variance.
                noises[band] = np.median(steps**2) / 0.91
        gains = 1 / np.where(variances > 0, variances * np.count_nonzero(variances), np.inf)
        return cls(gains, float(gains @ noises))


def _known(planes: Iterable[Array]) -> Array:
    return np.concatenate([plane[np.isfinite(plane)] for plane in planes]).astype(float)


def share_kept(sums: Array, weights: Array, spread: Spread, regions: Array) -> Array:
    """For each leaf, near 0 if its region is one field and near 1 if it is a patchwork."""
    leaves, mixed = np.arange(len(regions)), np.zeros(len(regions))
    for own, weight, gain in zip(sums, weights, spread.gains):
        apart = region_means(own, weight, leaves) - region_means(own, weight, regions)
        mixed += gain * region_means(weight * apart**2, weight, regions)
    return (mixed**2 / (mixed**2 + _PATCHWORK**2)).astype(sums.dtype)


def standing_out(lost: Array, spread: Spread) -> Array:
    """1 on narrow roads and roofs, which lie far from their region's mean, and 0 elsewhere.
    A lone pixel does not count, as it may be noise."""
    distance = np.zeros(lost.shape[1:], lost.dtype)
    for plane, gain in zip(lost, spread.gains.tolist()):
        distance += gain * plane**2
    share = (distance / (_OUTSTANDING + _NOISE_MARGIN * spread.noise) - 1).clip(0, 1)
    framed, (rows, columns) = np.pad(share, 1), share.shape
    around = [
        framed[y : y + rows, x : x + columns] for y, x in np.ndindex(3, 3) if (y, x) != (1, 1)
    ]
    return np.minimum(share, np.maximum.reduce(around))


def blurred(plane: Array, regions: Array) -> Array:
    """Diffusion that stops at the regions' borders."""
    plane = plane.copy()
    rates = [np.float32(_BLUR_RATE) * (regions[one] == regions[other]) for one, other in NEIGHBOURS]
    for _ in range(BLUR_STEPS):
        flows = [
            rate * (plane[other] - plane[one]) for rate, (one, other) in zip(rates, NEIGHBOURS)
        ]
        for flow, (one, other) in zip(flows, NEIGHBOURS):
            plane[one] += flow
            plane[other] -= flow
    return plane
