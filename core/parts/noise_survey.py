"""The noise of every band of a scene, each measured on the grid of its own pixels."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..engine.window import Array
from .enlargement import enlargement
from .noise import Noise, band_noise

_LONGEST_GRAIN = 4
_RISE, _PLATEAU = 1.25, 1.15


class BandNoise(NamedTuple):
    noise: Noise
    step: int  # Pixels this far apart have noise of their own.
    repeated: bool = False  # Whether those between are mere copies.


def scene_noise(
    patches: Sequence[Array],
    declared: Sequence[float],
    check: Callable[[], None] = lambda: None,
    speckled: bool = False,
) -> list[BandNoise]:
    """From patches as `sampled_bands` gives them.

    declared: each band's enlargement, as far as the source knows it.
    speckled: whether noise outweighs texture, so that its grain can be measured too.
    """
    grids = []
    for band, factor in enumerate(declared):
        check()
        grids.append(enlargement([patch[band] for patch in patches], factor))
    found: dict[int, BandNoise] = {}
    for step in sorted({grid.step for grid in grids}):
        bands = [band for band, grid in enumerate(grids) if grid.step == step]
        alike = patches if len(bands) == len(grids) else [patch[bands] for patch in patches]
        if speckled:
            found.update(zip(bands, _grain(alike, step, check)))
            continue
        noises = band_noise(alike, step, check)
        interpolated = any(grids[band].interpolated for band in bands)
        further = band_noise(alike, step + (step + 1) // 2, check) if interpolated else noises
        for band, noise, far in zip(bands, noises, further):
            if grids[band].interpolated:
                noise = noise._replace(sigma=_interpolated(noise.sigma, far.sigma, step))
            found[band] = BandNoise(noise, step, step > 1 and not grids[band].interpolated)
    return [found.get(band, BandNoise(Noise(0.0), 1)) for band in range(len(grids))]


def _interpolated(near: float, far: float, step: int) -> float:
    """Interpolation weakens the finest waves, so noise reads too low at the band's own step.
    Half as far again it reads in full, but with more texture. The factors suit a cubic kernel."""
    return min(near * (1.6 if step == 2 else 2.4), 1.1 * far or math.inf)


def _grain(patches: Sequence[Array], least: int, check: Callable[[], None]) -> list[BandNoise]:
    """Radar products are oversampled, so speckle seems to grow with the step until that is the
    size of its grain. Texture goes on growing."""
    steps = range(least, least + _LONGEST_GRAIN + 1)
    found = [band_noise(patches, step, check, growing=False) for step in steps]
    totals = [sum(noise.sigma for noise in noises) for noises in found]
    level = (n for n in range(_LONGEST_GRAIN) if totals[n + 1] <= _PLATEAU * totals[n])
    index = next(level, 0)
    index = index if totals[index] > _RISE * totals[0] else 0
    return [BandNoise(noise, steps[index]) for noise in found[index]]
