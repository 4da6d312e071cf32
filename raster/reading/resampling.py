"""A source seen on another grid."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from osgeo import gdal

from ...core.engine.source import Pixels, Source
from ...core.engine.units import working_type
from ...core.engine.window import Array, Window
from ..gdal_scope import checked, in_memory, read_bands
from ..georeference import Georeference, covering, outline, pixel_map, transformed

_CELL = 256
_CUBIC_REACH = 3
_TIE = 1e-7  # A centre on the border between two pixels belongs to the second, as in GDAL.


class Marked(Source, Protocol):
    """A source that says with which value it marks invalid samples."""

    @property
    def nodata(self) -> float | None: ...


def pixel_steps(transformer: Any, at: Window) -> Array | None:
    """Where a window's centre lands, and what one step right and one step down become."""
    centre = np.array([(at.left + at.right) // 2, (at.top + at.bottom) // 2], float)
    points = transformed(transformer, centre + np.array([[0, 0], [1, 0], [0, 1]]))
    return np.array([points[0], *(points[1:] - points[0])]) if len(points) == 3 else None


class Resampled:
    """GDAL warps fixed cells, so a pixel's value does not depend on the window asked for."""

    guided = False

    def __init__(
        self, source: Marked, place: Georeference, target: Georeference, cubic: bool = True
    ) -> None:
        self._source, self._cubic = source, cubic
        self._place, self._target = (replace(grid, gcps=(), rpc={}) for grid in (place, target))
        self._map = pixel_map(self._target, self._place)
        self.window, self.bands, self.nodata = target.window, source.bands, source.nodata
        steps = pixel_steps(self._map, self.window)
        self._ratio = 1.0 if steps is None else max(1.0, float(np.hypot(*steps[1:].T).max()))
        self.scales, self.offsets = source.scales, source.offsets
        growth = 1.0 if steps is None else abs(float(np.linalg.det(steps[1:]))) ** -0.5
        self.enlargements = tuple(max(1.0, round(own * growth, 3)) for own in source.enlargements)
        self._shift = self._whole_pixel_shift()
        self._axes = None if cubic or self._shift else self._parallel_axes()
        warped = cubic and self._shift is None
        self.dtype = working_type(source.dtype) if warped else source.dtype
        side = _CELL if self.bands <= 32 else _CELL // 4
        self._side = max(4, side // 2 ** max(0, math.ceil(math.log2(self._ratio / 4))))
        self.cell = (self._side, self._side)

    def read(self, window: Window) -> Pixels:
        if self._axes is not None:
            return self._picked(window, self._axes)
        values = np.full((self.bands, *window.shape), self.nodata or 0, self.dtype)
        valid = np.zeros(values.shape, bool)
        cells = [window] if self._shift else window.cells(self._side, self._side)
        for cell in cells:
            covered, pixels = (
                self._copied(cell) if self._shift else self._warped(cell & self.window)
            )
            if pixels is not None:
                shared = covered & window
                values[shared.within(window)] = pixels.values[shared.within(covered)]
                valid[shared.within(window)] = pixels.validity()[shared.within(covered)]
        return Pixels(values, None if valid.all() else valid)

    def release(self) -> None:
        self._source.release()

    def _whole_pixel_shift(self) -> tuple[int, int] | None:
        points = outline(0, 0, self.window.columns, self.window.rows)
        found = transformed(self._map, points)
        if len(found) < len(points):
            return None
        shift = np.rint(found[0] - points[0])
        return (
            (int(shift[1]), int(shift[0])) if np.abs(found - points - shift).max() < 1e-3 else None
        )

    def _parallel_axes(self) -> Array | None:
        """The source's (x, y) at the corner and its steps, if rows stay rows all over."""
        points = outline(0, 0, self.window.columns, self.window.rows)
        found = transformed(self._map, points)
        if len(found) < len(points):
            return None
        steps = (found[-1] - found[0]) / points[-1]
        parallel = np.abs(found[0] + points * steps - found).max() < 1e-3
        return np.array([found[0], steps]) if parallel else None

    def _picked(self, window: Window, axes: Array) -> Pixels:
        """The nearest pixels, which on a parallel grid takes no warping."""
        centres = np.arange(window.left, window.right), np.arange(window.top, window.bottom)
        columns, rows = (
            np.floor(start + (at + 0.5) * step + _TIE).astype(np.intp)
            for at, (start, step) in zip(centres, axes.T)
        )
        under = Window(
            int(rows.min()), int(columns.min()), int(rows.max()) + 1, int(columns.max()) + 1
        )
        under &= self._source.window
        covered = np.outer(
            (rows >= under.top) & (rows < under.bottom),
            (columns >= under.left) & (columns < under.right),
        )
        values = np.full((self.bands, *window.shape), self.nodata or 0, self.dtype)
        valid = np.broadcast_to(covered, values.shape)
        if under.pixels:
            pixels = self._source.read(under)

            def picked(planes: Array) -> Array:
                along = planes.take(columns - under.left, axis=2, mode="clip")
                return along.take(rows - under.top, axis=1, mode="clip")

            np.copyto(values, picked(pixels.values), where=covered)
            valid = valid if pixels.valid is None else valid & picked(pixels.valid)
        return Pixels(values, None if valid.all() else valid.copy())

    def _copied(self, window: Window) -> tuple[Window, Pixels | None]:
        rows, columns = self._shift or (0, 0)
        found = window.moved(rows, columns) & self._source.window
        return found.moved(-rows, -columns), self._source.read(found) if found.pixels else None

    def _warped(self, cell: Window) -> tuple[Window, Pixels | None]:
        under = covering(
            transformed(self._map, outline(cell.left, cell.top, cell.right, cell.bottom))
        )
        under = under.grown(math.ceil(_CUBIC_REACH * self._ratio)) & self._source.window
        if not under.pixels:
            return cell, None
        pixels = self._source.read(under)
        if self._cubic and pixels.valid is None:
            values = self._warp(pixels.values.astype(self.dtype), under, cell, "cubic")
            covered = np.isfinite(values)
            return cell, Pixels(np.where(covered, values, self.nodata or 0), covered)
        # The nearest pixel decides validity, and supplies the value where cubic has none.
        numbers = np.arange(under.pixels, dtype=float).reshape(1, *under.shape)
        nearest = self._warp(numbers, under, cell, "near")[0]
        covered = np.isfinite(nearest)
        index = np.where(covered, nearest, 0).astype(np.intp)
        values = pixels.values.reshape(self.bands, -1)[:, index].astype(self.dtype)
        values[:, ~covered] = self.nodata or 0
        valid = pixels.validity().reshape(self.bands, -1)[:, index] & covered
        for band in range(self.bands if self._cubic else 0):
            holed = np.where(pixels.validity()[band], pixels.values[band], np.nan)
            smooth = self._warp(holed.astype(self.dtype)[None], under, cell, "cubic")[0]
            np.copyto(values[band], smooth, where=valid[band] & np.isfinite(smooth))
        return cell, Pixels(values, valid)

    def _warp(self, planes: Array, under: Window, cell: Window, kernel: str) -> Array:
        with checked("The rasters cannot be aligned", "warp one to the other's CRS first"):
            source = in_memory(planes)
            target = in_memory(np.full((len(planes), *cell.shape), np.nan, planes.dtype))
            self._place.cropped(under).apply_to(source)
            self._target.cropped(cell).apply_to(target)
            if np.isnan(planes[0]).any():
                source.GetRasterBand(1).SetNoDataValue(np.nan)
            # Left to itself GDAL guesses the scale from each cell, which shows as seams.
            options = [f"{axis}SCALE={1 / self._ratio}" for axis in "XY"]
            gdal.ReprojectImage(
                source,
                target,
                eResampleAlg=gdal.GRA_Cubic if kernel == "cubic" else gdal.GRA_NearestNeighbour,
                maxerror=0.01,
                options=options,
            )
            return read_bands(target, list(range(1, len(planes) + 1)), Window.of(*cell.shape))
