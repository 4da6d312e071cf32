"""Collars: nodata only where every band has its value, and finding one that is not declared."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.engine.source import Pixels
from ...core.engine.window import Array, Window
from ..gdal_scope import band_type
from .nodata import BandRule, stored

NODATA_VALUES = "NODATA_VALUES"  # GDAL's item with one value for each band.

Collar = dict[int, BandRule]  # By band number. It lies where all these rules find nodata.


def declared_collar(dataset: Any) -> Collar:
    """Empty unless the dataset has a well-formed NODATA_VALUES item."""
    words = re.findall(r"[^\s,]+", dataset.GetMetadataItem(NODATA_VALUES) or "")
    try:
        values = [float(word) for word in words]
    except ValueError:
        return {}
    collar = {}
    for number, value in enumerate(values if len(values) == dataset.RasterCount else (), 1):
        dtype = band_type(dataset.GetRasterBand(number))
        held = stored(value, dtype)
        if held is None:
            return {}
        collar[number] = BandRule(dtype, (held,), (), False)
    return collar


def outside(collar: Collar, read: Callable[[int, Window], Array], window: Window) -> Array:
    found = np.zeros(window.shape, bool)
    for number, rule in collar.items():
        valid = rule.valid(read(number, window))
        found |= True if valid is None else valid
        if found.all():
            break
    return found


def collar_value(
    patches: list[Pixels], corners: list[Pixels], bands: Sequence[int]
) -> float | None:
    """The value of an undeclared collar: an extreme that fills some corners, but not all."""
    squares = [corner.values[list(bands)] for corner in corners if corner.validity().all()]
    filled = [square.flat[0] for square in squares if (square == square.flat[0]).all()]
    if not filled:
        return None
    values = np.concatenate([p.values[b][p.validity()[b]] for p in patches for b in bands])
    least, most = values.min(), values.max()
    for value in filled:
        if least < most and value in (0, least, most) and (value == 0 or filled.count(value) > 1):
            return float(value)
    return None
