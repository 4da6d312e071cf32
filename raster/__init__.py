"""The methods from file to file, through GDAL and in bounded memory. Needs no QGIS."""

from .job import apply
from .layer import Raster

__all__ = ["Raster", "apply"]
