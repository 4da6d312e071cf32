"""Radar speckle: how strong it is, and whether a scene has it."""

from __future__ import annotations

import math

import numpy as np

from ..engine.source import Source
from ..engine.statistics import Sample
from ..engine.window import Array

HINT = (
    "This looks like radar power on a linear scale, whose bright areas this method barely "
    "filters, so use Denoise with NOISE set to speckle, or convert the scene to decibels first."
)

_SIDE = 4
_BANDS_LOOKED_AT = 3
_ENOUGH_SQUARES = 50
_LEAST_VARIATION = 0.18  # Speckle of about 20 looks, in its calmer squares.
_LEAST_SKEW = 0.15


def log_sigma(variation: float) -> float:
    """The σ of the logarithm of speckle whose σ is this share of its mean (1 / √looks)."""
    looks, terms = variation**-2, 8
    # The trigamma function: its first terms, then the asymptotic series of the rest.
    rest = 1 / (looks + terms)
    first = sum((1 / (looks + n)) ** 2 for n in range(terms))
    return math.sqrt(first + rest + rest**2 / 2 + rest**3 / 6)


def variation_of(sigma: float) -> float:
    """The inverse of `log_sigma`."""
    low, high = 0.0, sigma
    for _ in range(50 if sigma else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if log_sigma(middle) < sigma else (low, middle)
    return high


def looks_like_power(source: Source, sample: Sample) -> bool:
    """Whether even calm ground, dark or bright, varies by a large share of its own level, and
    further upward than downward."""
    bands = sample.units.live[:: -(-len(sample.units.live) // _BANDS_LOOKED_AT) or 1]
    votes = 0
    for band in bands:
        squares = np.concatenate(
            [_squares(patch.values[band], patch.validity()[band]) for patch in sample.patches]
        )
        votes += _speckled(squares * source.scales[band] + source.offsets[band])
    return 2 * votes > len(bands)


def _squares(plane: Array, valid: Array) -> Array:
    """(squares, pixels) of those that are whole and not constant."""
    rows, columns = (length // _SIDE for length in plane.shape)
    squares, whole = (
        part[: rows * _SIDE, : columns * _SIDE]
        .reshape(rows, _SIDE, columns, _SIDE)
        .swapaxes(1, 2)
        .reshape(-1, _SIDE**2)
        for part in (plane, valid)
    )
    squares = squares[whole.all(axis=1)].astype(float)
    return squares[(squares != squares[:, :1]).any(axis=1)]


def _speckled(squares: Array) -> bool:
    if len(squares) < _ENOUGH_SQUARES or np.mean(squares < 0) > 0.05:
        return False
    means = squares.mean(axis=1, keepdims=True)
    order = np.argsort(means[:, 0], kind="stable")
    order = order[means[order, 0] > 0]
    for half in np.array_split(squares[order] / means[order] - 1, 2):
        variation = np.sqrt(np.square(half).mean(axis=1)) + 1e-30
        skew = np.power(half / variation[:, None], 3).mean(axis=1)
        if np.quantile(variation, 0.1) < _LEAST_VARIATION or np.median(skew) < _LEAST_SKEW:
            return False
    return True
