"""Synthetic pictures and counts that the tests share with the benchmarks."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from edgesmooth import core
from edgesmooth.core.engine.window import Array


def noisy(image: Array, sigma: float, seed: int = 0) -> Array:
    grain = np.random.default_rng(seed).normal(0, sigma, image.shape)
    return np.rint(image + grain).clip(0, 255).astype(np.uint8)


def nagao_pattern() -> Array:
    """100 × 100 in three levels, with right angles and a wedge."""
    rows, columns = np.indices((100, 100))
    pattern = np.full((100, 100), 48)
    pattern[12:58, 12:58] = 108
    pattern[26:44, 26:44] = 168
    pattern[(rows < 90) & (columns < 90) & (rows + columns > 135)] = 168
    return pattern


def swac_square() -> Array:
    """64 × 64 in 64 levels: a square with a linear border."""
    distance = np.abs(np.indices((64, 64)) - 31.5).max(axis=0)
    return 20 + 24 * ((17.5 - distance) / 2).clip(0, 1)


def ramp(window: int, width: int) -> Array:
    """One row, a window long, with a linear border of this width in its middle."""
    return (np.arange(window) - window // 2).clip(-width / 2, width / 2)[None]


def equation_14(window: int, width: int) -> float:
    return window / (window - 1) * (1 - 3 * (width + 2) / (3 * window * width - 2 * (width**2 - 1)))


def slivers(smoothed: Array) -> int:
    """How many regions are nowhere three pixels wide, before any are merged away."""
    labels = core.apply(smoothed, core.Regions(min_size=1)).image[0]
    inner = ndimage.minimum_filter(labels, 3) == ndimage.maximum_filter(labels, 3)
    return int(labels.max()) - len(np.unique(labels[inner]))
