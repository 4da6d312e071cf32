"""What a smoothing did to the input's borders, and to the calm ground between them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core.engine.source import Pixels
from ..core.engine.window import Array
from . import filters
from .measures import noise_sigmas, spreads_of, usable

_STEEPNESS_OF_NOISE = math.sqrt(24) / 9  # The root mean square, for σ 1.
_ABOVE_THE_NOISE = 3
_FEWEST_PIXELS = 20


class Effect(NamedTuple):
    """In %. None where the input has too little of what a figure needs."""

    variation_removed: float | None
    borders_kept: float | None


def effect(before: list[Pixels], after: list[Pixels]) -> Effect:
    """Over patches of the same ground. The input alone says where calm ground and borders are."""
    masks = [usable(old, new) for old, new in zip(before, after)]
    values = np.concatenate([p.values[:, m] for p, m in zip(before, masks)], axis=1, dtype=float)
    if not values.size:
        return Effect(None, None)
    centres, spreads = values.mean(axis=1), spreads_of(values)

    def standard(patch: Pixels, valid: Array) -> Array:
        centred = np.where(valid, patch.values, centres[:, None, None]) - centres[:, None, None]
        return centred / spreads[:, None, None]

    measured = [
        _planes(standard(old, valid), standard(new, valid))[:, filters.clear_of_holes(valid)]
        for old, new, valid in zip(before, after, masks)
    ]
    steep, steep_near, crest, old_edge, new_edge, old, new = np.concatenate(measured, axis=1)
    varied = old > 1e-9
    if varied.sum() < _FEWEST_PIXELS:
        return Effect(None, None)
    calm = varied & (steep_near <= np.median(steep_near[varied]))
    noise = _STEEPNESS_OF_NOISE * float(np.linalg.norm(noise_sigmas(before) / spreads))
    border = (crest > 0) & (steep > max(np.median(steep), _ABOVE_THE_NOISE * noise, 1e-9))
    kept = new_edge[border] >= old_edge[border] / 2
    return Effect(
        100 * float(1 - new[calm].sum() / old[calm].sum()),
        100 * float(kept.mean()) if kept.size >= _FEWEST_PIXELS else None,
    )


def _planes(old: Array, new: Array) -> Array:
    steep = filters.steepness(old)
    return np.array(
        [
            steep,
            filters.over_squares(np.maximum, steep, 5),
            filters.crests(steep),
            *(filters.over_squares(np.maximum, filters.gradient(one), 3) for one in (old, new)),
            *(filters.variance(one, 5) for one in (old, new)),
        ]
    )
