"""Pairs of rasters that their georeferencing does not bring together."""

import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from support import GRID, Log, parcels, refused, result, validity, wkt, write

from edgesmooth import core


def corners_at(size, east=0):
    points = [
        gdal.GCP(5e5 + east + 4e4 * x, 4e6 - 4e4 * y, 0, 1 + (size - 1) * x, 1 + (size - 1) * y)
        for x in (0, 1)
        for y in (0, 1)
    ]
    return {"grid": None, "edit": lambda dataset: dataset.SetGCPs(points, wkt(32631))}


@pytest.mark.parametrize("case", ["adaptive", "nagao", "diffusion", "curvature"])
def test_the_gcps_of_uncut_products_say_nothing(case):
    image, pan, log = parcels(), parcels(bands=1, seed=1), Log()
    source, guide = (
        write("in.tif", image, **corners_at(6875)),
        write("pan.tif", pan, **corners_at(27551)),
    )
    found = result(case, source, GUIDE=guide, log=log)
    assert "GCPs" in log.warnings[0] and "far outside" in log.warnings[0]
    assert_array_equal(found, result(case, image, GUIDE=write("pan.tif", pan)))


@pytest.mark.parametrize(
    ("place", "guide_place"),
    [
        ({}, {"grid": (9e5, *GRID[1:])}),
        ({}, {"grid": None}),
        ({"grid": None}, {}),
        (corners_at(48), corners_at(48, east=9000)),
    ],
)
def test_the_user_can_say_that_a_refused_pair_covers_the_same_ground(place, guide_place):
    image, pan = parcels(), parcels(bands=1, seed=1)
    source, guide = write("in.tif", image, **place), write("pan.tif", pan, **guide_place)
    refused("tick SAME_GROUND", "adaptive", source, GUIDE=guide)
    found = result("adaptive", source, GUIDE=guide, SAME_GROUND=True)
    assert_array_equal(found, core.apply(image, core.Adaptive(), guide=pan[0]).image)
    assert gdal.Open("out.tif").GetGeoTransform() == gdal.Open(source).GetGeoTransform()


def test_it_holds_for_a_mask_and_leaves_an_aligned_guide_where_it_is():
    source, clouds = write("in.tif", parcels()), (parcels(24, 14, 1) > 150).astype("u1")
    given = {
        "GUIDE": write("pan.tif", parcels(48, 20, 1, seed=1)),
        "MASK": write("m.tif", clouds, grid=None),
    }
    refused("the mask .* tick SAME_GROUND", "adaptive", source, **given)
    found = result("adaptive", source, **given, SAME_GROUND=True)
    clouds = clouds.repeat(2, 1).repeat(4, 2)
    assert (validity("out.tif") == (clouds == 0)).all()
    assert_array_equal(
        found, result("adaptive", source, GUIDE=given["GUIDE"], MASK=write("m.tif", clouds))
    )
