"""The smallest regions: pixels that drain to one deep spot, away from the borders."""

from __future__ import annotations

import numpy as np

from ...engine.window import Array
from .sets import numbered, roots

# Each pixel and the one to its right; each pixel and the one below.
NEIGHBOURS = ((np.s_[..., :-1], np.s_[..., 1:]), (np.s_[..., :-1, :], np.s_[..., 1:, :]))

_BORDER_HEIGHT = 1.5  # Of a certain border, in units of depth.


def chance_of(odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(0.5 * odds)


def link_heights(borders: Array) -> Array:
    """How high the pass is from each pixel to its right, and to the one below."""
    depth = borders[2].copy()
    for lines in (depth, depth.T):  # Ripples would each hold a basin.
        lines[1:-1] = 0.5 * lines[1:-1] + 0.25 * (lines[:-2] + lines[2:])
    heights = _BORDER_HEIGHT * chance_of(borders[:2])
    for height, (one, other) in zip(heights, NEIGHBOURS):
        height[one] -= 0.5 * (depth[one] + depth[other])
    return heights


def basins(heights: Array, usable: Array) -> tuple[Array, int]:
    """Each pixel leaves by its lowest pass. Returns the basins' numbers from 0, with -1 where
    no pixel is usable, and their count."""
    right, down = (
        np.where(usable[one] & usable[other], height[one], np.inf)
        for height, (one, other) in zip(heights, NEIGHBOURS)
    )
    (lefts, rights), (uppers, lowers) = NEIGHBOURS
    lowest = np.full(usable.shape, np.inf, np.float32)
    steps, width = np.zeros(usable.shape, np.int32), usable.shape[1]
    # In this order, ties go the same way from both ends of a pass, so no path runs in a circle.
    for passes, pixels, step in (
        (down, lowers, -width),
        (right, rights, -1),
        (right, lefts, 1),
        (down, uppers, width),
    ):
        steps[pixels] += (passes < lowest[pixels]) * (step - steps[pixels])
        np.minimum(lowest[pixels], passes, out=lowest[pixels])
    index = np.arange(usable.size, dtype=np.int32)
    parent = index + steps.ravel()
    floors = np.flatnonzero((parent.take(parent) == index) & (index < parent))
    parent[floors] = floors
    labels, count = numbered(roots(parent), usable.ravel())
    return labels.reshape(usable.shape), count
