"""What a file that can hold several layers holds, and where ours may go."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from osgeo import gdal

from ...core.engine.errors import EdgeSmoothError
from ..gdal_scope import quiet
from . import geopackage

RASTER, VECTOR = "raster", "vector"

_OUR_FIELDS = {"region", "pixels"}
_OUR_ITEM = "EDGESMOOTH_METHOD"
_KINDS = {"tiles": RASTER, "2d-gridded-coverage": RASTER, "features": VECTOR, "attributes": VECTOR}
_SQLITE_OWN = ("geometry_columns", "spatial_ref_sys", "sqlite_sequence")
# In these a lone layer or variable has a name of its own, and need not be what the user meant.
_NAMED_CONTENT = (".sqlite", ".db", ".gdb", ".nc", ".xlsx", ".xlsm", ".ods")
_SEVERAL_VECTORS = (*_NAMED_CONTENT, ".kml", ".kmz", ".gml", ".xml", ".pix", ".pdf", ".fits")
_MOST_NAMED = 4


class Layer(NamedTuple):
    name: str
    kind: str  # Empty for a table that is no layer.
    ours: bool


def package_layers(path: Path) -> list[Layer] | None:
    """Every table of a GeoPackage; None if the file is not one."""
    if path.suffix.lower() != ".gpkg" or "gpkg_contents" not in _sqlite_tables(path):
        return None
    with geopackage.opened(path) as database:
        return layers_in(database)


def layers_in(database: geopackage.Database) -> list[Layer]:
    tables = geopackage.tables(database)
    kinds = dict(database.execute("SELECT lower(table_name), data_type FROM gpkg_contents"))
    recorded = []
    if "gpkg_metadata_reference" in tables:
        recorded = database.execute(
            "SELECT table_name FROM gpkg_metadata_reference JOIN gpkg_metadata ON id = md_file_id "
            "WHERE instr(metadata, ?)",
            [_OUR_ITEM],
        ).fetchall()
    real = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()

    def layer(name: str) -> Layer:
        kind = _KINDS.get(kinds.get(name.lower(), ""), "")
        if kind == VECTOR and (name,) in real:
            return Layer(name, kind, geopackage.columns(database, name).keys() >= _OUR_FIELDS)
        return Layer(name, kind, kind == RASTER and (name,) in recorded)

    return [*map(layer, tables)]


def _sqlite_tables(path: Path) -> list[str]:
    if not path.is_file():
        return []
    try:
        with geopackage.opened(path) as database:
            return geopackage.tables(database)
    except sqlite3.DatabaseError as error:
        if "not a database" not in str(error):
            raise
        return []


def free_name(stem: str, kind: str, layers: Iterable[Layer], taken: Collection[str]) -> str:
    """A name for a layer that was given none: the file's, unless that is somebody else's."""
    closed = {layer.name.lower() for layer in layers if not (layer.ours and layer.kind == kind)}
    closed.update(name.lower() for name in taken)
    if stem.lower().startswith(("gpkg", "sqlite_", "rtree_")):
        stem = "regions" if kind == VECTOR else "raster"
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name.lower() not in closed)


def require_replaceable(path: Path, new: Layer, named: bool, layers: Iterable[Layer]) -> None:
    """Only a layer of the same kind gives way, and only if it is ours or the user named it."""
    for layer in layers:
        if layer.name.lower() == new.name.lower() and not (
            layer.kind == new.kind and (named or layer.ours)
        ):
            raise EdgeSmoothError(
                f"{path} already has a {layer.kind or 'plain'} table called {layer.name}, "
                "so choose another layer name."
            )


def require_no_other_content(path: Path, new: Layer, named: bool) -> None:
    """For a file that is replaced whole."""
    layers = _contents(path) if path.exists() else []
    if len(layers) == 1:
        (layer,) = layers
        same = _key(layer.name) == _key(new.name) and layer.kind == new.kind
        meant = (layer.ours and (same or new.kind == RASTER == layer.kind)) or (named and same)
        if meant or (layer.kind and path.suffix.lower() not in _NAMED_CONTENT):
            return
    if layers:
        names = ", ".join(layer.name for layer in layers[:_MOST_NAMED])
        raise EdgeSmoothError(
            f"{path} holds other data ({names}{', …' * (len(layers) > _MOST_NAMED)}) that would be "
            "lost, so choose a new file name, or a GeoPackage, which can take one more layer."
        )


def _key(name: str) -> str:
    """Formats change the letter case and the signs of a layer's name."""
    return re.sub(r"[\W_]", "", name.lower())


def _contents(path: Path) -> list[Layer]:
    suffix = path.suffix.lower()
    found: list[Layer] = []
    with quiet():
        if suffix in _SEVERAL_VECTORS and (dataset := gdal.OpenEx(str(path), gdal.OF_VECTOR)):
            found += map(_vector, map(dataset.GetLayer, range(dataset.GetLayerCount())))
    with quiet():
        if suffix != ".vrt" and (dataset := gdal.OpenEx(str(path), gdal.OF_RASTER)):
            found += _rasters(dataset, path.stem)
    if suffix in (".sqlite", ".db", ".gpkg"):  # GDAL does not list tables without geometry.
        listed = {*_SQLITE_OWN, *(layer.name for layer in found)}
        found += [Layer(name, "", False) for name in _sqlite_tables(path) if name not in listed]
    if not found and (path.is_dir() or (suffix == ".nc" and path.stat().st_size)):
        found = [Layer("of a kind that GDAL does not list", "", False)]
    return [layer for layer in found if layer.kind != RASTER or suffix != ".pdf" or len(found) == 1]


def _vector(layer: Any) -> Layer:
    return Layer(layer.GetName(), VECTOR, {field.name for field in layer.schema} >= _OUR_FIELDS)


def _rasters(dataset: Any, stem: str) -> list[Layer]:
    ours = any(key.endswith(_OUR_ITEM) for key in dataset.GetMetadata() or {})
    names = [name for name, _ in dataset.GetSubDatasets()]
    if dataset.GetDriver().ShortName == "netCDF":
        names = [name.rpartition(":")[2] for name in names]
        if ours and all(name.endswith(str(band)) for band, name in enumerate(names, 1)):
            return [Layer(stem, RASTER, True)]  # It has a variable for each band.
    if len(names) > 1:
        return [Layer(name.replace(dataset.GetDescription(), ""), RASTER, False) for name in names]
    if not dataset.RasterCount:
        return []
    variable = dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME")
    return [Layer(variable or stem, RASTER, ours)]
