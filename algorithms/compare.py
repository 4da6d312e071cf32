from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext

from ..reports.compare import Comparison
from . import shared
from .base import Algorithm, Job
from .options import Values


class Compare(Algorithm):
    """Tries every smoother on one window of your scene, and shows them side by side.

    It takes a few seconds. The report has each result beside a local mean and a median, with
    its edges, its figures, a rough time for the whole scene and the PyQGIS call that applies it.
    """

    title = "Compare the smoothers"
    section = "choosing"
    page = "reports"
    keywords = "choose, preview, which method, report, denoise, smoothing, median"

    def declare(self) -> list[Any]:
        return [
            *shared.input_and_bands(),
            *shared.guide_and_band(),
            shared.extent(
                "The window to try; of a large one, its middle. Empty picks a detailed one.", False
            ),
            shared.NODATA.declare(None),
            shared.report_output(),
        ]

    def plan(self, values: Values, context: QgsProcessingContext) -> Job:
        source: Any = self.raster("INPUT", values, context)
        comparison = Comparison(
            source,
            self.layer("INPUT", values, context).name(),
            self.raster("GUIDE", values, context),
            self.extent(values, context),
        )
        return lambda feedback: {"REPORT": comparison.write(self.path("REPORT"), feedback)}
