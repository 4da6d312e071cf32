"""The files of another dataset stay, whatever stem they share with an output."""

import os
from pathlib import Path

import pytest
from osgeo import gdal, ogr
from support import Log, parcels, refused, run, snapshot, write

from edgesmooth import core, raster

pytestmark = pytest.mark.usefixtures("gdal_mode")
IMD = 'version = "24.06";\nBEGIN_GROUP = IMAGE_1\n\tsatId = "WV02";\nEND_GROUP = IMAGE_1\nEND;\n'


@pytest.fixture
def source():
    return write("in.tif", parcels())


def product(name):
    """A raster with DigitalGlobe's companions."""
    gdal.Translate(name, write("other.tif", parcels(seed=3)))
    Path("scene.IMD").write_text(IMD)
    Path("scene.RPB").write_text('satId = "WV02";\nEND;\n')
    Path("scene.XML").write_text("<isd><IMD><VERSION>24.06</VERSION></IMD></isd>")


@pytest.mark.parametrize("name", ["scene.ntf", "scene.jp2", "scene.img", "scene.TIFF"])
def test_a_products_companions_survive_two_runs(source, name):
    product(name)
    before = snapshot()
    for _ in range(2):
        run("swac", source, "scene.tif")
        assert before.items() <= snapshot().items()


def test_a_product_can_be_smoothed_to_its_own_stem():
    product("scene.ntf")
    before = snapshot()
    for _ in range(2):
        raster.apply("scene.ntf", "scene.tif", core.Swac())
        assert before.items() <= snapshot().items()


def test_a_sensor_model_that_will_place_the_output_gets_a_warning():
    product("scene.ntf")
    log = Log()
    run("swac", write("in.tif", parcels(), grid=None), "scene.tif", log=log)
    assert "place scene.tif by scene.RPB" in log.warnings[-1]


def test_the_companions_of_the_replaced_file_go_with_it(source):
    product("scene.tif")
    run("swac", source, "scene.tif")
    assert [path.name for path in Path().glob("scene.*")] == ["scene.tif"]


@pytest.mark.parametrize(
    ("other", "options", "output", "file"),
    [
        ("scene.dat", "-of ENVI", "scene.bil", "scene.hdr"),
        ("scene", "-of ENVI", "scene.dat", "scene.hdr"),
        ("scene.bil", "", "scene.dat", "scene.hdr"),
        ("scene.asc", "-b 1 -a_srs EPSG:4326", "scene.bil", "scene.prj"),
        ("scene.vrt.tif", "", "scene.vrt", "scene.vrt.tif"),
    ],
)
def test_a_companions_place_that_is_taken(source, other, options, output, file):
    gdal.Translate(other, source, options=options)
    log = Log()
    words = "is another dataset" if other == file else f"belongs to {other}"
    refused(f"overwrite .*{file}, which {words},", "swac", source, output, log=log)
    assert not log.steps


def test_polygons_and_rasters_leave_each_others_files(source):
    gdal.Translate("fields.dat", source, format="ENVI")
    refused("fields.dat", "regions", source, POLYGONS=os.path.abspath("fields.tab"))
    run("regions", source, POLYGONS=os.path.abspath("parcels.tab"))
    refused(r"parcels\.dat, which belongs to parcels\.", "swac", source, "parcels.dat")
    gdal.Translate("height.asc", source, options="-b 1 -a_srs EPSG:4326")
    refused(r"height\.prj", "regions", source, POLYGONS=os.path.abspath("height.shp"))


def test_an_earlier_shapefile_leaves_a_prj_that_a_raster_needs(source):
    for _ in range(2):
        run("regions", source, "both.asc", POLYGONS=os.path.abspath("both.shp"))
        assert gdal.Open("both.asc").GetSpatialRef().GetUTMZone() == 31
    raster.apply(
        write("bare.tif", parcels(), epsg=None), "out.tif", core.Regions(), polygons="both.shp"
    )
    assert gdal.Open("both.asc").GetSpatialRef().GetUTMZone() == 31


def test_two_outputs_cannot_share_a_header():
    source = write("in.tif", parcels(bands=1))
    refused(
        "a.hdr, which belongs to a.dat",
        "singularity",
        source,
        "a.dat",
        MANIFOLD=os.path.abspath("a.bil"),
    )


@pytest.mark.parametrize(
    "name", ["o.dat", "o.bil", "o.vrt", "o.png", "o.ers", "o.sdat", "o.rst", "o.mrf", "o.mpr"]
)
def test_an_output_replaces_its_own_companions(name):
    Path("o.qml").write_text("<qgis/>" * 999)
    for seed in (0, 1):
        source = write("in.tif", parcels(bands=1, seed=seed), grid=(seed + 9, 1, 0, 0, 0, -1))
        assert gdal.Open(run("swac", source, name)["OUTPUT"]).GetGeoTransform()[0] == seed + 9


@pytest.mark.parametrize("name", ["o.shp", "O.SHP", "o.tab", "o.mif", "o.gml"])
def test_polygons_replace_their_own_companions(source, name):
    for size in (1, 400):
        found = run("regions", source, POLYGONS=os.path.abspath(name), MIN_SIZE=size)
        dataset = ogr.Open(name)
        assert len(list(dataset.GetLayer(0))) == found["REGION_COUNT"]
        del dataset
