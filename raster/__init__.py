"""The methods from file to file, through GDAL and in bounded memory. Needs no QGIS."""

from .job import apply
from .layer import Mask, Raster
from .stacking import stack

__all__ = ["Mask", "Raster", "apply", "stack"]
