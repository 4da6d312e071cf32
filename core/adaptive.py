"""Adaptive smoothing with aligned band edges (DPS and DPS-M)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from . import backend
from .engine.block import Block
from .engine.lattice import EAST, NORTH, SOUTH, WEST, Lattice, square
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Step
from .engine.window import Array
from .errors import EdgeSmoothError, require_choice
from .method import Figures, Method, decay, rate_of, require_iterations, require_threshold

COUPLINGS = ("strongest", "weighted", "separate")
WEIGHTINGS = ("gradient", "squared")

# The gradient at which a weight is 1/e, as a multiple of the scene's typical gradient.
_THRESHOLD = {"gradient": 1.0, "squared": 1.6}
_UNDERFLOW = 1e-18  # Below this total, weights held at their floor would distort the mean.
_GATHERED_AT_ONCE = 16384


@dataclass(frozen=True)
class Adaptive(Method):
    """Adaptive smoothing: each pixel becomes the weighted mean of its 3×3 window.

    A neighbour with gradient d weighs exp(-d / 2k²), so edges sharpen as the rest flattens.

    iterations: more gives flatter regions.
    k: a higher threshold smooths across stronger edges. None estimates it from the scene.
    strength: scales the estimate of k.
    coupling: "strongest" gives all bands the weights of the largest gradient (DPS-M),
        "weighted" those of the mean gradient, and "separate" each band its own (DPS).
    band_weights: for "weighted", one for each band, and optionally one more for the guide.
    weighting: "gradient", or "squared" for exp(-d² / 2k²).
    balance_bands: scale each band and the guide to its own noise before comparing them.

    Lemeshewsky (1994), USGS Open-File Report 94-252.

    >>> from edgesmooth.core import apply
    >>> blurred = np.tile([0.0, 0, 0, 10, 90, 100, 100, 100], (3, 1))
    >>> apply(blurred, Adaptive(k=1)).image[1].round().tolist()
    [0.0, 0.0, 0.0, 0.0, 100.0, 100.0, 100.0, 100.0]
    """

    iterations: int = 10
    k: float | None = None
    strength: float = 1.0
    coupling: str = "strongest"
    band_weights: Sequence[float] | None = None
    weighting: str = "gradient"
    balance_bands: bool = True

    takes_guide: ClassVar[bool] = True

    def __post_init__(self) -> None:
        require_iterations(self.iterations)
        require_threshold(self.k, self.strength)
        require_choice("COUPLING", self.coupling, COUPLINGS)
        require_choice("WEIGHTING", self.weighting, WEIGHTINGS)
        if self.band_weights is not None:
            weights = tuple(float(weight) for weight in self.band_weights)
            object.__setattr__(self, "band_weights", weights)
            if not (any(weights) and all(0 <= weight < math.inf for weight in weights)):
                raise EdgeSmoothError(
                    "BAND_WEIGHTS must be numbers of 0 or more and not all 0, so correct them."
                )
            if self.coupling != "weighted":
                raise EdgeSmoothError(
                    "BAND_WEIGHTS only applies to weighted bands, so choose that COUPLING or "
                    "clear the weights."
                )

    def run(self, scene: Scene, sample: Sample) -> Figures:
        power = 1 if self.weighting == "gradient" else 2
        unit = sample.units.unit
        step = AdaptiveStep(self.coupling, self._shares(sample, scene.source.guided), power)
        k = self.k
        if k is None:
            # Only differences between gradients matter to the mean, and with many bands the
            # largest gradient is never small, so most of that floor is left out.
            typical = sample.typical(step.gradient, 1, floor=0.9)
            threshold = _THRESHOLD[self.weighting] * typical * unit
            k = self.strength * math.sqrt(threshold**power / 2)
        # The step measures whole central differences, which are twice the gradient.
        rate = rate_of(2 * k * k * (2 / unit) ** power)
        scene.emit(replace(step, rate=rate, compiled=backend.choose(scene)), self.iterations)
        return {"k_used": k}

    def _shares(self, sample: Sample, guided: bool) -> tuple[float, ...]:
        weights = list(self.band_weights or [1.0] * sample.bands)
        if len(weights) not in (sample.bands, sample.bands + guided):
            raise EdgeSmoothError(
                f"BAND_WEIGHTS has {len(weights)} numbers for {sample.bands} bands, so give one "
                f"for each band{', and if you like one more for the guide' if guided else ''}."
            )
        shares = [weights[band] for band in sample.units.live]
        if guided:
            shares.append((*weights, sum(weights) / len(weights))[sample.bands])
        return tuple(share / max(weights) for share in shares)


@dataclass(frozen=True)
class AdaptiveStep(Step):
    coupling: str
    shares: tuple[float, ...]
    power: int
    rate: float = 1.0
    compiled: bool = False

    @property
    def reach(self) -> int:
        return 2

    @property
    def frame(self) -> int:
        return 1

    def gradient(self, block: Block) -> Array:
        """The gradient that k is compared with; for separate bands, that of a typical one."""
        coupling = "weighted" if self.coupling == "separate" else self.coupling
        measure = replace(self, coupling=coupling, power=1)._measure(block, range(len(self.shares)))
        return block.lattice.image(measure) / 2

    def advance(self, block: Block) -> float:
        bands, guide = range(block.bands), range(block.bands, len(block.values))
        if self.coupling == "separate":
            for band in bands:
                self._average(block, self._measure(block, [band, *guide]), range(band, band + 1))
            measure = self._measure(block, guide) if guide else None
        else:
            measure = self._measure(block, [*bands, *guide])
            self._average(block, measure, bands)
        if guide and measure is not None:
            self._average(block, measure, guide)
        block.swap()
        return 0

    def _measure(self, block: Block, channels: Sequence[int]) -> Array:
        """The combined gradient (eq. 8 or 9) to the power of the weighting, as a flat plane."""
        combined, squared, across = block.buffers("measure", "squared", "across")
        combined[...] = 0
        for channel in channels:
            block.checkpoint()
            plane, lattice = block.values[channel], block.lattices[channel]
            if self.compiled:
                how = self.coupling == "weighted", self.shares[channel]
                backend.kernels().add_gradient(plane, *backend.layout(lattice), *how, combined)
                continue
            np.square(lattice.difference(plane, EAST, WEST, squared), out=squared)
            squared += np.square(lattice.difference(plane, SOUTH, NORTH, across), out=across)
            if channel >= block.bands:
                squared *= lattice.at(lattice.weight)
            if self.coupling == "weighted":
                np.sqrt(squared, out=squared)
                squared *= self.shares[channel]
                combined += squared
            else:
                np.maximum(combined, squared, out=combined)
        if self.coupling == "weighted":
            combined /= block.keep("shares", lambda: self._total_share(block))
            if self.power == 2:
                np.square(combined, out=combined)
        elif self.power == 1:
            np.sqrt(combined, out=combined)
        return block.plane("measure")

    def _total_share(self, block: Block) -> Array:
        total = np.full_like(block.buffers("measure")[0], sum(self.shares[: block.bands]))
        if block.guided:
            total += self.shares[-1] * block.lattice.at(block.lattices[-1].weight)
        return np.where(total > 0, total, 1)

    def _average(self, block: Block, measure: Array, channels: range) -> None:
        """Eq. 6, from the block's values into its spare ones."""
        lattice = block.lattices[channels[0]]
        at, result = lattice.at, block.spare()
        weight, weighted = block.plane("weight"), block.plane("weighted")
        (total,) = block.buffers("total")
        if self.compiled:
            part = slice(channels.start, channels.stop)
            backend.kernels().weighted_mean(
                block.values[part],
                *backend.layout(lattice),
                measure,
                self.rate,
                weight,
                total,
                result[part],
            )
        else:
            decay(at(measure), self.rate, at(weight))
            weight *= lattice.weight
            _window_sum(block, weight, total)
            (scale,) = block.buffers("scale")
            np.divide(at(lattice.weight), np.add(total, 1e-30, out=scale), out=scale)
            for channel in channels:
                block.checkpoint()
                np.multiply(block.values[channel], weight, out=weighted)
                mean = _window_sum(block, weighted, at(result[channel]))
                mean *= scale
        faint = np.flatnonzero((total < _UNDERFLOW) & at(lattice.valid)) + lattice.start
        for first in range(0, faint.size, _GATHERED_AT_ONCE):
            block.checkpoint()
            pixels = faint[first : first + _GATHERED_AT_ONCE]
            window, weights = self._relative_weights(lattice, measure, pixels)
            for channel in channels:
                result[channel, pixels] = sum(weights * block.values[channel][window])

    def _relative_weights(
        self, lattice: Lattice, measure: Array, pixels: Array
    ) -> tuple[Array, Array]:
        """Weights taken relative to the largest in each window, where all nine underflow."""
        window = np.array([pixels + lattice.step(offset) for offset in square(1)])
        found = np.where(lattice.valid[window], measure[window], np.inf)
        weights = decay(found - found.min(axis=0), self.rate, found)
        return window, weights / sum(weights)


def _window_sum(block: Block, plane: Array, out: Array) -> Array:
    at, rows = block.lattice.at, block.plane("rows")
    np.add(at(plane, WEST), at(plane, EAST), out=at(rows))
    np.add(at(rows), at(plane), out=at(rows))
    np.add(at(rows, NORTH), at(rows, SOUTH), out=out)
    out += at(rows)
    return out
