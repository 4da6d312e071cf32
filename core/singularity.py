"""Singularity exponents and the most singular manifold."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import ModuleType

import numpy as np

from .engine.block import Block
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Product, Step
from .engine.window import Array
from .errors import optional_module, require_choice, require_range
from .method import Figures, Method

COUPLINGS = ("shared", "separate")
SCALES = (1, 2, 4, 8)

_RADII = 4  # The wavelet is cut at this many times its scale.
_RADIUS = _RADII * SCALES[-1]
REACH = _RADIUS + 1
_FLOOR = 1e-4  # In working units. It keeps flat areas from taking log 0.
# Exponents are rounded to this many levels a unit, so that the transform's last digits,
# which depend on the tile, cannot move a pixel in or out of the manifold.
_LEVELS = 4096
_LOWEST, _BINS = -2 * _LEVELS, 4 * _LEVELS


def fft() -> ModuleType:
    return optional_module("scipy.fft", "SciPy", "The multifractal method")


def forward_differences(image: Array, valid: Array) -> tuple[Array, Array]:
    """To the east and to the south; 0 where either end is nodata or beyond the border."""
    east, south = np.zeros_like(image), np.zeros_like(image)
    np.subtract(image[:, 1:], image[:, :-1], out=east[:, :-1])
    np.subtract(image[1:], image[:-1], out=south[:-1])
    if not valid.all():
        east[:, :-1] *= valid[:, 1:] & valid[:, :-1]
        south[:-1] *= valid[1:] & valid[:-1]
    return east, south


def _squared_gradient(image: Array, valid: Array) -> Array:
    east, south = forward_differences(image, valid)
    # Looking back where there is nothing ahead keeps a rim from standing out as flat.
    for lines, mask in ((east.T, valid.T), (south, valid)):
        if valid.all():
            lines[-1] = lines[-2:][0]
        else:
            last = mask[1:].copy()
            last[:-1] &= ~mask[2:]
            lines[1:][last] = lines[:-1][last]
    return east * east + south * south


@lru_cache(maxsize=4)
def _wavelet_spectra(shape: tuple[int, int]) -> list[Array]:
    spectra = []
    for scale in SCALES:
        steps = np.arange(-_RADII * scale, _RADII * scale + 1)
        squared = (steps[:, None] ** 2 + steps**2) / scale**2
        wavelet = (squared <= _RADII**2) / (1 + squared) ** 2
        kernel = np.zeros(shape)
        kernel[np.ix_(steps, steps)] = wavelet / wavelet.sum()
        spectra.append(fft().rfft2(kernel).real.copy())
    return spectra


def _projections(plane: Array) -> Iterator[Array]:
    """The plane, mirrored at its borders, under the wavelet at each scale."""
    shape = tuple(fft().next_fast_len(length + 2 * _RADIUS, real=True) for length in plane.shape)
    padding = [(_RADIUS, padded - length - _RADIUS) for padded, length in zip(shape, plane.shape)]
    spectrum = fft().rfft2(np.pad(plane.astype(np.float64), padding, "symmetric"))
    for wavelet in _wavelet_spectra(shape):
        projection = fft().irfft2(spectrum * wavelet, shape, overwrite_x=True)
        yield projection[_RADIUS:, _RADIUS:][: plane.shape[0], : plane.shape[1]]


def exponent_levels(block: Block, shared: bool) -> Iterator[Array]:
    """The slope of log projection against log scale, in levels, for all bands or for each."""
    valid = block.valid
    weights = [] if valid.all() else [np.maximum(p, 1e-9) for p in _projections(valid)]
    measures: Iterator[Array] = (_squared_gradient(image, valid) for image in block.images())
    if shared:
        measures = iter([sum(measures, np.zeros(valid.shape, block.dtype)) / block.bands])
    log_scales = np.log(SCALES) - np.log(SCALES).mean()
    for measure in measures:
        slope = np.zeros(valid.shape)
        for index, projection in enumerate(_projections(np.sqrt(measure))):
            block.checkpoint()
            mean = np.abs(projection / weights[index] if weights else projection)
            mean += _FLOOR
            slope += np.log(mean, out=mean) * (_LEVELS * log_scales[index] / (log_scales**2).sum())
        yield np.rint(slope).astype(np.int32)


@dataclass(frozen=True)
class Manifold:
    """The lowest and highest exponent level that belongs, for all bands or for each."""

    shared: bool
    ranges: tuple[tuple[int, int], ...]

    def find(self, block: Block) -> Iterator[tuple[Array, Array]]:
        for levels, (low, high) in zip(exponent_levels(block, self.shared), self.ranges):
            yield levels, (levels >= low) & (levels <= high) & block.valid

    def density(self, count: Array | float, usable: int) -> float:
        return 100 * float(count) / max(1, usable * len(self.ranges))


@dataclass(frozen=True)
class ManifoldMethod(Method):
    """The settings that choose a manifold."""

    density: float = 22.3
    exponent: float | None = None
    tolerance: float = 0.3
    coupling: str = "shared"

    def __post_init__(self) -> None:
        require_range("DENSITY", self.density, 0, 100, above=True)
        if self.exponent is not None:
            require_range("EXPONENT", self.exponent, -10, 10)
        require_range("TOLERANCE", self.tolerance, 0, 10, above=True)
        require_choice("COUPLING", self.coupling, COUPLINGS)

    def manifold(self, scene: Scene) -> Manifold:
        fft()
        shared = self.coupling == "shared"
        count = 1 if shared else len(scene.units.live)
        everything = 2**30
        if self.exponent is not None:
            low, high = (
                round((self.exponent + side * self.tolerance) * _LEVELS) for side in (-1, 1)
            )
            return Manifold(shared, ((low, high),) * count)
        totals = None if self.density == 100 else scene.survey(HistogramStep(shared), 0.35)
        if not totals or not totals.tallies:
            return Manifold(shared, ((-everything, everything),) * count)
        shares = np.cumsum(totals.tallies[0], axis=1) / totals.usable
        highest = np.abs(shares - self.density / 100).argmin(axis=1) + _LOWEST
        return Manifold(shared, tuple((-everything, level) for level in highest.tolist()))


class ExponentStep(Step):
    planes = 48

    @property
    def reach(self) -> int:
        return REACH

    @property
    def frame(self) -> int:
        return 0


@dataclass(frozen=True)
class HistogramStep(ExponentStep):
    shared: bool

    def advance(self, block: Block) -> Array:
        valid = block.in_core(block.valid)
        found = (block.in_core(levels)[valid] for levels in exponent_levels(block, self.shared))
        return np.array(
            [
                np.bincount((levels - _LOWEST).clip(0, _BINS - 1), minlength=_BINS)
                for levels in found
            ]
        )


@dataclass(frozen=True)
class Singularity(ManifoldMethod):
    """The singularity exponent h of each pixel, and the manifold of the most singular ones.

    h is the slope of log(wavelet projection of |∇I|) against log(scale): -1 on a step, 0 on
    a ramp, and above 0 in calm ground beside a border. Needs SciPy.

    density: the percentage of valid pixels, those of lowest h, that make the manifold.
    exponent, tolerance: if given, the manifold is where h is exponent ± tolerance instead.
    coupling: "shared" gives one map from all bands, "separate" one for each.

    Grazzini, Turiel, Yahia and Herlin (2004), "Edge-preserving smoothing of high-resolution
    images with a partial multifractal reconstruction scheme".

    >>> from edgesmooth.core import apply
    >>> step = np.repeat([[0.0, 100.0]], 40, axis=1).repeat(80, axis=0)
    >>> round(float(apply(step, Singularity()).image[40, 39]))
    -1
    """

    @property
    def products(self) -> tuple[Product, ...]:
        per_band = self.coupling == "separate"
        return (
            Product("singularity exponent", "float32", np.nan, per_band),
            Product("most singular manifold", "uint8", 255, per_band),
        )

    def run(self, scene: Scene, sample: Sample) -> Figures:
        manifold = self.manifold(scene)
        totals = scene.emit(SingularityStep(manifold, self.products))
        return {"density_used": manifold.density(sum(totals.tallies), totals.usable)}


@dataclass(frozen=True)
class SingularityStep(ExponentStep):
    manifold: Manifold
    products: tuple[Product, ...] = ()

    copies = 4

    def advance(self, block: Block) -> float:
        levels, members = (np.array(part) for part in zip(*self.manifold.find(block)))
        block.products = [levels.astype(np.float32) / _LEVELS, members]
        return np.count_nonzero(block.in_core(members))
