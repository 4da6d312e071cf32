"""A polygon file in any format, tried out before the work and read back after it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from osgeo import ogr

from ..core.errors import EdgeSmoothError
from .delivery import Delivery
from .formats import driver_for, with_extension
from .gdal_scope import checked, close
from .georeference import spatial_reference

Row = tuple[Any, Sequence[float]]  # A multipolygon and the values of its fields.

_NO_CRS = 'LOCAL_CS["Undefined Cartesian SRS"]'
_TRIAL_SHAPE = "MULTIPOLYGON(((0 0, 1 0, 1 1, 0 0)))"


class VectorFile:
    def __init__(
        self, path: str | os.PathLike[str], delivery: Delivery, crs: Any, fields: dict[str, int]
    ) -> None:
        self.slot = slot = delivery.reserve(with_extension(path, ".gpkg"))
        self._driver = driver_for(slot.target, "DCAP_VECTOR")
        # Given no CRS, a GeoPackage claims to be in degrees, and QGIS then draws it elsewhere.
        self._crs = crs or (spatial_reference(_NO_CRS) if self._driver == "GPKG" else None)
        self._fields = fields
        (slot.scratch / "trial").mkdir()
        self._write(
            slot.scratch / "trial" / slot.target.name,
            [(ogr.CreateGeometryFromWkt(_TRIAL_SHAPE), [1] * len(fields))],
            f"The {self._driver} format cannot hold these polygons",
            "name the output .gpkg",
        )

    def write(self, rows: Iterable[Row]) -> str:
        problem = f"{self.slot.target} cannot be written"
        self._write(self.slot.path, rows, problem, "free some disk space or choose another folder")
        return str(self.slot.target)

    def _write(self, path: Path, rows: Iterable[Row], problem: str, remedy: str) -> None:
        with checked(problem, remedy):
            target = ogr.GetDriverByName(self._driver).CreateDataSource(str(path))
            try:
                count = self._fill(target, rows)
            finally:
                close(target)
                del target
        # Some drivers say nothing when the disk fills.
        with checked(problem, remedy):
            written = ogr.Open(str(path)) if count else None
            found = self._count_whole(written.GetLayer(0)) if written else 0
            del written
        if found != count:
            raise EdgeSmoothError(f"{problem} (it does not read back whole), so {remedy}.")

    def _count_whole(self, layer: Any) -> int:
        index = layer.GetLayerDefn().GetFieldIndex(next(iter(self._fields)))
        return sum(feature.IsFieldSetAndNotNull(index) for feature in layer) if index >= 0 else 0

    def _fill(self, target: Any, rows: Iterable[Row]) -> int:
        name = self.slot.target.stem
        reserved = name.lower().startswith(("gpkg", "sqlite_"))
        layer = target.CreateLayer("regions" if reserved else name, self._crs, ogr.wkbMultiPolygon)
        for field, kind in self._fields.items():
            layer.CreateField(ogr.FieldDefn(field, kind))
        definition, count = layer.GetLayerDefn(), 0
        first = definition.GetFieldCount() - len(self._fields)  # KML has fields of its own.
        layer.StartTransaction()
        for shape, values in rows:
            feature = ogr.Feature(definition)
            if definition.GetGeomFieldCount():  # A CSV file or a spreadsheet has none.
                feature.SetGeometry(shape)
            for index, value in enumerate(values, first):
                if not math.isnan(value):
                    feature.SetField(index, value)
            layer.CreateFeature(feature)
            count += 1
        layer.CommitTransaction()
        return count
