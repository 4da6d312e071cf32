"""Arithmetic that reuses its arguments' memory, which takes half the time of making more."""

from __future__ import annotations

import numpy as np

from ..engine.window import Array

LARGEST_EXPONENT = 60.0  # Beyond it lie the subnormal numbers, which are slow.

_ROW = 4096


def add_square(total: Array, values: Array, afresh: bool = False) -> None:
    """total += values², from 0 if afresh. The values are used up."""
    if afresh:
        np.square(values, out=total)
    else:
        total += np.square(values, out=values)


def add_product(total: Array, values: Array, factor: Array | float) -> None:
    """total += values · factor. The values are used up."""
    values *= factor
    total += values


def rate_of(value: float) -> float:
    """1 / value, kept to where its product with a squared working value stays finite."""
    return 1 / min(max(value, 1e-15), 1e30)


def decay(measure: Array, rate: float, out: Array, peak: float = 1) -> Array:
    """peak · exp(-rate · measure), into a contiguous array."""
    np.multiply(measure, -rate, out=out)
    _raise_to(out.reshape(-1), -LARGEST_EXPONENT)
    np.exp(out, out=out)
    if peak != 1:
        out *= peak
    return out


def _raise_to(values: Array, least: float) -> None:
    """NumPy's maximum is several times faster against a row than against one number."""
    whole = values.size - values.size % _ROW
    rows, rest = values[:whole].reshape(-1, _ROW), values[whole:]
    np.maximum(rows, np.full(_ROW, least, values.dtype), out=rows)
    np.maximum(rest, least, out=rest)
