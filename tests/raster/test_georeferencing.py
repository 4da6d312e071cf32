"""Outputs stay where their input lies, and guides are brought to it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsVectorLayer
from support import (
    GRID,
    Log,
    call,
    extent_text,
    parcels,
    read,
    refused,
    result,
    run,
    validity,
    wkt,
    write,
)

from edgesmooth import core, raster
from edgesmooth.raster.reading.inputs import Inputs

pytestmark = pytest.mark.usefixtures("gdal_mode")


def with_gcps(count, scale=1, east=0):
    corners = [(0, 0), (56, 0), (0, 48), (56, 48)][:count]
    points = [
        gdal.GCP(5e5 + east + 20 * x + 3 * y, 4e6 - 20 * y + 3 * x, 0, x * scale, y * scale)
        for x, y in corners
    ]
    return {"grid": None, "edit": lambda dataset: dataset.SetGCPs(points, wkt(32631))}


def with_rpc(scale=1):
    def terms(*first):
        return " ".join(map(str, [*first, *[0] * (20 - len(first))]))

    rpc = {
        "LINE_OFF": 24 * scale - 0.5,
        "SAMP_OFF": 28 * scale - 0.5,
        "LINE_SCALE": 24 * scale,
        "SAMP_SCALE": 28 * scale,
        "LAT_OFF": 44,
        "LONG_OFF": 2,
        "LAT_SCALE": 0.01,
        "LONG_SCALE": 0.01,
        "HEIGHT_OFF": 0,
        "HEIGHT_SCALE": 500,
        "LINE_NUM_COEFF": terms(0, 0.1, -1),
        "SAMP_NUM_COEFF": terms(0, 1, 0.1),
        "LINE_DEN_COEFF": terms(1),
        "SAMP_DEN_COEFF": terms(1),
    }
    items = {key: str(value) for key, value in rpc.items()}
    return {"grid": None, "edit": lambda dataset: dataset.SetMetadata(items, "RPC")}


PLACES = {
    "north up": {},
    "rotated": {"grid": (5e5, 18, 6, 4e6, 6, -18)},
    "south up": {"grid": (5e5, 20, 0, 4e6, 0, 20)},
    "gcps": with_gcps(4),
    "one gcp": with_gcps(1),
    "rpc": with_rpc(),
    "nowhere": {"grid": None},
}


def on_map(path, column, row):
    dataset = gdal.Open(path)
    if dataset.GetGCPCount() == 1:
        point = dataset.GetGCPs()[0]
        return column - point.GCPPixel, point.GCPLine - row
    if not (
        dataset.GetGeoTransform(can_return_null=True)
        or dataset.GetGCPCount()
        or dataset.GetMetadata("RPC")
    ):
        return column, -row
    transformer = gdal.Transformer(dataset, None, ["RPC_PIXEL_ERROR_THRESHOLD=1e-6"])
    return transformer.TransformPoint(0, column, row)[1][:2]


@pytest.mark.parametrize("place", PLACES)
def test_the_whole_and_a_window_keep_their_place(place):
    source = write("in.tif", parcels(), **PLACES[place])
    whole = run("diffusion", source, "whole.tif", DATA_TYPE=1)["OUTPUT"]
    assert_allclose(on_map(whole, 9, 7), on_map(source, 9, 7), rtol=1e-12)
    corners = np.array([on_map(source, x, y) for x in (20, 35) for y in (15, 28)])
    extent = extent_text(*corners.min(axis=0), *corners.max(axis=0))
    part = run("diffusion", source, EXTENT=extent, DATA_TYPE=1)["OUTPUT"]
    values, everything = read(part), read(whole)
    (top, left), (rows, columns) = (
        np.argwhere((everything == values[:, :1, :1]).all(0))[0].tolist(),
        values.shape[1:],
    )
    assert 8 < top <= 15 and 12 < left <= 20 and 28 <= top + rows < 36 and 35 <= left + columns < 43
    assert_array_equal(values, everything[:, top : top + rows, left : left + columns])
    assert_allclose(on_map(part, 2, 3), on_map(source, left + 2, top + 3), rtol=1e-9)


@pytest.mark.parametrize("place", PLACES)
def test_a_guide_on_the_same_grid_is_used_as_it_is(place):
    image, pan, log = parcels(), parcels(bands=2, seed=1), Log()
    source, guide = (
        write(name, x, **PLACES[place]) for name, x in (("in.tif", image), ("pan.tif", pan))
    )
    found = result("adaptive", source, GUIDE=guide, GUIDE_BAND=2, log=log)
    assert_array_equal(found, core.apply(image, core.Adaptive(), guide=pan[1]).image)
    assert not log.warnings


def test_a_finer_guide_gives_gdals_cubic_interpolation_on_its_grid():
    image, pan = parcels(150, 160).astype("f4"), parcels(310, 330, 1, side=28)
    source, guide = (
        write("in.tif", image),
        write("pan.tif", pan, grid=(499_965, 10, 0, 4_000_022, 0, -10)),
    )
    found = result("diffusion", source, GUIDE=guide, ITERATIONS=1, K=1e-9)
    assert gdal.Open("out.tif").GetGeoTransform() == pytest.approx(
        (500_005, 10, 0, 4_000_002, 0, -10)
    )
    bounds = (500_005, 4_000_002 - 3000, 500_005 + 3190, 4_000_002)
    expected = gdal.Warp(
        "", source, format="MEM", outputBounds=bounds, xRes=10, yRes=10, resampleAlg="cubic"
    )
    assert_allclose(found[:, 4:-4, 4:-4], expected.ReadAsArray()[:, 4:-4, 4:-4], atol=1e-2)
    assert validity("out.tif").all() and found.min() > 0
    assert result("diffusion", source, GUIDE=guide, GRID=1).shape == image.shape


def test_a_guide_in_another_crs_lands_on_the_same_ground():
    rows, columns = np.indices((96, 112))
    pan = np.sin(rows / 5) + np.sin(columns / 4)
    plain = write("pan.tif", pan, grid=(5e5, 10, 0, 4e6, 0, -10))
    gdal.Warp("far.tif", plain, dstSRS="EPSG:32630", dstNodata=-9, resampleAlg="cubic")
    inputs = Inputs(raster.Raster(write("in.tif", parcels())), raster.Raster("far.tif"))
    with inputs.open(core.Feedback()) as opened:
        assert opened.georeference.transform == pytest.approx((5e5, 10, 0, 4e6, 0, -10))
        found = opened.source.read(opened.source.window).guide
    assert_allclose(found[4:-4, 4:-4], pan[4:-4, 4:-4], atol=0.02)


@pytest.mark.parametrize("case", ["adaptive", "nagao separate", "diffusion", "curvature"])
def test_where_the_guide_is_missing_the_bands_decide_alone(backend, case):
    source, guide = write("in.tif", parcels()), write("pan.tif", parcels(48, 15, 1, seed=3, side=5))
    fixed = {"ITERATIONS": 3, "DATA_TYPE": 1, **({} if "nagao" in case else {"K": 4})}
    guided, alone = result(case, source, GUIDE=guide, **fixed), result(case, source, **fixed)
    assert_allclose(guided[..., 30:], alone[..., 30:], atol=1e-4)
    assert np.abs(guided - alone)[..., :15].max() > 0.5


def test_nodata_does_not_bleed_into_the_finer_grid():
    image = np.full((2, 48, 56), 90, "i2")
    image[:, 10:20, 30:41] = -9999
    guide = write("pan.tif", parcels(96, 112, 1), grid=(5e5, 10, 0, 4e6, 0, -10))
    found = result("adaptive", write("in.tif", image, -9999), GUIDE=guide)
    assert_array_equal(found, image.repeat(2, 1).repeat(2, 2))


@pytest.mark.parametrize(
    ("coarse", "fine"),
    [({"grid": None},) * 2, (with_gcps(4), with_gcps(4, 2)), (with_rpc(), with_rpc(2))],
)
def test_sizes_in_one_ratio_are_taken_to_cover_the_same_ground(coarse, fine):
    source, guide = (
        write("in.tif", parcels(), **coarse),
        write("pan.tif", parcels(96, 112, 1), **fine),
    )
    log = Log()
    output = run("adaptive", source, GUIDE=guide, log=log)["OUTPUT"]
    assert read(output).shape == (3, 96, 112) and "same ground" in log.warnings[0]
    assert_allclose(on_map(output, 30, 11), on_map(guide, 30, 11), rtol=1e-9)
    shift = call("assess", INPUT=source, SMOOTHED=output, REPORT="TEMPORARY_OUTPUT")["MEAN_SHIFT"]
    assert abs(shift) < 1


@pytest.mark.parametrize(
    ("place", "shape", "guide_place", "words"),
    [
        ({}, (48, 56), {"grid": (9e5, *GRID[1:])}, "no overlap"),
        ({}, (48, 56), {"epsg": 32733}, "no overlap"),
        ({}, (48, 56), {"grid": None}, "Only one"),
        ({"grid": None}, (96, 56), {"grid": None}, "do not match"),
        (with_gcps(4), (48, 56), with_gcps(4, east=300), "do not match"),
        (with_gcps(4), (96, 112), with_gcps(4, 2, east=9000), "do not match"),
    ],
)
def test_pairs_that_cannot_be_aligned(place, shape, guide_place, words):
    guide = write("pan.tif", parcels(*shape, 1), **guide_place)
    refused(words, "adaptive", write("in.tif", parcels(), **place), GUIDE=guide)


def test_a_raster_with_rpcs_lies_where_qgis_draws_it():
    def on_a_mountain(dataset):
        with_rpc()["edit"](dataset)
        dataset.SetMetadataItem("HEIGHT_OFF", "2000", "RPC")
        dataset.SetMetadataItem("SAMP_NUM_COEFF", "0 1 0.1 0.1" + " 0" * 16, "RPC")

    source = write("in.tif", parcels(), grid=None, edit=on_a_mountain)
    drawn = QgsRasterLayer(source).extent()
    found = run("regions", source, POLYGONS="TEMPORARY_OUTPUT")
    traced = QgsVectorLayer(found["POLYGONS"]).extent()
    pixel = drawn.width() / 56  # At height 0 it would lie 11 pixels away.
    for side in ("xMinimum", "xMaximum", "yMinimum", "yMaximum"):
        assert getattr(traced, side)() == pytest.approx(getattr(drawn, side)(), abs=pixel)
    assert result("swac", source, EXTENT=drawn).shape == (3, 48, 56)


def test_an_extent_on_a_real_scene_with_rpcs_is_what_qgis_shows_there(scenes):
    source = str(scenes / "pleiades_rpc.tif")
    box = QgsRasterLayer(source).extent()
    box.scale(0.1)
    part = QgsRasterLayer(run("swac", source, EXTENT=box)["OUTPUT"]).extent()
    assert part.center().distance(box.center()) < 2e-5  # Two metres.
