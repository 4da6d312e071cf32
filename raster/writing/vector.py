"""A polygon file in any format, tried out before the work and read back after it."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from osgeo import ogr

from ...core.engine.errors import EdgeSmoothError
from ..gdal_scope import checked, close, first_failure, quiet
from ..georeference import spatial_reference
from .companions import same_file
from .containers import VECTOR
from .delivery import Delivery
from .destination import Destination, with_extension
from .formats import driver_for
from .ground import on_globe
from .obstacles import FREE_SPACE

Row = tuple[Any, Sequence[float]]  # A multipolygon and the values of its fields.

_NO_CRS = 'LOCAL_CS["Undefined Cartesian SRS"]'
_ROWS_AT_ONCE = 200
_LOWER_CASE_WRITERS = ("shp", "tab", "mif")  # They ignore the case of the extension given.
_LONGEST_NAMES = {"shp": 10, "shz": 10, "dbf": 10, "tab": 31, "mif": 31}
_ONLY_DEGREES = ("KML", "LIBKML")
_OFF_THE_GLOBE = ("PROJ", "project", "atitude", "ongitude")  # From formats that take degrees.


def holds_names(path: str | os.PathLike[str], fields: Iterable[str]) -> bool:
    """Whether the format keeps these names whole. Cut short, two bands' could be confused."""
    longest = _LONGEST_NAMES.get(Destination.of(path).extension)
    return not longest or all(name.isascii() and len(name) <= longest for name in fields)


def require_apart(read: str | os.PathLike[str], output: str | os.PathLike[str]) -> None:
    """Refuse an output that would take the place of a vector layer that the job reads."""
    file, *options = os.fspath(read).split("|")
    destination = with_extension(output, ".gpkg")
    if not os.path.exists(file) or not same_file(Path(file), Path(destination.name)):
        return
    if destination.extension == "gpkg":
        layer = dict(option.partition("=")[::2] for option in options).get("layername", "")
        with quiet():
            dataset = ogr.Open(file)
            layer = layer or (dataset.GetLayer(0).GetName() if dataset else "")
            del dataset
        if layer.lower() != (destination.layer or Path(file).stem).lower():
            return
    raise EdgeSmoothError(
        f"The output would overwrite {os.fspath(read)}, which this job reads, so choose another "
        "name."
    )


