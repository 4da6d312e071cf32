"""A white collar is nodata, and a roof that saturates in one band is not."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from support import ALGORITHMS, Log, parcels, read, result, run, validity, write

from edgesmooth import core

COLLAR = np.abs(np.indices((48, 56)).sum(axis=0) - 51) > 36


def photo(fill=(255, 255, 255)):
    image = parcels()
    image[0, 14:28, 14:28] = 255
    image[:, COLLAR] = np.array(fill)[:, None]
    return image


def declaring(text):
    return lambda dataset: dataset.SetMetadataItem("NODATA_VALUES", text)


@pytest.mark.parametrize("case", ALGORITHMS)
def test_no_holes_where_one_band_saturates(case):
    by_rule = result(case, write("in.tif", photo()), NODATA=255, NODATA_RULE=1)
    assert (validity("out.tif") == ~COLLAR).all()
    by_item = result(case, write("in.tif", photo(), edit=declaring("255 255 255")))
    assert (validity("out.tif") == ~COLLAR).all()
    assert_array_equal(by_rule, by_item)


@pytest.mark.parametrize(
    ("fill", "options", "parameters"),
    [
        ((255, 255, 255), {}, {"NODATA": 255, "NODATA_RULE": 1}),
        ((255, 255, 255), {"nodata": 255}, {"NODATA_RULE": 1}),
        ((255, 0, 255), {"edit": declaring("255 0 255")}, {}),
    ],
)
@pytest.mark.parametrize("bands", [[1, 2, 3], [1]])
def test_the_collar_weighs_nothing_and_saturated_pixels_stay(
    gdal_mode, fill, options, parameters, bands
):
    image, log = photo(fill), Log()
    source = write("in.tif", image, **options)
    found = result("diffusion", source, **parameters, BANDS=bands, log=log)
    expected = core.apply(image[: len(bands)], core.Diffusion(), valid=~COLLAR).image
    assert_array_equal(found, expected)
    assert found[0, 20, 20] == 255 and not log.warnings
    assert gdal.Open("out.tif").GetMetadataItem("NODATA_VALUES") is None
    assert (validity(run("swac", "out.tif", "again.tif")["OUTPUT"]) == ~COLLAR).all()


@pytest.mark.parametrize("parameters", [{}, {"NODATA": 255}])
def test_the_log_advises_the_rule(parameters):
    log = Log()
    run("swac", write("in.tif", photo()), **parameters, log=log)
    assert "NODATA_RULE to 'Only where every band has the value'" in log.warnings[0]


@pytest.mark.parametrize("text", ["255 255", "white white white", "255 255 300"])
def test_an_item_that_fits_no_pixel_marks_nothing(text):
    output = run("diffusion", write("in.tif", photo(), edit=declaring(text)))["OUTPUT"]
    assert_array_equal(read(output), core.apply(photo(), core.Diffusion()).image)
    assert validity(output).all()
