"""The parameters that several algorithms have."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingParameterBand,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
)

from ..core import activity, limits, prefilter, singularity
from ..core.flow import MAX_STEP
from ..raster.inputs import GRIDS
from ..raster.job import DATA_TYPES
from .options import Choice, CreationOptions, Flag, Number, Text, described


def raster_layer(name: str, label: str, help_text: str, optional: bool = False) -> Any:
    return described(QgsProcessingParameterRasterLayer(name, label, None, optional), help_text)


def raster_output(name: str, label: str, help_text: str, optional: bool = False) -> Any:
    return described(
        QgsProcessingParameterRasterDestination(name, label, None, optional, True), help_text
    )


def report_output() -> Any:
    report = QgsProcessingParameterFileDestination("REPORT", "Report", "HTML files (*.html)")
    return described(report, "One HTML file with its pictures inside it.")


def input_and_bands() -> list[Any]:
    bands = QgsProcessingParameterBand(
        "BANDS", "Bands (none selected means all)", None, "INPUT", True, True
    )
    return [
        raster_layer("INPUT", "Input raster", "The scene, as any raster file that GDAL reads."),
        described(bands, "The bands to work on, in the order wanted. Empty is every image band."),
    ]


def guide_and_band() -> list[Any]:
    band = QgsProcessingParameterBand("GUIDE_BAND", "Guide band", 1, "GUIDE", True)
    return [
        raster_layer(
            "GUIDE",
            "Guide, such as the panchromatic band",
            "A raster of the same ground that helps to decide where the edges are. It is aligned "
            "for you and is not written.",
            optional=True,
        ),
        described(band, "The band of the guide to use.", advanced=True),
    ]


def extent(help_text: str, advanced: bool) -> Any:
    return described(
        QgsProcessingParameterExtent("EXTENT", "Extent", None, True), help_text, advanced
    )


def iterations(label: str = "Iterations") -> Number:
    effect = "More gives flatter regions, loses more small features and takes longer."
    return Number("ITERATIONS", label, effect, low=1, high=limits.MAX_ITERATIONS, whole=True)


NODATA = Number(
    "NODATA",
    "Additional nodata value",
    "One more value to treat as nodata, such as an undeclared collar of 0.",
    advanced=True,
)
GRID = Choice(
    "GRID",
    "Output grid with a guide",
    "The finer grid shows the guide's detail; the input's is faster and keeps its pixel size.",
    advanced=True,
    values=GRIDS,
    labels=("The finer of the two grids", "The input's grid"),
)
DATA_TYPE = Choice(
    "DATA_TYPE",
    "Output data type",
    "A floating-point type keeps the fractions that integers round away. "
    "Values are never rescaled.",
    advanced=True,
    values=DATA_TYPES,
    labels=("Same as input", "Float32", "Float64"),
)
RESOURCES = (
    CreationOptions(
        "CREATION_OPTIONS",
        "Creation options",
        "NAME=VALUE options for GDAL, separated by a bar or a space. "
        "GeoTIFF is tiled and compressed without loss by default.",
        advanced=True,
    ),
    Number(
        "MEMORY",
        "Working memory (MB)",
        "More keeps large scenes off the disk, which is a little faster. The result is the same.",
        advanced=True,
        low=limits.MIN_MEMORY,
        high=limits.MAX_MEMORY,
        whole=True,
    ),
    Number(
        "THREADS",
        "Threads (0 is all cores)",
        "More is faster, up to the number of cores. The result is the same.",
        advanced=True,
        low=0,
        high=limits.MAX_THREADS,
        whole=True,
    ),
)
SCHEDULER = Text(
    "SCHEDULER",
    "Dask scheduler",
    "The address of a Dask scheduler whose workers are to do the tiles. "
    "Empty runs on this computer.",
    advanced=True,
)
THRESHOLD = (
    Number(
        "STRENGTH",
        "Strength",
        "Scales the estimated threshold. Higher smooths across stronger edges; "
        "lower keeps fainter ones.",
        low=0,
        high=limits.MAX_STRENGTH,
    ),
    Number(
        "K",
        "Edge threshold (k)",
        "Higher smooths across stronger edges. Empty estimates it from the scene; a value, such as "
        "K_USED of an earlier run, replaces the estimate and the strength.",
        advanced=True,
        low=0,
    ),
)
K_USED = {"K_USED": "Edge threshold used"}
DENSITY_USED = {"DENSITY_USED": "Share of pixels in the manifold (%)"}
BALANCE_BANDS = Flag(
    "BALANCE_BANDS",
    "Balance the bands",
    "Scales each band and the guide to its own noise, so that none decides alone by its units. "
    "Off is the papers' raw arithmetic.",
    advanced=True,
)
FLOW = (
    iterations(),
    *THRESHOLD,
    Choice(
        "PREFILTER",
        "Prefilter",
        "Edges are found in a filtered copy, so that specks do not pass for edges. "
        "None keeps the finest detail, and specks with it.",
        values=prefilter.PREFILTERS,
        labels=("Gaussian", "Open-close", "None"),
    ),
    Number(
        "SCALE",
        "Prefilter scale (pixels)",
        "The Gaussian's σ or the radius of the open-close square. Higher removes larger specks.",
        advanced=True,
        low=0.1,
        high=limits.MAX_SCALE,
    ),
    Number(
        "STEP",
        "Time step",
        f"Higher smooths more in each iteration. Above {MAX_STEP} it would be unstable.",
        advanced=True,
        low=0,
        high=MAX_STEP,
    ),
    BALANCE_BANDS,
)
SAMPLE_WINDOW = (
    Number(
        "WINDOW",
        "Window size (odd)",
        "Larger tells noise from borders more surely, and reaches further from each border.",
        low=5,
        high=limits.MAX_WINDOW,
        whole=True,
    ),
    Choice(
        "DIRECTION",
        "Direction",
        "Both uses a square window. The paper works along rows only, which leaves streaks.",
        values=activity.DIRECTIONS,
        labels=("Both", "Along rows", "Along columns"),
    ),
)
MANIFOLD = (
    Number(
        "DENSITY",
        "Pixels kept as edges (%)",
        "The share of valid pixels in the most singular manifold. Higher keeps more detail; "
        "100 keeps all.",
        low=0,
        high=100,
    ),
    Number(
        "EXPONENT",
        "Exponent, instead of the share",
        "Takes the pixels whose exponent lies near this value. A step is -1 and a ramp 0, "
        "so higher picks gentler transitions.",
        advanced=True,
        low=-10,
        high=10,
    ),
    Number(
        "TOLERANCE",
        "Tolerance around the exponent",
        "Higher takes more pixels into the manifold.",
        advanced=True,
        low=0,
        high=10,
    ),
    Choice(
        "COUPLING",
        "Band coupling",
        "One manifold keeps the bands' edges in the same places.",
        advanced=True,
        values=singularity.COUPLINGS,
        labels=("One manifold for all bands", "Each band alone"),
    ),
)
