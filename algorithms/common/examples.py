"""Copying a layer of example polygons out of QGIS."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingException,
)

from ...core.engine.errors import EdgeSmoothError
from . import compat
from .options import Values


def examples_of(
    algorithm: Any, name: str, values: Values, context: QgsProcessingContext, crs: Any
) -> list[bytes] | None:
    """Each shape as WKB in this CRS, unsaved edits and a selection honoured."""
    source = None
    with suppress(QgsProcessingException):
        source = algorithm.parameterAsSource(values, name, context)
    if source is None:
        if values.get(name):
            raise EdgeSmoothError(f"{name} cannot be read, so choose a polygon layer or clear it.")
        return None
    transform = QgsCoordinateTransform(source.sourceCrs(), crs, context.transformContext())
    shapes = []
    # A quick sketch may cross itself, and is still good enough to count pixels in.
    for feature in source.getFeatures(QgsFeatureRequest(), compat.ANY_GEOMETRY):
        if feature.hasGeometry():
            shape = feature.geometry()
            with suppress(QgsCsException):  # It is then found to lie outside the scene.
                shape.transform(transform)
            shapes.append(bytes(shape.asWkb()))
    return shapes
