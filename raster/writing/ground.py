"""How much ground each pixel covers, on the ellipsoid."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import osr

from ...core.engine.window import Array, Window
from ..gdal_scope import quiet
from ..georeference import Georeference, spatial_reference

_KNOTS = 65
_SENSOR_REACH = 32  # Pixels. A sensor model is inverted only to a tenth of one.


def map_crs(place: Georeference) -> Any:
    """The CRS of the points that the place's locator gives, or None."""
    by_rpc = place.locator() and not place.transform and not place.gcps
    return spatial_reference("EPSG:4326" if by_rpc else place.crs)


class PixelAreas:
    """Measured at a grid of knots in space, so that neither 180° nor a pole is special."""

    def __init__(self, place: Georeference) -> None:
        self._knots = [np.linspace(0.5, n - 0.5, min(n, _KNOTS)) for n in place.window.shape]
        y, x = np.meshgrid(*self._knots, indexing="ij")
        reach = 0.5 if place.transform else _SENSOR_REACH
        steps = reach * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
        pixels = np.stack([x, y], axis=-1) + steps[:, None, None]
        right, left, below, above = _in_space(place, pixels.reshape(-1, 2)).reshape(4, *x.shape, 3)
        self._areas = np.linalg.norm(np.cross(right - left, below - above), axis=-1) / 4 / reach**2

    def of(self, window: Window) -> Array:
        """In square metres; NaN where the raster does not lie on the globe."""
        areas = self._areas
        spans = (window.top, window.bottom), (window.left, window.right)
        for knots, span in zip(self._knots, spans):
            at = np.interp(np.arange(*span) + 0.5, knots, np.arange(len(knots)))
            before, share = at.astype(int), at[:, None] % 1
            areas = (areas[before] * (1 - share) + areas[np.ceil(at).astype(int)] * share).T
        return areas


def _in_space(place: Georeference, pixels: Array) -> Array:
    """Metres from the Earth's centre."""
    crs, locator = map_crs(place), place.locator()
    degrees = np.full((len(pixels), 2), np.nan)
    if not locator or not crs or not (crs.IsGeographic() or crs.IsProjected()):
        return np.full((len(pixels), 3), np.nan)
    globe = crs.CloneGeogCS()
    globe.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    with quiet():
        points, placed = locator.TransformPoints(0, pixels.tolist())
        if crs.IsProjected():
            points = osr.CoordinateTransformation(crs, globe).TransformPoints(points)
        degrees = np.where(np.array(placed, bool)[:, None], np.array(points)[:, :2], np.nan)
    angles = degrees * globe.GetAngularUnits()
    angles[~(np.abs(angles[:, 1]) <= np.pi / 2 + 1e-9)] = np.nan
    longitude, latitude = angles.T
    major, minor = globe.GetSemiMajor(), globe.GetSemiMinor()
    scale = 1 / np.hypot(major * np.cos(latitude), minor * np.sin(latitude))
    radius, height = major**2 * scale * np.cos(latitude), minor**2 * scale * np.sin(latitude)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), height])
