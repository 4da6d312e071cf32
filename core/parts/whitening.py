"""Scales on which a band's noise adds to the signal, with a σ of 1 at every brightness."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..engine.window import Array
from . import local_means

_LEAST_VARIANCE = 0.1  # As a share of that at the band's median.
_SCATTERER = 3  # Times the power around it.
_LARGEST = 1e9  # Sums of squares must fit in float32.


@dataclass(frozen=True)
class Even:
    """Noise that is the same everywhere."""

    sigma: float

    reach_before = 0  # How far `prepare` looks.
    reach_after = 0  # How far `cleaned` looks.
    grid_height = 0.15  # In σ: how much the cleaned pixels of one grain may differ by chance.

    def measured(self, values: Array, valid: Array) -> Array:
        """The valid pixels that have a place on this scale."""
        return valid

    def whitened(self, values: Array) -> Array:
        return np.clip(self._scaled(values) / self.sigma, -_LARGEST, _LARGEST)

    def prepare(self, whitened: Array) -> None:
        """Make a whitened plane's noise more nearly Gaussian, once its holes are filled."""

    def cleaned(self, values: Array, valid: Array, whitened: Array, noise: Array) -> Array:
        """The values without the noise that was found in their whitened plane."""
        return values - self.sigma * noise

    def _scaled(self, values: Array) -> Array:
        return values


@dataclass(frozen=True)
class Photon(Even):
    """Noise of variance sigma² · (1 + growth · x), which a square root makes even."""

    growth: float

    reach_after = 2 * local_means.FAR

    def cleaned(self, values: Array, valid: Array, whitened: Array, noise: Array) -> Array:
        scaled = self._scaled(values)
        change = self._unscaled(scaled - self.sigma * noise) - self._unscaled(scaled)
        return values + change - local_means.spread(change, valid)  # The root lowers means.

    def _scaled(self, values: Array) -> Array:
        variance = 1 + self.growth * values
        root = np.sqrt(np.maximum(variance, _LEAST_VARIANCE))  # Below it, the curve's tangent.
        return (root + variance / root - 2) / self.growth

    def _unscaled(self, scaled: Array) -> Array:
        twice = scaled * self.growth + 2
        root = np.maximum(twice / 2, math.sqrt(_LEAST_VARIANCE))
        return (root * (twice - root) - 1) / self.growth


@dataclass(frozen=True)
class Speckle(Even):
    """Noise that multiplies the power, which a logarithm makes even. sigma is the logarithm's."""

    zero: float  # The value that stands for no power.

    grid_height = 0.45
    reach_before = 1
    reach_after = 2 * local_means.FAR

    def measured(self, values: Array, valid: Array) -> Array:
        return valid & (values > self.zero)

    def prepare(self, whitened: Array) -> None:
        """The logarithm makes deep pits of dark pixels, which would pass for detail. They are
        lifted to one σ under their second darkest neighbour, which spares dark lines."""
        rows, columns = whitened.shape
        around = np.pad(whitened, 1, "reflect")
        darkest, second = np.full((2, rows, columns), np.inf, whitened.dtype)
        for down, right in np.ndindex(3, 3):
            if (down, right) != (1, 1):
                neighbour = around[down : down + rows, right : right + columns]
                np.minimum(second, np.maximum(darkest, neighbour), out=second)
                np.minimum(darkest, neighbour, out=darkest)
        np.maximum(whitened, second - 1, out=whitened)

    def cleaned(self, values: Array, valid: Array, whitened: Array, noise: Array) -> Array:
        """Scattered zeros are dark speckle, and get a value. Solid areas of them stay."""
        powered = self.measured(values, valid).astype(values.dtype)
        solid = local_means.box_sum(powered, 1) == 0
        speckled = valid & ((powered > 0) | (local_means.box_sum(solid.astype("f4"), 1) == 0))
        level = np.exp(np.clip(self.sigma * (whitened - noise), -60, 60), dtype=values.dtype)
        ratio = np.maximum(values - self.zero, 0) / level
        # A strong scatterer has no speckle and much of the power, so it keeps its own.
        around = np.maximum(local_means.wide_mean(level, speckled), 1e-30)
        strong = np.clip(np.minimum(level, 2 * _SCATTERER * around) / around / _SCATTERER - 1, 0, 1)
        strong *= powered
        # The logarithm lowers means by an amount that depends on the looks and the texture.
        # Bright pixels count for more, to keep the power, but do not drown their dark neighbours.
        weight = np.sqrt(level) * (1.001 - strong)
        found, expected = (local_means.wide_mean(x, speckled) for x in (weight * ratio, weight))
        level *= strong * ratio + (1 - strong) * found / np.maximum(expected, 1e-30)
        return np.where(speckled, level + self.zero, values)

    def _scaled(self, values: Array) -> Array:
        return np.log(np.maximum(values - self.zero, 1e-25))
