"""Small neighbourhood filters in plain NumPy, since the reports work without SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.engine.window import Array

_REACH = 3  # Of the filters here, one after another.


def over_squares(combine: Any, planes: Array, side: int) -> Array:
    """A binary ufunc folded over the square around each pixel."""
    for _ in range(2):
        ends = [(0, 0)] * (planes.ndim - 1) + [(side // 2, side // 2)]
        padded, length = np.pad(planes, ends, "edge"), planes.shape[-1]
        planes = padded[..., :length].copy()
        for start in range(1, side):
            combine(planes, padded[..., start : start + length], out=planes)
        planes = planes.swapaxes(-1, -2)
    return planes


def mean(planes: Array, side: int) -> Array:
    return over_squares(np.add, planes, side) / side**2


def variance(bands: Array, side: int) -> Array:
    """Summed over the bands."""
    return np.maximum(mean(bands * bands, side) - mean(bands, side) ** 2, 0).sum(axis=0)


def _differences(bands: Array) -> tuple[Array, Array]:
    padded = np.pad(bands, ((0, 0), (1, 1), (1, 1)), "edge")
    return padded[:, 1:-1, 2:] - padded[:, 1:-1, :-2], padded[:, 2:, 1:-1] - padded[:, :-2, 1:-1]


def gradient(bands: Array) -> Array:
    """Its size over all bands."""
    across, down = _differences(bands)
    return np.sqrt((across * across + down * down).sum(axis=0))


def principal_gradients(bands: Array) -> tuple[Array, Array]:
    """The gradient around each pixel in its strongest direction, and at right angles to that."""
    across, down = _differences(bands)
    xx, xy, yy = (mean(p.sum(axis=0), 5) for p in (across * across, across * down, down * down))
    middle, apart = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.sqrt(middle + apart), np.sqrt(np.maximum(middle - apart, 0))


def steepness(bands: Array) -> Array:
    """The gradient at the scale of borders, where noise has mostly averaged out."""
    return gradient(mean(bands, 3))


def crests(plane: Array) -> Array:
    """The maxima along a row or a column."""
    padded = np.pad(plane, 1, "edge")
    across = (plane >= padded[1:-1, 2:]) & (plane >= padded[1:-1, :-2])
    return across | (plane >= padded[2:, 1:-1]) & (plane >= padded[:-2, 1:-1])


def clear_of_holes(valid: Array) -> Array:
    """Where these filters see neither an invalid pixel nor the plane's end."""
    return over_squares(np.logical_and, np.pad(valid, 1), 2 * _REACH + 1)[1:-1, 1:-1]
