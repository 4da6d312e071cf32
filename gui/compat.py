"""Names of the desktop that moved between QGIS 3.22 and QGIS 4."""

from __future__ import annotations

from qgis.core import Qgis, QgsMapLayerProxyModel

RASTER_LAYERS = (
    Qgis.LayerFilter if hasattr(Qgis, "LayerFilter") else QgsMapLayerProxyModel.Filter
).RasterLayer
