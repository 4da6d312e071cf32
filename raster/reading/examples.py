"""Polygons that a user drew, as pixels of the working grid."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import Any, Union

import numpy as np
from osgeo import gdal, ogr, osr

from ...core.engine.errors import EdgeSmoothError
from ...core.engine.example import Example
from ...core.engine.feedback import Feedback
from ...core.engine.window import Window
from ..gdal_scope import quiet, read_band
from ..georeference import Georeference, covering
from ..writing.ground import map_crs

# A vector file in any CRS, or shapes in the raster's CRS as WKT or WKB.
Examples = Union[str, "os.PathLike[str]", Sequence[Union[str, bytes]]]

_LEAST_SHARE_INSIDE = 0.5


def examples_on(
    given: Examples, place: Georeference, window: Window, feedback: Feedback
) -> list[Example]:
    if isinstance(given, (str, os.PathLike)):
        shapes = _read(os.fspath(given), map_crs(place))
    else:
        shapes = list(map(_parsed, given))
    shapes = [shape for shape in shapes if any(_polygons(shape))]
    if not shapes:
        raise EdgeSmoothError("EXAMPLES has no polygon, so draw a few parcels or clear EXAMPLES.")
    drawn = [_in_pixels(shape, place) for shape in shapes]
    inside = [shape for shape in drawn if _lies_in(shape, window)]
    if not inside:
        whole = window == place.window
        raise EdgeSmoothError(
            f"EXAMPLES lie outside {'the scene' if whole else 'EXTENT'}, so draw them on it, "
            "or correct their layer's CRS."
        )
    found = [example for shape in inside if (example := _burnt(shape, window)).mask.any()]
    if not found:
        raise EdgeSmoothError("EXAMPLES are each smaller than a pixel, so draw whole parcels.")
    if len(found) < len(shapes):
        feedback.warn(
            f"{len(shapes) - len(found)} of the {len(shapes)} examples lie mostly outside the "
            "area worked on or cover no pixel, and are left out."
        )
    return found


def _parsed(shape: str | bytes) -> Any:
    geometry = None
    with quiet():
        parse = ogr.CreateGeometryFromWkt if isinstance(shape, str) else ogr.CreateGeometryFromWkb
        geometry = parse(shape)
    if geometry is None:
        raise EdgeSmoothError("An example is neither WKT nor WKB, so give one of those or a file.")
    return geometry


def _read(path: str, crs: Any) -> list[Any]:
    file, _, name = path.partition("|layername=")
    layer = dataset = None
    with quiet():
        dataset = ogr.Open(file)
        layer = dataset and (dataset.GetLayerByName(name) if name else dataset.GetLayer(0))
    if layer is None:
        raise EdgeSmoothError(f"EXAMPLES {path} cannot be read, so give a file of polygons.")
    shapes = [f.GetGeometryRef().Clone() for f in layer if f.GetGeometryRef() is not None]
    own = layer.GetSpatialRef()
    if own and crs and (own.IsProjected() or own.IsGeographic()):
        for shape in shapes:
            with quiet():  # A shape that cannot be moved is found to lie outside.
                shape.Transform(osr.CoordinateTransformation(own, crs))
    return shapes


def _polygons(shape: Any) -> Iterator[Any]:
    flat = shape.GetLinearGeometry()
    if ogr.GT_Flatten(flat.GetGeometryType()) != ogr.wkbPolygon:
        for part in flat:
            yield from _polygons(part)
    elif not flat.IsEmpty():
        yield flat


def _in_pixels(shape: Any, place: Georeference) -> Any:
    moved = ogr.Geometry(ogr.wkbMultiPolygon)
    for polygon in _polygons(shape):
        part = ogr.Geometry(ogr.wkbPolygon)
        for ring in polygon:
            line = ogr.Geometry(ogr.wkbLinearRing)
            for x, y in place.pixels_at(np.array(ring.GetPoints() or [(np.nan,) * 2])[:, :2]):
                line.AddPoint_2D(x, y)
            part.AddGeometry(line)
        moved.AddGeometry(part)
    return moved


def _bounds(shape: Any) -> Window:
    left, right, top, bottom = shape.GetEnvelope()
    return covering(np.array([(left, top), (right, bottom)]))


def _lies_in(shape: Any, window: Window) -> bool:
    bounds = _bounds(shape)
    return (bounds & window).pixels > _LEAST_SHARE_INSIDE * bounds.pixels


def _burnt(shape: Any, window: Window) -> Example:
    """The pixels whose centres lie in it."""
    part = _bounds(shape) & window
    canvas = gdal.GetDriverByName("MEM").Create("", part.columns, part.rows)
    canvas.SetGeoTransform((part.left, 1, 0, part.top, 0, 1))
    feature = f'{{"type": "Feature", "properties": {{}}, "geometry": {shape.ExportToJson()}}}'
    drawing = ogr.Open(feature)
    canvas.SetSpatialRef(drawing.GetLayer(0).GetSpatialRef())  # So that nothing is reprojected.
    gdal.RasterizeLayer(canvas, [1], drawing.GetLayer(0), burn_values=[1])
    return Example(part, read_band(canvas.GetRasterBand(1), Window.of(*part.shape)) > 0)
