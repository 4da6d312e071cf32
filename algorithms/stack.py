from __future__ import annotations

import os
from dataclasses import replace
from typing import Any

from qgis.core import (
    QgsMultiBandColorRenderer,
    QgsProcessingContext,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterDestination,
    QgsProperty,
    QgsRasterLayer,
)

from .. import raster
from ..core.engine.errors import EdgeSmoothError
from .common import compat, shared, styles, text
from .common.base import Algorithm, Job
from .common.layers import loaded, raster_of
from .common.options import Values, described

_OPTIONS = (shared.SAME_GROUND, shared.CREATION_OPTIONS)


class _VirtualRaster(QgsProcessingParameterRasterDestination):
    def defaultFileExtension(self) -> str:
        return "vrt"

    def clone(self) -> _VirtualRaster:
        copy = _VirtualRaster(self.name(), self.description())
        copy.fromVariantMap(self.toVariantMap())
        return copy


class Stack(Algorithm):
    """Joins band files into one scene, in the order given.

    Use it on Sentinel-2 or Landsat products that come as one file a band, or on several dates.
    Coarser bands are enlarged to the finest grid. Each band keeps its nodata value, scale and
    offset, and is named after its file.

    Leave a cloud mask out of the stack, and give it as the mask of the next step.
    """

    title = "Stack band files into one scene"
    section = "jobs"
    page = "stack"
    keywords = (
        "stack, layer stack, band set, composite, merge, combine bands, virtual raster, VRT, "
        "Sentinel-2, Landsat, time series"
    )

    def declare(self) -> list[Any]:
        layers = QgsProcessingParameterMultipleLayers("LAYERS", "Band files", compat.RASTER_SOURCE)
        return [
            described(
                layers, "Rasters of the same ground, each with one band or more. Drag to reorder."
            ),
            shared.SAME_GROUND.declare(False),
            shared.CREATION_OPTIONS.declare(None),
            described(
                _VirtualRaster("OUTPUT", "Stack"),
                "A .vrt refers to the band files, which must stay in place. A .tif copies them.",
            ),
        ]

    def plan(self, values: Values, context: QgsProcessingContext) -> Job:
        choices = self.read(_OPTIONS, values, context)
        rasters = [
            replace(raster_of(layer), same_ground=choices["same_ground"])
            for layer in self.layers(values, context)["LAYERS"]
        ]
        if not rasters:
            raise EdgeSmoothError("LAYERS has no raster, so choose the band files.")
        options = choices["creation_options"]
        return lambda feedback: {
            "OUTPUT": raster.stack(
                rasters, self.destination("OUTPUT"), creation_options=options, feedback=feedback
            )
        }

    def layers(self, values: Values, context: QgsProcessingContext) -> Values:
        return {"LAYERS": self._layers(values.get("LAYERS"), context)}

    def _layers(self, given: Any, context: QgsProcessingContext) -> list[Any]:
        """One by one, since QGIS drops from a list, without a word, a layer that does not load."""
        if isinstance(given, QgsProperty):
            given = given.value(context.expressionContext())[0]
        if isinstance(given, (list, tuple)):
            return [layer for item in given for layer in self._layers(item, context)]
        if not given:
            return []
        given = os.fspath(given) if isinstance(given, os.PathLike) else given
        found = self.parameterAsLayerList({"LAYERS": [given]}, "LAYERS", context)
        layer = next((layer for layer in found if isinstance(layer, QgsRasterLayer)), None)
        if layer is None and isinstance(given, str) and len(several := text.paths(given)) > 1:
            return self._layers(several, context)
        return [loaded(layer, "LAYERS", given, context)]

    def present(self, name: str, results: Values) -> tuple[str, styles.Style]:
        return "Stack", _natural_colours


def _natural_colours(layer: QgsRasterLayer) -> None:
    """Where the names tell which bands those are. Landsat's B4 differs from one to the next."""
    names = [layer.bandName(n + 1).rpartition(": ")[2].lower() for n in range(layer.bandCount())]
    numbers = {name.removesuffix("_10m"): n for n, name in enumerate(names, 1)}
    for colours in (("red", "green", "blue"), ("b04", "b03", "b02")):
        if set(colours) <= set(numbers):
            bands = [numbers[colour] for colour in colours]
            layer.setRenderer(QgsMultiBandColorRenderer(layer.dataProvider(), *bands))
    styles.stretched(layer)
