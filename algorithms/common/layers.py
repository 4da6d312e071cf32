"""Copying from a QGIS layer what a run needs, so that the run never touches the layer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsVectorLayer,
)

from ...core.engine.errors import EdgeSmoothError
from ...raster.layer import Raster, open_imagery
from . import text


def loaded(layer: Any, name: str, given: object, context: QgsProcessingContext) -> Any:
    """The layer of a parameter. QGIS says only that one did not load; GDAL can say why."""
    if layer is not None and layer.isValid():
        return layer
    source = layer.source() if layer is not None else given
    if not isinstance(source, str) or not source:
        raise EdgeSmoothError(f"{name} has no raster layer, so choose one.")
    source = text.path(source)
    open_imagery(source)
    # Processing in older QGIS takes plain paths only, not subdatasets or files in a zip.
    layer = QgsRasterLayer(source, Path(source).stem, "gdal")
    if not layer.isValid():
        raise EdgeSmoothError(f"QGIS cannot load {source}, so convert it to a GeoTIFF first.")
    context.temporaryLayerStore().addMapLayer(layer)
    return layer


def vector_source(given: object, context: QgsProcessingContext) -> str:
    """The address of a feature source parameter's layer; empty if there is none."""
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        given = given.source
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext())[0]
    if isinstance(given, str) and given:
        given = QgsProcessingUtils.mapLayerFromString(given, context, False) or given
    return given.source() if isinstance(given, QgsVectorLayer) else str(given or "")


def raster_of(
    layer: QgsRasterLayer, bands: Sequence[float] = (), nodata: float | None = None
) -> Raster:
    path, _, options = layer.source().partition("|")
    if layer.providerType() != "gdal" or "option:" in options:
        raise EdgeSmoothError(
            f"The layer {layer.name()} is not a plain raster file, so export it to a GeoTIFF "
            "first (Export, Save As)."
        )
    provider = layer.dataProvider()
    numbers = range(1, layer.bandCount() + 1)
    if bands and max(bands) == layer.bandCount() > 1:
        # QGIS lists a mask as one more band, and "select all" takes it along.
        stored = open_imagery(path).RasterCount
        bands = [band for band in bands if not stored < band <= layer.bandCount()] or bands
    assigned = layer.crs().isValid() and layer.crs() != provider.crs()
    return Raster(
        path,
        [int(band) if float(band).is_integer() else band for band in bands] or None,  # type: ignore[misc]
        nodata,
        (layer.crs().authid() if layer.crs().authid().startswith("EPSG:") else layer.crs().toWkt())
        if assigned
        else None,
        [
            (band, *_stored_range(provider, band, span))
            for band in numbers
            for span in provider.userNoDataValues(band)
        ],
        [
            band
            for band in numbers
            if provider.sourceHasNoDataValue(band) and not provider.useSourceNoDataValue(band)
        ],
    )


def _stored_range(provider: Any, band: int, span: Any) -> tuple[float, float]:
    """QGIS applies the layer's ranges after the band's scale and offset. NaN is an open end."""
    scale, offset = provider.bandScale(band) or 1, provider.bandOffset(band)
    ends = []
    for end, unbounded in ((span.min(), -math.inf), (span.max(), math.inf)):
        value = ((unbounded if math.isnan(end) else end) - offset) / scale
        rounded = math.isfinite(value) and scale != 1 and abs(value - round(value)) < 1e-6
        ends.append(round(value) if rounded else value)
    return min(ends), max(ends)
