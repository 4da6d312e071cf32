from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterVectorDestination, QgsProcessingUtils

from ..core import regions
from ..core.errors import EdgeSmoothError
from . import compat, shared, styles
from .method import MethodAlgorithm
from .options import Number, Values, described


class Regions(MethodAlgorithm):
    """Divides a smoothed scene into regions, as labels and as polygons.

    Side-by-side pixels join when their spectra differ by less than the tolerance. Each region
    that is too small then merges into the neighbour whose mean spectrum is nearest.

    Smooth first: in a raw scene noise splits fields, and regions leak through soft borders.
    Needs SciPy.
    """

    title = "Regions from a smoothed scene"
    section = "edges"
    result = "regions"
    page = "regions"
    keywords = (
        "segmentation, segments, parcels, fields, polygons, OBIA, connected components, "
        "region merging"
    )
    method = regions.Regions
    distributed = False
    figures = {"TOLERANCE_USED": "Tolerance used", "REGION_COUNT": "Number of regions"}
    options = (
        Number(
            "TOLERANCE",
            "Tolerance",
            "The distance between two spectra, in the data's units, below which pixels join. "
            "Higher gives fewer, larger regions. Empty estimates it from the scene.",
            low=0,
        ),
        Number(
            "MIN_SIZE",
            "Smallest region (pixels)",
            "Higher merges away larger specks and slivers.",
            low=1,
            whole=True,
        ),
    )

    def declare_outputs(self) -> list[Any]:
        polygons = QgsProcessingParameterVectorDestination(
            "POLYGONS", "Polygons", compat.POLYGON_SOURCE, None, True, False
        )
        return [
            shared.raster_output(
                "OUTPUT", "Regions", "Int32 labels from 1, in reading order; 0 is nodata."
            ),
            described(
                polygons,
                "One feature a region, with its label, pixel count, area and mean in each band.",
            ),
        ]

    def further_outputs(self) -> Values:
        path = self.path("POLYGONS")
        if path.startswith("memory:"):
            path = QgsProcessingUtils.generateTempFilename("polygons.gpkg")
        elif path.startswith("ogr:") or "dbname=" in path:
            raise EdgeSmoothError(
                "POLYGONS is a database table, so give a file such as a .gpkg and import that."
            )
        return {"polygons": path or None}

    def present(self, name: str, results: Values) -> tuple[str, styles.Style | None]:
        if name == "POLYGONS":
            return self.layer_name("polygons"), styles.outlines
        return self.layer_name(self.result), styles.regions(results["REGION_COUNT"])