class VectorFile:
    def __init__(
        self,
        path: str | os.PathLike[str],
        delivery: Delivery,
        crs: Any,
        fields: dict[str, int],
        sample: Any,
    ) -> None:
        """sample: a multipolygon amid the scene, on which the format is tried."""
        destination = with_extension(path, ".gpkg")
        stem, end = os.path.splitext(destination.name)
        if destination.extension in _LOWER_CASE_WRITERS and not end.isupper():
            destination = replace(destination, name=stem + end.lower())  # GDAL opens no .Shp.
        self._driver = driver_for(destination, VECTOR)
        self.slot = slot = delivery.reserve(destination, VECTOR)
        # Given no CRS, a GeoPackage claims to be in degrees, and QGIS then draws it elsewhere.
        self._crs = crs or (spatial_reference(_NO_CRS) if self._driver == "GPKG" else None)
        self._fields = fields
        # GeoJSON names a CRS by its code alone, and with none is read as degrees.
        nameless = self._driver == "GeoJSON" and on_globe(crs) and not crs.GetAuthorityCode(None)
        self._options = ["RFC7946=YES", "COORDINATE_PRECISION=9"] if nameless else []
        trial = slot.scratch / "trial"
        trial.mkdir()
        self._words = (
            f"The {self._driver} format cannot hold these polygons",
            "name the output .gpkg",
        )
        self._write(trial / slot.target.name, [(sample, [1] * len(fields))])
        unplaced = self._driver in _ONLY_DEGREES and not on_globe(crs)
        if unplaced or not _lies_on(trial / slot.target.name, sample, crs):
            raise EdgeSmoothError(
                f"The {self._driver} format would misplace these polygons (CRS: "
                f"{crs.GetName() if crs else 'none'}), so name the output .gpkg, or correct the "
                "CRS if it is wrong."
            )
        slot.expect(trial.iterdir())
        self._words = f"{slot.target} cannot be written", FREE_SPACE

    def write(self, rows: Iterable[Row]) -> str:
        """Returns what opens the layer in QGIS. NaN is written as NULL."""
        self._write(self.slot.path, rows)
        return self.slot.address

    def _write(self, path: Path, rows: Iterable[Row]) -> None:
        with self._writing():
            target = ogr.GetDriverByName(self._driver).CreateDataSource(str(path))
        try:
            count = self._fill(target, iter(rows))
        except BaseException:
            with quiet():
                close(target)
                del target
            raise
        with self._writing():
            close(target)
            del target
        if self.slot.destination.extension in _LOWER_CASE_WRITERS and path.suffix.isupper():
            for part in list(path.parent.iterdir()):
                part.rename(part.with_suffix(part.suffix.upper()))
        # Some drivers say nothing when the disk fills.
        with self._writing():
            found = self._count_whole(path) if count else 0
        if found != count:
            problem, remedy = self._words
            raise EdgeSmoothError(f"{problem} (it does not read back whole), so {remedy}.")

    def _count_whole(self, path: Path) -> int:
        written = ogr.Open(str(path))
        layer = written and written.GetLayer(0)
        if layer is None:
            return 0
        index = layer.GetLayerDefn().GetFieldIndex(next(iter(self._fields)))
        if index < 0:  # Without LIBKML, GDAL writes a KML file's fields but does not read them.
            return layer.GetFeatureCount() if self._driver == "KML" else 0
        return sum(feature.IsFieldSetAndNotNull(index) for feature in layer)

    def _fill(self, target: Any, rows: Iterator[Row]) -> int:
        with self._writing():
            layer = target.CreateLayer(
                self.slot.layer, self._crs, ogr.wkbMultiPolygon, self._options
            )
            for field, kind in self._fields.items():
                layer.CreateField(ogr.FieldDefn(field, self._storable(kind)))
            definition, count = layer.GetLayerDefn(), 0
            first = definition.GetFieldCount() - len(self._fields)  # KML has fields of its own.
            layer.StartTransaction()
        # Rows are made outside the scope, so that their faults are not laid on the disk.
        while batch := [*islice(rows, _ROWS_AT_ONCE)]:
            with self._writing():
                for shape, values in batch:
                    feature = ogr.Feature(definition)
                    if definition.GetGeomFieldCount():  # A CSV file or a spreadsheet has none.
                        feature.SetGeometry(shape)
                    for index, value in enumerate(values, first):
                        if not math.isnan(value):
                            feature.SetField(index, value)
                    layer.CreateFeature(feature)
            count += len(batch)
        with self._writing():
            layer.CommitTransaction()
        return count

    def _storable(self, kind: int) -> int:
        """MapInfo has no 64-bit integers, and a real holds any count of pixels."""
        return ogr.OFTReal if kind == ogr.OFTInteger64 and self._driver == "MapInfo File" else kind

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with checked(*self._words) as messages:
                yield
        except EdgeSmoothError as error:
            cause = (first_failure(messages) or "").replace(str(self.slot.target.parent), "")
            if not any(word in cause for word in _OFF_THE_GLOBE):
                raise
            raise EdgeSmoothError(
                f"The {self._driver} format needs degrees, and the input's CRS does not put it on "
                f"the globe ({cause}), so correct the CRS or name the output .gpkg."
            ) from error


def _lies_on(path: Path, sample: Any, crs: Any) -> bool:
    """Whether a file's one shape reads back within the sample's size of it. Some formats change
    the CRS or lose its datum, and say nothing."""
    with quiet():
        dataset = ogr.Open(str(path))
        feature = dataset.GetLayer(0).GetNextFeature()
        shape = feature and feature.GetGeometryRef()
        if not shape:
            return True
        theirs = shape.GetSpatialReference()
        if on_globe(crs) and on_globe(theirs) and shape.TransformTo(crs):
            return False
        (left, right, bottom, top), (x, _, y, _) = sample.GetEnvelope(), shape.GetEnvelope()
        in_degrees = crs and crs.IsGeographic()
        across = math.remainder(x - left, 360) if in_degrees else x - left
        return math.hypot(across, y - bottom) <= math.hypot(right - left, top - bottom)
    return False
