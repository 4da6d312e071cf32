"""Bands that a stack has enlarged to its finer grid."""

from __future__ import annotations

import math
from typing import Any

from ..georeference import Georeference

# A size and not a factor, so that it stays true when the stack is resampled.
OWN_PIXEL_SIZE = "EDGESMOOTH_OWN_PIXEL_SIZE"
_MOST_ENLARGEMENT = 64  # More comes of a CRS in other units.


def pixel_size(grid: Georeference) -> float:
    _, a, b, _, d, e = grid.transform or (0, 1, 0, 0, 0, 1)
    return math.sqrt(abs(a * e - b * d))


def enlargement(band: Any, grid: Georeference) -> float:
    """How many of the grid's pixels one of the band's own spans."""
    try:
        factor = float(band.GetMetadataItem(OWN_PIXEL_SIZE) or 0) / pixel_size(grid)
    except (ValueError, ZeroDivisionError):
        return 1.0
    return round(factor, 3) if 1 < factor <= _MOST_ENLARGEMENT else 1.0
