"""Bands that a stack has enlarged to its finer grid."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from osgeo import gdal

from ...core.engine.encoding import step_off, to_type
from ...core.engine.source import Pixels
from ...core.engine.window import Array, Window
from ..gdal_scope import open_raster, read_band
from ..georeference import Georeference
from ..nodata import BandRule
from ..resampling import Resampled
from .mask import Screen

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


class Enlarged:
    """A stack's band, enlarged anew from its file with what is now known to be invalid.

    The VRT's own interpolation would spread a cloud or an undeclared collar into valid pixels.
    """

    def __init__(self, own: _OwnBand, place: Georeference, grid: Georeference) -> None:
        self._own, self._resampled = own, Resampled(own, place, grid)
        self.release, self.close = own.release, own.close

    @classmethod
    def of(
        cls, dataset: Any, number: int, rule: BandRule, screen: Screen | None
    ) -> Enlarged | None:
        """None for any other band, and where the VRT's own pixels are right."""
        band = dataset.GetRasterBand(number)
        first = (band.GetMetadata("vrt_sources") or {}).get("source_0")
        if not first or not band.GetMetadataItem(OWN_PIXEL_SIZE):
            return None
        source = gdal.ParseXMLString(first)
        if source[1] != "SimpleSource" or _text(source, "resampling") != "cubic":
            return None
        path = _text(source, "SourceFilename")
        if _text(source, "SourceFilename", "relativeToVRT") == "1":
            path = os.path.join(os.path.dirname(dataset.GetDescription()), path)
        own = _OwnBand(path, int(_text(source, "SourceBand")), rule, band.GetNoDataValue())
        known = not rule.ranges and all(v == own.declared or np.isnan(v) for v in rule.values)
        if own.has_mask or (known and not screen):
            own.close()
            return None
        grid = Georeference(Window.of(dataset.RasterYSize, dataset.RasterXSize)).as_drawn()
        start, end = (
            np.array(
                [float(_text(source, name, key)) for key in ("xOff", "yOff", "xSize", "ySize")]
            )
            for name in ("SrcRect", "DstRect")
        )
        size = end[2:] / start[2:]
        place = grid.regridded(own.window, end[:2] - start[:2] * size, size)
        own.screen = screen and Screen(screen, grid, place)
        return cls(own, place, grid)

    def read(self, window: Window) -> Array:
        """Invalid pixels have the nearest value, so the band's rule still finds them."""
        pixels, rule = self._resampled.read(window), self._own.rule
        plane = to_type(pixels.values[0], rule.dtype.name)
        for value in rule.values:
            step_off(plane, value, pixels.values[0], pixels.validity()[0])
        return plane


class _OwnBand:
    """A source of one band on its own grid."""

    guided = False
    bands = 1
    cell = (1, 1)
    scales: tuple[float, ...] = (1.0,)
    offsets: tuple[float, ...] = (0.0,)
    enlargements: tuple[float, ...] = (1.0,)

    def __init__(self, path: str, number: int, rule: BandRule, nodata: float | None) -> None:
        self._dataset, self._number = open_raster(path), number
        self.rule, self.dtype, self.nodata = rule, rule.dtype, nodata
        self.declared = self._dataset.GetRasterBand(number).GetNoDataValue()
        self.has_mask = self._dataset.GetRasterBand(number).GetMaskFlags() not in (
            gdal.GMF_ALL_VALID,
            gdal.GMF_NODATA,
        )
        self.window = Window.of(self._dataset.RasterYSize, self._dataset.RasterXSize)
        self.screen: Screen | None = None

    def read(self, window: Window) -> Pixels:
        plane = read_band(self._dataset.GetRasterBand(self._number), window).astype(self.dtype)
        valid = self.rule.valid(plane)
        valid = np.ones(window.shape, bool) if valid is None else valid
        if self.screen:
            valid &= ~self.screen.hidden(window)
        return Pixels(plane[None], None if valid.all() else valid[None])

    def release(self) -> None:
        self._dataset.FlushCache()

    def close(self) -> None:
        self._dataset = None


def _text(node: list[Any], *path: str) -> str:
    """Of an element or attribute in GDAL's XML tree; empty if it is not there."""
    for name in path:
        node = next((c for c in node[2:] if c[0] != gdal.CXT_Text and c[1] == name), [])
    return next((str(child[1]) for child in node[2:] if child[0] == gdal.CXT_Text), "")
