"""Tracing labelled regions as polygons with their area and mean spectrum."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr, osr

from ..core.engine.feedback import Progress
from ..core.engine.source import chunks
from ..core.engine.window import Array, Window
from .delivery import Delivery
from .gdal_scope import open_raster, read_band
from .georeference import spatial_reference, transformed
from .geotiff import writing
from .inputs import Opened
from .vector import Row, VectorFile

_LONGEST_BENT_EDGE = 64  # In pixels, where a sensor model bends straight lines.


class Polygons:
    def __init__(
        self, path: str | os.PathLike[str], delivery: Delivery, opened: Opened, window: Window
    ) -> None:
        self._opened, self._window = opened, window
        self._place = place = opened.georeference.cropped(window)
        by_rpc = place.locator() and not place.transform and not place.gcps
        self._crs = spatial_reference("EPSG:4326" if by_rpc else place.crs)
        self._means = {f"mean_{n}": index for index, n in enumerate(opened.reader.numbers)}
        fields = {"region": ogr.OFTInteger, "pixels": ogr.OFTInteger64, "area": ogr.OFTReal}
        fields.update(dict.fromkeys(self._means, ogr.OFTReal))
        self._file = VectorFile(path, delivery, self._crs, fields)

    def trace(self, labels: Path, count: int, progress: Progress) -> str:
        dataset, outlines = open_raster(str(labels)), None
        try:
            with writing(self._file.slot.target):
                measured = _measure(dataset, self._opened, self._window, count, progress.take(0.2))
                outlines = self._outline(dataset, progress.take(0.6))
            return self._file.write(self._rows(outlines.GetLayer(0), *measured, progress))
        finally:
            dataset = outlines = None  # Windows cannot move or delete what is open.
            progress.check()

    def _outline(self, dataset: Any, progress: Progress) -> Any:
        """Polygons in pixel coordinates, in a scratch file."""
        store = ogr.GetDriverByName("GPKG").CreateDataSource(
            str(self._file.slot.scratch / "outlines.gpkg")
        )
        layer = store.CreateLayer("outlines", None, ogr.wkbPolygon, ["SPATIAL_INDEX=NO"])
        layer.CreateField(ogr.FieldDefn("region", ogr.OFTInteger))
        view = gdal.Translate("", dataset, format="VRT")
        view.SetGeoTransform((0, 1, 0, 0, 0, 1))
        rows_done = 0

        def watch(done: float, *_: object) -> bool:
            nonlocal rows_done
            rows_done += 1
            if rows_done % 512 == 0:
                view.FlushCache()
            progress.show(done)
            return not progress.feedback.cancelled()

        band = view.GetRasterBand(1)
        layer.StartTransaction()
        gdal.Polygonize(band, band.GetMaskBand(), layer, 0, [], watch)
        progress.check()
        layer.CommitTransaction()
        return store

    def _rows(self, outlines: Any, sizes: Array, means: Array, progress: Progress) -> Iterator[Row]:
        locator = self._place.drawn_locator()
        to_area, columns = _equal_area(self._crs), list(self._means.values())
        for done, outline in enumerate(outlines):
            if done % 100 == 0:
                progress.report(done / len(sizes))
            region = outline.GetField(0)
            shape = _placed(outline.GetGeometryRef(), locator, bent=not self._place.transform)
            flat = shape
            if to_area:
                flat = shape.Clone()
                flat.Transform(to_area)
            yield (
                shape,
                [region, int(sizes[region]), flat.GetArea(), *means[columns, region].tolist()],
            )


def _equal_area(crs: Any) -> Any:
    """Square degrees mean nothing, so geographic areas are measured in square metres."""
    if not crs or not crs.IsGeographic():
        return None
    cylinder = crs.Clone()
    cylinder.SetCEA(0, 0, 0, 0)
    cylinder.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return osr.CoordinateTransformation(crs, cylinder)


def _placed(outline: Any, locator: Any, bent: bool) -> Any:
    # GDAL's rings can touch themselves where two pixels meet at a corner.
    shape = ogr.ForceToMultiPolygon(outline.Clone() if outline.IsValid() else outline.Buffer(0))
    if bent:
        shape.Segmentize(_LONGEST_BENT_EDGE)
    placed = ogr.Geometry(ogr.wkbMultiPolygon)
    for polygon in shape:
        rings = [transformed(locator, np.array(ring.GetPoints())) for ring in polygon]
        placed.AddGeometry(ogr.CreateGeometryFromWkb(b"".join(_polygon_wkb(rings))))
    return placed


def _polygon_wkb(rings: list[Array]) -> Iterator[bytes]:
    yield b"\1" + np.array([ogr.wkbPolygon, len(rings)], "<u4").tobytes()
    for ring in rings:
        yield np.array(len(ring), "<u4").tobytes() + ring.astype("<f8").tobytes()


def _measure(
    dataset: Any, opened: Opened, window: Window, count: int, progress: Progress
) -> tuple[Array, Array]:
    """The pixels in each region, and its mean in each band as stored."""
    source = opened.source
    sizes, sums = np.zeros(count + 1, np.int64), np.zeros((source.bands, count + 1))
    for part in chunks(source, window):
        labels = read_band(dataset.GetRasterBand(1), part.relative_to(window)).ravel()
        dataset.FlushCache()
        pixels = source.read(part)
        sizes += np.bincount(labels, minlength=count + 1)
        for total, plane, valid in zip(sums, pixels.values, pixels.validity()):
            total += np.bincount(labels, np.where(valid, plane, np.nan).ravel(), count + 1)
        progress.report(sizes.sum() / window.pixels)
    return sizes, sums / np.maximum(sizes, 1)
