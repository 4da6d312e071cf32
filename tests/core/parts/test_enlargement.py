"""Enlargements made by GDAL are recognised, and nothing else is."""

import pytest
from osgeo import gdal
from scipy import ndimage
from support import parcels

from edgesmooth.core.parts.enlargement import enlargement
from edgesmooth.raster.gdal_scope import in_memory


@pytest.mark.parametrize(
    ("factor", "kernel", "step"),
    [
        (2, "nearest", 2),
        (2.5, "nearest", 3),
        (6, "nearest", 6),
        (1.5, "cubic", 2),
        (2, "bilinear", 2),
        (2, "lanczos", 2),
        (2.6, "cubic", 3),
        (3, "cubic", 3),
        (4, "bilinear", 4),
    ],
)
def test_the_step_of_an_enlarged_band(factor, kernel, step):
    source, side = in_memory(parcels(100, 100, 1, noise=10)), round(100 * factor)
    large = gdal.Translate("", source, format="MEM", width=side, height=side, resampleAlg=kernel)
    assert enlargement([large.ReadAsArray()[1:, 3:].astype(float)]) == (step, kernel != "nearest")


@pytest.mark.parametrize("noise", [0, 0.4, 4])
@pytest.mark.parametrize("blur", [0, 1.5])
@pytest.mark.parametrize("side", [14, 23, 24, 30])
def test_fields_and_blur_are_no_enlargement(noise, blur, side):
    image = ndimage.gaussian_filter(parcels(150, 150, 1, noise, side=side)[0].astype(float), blur)
    assert enlargement([image]).step == 1


def test_a_declared_factor_is_believed():
    assert enlargement([parcels()[0].astype(float)], declared=2) == (2, True)
