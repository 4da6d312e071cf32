"""Bands of classes are not imagery, and grey ramps are."""

import os
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal
from support import (
    ALGORITHMS,
    GRID,
    SMOOTHERS,
    Log,
    bands_of,
    extent_text,
    parcels,
    read,
    refused,
    result,
    run,
    write,
)

from edgesmooth import core, raster
from edgesmooth.raster.reading.inputs import Inputs

ROWS, COLUMNS = np.indices((48, 56))
CODES = np.array([4, 5, 8], "u1")[(ROWS // 9 + COLUMNS // 11) % 3]


@dataclass(frozen=True)
class Skipping(core.Diffusion):
    skips_class_bands = True


def with_band(plane, name="", place=4, categories=None, **options):
    def describe(dataset):
        bands_of(dataset)[place].SetDescription(name)
        if categories:
            bands_of(dataset)[place].SetCategoryNames(categories)

    image = np.insert(parcels(bands=4).astype(plane.dtype), place, plane, axis=0)
    return write("in.tif", image, edit=describe, **options)


def found_in(path, **choices):
    with Inputs(raster.Raster(path, **choices)).open(core.Feedback(), core.Swac()) as opened:
        return opened.class_bands


@pytest.mark.parametrize("case", ALGORITHMS)
def test_every_algorithm_leaves_a_class_band_out_or_warns(provider, case):
    log = Log()
    found = result(case, with_band(CODES, "SCL"), log=log)
    if not provider.algorithm(case).method.skips_class_bands:
        (warning,) = log.warnings
        assert all(word in warning for word in ("Band 5 (SCL)", "BANDS", "MASK"))
        return
    alone = result(case, parcels(bands=4))
    assert_array_equal(found, [*alone, CODES] if case in SMOOTHERS else alone)
    assert not log.warnings and any("Band 5 (SCL)" in line for line in log.lines)


@pytest.mark.parametrize(
    "name",
    [
        "SCL",
        "scl_20m",
        "QA60",
        "LC08_L2SP_QA_PIXEL",
        "pixel_qa",
        "Fmask",
        "cloud mask",
        "CLM_R1",
        "SCL, Scene Classification",
    ],
)
def test_names_of_class_bands(name):
    assert found_in(with_band(parcels(bands=1, seed=5)[0], name)) == [5]


@pytest.mark.parametrize("name", ["", "B8A", "cloud_free_B4", "masked", "Aqua", "Damask", "Iraq"])
def test_names_of_imagery(name):
    assert found_in(with_band(parcels(bands=1, seed=5)[0], name)) == []


@pytest.mark.parametrize(
    ("plane", "is_classes"),
    [
        (CODES, True),
        (CODES.astype("f4"), True),
        ((ROWS // 6 * 5 + COLUMNS // 7 * 3).astype("u1") % 11, True),
        (np.where(ROWS < 3, 22280, 21824).astype("u2"), True),
        (np.random.default_rng(0).integers(8, 16, (48, 56)).astype("u1"), False),
        (((ROWS + COLUMNS) // 12 + 130).astype("u1"), False),
        (np.full((48, 56), 7, "u1"), False),
    ],
    ids=["codes", "as floats", "eleven", "flags", "faint noise", "thermal", "constant"],
)
def test_a_handful_of_codes(plane, is_classes):
    assert found_in(with_band(plane)) == [5] * is_classes


def test_a_guess_gives_way_to_bands_that_were_picked_and_to_flat_scenes():
    assert found_in(with_band(CODES), bands=[1, 5]) == []
    assert found_in(with_band(CODES, "SCL"), bands=[1, 5]) == [5]
    assert found_in(write("flat.tif", np.array([CODES, CODES * 9]))) == []


@pytest.mark.parametrize("data_type", ["same", "float32"])
def test_a_class_band_is_copied_in_its_place_with_its_categories(data_type):
    names = [f"class {n}" for n in range(9)]
    source = with_band(CODES, place=1, categories=names)
    box = GRID[0] + 200, GRID[3] - 800, GRID[0] + 900, GRID[3] - 100
    found = read(raster.apply(source, "out.tif", Skipping(), extent=box, data_type=data_type).path)
    alone = result(
        "diffusion",
        parcels(bands=4),
        output="alone.tif",
        EXTENT=extent_text(*box),
        DATA_TYPE=int(data_type != "same"),
    )
    assert_array_equal(found, np.insert(alone, 1, CODES[5:40, 10:45], axis=0))
    output = gdal.Open("out.tif")
    output.GetMetadata()  # Some versions of GDAL load the categories only then.
    assert output.GetRasterBand(2).GetCategoryNames() == names


def test_codes_are_repeated_on_a_guides_finer_grid():
    guide = write("pan.tif", parcels(96, 112, 1), grid=(GRID[0], 10, 0, GRID[3], 0, -10))
    found = read(raster.apply(with_band(CODES, "SCL"), "out.tif", Skipping(), guide=guide).path)
    assert_array_equal(found[4], CODES.repeat(2, 0).repeat(2, 1))


def test_a_code_does_not_move_off_the_imagerys_nodata_value():
    fmask = (CODES - 4).astype("u2")
    files = [write("red.tif", parcels().astype("u2"), 0), write("fmask.tif", fmask)]
    assert_array_equal(
        read(raster.apply(raster.stack(files, "in"), "out.tif", Skipping()).path)[3], fmask
    )
    assert_array_equal(read(raster.stack(files, "copy.tif"))[3], fmask)


def table_of(path):
    dataset = gdal.Open(path)
    table = dataset.GetRasterBand(1).GetColorTable()
    return [table.GetColorEntry(n) for n in range(table.GetCount())]


def painted(greys):
    dataset = gdal.Translate("", write("plain.tif", parcels(bands=1) // 4), format="MEM")
    table = gdal.ColorTable()
    for index, grey in enumerate(greys):
        table.SetColorEntry(index, (grey, grey, grey, 255))
    dataset.GetRasterBand(1).SetColorTable(table)
    dataset.GetRasterBand(1).SetColorInterpretation(gdal.GCI_PaletteIndex)
    gdal.Translate("in.tif", dataset).FlushCache()
    return os.path.abspath("in.tif")


def white_is_zero():
    plain = write("plain.tif", parcels(bands=1) // 4)
    gdal.Translate("in.tif", plain, creationOptions=["PHOTOMETRIC=MINISWHITE"]).FlushCache()
    return os.path.abspath("in.tif")


@pytest.mark.parametrize("case", ALGORITHMS)
def test_every_algorithm_takes_a_grey_ramp(case):
    assert_array_equal(result(case, white_is_zero()), result(case, parcels(bands=1) // 4))


@pytest.mark.parametrize("greys", [None, range(0, 256, 4), [int(16 * n**0.5) for n in range(256)]])
@pytest.mark.parametrize("name", ["out.tif", "out.png"])
def test_a_grey_ramp_keeps_its_look(gdal_mode, greys, name):
    source, log = painted(greys) if greys else white_is_zero(), Log()
    assert table_of(run("diffusion", source, name, log=log)["OUTPUT"]) == table_of(source)
    assert not log.warnings
    run("diffusion", source, DATA_TYPE=1, log=log)
    assert "table of greys" in log.warnings[0]


@pytest.mark.parametrize("greys", [[255, 128, 60], [n * 37 % 256 for n in range(64)]])
def test_classes_painted_in_grey_are_still_refused(greys):
    refused("class map", "swac", painted(greys))
