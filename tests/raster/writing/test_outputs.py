"""Formats, metadata and what stays beside an output."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support import GRID, Log, bands_of, call, parcels, read, refused, result, run, snapshot, write

from edgesmooth import core, raster
from edgesmooth.raster.writing.destination import Destination

pytestmark = pytest.mark.usefixtures("gdal_mode")


def describe(dataset):
    dataset.SetMetadata({"MISSION": "SPOT <5> & é", "AREA_OR_POINT": "Point"})
    dataset.SetMetadata({"CLOUDS": "3"}, "QUALITY")
    dataset.SetGeoTransform(GRID)
    for n, band in enumerate(bands_of(dataset)):
        band.SetDescription(f"XS{n} 红")
        band.SetColorInterpretation(gdal.GCI_BlueBand - n)
        band.SetScale(0.5 + n)
        band.SetOffset(-n)
        band.SetUnitType("W/m2")
        band.SetMetadata({"GAIN": str(n), "STATISTICS_MEAN": "1"})


def test_metadata_carries_over_and_statistics_do_not():
    output = gdal.Open(
        run("adaptive", write("in.tif", parcels(), edit=describe), BANDS=[3, 1])["OUTPUT"]
    )
    assert (
        output.GetGeoTransform() == GRID
        and output.GetSpatialRef().GetAuthorityCode(None) == "32631"
    )
    assert output.GetMetadataItem("MISSION") == "SPOT <5> & é"
    assert output.GetMetadata("QUALITY") == {"CLOUDS": "3"}
    assert output.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    for n, band in zip((2, 0), bands_of(output)):
        found = band.GetDescription(), band.GetScale(), band.GetOffset(), band.GetUnitType()
        assert found == (f"XS{n} 红", 0.5 + n, -n, "W/m2")
        assert band.GetColorInterpretation() == gdal.GCI_BlueBand - n
        assert band.GetMetadata() == {"GAIN": str(n)}


def test_the_record_repeats_the_run_and_keeps_earlier_ones():
    source = write("in.tif", parcels())
    first = run("diffusion", source, "first.tif", ITERATIONS=3, PREFILTER=1)
    items = gdal.Open(first["OUTPUT"]).GetMetadata()
    assert (items["EDGESMOOTH_FORMAT"], items["EDGESMOOTH_METHOD"]) == ("1", "diffusion")
    assert json.loads(items["EDGESMOOTH_FIGURES"]) == {"k_used": first["K_USED"]}
    again = raster.apply(
        source, "again.tif", core.Diffusion(**json.loads(items["EDGESMOOTH_SETTINGS"]))
    )
    assert_array_equal(read(again.path), read(first["OUTPUT"]))
    chained = gdal.Open(run("swac", first["OUTPUT"])["OUTPUT"]).GetMetadata()
    assert [entry["method"] for entry in json.loads(chained["EDGESMOOTH_HISTORY"])] == ["diffusion"]


@pytest.mark.parametrize(
    "name",
    [
        "o.png",
        "o.jp2",
        "o.asc",
        "o.img",
        "o.dat",
        "o.gpkg",
        "o.nc",
        "o.vrt",
        "O.TIFF",
        "bare",
        "TEMPORARY_OUTPUT",
    ],
)
def test_formats_hold_the_same_pixels(name):
    source = write("in.tif", parcels(bands=1))
    output = run("diffusion", source, name)["OUTPUT"]
    assert_array_equal(read(output)[:1], result("diffusion", source))
    assert gdal.Open(output).GetGeoTransform() == pytest.approx(GRID)
    assert QgsRasterLayer(output).isValid() and not list(Path().glob(".edgesmooth*"))


def test_every_format_that_qgis_offers_works_or_is_refused_with_nothing_left(provider):
    source = write("in.tif", parcels(bands=1))
    expected, worked = result("swac", source), set()
    for extension in provider.supportedOutputRasterLayerExtensions():
        before, log = snapshot(), Log()
        try:
            output = run("swac", source, f"{extension}.{extension}", log=log)["OUTPUT"]
        except QgsProcessingException as error:
            assert "so name the output .tif" in str(error) and snapshot() == before
        else:
            assert np.array_equal(read(output)[:1], expected) or "exact pixel" in log.warnings[-1]
            worked.add(extension)
    assert worked >= {
        "tif",
        "bil",
        "bmp",
        "ers",
        "gpkg",
        "img",
        "mrf",
        "pix",
        "rst",
        "sdat",
        "vrt",
        "nc",
    }


@pytest.mark.parametrize(
    ("name", "bands", "dtype"),
    [
        ("o.png", 1, "f4"),
        ("o.png", 5, "u1"),
        ("o.asc", 2, "u1"),
        ("o.jp2", 1, "f8"),
        ("o.bmp", 1, "u2"),
    ],
)
def test_a_format_that_cannot_hold_the_result_is_refused_before_the_work(name, bands, dtype):
    log = Log()
    refused(
        "cannot hold",
        "diffusion",
        write("in.tif", parcels(bands=bands).astype(dtype)),
        name,
        log=log,
    )
    assert not log.steps


@pytest.mark.parametrize(
    ("name", "bands", "words"),
    [("o.jpg", 3, "exact pixel"), ("o.png", 4, "transparency"), ("o.xyz", 1, "the CRS")],
)
def test_a_format_that_drops_something_gets_a_warning(name, bands, words):
    log = Log()
    raster.apply(write("in.tif", parcels(bands=bands)), name, core.Swac(), feedback=Warnings(log))
    assert words in log.warnings[-1]


class Warnings(core.Feedback):
    def __init__(self, log):
        self.warn = log.pushWarning


@pytest.mark.parametrize(
    ("options", "compression", "width"),
    [
        ("COMPRESS=LZW", "LZW", 256),
        ("compress=NONE|TILED=NO", None, 56),
        ("-co BLOCKXSIZE=32 -co BLOCKYSIZE=32", "DEFLATE", 32),
    ],
)
def test_creation_options(options, compression, width):
    source = write("in.tif", parcels())
    output = gdal.Open(run("swac", source, "own.tif", CREATION_OPTIONS=options)["OUTPUT"])
    assert output.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == compression
    assert output.GetRasterBand(1).GetBlockSize()[0] == width
    assert_array_equal(read("own.tif"), result("swac", source))


def test_small_tiles_do_not_bloat_the_file():
    source = write("in.tif", parcels(1100, 1100, 2).astype("f8"))
    sizes = [
        os.path.getsize(run("diffusion", source, ITERATIONS=1, MEMORY=m)["OUTPUT"])
        for m in (16, 512)
    ]
    assert sizes[0] < 1.02 * sizes[1]


def test_no_sidecar_of_an_earlier_file_stays():
    source = write("in.tif", parcels(), grid=None)
    write("out.tif", parcels(seed=5), options=["TFW=YES", "PROFILE=BASELINE"])
    gdal.Open("out.tif").BuildOverviews("NEAREST", [2])
    write("out.tif.msk", np.zeros((48, 56), "u1"))
    Path("out.txt").write_text("mine")
    assert {"out.tfw", "out.tif.ovr", "out.tif.aux.xml"} <= set(os.listdir())
    run("swac", source)
    assert {name for name in os.listdir() if name.startswith("out")} == {"out.tif", "out.txt"}


def test_a_file_that_cannot_be_replaced_stays_with_its_sidecars(monkeypatch):
    source, replace = write("in.tif", parcels()), os.replace
    write("out.tif", parcels(seed=5))
    gdal.Open("out.tif").BuildOverviews("NEAREST", [2])

    def as_on_windows(old, new):
        if str(old).endswith("out.tif.ovr"):
            raise PermissionError(13, "The file is being used by another process")
        replace(old, new)

    monkeypatch.setattr(os, "replace", as_on_windows)
    refused("remove its layer", "swac", source)


def test_the_sample_scene_is_seeded_and_its_three_rasters_match(tmp_path):
    def make(name, **parameters):
        paths = {key: str(tmp_path / f"{name}{key}.tif") for key in ("OUTPUT", "PAN", "TRUTH")}
        return call("samplescene", SIZE=64, **paths, **parameters)

    first, again, other = make("a"), make("b"), make("c", SEED=1, MISREGISTRATION=0, NOISE=3)
    assert_array_equal(read(first["OUTPUT"]), read(again["OUTPUT"]))
    assert np.mean(read(first["TRUTH"]) != read(other["TRUTH"])) > 0.5
    assert (read(other["OUTPUT"]) - read(other["TRUTH"]).astype(float)).std() == pytest.approx(
        3, abs=0.1
    )
    layers = [QgsRasterLayer(first[key]) for key in ("OUTPUT", "PAN")]
    assert [layer.rasterUnitsPerPixelX() for layer in layers] == [20, 10]
    assert layers[0].extent() == layers[1].extent() and layers[0].crs().authid() == "EPSG:32631"


@pytest.mark.parametrize("name", ["out.rst", "out.mpr"])
def test_a_format_that_would_alter_large_uint32_values_is_refused(name):
    source = write("in.tif", parcels(bands=1).astype("u4") * 15_000_000 + 1)
    refused("cannot hold 1 band.* of uint32", "swac", source, name)


def test_the_dialog_leaves_the_choice_of_raster_format_to_the_run(provider):
    regions, context = provider.algorithm("regions"), QgsProcessingContext()
    labels, polygons = map(regions.parameterDefinition, ("OUTPUT", "POLYGONS"))
    for name in ("out.png", "out.webp", "out"):
        assert labels.isSupportedOutputValue(name, context)[0]
    assert polygons.isSupportedOutputValue("out.gpkg", context)[0]


@pytest.mark.parametrize("shape", [(40, 150), (150, 40)])
def test_a_grid_file_is_whole_or_refused(shape):
    source = write("in.tif", parcels(*shape, 1))
    try:
        output = run("swac", source, "out.grd")["OUTPUT"]
    except QgsProcessingException as error:
        assert "cannot hold" in str(error) and not list(Path().glob("out*"))
    else:
        assert_array_equal(read(output), result("swac", source))


def test_a_format_can_be_chosen_apart_from_the_extension():
    source = write("in.tif", parcels(600, 530, 1))
    cog = raster.apply(source, Destination("cog", driver="COG"), core.Swac()).path
    assert cog == "cog.tif" and gdal.Open(cog).GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG"
    assert_array_equal(read(cog), result("swac", source))
    with pytest.raises(core.EdgeSmoothError, match=r"end its name with \.tif"):
        raster.apply(source, Destination("cog.png", driver="COG"), core.Swac())


@pytest.mark.parametrize(
    ("name", "chosen", "driver", "is_cog"),
    [
        ("cog.tif", "COG", "GTiff", True),
        ("cog", "COG", "GTiff", True),
        ("any.tif", "All", "GTiff", False),
        ("retyped.img", "COG", "HFA", False),
        ("TEMPORARY_OUTPUT", "HFA", "GTiff", False),
    ],
)
def test_the_format_that_qgis_4_passes_is_used(monkeypatch, name, chosen, driver, is_cog):
    output = QgsProcessingOutputLayerDefinition(name if name.isupper() else os.path.abspath(name))
    if hasattr(output, "setFormat"):
        output.setFormat(chosen)
    else:  # Earlier versions lack the accessor, and nothing else.
        monkeypatch.setattr(type(output), "format", lambda _: chosen, raising=False)
    found = gdal.Open(call("swac", INPUT=write("in.tif", parcels()), OUTPUT=output)["OUTPUT"])
    assert found.GetDriver().ShortName == driver
    assert (found.GetMetadataItem("LAYOUT", "IMAGE_STRUCTURE") == "COG") == is_cog


def test_a_filtered_layer_dropped_on_the_output():
    dropped = os.path.abspath("farm.gpkg|layername=survey|subset=crop = 1")
    refused("options of a QGIS layer", "segment", write("in.tif", parcels()), POLYGONS=dropped)


@pytest.mark.parametrize("name", ["p.kml", "p.geojsonl"])
def test_polygons_that_cannot_be_put_in_degrees_blame_the_crs(name):
    source = write("in.tif", parcels(), grid=(9e9, 20, 0, 9e9, 0, -20))
    refused("correct the CRS", "regions", source, POLYGONS=os.path.abspath(name))


def test_polygons_of_a_product_whose_coordinates_do_not_fit_its_crs(scenes):
    found = run("regions", scenes / "dimap2/DIM_foo.XML", POLYGONS=os.path.abspath("p.gpkg"))
    assert QgsVectorLayer(found["POLYGONS"]).featureCount() == found["REGION_COUNT"]
