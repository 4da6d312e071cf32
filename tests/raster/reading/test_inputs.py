"""The rasters that analysts bring: types, nodata, containers and layer settings."""

import os
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer, QgsRasterRange
from support import ALGORITHMS, Log, bands_of, parcels, read, result, run, validity, write

from edgesmooth import core, raster

pytestmark = pytest.mark.usefixtures("gdal_mode")
MISSING = np.indices((48, 56)).sum(axis=0) < 20


def expected_with_holes(image):
    return core.apply(image, core.Diffusion(), valid=~MISSING).image[:, ~MISSING]


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
@pytest.mark.parametrize("end", ["min", "max"])
def test_every_real_type_at_both_ends_of_its_range(dtype, end):
    image = parcels() // 2
    base = 0 if dtype[0] == "f" else getattr(np.iinfo(dtype), end) - (127 if end == "max" else 0)
    stored = image.astype(dtype) + np.dtype(dtype).type(base)
    found = read(raster.apply(write("in.tif", stored), "out.tif", core.Diffusion()).path)
    assert found.dtype == stored.dtype
    expected = core.apply(image.astype(float), core.Diffusion()).image
    assert_allclose((found - np.dtype(dtype).type(base)).astype(float), expected, atol=0.51)


@pytest.mark.parametrize(
    ("dtype", "declared", "held"),
    [
        ("u1", 0, 0),
        ("i2", -9999, -9999),
        ("u2", 65535, 65535),
        ("f4", -3.4e38, -3.4e38),
        ("f4", np.nan, np.nan),
        ("f4", 0, np.nan),
        ("f4", None, np.nan),
        ("f8", -1.7976931348623157e308, -1.7976931348623157e308),
    ],
)
def test_nodata_values(dtype, declared, held):
    image = np.where(MISSING, held, parcels().astype(dtype)).astype(dtype)
    source = write("in.tif", image, declared)
    assert_array_equal(result("diffusion", source)[:, ~MISSING], expected_with_holes(image))
    for data_type in (0, 1, 2):
        assert (validity(run("diffusion", source, DATA_TYPE=data_type)["OUTPUT"]) == ~MISSING).all()


@pytest.mark.parametrize("declared", [-9999, 256, 0.5])
def test_a_declared_value_that_the_type_cannot_hold_marks_nothing(declared):
    image = parcels()
    image[:, :5], image[:, 5:9], image[:, 9:12] = 0, 255, 241
    found = result("diffusion", write("in.tif", image, declared))
    assert_array_equal(found, core.apply(image, core.Diffusion()).image)


def test_a_sidecar_mask():
    def add_mask(dataset):
        gdal.SetThreadLocalConfigOption("GDAL_TIFF_INTERNAL_MASK", "NO")
        dataset.CreateMaskBand(gdal.GMF_PER_DATASET)
        gdal.SetThreadLocalConfigOption("GDAL_TIFF_INTERNAL_MASK", None)
        dataset.GetRasterBand(1).GetMaskBand().WriteArray(~MISSING * np.uint8(255))

    source = write("in.tif", parcels(), edit=add_mask)
    assert os.path.exists("in.tif.msk")
    all_that_qgis_lists = list(range(1, QgsRasterLayer(source).bandCount() + 1))
    found = result("diffusion", source, BANDS=all_that_qgis_lists)
    assert_array_equal(found[:, ~MISSING], expected_with_holes(parcels()))
    assert (validity("out.tif") == ~MISSING).all()


def tag_last_as_alpha(dataset):
    bands_of(dataset)[-1].SetColorInterpretation(gdal.GCI_AlphaBand)


@pytest.mark.parametrize("parameters", [{}, {"DATA_TYPE": 1}, {"BANDS": [1, 2, 3, 4]}])
def test_a_true_alpha_band_is_heeded_and_carried(parameters):
    alpha = ((np.indices((48, 56)).sum(axis=0) - 19) * 40).clip(0, 255).astype("u1")
    source = write("in.tif", np.concatenate([parcels(), alpha[None]]), edit=tag_last_as_alpha)
    found = result("diffusion", source, **parameters)
    assert_array_equal(found[3], alpha)
    assert_allclose(found[:3, ~MISSING], expected_with_holes(parcels()), atol=0.5)
    assert (validity("out.tif")[:3] == ~MISSING).all()
    output = gdal.Open("out.tif")
    assert output.GetRasterBand(4).GetColorInterpretation() == gdal.GCI_AlphaBand


