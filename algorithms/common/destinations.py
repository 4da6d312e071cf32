"""What an output parameter asks for, in the forms that QGIS has for it."""

from __future__ import annotations

import re

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsRasterLayer,
)

from ...core.engine.errors import EdgeSmoothError
from ...raster.writing.destination import Destination, suits
from .text import path as typed_path

_DATABASE = re.compile(r"[a-z]{3,}:.*(dbname|table|service)=", re.IGNORECASE)


def output_path(name: str, asked: str) -> str:
    """A file name, perhaps with |layername= after it; empty if the output is not wanted."""
    text = typed_path(asked)
    if text.startswith("memory:"):
        return str(QgsProcessingUtils.generateTempFilename(f"{name.lower()}.gpkg"))
    if text.startswith("ogr:"):
        uri = QgsDataSourceUri(text[4:])
        if not uri.database():
            return text[4:].removeprefix("//")
        return f"{uri.database()}|layername={uri.table()}" if uri.table() else str(uri.database())
    if _DATABASE.match(text):
        raise EdgeSmoothError(
            f"{name} is a database table, so give a file such as a .gpkg and import that."
        )
    return text


def make_loadable(address: str, context: QgsProcessingContext) -> None:
    """Older QGIS finds one of a GeoPackage's rasters only among the layers that it has."""
    if address.startswith("GPKG:") and not QgsProcessingUtils.mapLayerFromString(address, context):
        layer = QgsRasterLayer(address, address.rpartition(":")[2], "gdal")
        context.temporaryLayerStore().addMapLayer(layer)


def chosen_format(value: object, path: str) -> str:
    """The GDAL driver that the user of QGIS 4 chose apart from the extension, if any.

    Not parameterAsOutputRasterFormat, which makes a guess where the user made no choice. The
    dialog keeps a choice after the name is changed, and passes "All" for "All files".
    """
    chooses = isinstance(value, QgsProcessingOutputLayerDefinition) and hasattr(value, "format")
    name = str(value.format()) if chooses else ""  # type: ignore[attr-defined]
    return name if name and suits(name, Destination.of(path)) else ""