@pytest.mark.parametrize("saturated_rows", [0, 43])
def test_imagery_tagged_as_alpha_is_smoothed(saturated_rows):
    image, log = parcels(bands=4), Log()
    image[3, :saturated_rows] = 255
    found = result("diffusion", write("in.tif", image, edit=tag_last_as_alpha), log=log)
    assert_array_equal(found, core.apply(image, core.Diffusion()).image)
    output = gdal.Open("out.tif")
    assert output.GetRasterBand(4).GetColorInterpretation() != gdal.GCI_AlphaBand
    assert any("Band 4 is tagged as alpha but holds imagery" in line for line in log.lines)


def test_an_undeclared_collar_gets_a_hint_and_nodata_removes_it():
    source, hinted, told = write("in.tif", parcels() * ~MISSING), Log(), Log()
    run("diffusion", source, log=hinted)
    assert "set NODATA to 0" in hinted.warnings[0]
    found = result("diffusion", source, NODATA=0, log=told)
    assert_array_equal(found[:, ~MISSING], expected_with_holes(parcels()))
    assert (validity("out.tif") == ~MISSING).all() and not told.warnings


def test_a_second_nodata_value_joins_the_declared_one():
    image = parcels() * ~MISSING
    image[:, :3, :3] = 255
    assert (
        validity(run("diffusion", write("in.tif", image, 0), NODATA=255)["OUTPUT"]) == ~MISSING
    ).all()


def test_a_vrt_whose_bands_differ_in_type_and_nodata():
    image = parcels(bands=2).astype("i2")
    image[1] -= 100
    first = write("a.tif", np.where(MISSING, 0, image[0]).astype("u1"), 0)
    second = write("b.tif", np.where(MISSING, -9999, image[1]).astype("i2"), -9999)
    gdal.BuildVRT("in.vrt", [first, second], separate=True).FlushCache()
    found = result("diffusion", os.path.abspath("in.vrt"))
    assert_array_equal(found[:, ~MISSING], expected_with_holes(image))
    assert (validity("out.tif") == ~MISSING).all()


@pytest.mark.parametrize("name", ["in.jp2", "in.dat", "in.img", "in.nc", "in.bmp", "in.zip"])
def test_other_formats_give_the_same_pixels(name):
    image, source = parcels(bands=1), os.path.abspath(name)
    plain = write("plain.tif", image)
    if name == "in.zip":
        with zipfile.ZipFile(name, "w") as archive:
            archive.write("plain.tif")
        source = f"/vsizip/{source}/plain.tif"
    else:
        lossless = ["REVERSIBLE=YES", "QUALITY=100"] * (name == "in.jp2")
        driver = {"format": "ENVI"} if name == "in.dat" else {}
        gdal.Translate(name, plain, creationOptions=lossless, **driver)
    source = f'NETCDF:"{source}":Band1' if name == "in.nc" else source
    assert_array_equal(result("diffusion", source), core.apply(image, core.Diffusion()).image)


@pytest.mark.parametrize("case", ALGORITHMS)
def test_paths_with_spaces_accents_and_chinese(case):
    os.mkdir("été 农田 & co")
    found = read(
        run(case, write("été 农田 & co/scène 一.tif", parcels()), "été 农田 & co/lissé 二.tif")[
            "OUTPUT"
        ]
    )
    assert_array_equal(found, result(case, parcels()))


@pytest.mark.parametrize("own", [32631, None])
def test_a_crs_assigned_in_qgis(own):
    layer = QgsRasterLayer(write("in.tif", parcels(), epsg=own))
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:2154"))
    assert QgsRasterLayer(run("swac", layer)["OUTPUT"]).crs().authid() == "EPSG:2154"


@pytest.mark.parametrize(("scale", "low", "high"), [(1, 0, 0), (1, np.nan, 0.5), (0.1, 0, 0)])
def test_nodata_set_on_the_layer(scale, low, high):
    def rescale(dataset):
        for band in bands_of(dataset):
            band.SetScale(scale)
            band.SetOffset(0 if scale == 1 else 5)

    layer = QgsRasterLayer(write("in.tif", parcels() * ~MISSING, edit=rescale))
    shift = 0 if scale == 1 else 5
    for band in (1, 2, 3):
        layer.dataProvider().setUserNoDataValue(band, [QgsRasterRange(low + shift, high + shift)])
    assert_array_equal(result("diffusion", layer)[:, ~MISSING], expected_with_holes(parcels()))
    assert (validity("out.tif") == ~MISSING).all()


def test_a_layer_whose_nodata_box_is_cleared():
    image = parcels() * ~MISSING
    layer = QgsRasterLayer(write("in.tif", image, 0))
    for band in (1, 2, 3):
        layer.dataProvider().setUseSourceNoDataValue(band, False)
    assert_array_equal(result("diffusion", layer), core.apply(image, core.Diffusion()).image)
    assert validity("out.tif").all()
