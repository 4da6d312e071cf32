"""Band files to one scene."""

import os
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange
from support import GRID, Log, bands_of, call, parcels, read, refused, result, validity, write

from edgesmooth import core, raster
from edgesmooth.core.engine.feedback import Progress
from edgesmooth.core.engine.window import Window
from edgesmooth.raster.reading.band_names import band_names
from edgesmooth.raster.reading.inputs import Inputs

formats = pytest.mark.parametrize("name", ["out.vrt", "out.tif"])


def grid(size, east=0, south=0):
    return GRID[0] + east, size, 0, GRID[3] - south, 0, -size


def stack(layers, name="out.vrt", log=None, **parameters):
    return call("stack", log, LAYERS=layers, OUTPUT=os.path.abspath(name), **parameters)["OUTPUT"]


def described(path):
    dataset = gdal.Open(path)
    return [
        (b.GetDescription(), b.GetNoDataValue(), b.GetScale() or 1, b.GetOffset() or 0)
        for b in bands_of(dataset)
    ]


def test_bands_keep_their_order_values_nodata_scale_and_offset(gdal_mode):
    def rescale(dataset):
        dataset.GetRasterBand(1).SetScale(1e-4)
        dataset.GetRasterBand(1).SetOffset(-0.1)

    nir, rgb = parcels(bands=1, seed=1).astype("i2") * 40, parcels()
    nir[:, :4], rgb[:, :, :4] = -9999, 0
    files = [write("nir.tif", nir, -9999, edit=rescale), write("a & b.tif", rgb, 0)]
    output = call("stack", LAYERS=files, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert output.endswith(".vrt") and os.listdir(os.path.dirname(output)) == ["OUTPUT.vrt"]
    assert_array_equal(read(output), [*nir, *rgb])
    assert_array_equal(validity(output), [*(nir != -9999), *(rgb != 0)])
    assert described(output) == [
        ("nir", -9999, 1e-4, -0.1),
        *((f"a & b_{n}", 0, 1, 0) for n in (1, 2, 3)),
    ]
    assert QgsRasterLayer(output).crs().authid() == "EPSG:32631"
    copy = stack(files, "copy.tif")
    assert_array_equal(validity(copy), validity(output))
    assert_array_equal(read(copy)[validity(copy)], read(output)[validity(copy)])
    assert [(b[0], *b[2:]) for b in described(copy)] == [(b[0], *b[2:]) for b in described(output)]


def test_a_sentinel_stack_loads_in_natural_colours(provider):
    files = [write(f"T33UUU_20170216_B0{n}_10m.tif", parcels(bands=1, seed=n)) for n in (2, 3, 4)]
    layer = QgsRasterLayer(stack(files))
    provider.algorithm("stack").present("OUTPUT", {})[1](layer)
    assert layer.renderer().usesBands() == [3, 2, 1]


def test_a_stack_whose_file_has_gone_says_which(gdal_mode):
    scene = stack([write("a.tif", parcels()), write("gone.tif", parcels())])
    os.remove("gone.tif")
    with pytest.raises(core.EdgeSmoothError, match=r"out\.vrt refers to is missing.*gone\.tif"):
        raster.apply(scene, "smooth.tif", core.Swac())


def test_a_typed_name_without_an_extension_is_a_vrt():
    assert stack([write("a.tif", parcels())], "scene").endswith("scene.vrt")


@formats
def test_coarse_bands_are_interpolated_and_codes_are_repeated(name):
    swir, codes = parcels(24, 28, 1, side=7).astype("f4"), parcels(24, 28, 1, noise=0) // 50
    files = [
        write("swir.tif", swir, grid=grid(40)),
        write("red.tif", parcels(bands=1)),
        write("unnamed.tif", codes, grid=grid(40)),
    ]
    output = stack(files, name)
    assert gdal.Open(output).GetGeoTransform() == GRID
    cubic = gdal.Warp("", files[0], format="MEM", xRes=20, yRes=20, resampleAlg="cubic")
    assert_allclose(read(output)[0, 4:-4, 4:-4], cubic.ReadAsArray()[4:-4, 4:-4], atol=1e-3)
    assert_array_equal(read(output)[1:], [*parcels(bands=1), *codes.repeat(2, 1).repeat(2, 2)])
    with Inputs(raster.Raster(output)).open(core.Feedback()) as opened:
        assert opened.source.enlargements == (2, 1, 1)


def test_an_enlarged_band_weighs_by_its_own_noise():
    noise = np.random.default_rng(0).normal(1000, 30, (2, 200, 200)).astype("f4")
    files = [write("a.tif", noise[0]), write("b.tif", noise[1, :100, :100], grid=grid(40))]
    with Inputs(raster.Raster(stack(files))).open(core.Feedback()) as opened:
        gains = (
            core.Diffusion()
            .sample(opened.source, noise.dtype, Progress(core.Feedback()))
            .units.gains
        )
    fine, enlarged = read("out.vrt").std(axis=(1, 2)) * gains
    assert enlarged == pytest.approx(fine, rel=0.15)


@pytest.mark.parametrize("means", ["declared", "NODATA", "NODATA_RULE", "MASK", "kept"])
def test_nothing_invalid_bleeds_through_the_enlargement(gdal_mode, means):
    hole = np.zeros((24, 28), bool)
    hole[5:11, :9] = True
    fine_hole, under = hole.repeat(2, 0).repeat(2, 1), 9000 if means in ("MASK", "kept") else 0
    files = [
        write(
            name, np.where(gap, under, 900).astype("u2"), 0 if means == "declared" else None, place
        )
        for name, gap, place in (("red.tif", fine_hole, GRID), ("swir.tif", hole, grid(40)))
    ]
    mask = write("mask.tif", hole.astype("u1"), grid=grid(40))
    parameters = {
        "NODATA": {"NODATA": 0},
        "NODATA_RULE": {"NODATA": 0, "NODATA_RULE": 1},
        "MASK": {"MASK": mask},
        "kept": {"MASK": mask, "MASKED": 1},
    }.get(means, {})
    found = result("diffusion", stack(files), **parameters)
    assert (found[:, ~fine_hole] == 900).all()
    if means == "kept":
        assert_array_equal(found[:, fine_hole], read("out.vrt")[:, fine_hole])
    else:
        assert (validity("out.tif") == ~fine_hole).all()


@pytest.mark.parametrize("ratio", [2, 3])
def test_a_mask_changes_no_enlarged_pixel_far_from_it(ratio):
    coarse = parcels(48 // ratio, 60 // ratio, 1).astype("f4")
    files = [write("a.tif", parcels(48, 60, 1)), write("b.tif", coarse, grid=grid(20 * ratio))]
    mask = write("mask.tif", (np.indices((48, 60))[1] < 6).astype("u1"))
    with Inputs(raster.Raster(stack(files), mask=mask)).open(core.Feedback()) as opened:
        found = opened.source.read(Window(7, 13, 41, 53)).values
    assert_allclose(found, read("out.vrt")[:, 7:41, 13:53], atol=1e-3)


@pytest.mark.parametrize("ratio", [2, 3, 1.5])
def test_enlarged_pixels_do_not_depend_on_the_window(ratio):
    coarse = parcels(int(300 / ratio), int(330 / ratio), 1).astype("u2") * 30
    coarse[:, 40:47, 50:80] = 0
    files = [write("a.tif", parcels(300, 330, 1)), write("b.tif", coarse, 0, grid(20 * ratio))]
    dataset = gdal.Open(stack(files))
    band = dataset.GetRasterBand(2)
    whole = band.ReadAsArray()
    for left, top in np.random.default_rng(0).integers(0, 200, (30, 2)).tolist():
        assert_array_equal(
            band.ReadAsArray(left, top, 77, 91), whole[top : top + 91, left : left + 77]
        )


@formats
def test_ground_that_a_file_does_not_cover_is_nodata_in_its_bands(name):
    first, second = parcels(bands=1), parcels(bands=1, seed=1)
    output = stack([write("a.tif", first), write("b.tif", second, grid=grid(20, -200, 100))], name)
    assert gdal.Open(output).GetGeoTransform() == grid(20, -200)
    values, valid = read(output), validity(output)
    assert values.shape == (2, 53, 66) and valid.sum() == 2 * first.size
    assert_array_equal([values[0, :48, 10:], values[1, 5:, :56]], [*first, *second])


def test_transparency_and_the_layers_own_nodata_carry_over():
    shown = np.indices((48, 56))[1] > 9
    rgba = np.concatenate([parcels(), (shown * np.uint8(255))[None]])
    photo = write(
        "a.tif", rgba, edit=lambda d: bands_of(d)[3].SetColorInterpretation(gdal.GCI_AlphaBand)
    )
    layer = QgsRasterLayer(write("b.tif", parcels(bands=1) * ~shown))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0, 0)])
    assert_array_equal(validity(stack([photo, layer])), [shown, shown, shown, ~shown])


def test_a_stack_moves_with_its_folder_and_reads_from_a_zip():
    os.makedirs("été/bands")
    with zipfile.ZipFile("pack.zip", "w") as archive:
        archive.write(write("b.tif", parcels(bands=1, seed=1)), "b.tif")
    files = [write("été/bands/a.tif", parcels(bands=1)), f"/vsizip/{os.getcwd()}/pack.zip/b.tif"]
    expected = read(stack(files, "été/scene.vrt"))
    shutil.move("été", "moved")
    assert_array_equal(read("moved/scene.vrt"), expected)
    assert_array_equal(expected[1], parcels(bands=1, seed=1)[0])


def test_rasters_without_a_map_grid():
    files = [write("a.tif", parcels(24, 28, 1), grid=None), write("b.tif", parcels(), grid=None)]
    log = Log()
    assert read(stack(files, log=log)).shape == (4, 48, 56) and "same ground" in log.warnings[0]
    assert gdal.Open("out.vrt").GetGeoTransform(can_return_null=True) is None
    mixed = [write("c.tif", parcels()), files[0]]
    refused("c.tif and a.tif .* SAME_GROUND", mixed, runner=stack)
    assert gdal.Open(stack(mixed, SAME_GROUND=True)).GetGeoTransform() == GRID


@formats
def test_files_that_do_not_belong_together_are_refused_by_name(gdal_mode, name):
    image = parcels(bands=1)
    first = write("first.tif", image)
    for words, others in {
        "zone.tif is in .*32N and first.tif in .*31N": [write("zone.tif", image, epsg=32632)],
        "no overlap between first.tif and far.tif": [write("far.tif", image, grid=grid(20, 9000))],
        "no overlap between west.tif and east.tif": [
            write("east.tif", image, grid=grid(20, 800)),
            write("west.tif", image, grid=grid(20, -800)),
        ],
        "turned.tif is turned": [
            write("turned.tif", image, grid=(GRID[0], 20, 3, GRID[3], 3, -20))
        ],
        "radar.tif holds complex": [write("radar.tif", image.astype("c8"))],
        "cannot open .*absent.tif": ["absent.tif"],
    }.items():
        refused(words, [first, *others], name, runner=stack)
    refused("LAYERS has no raster", [], name, runner=stack)
    refused("would overwrite", [first], "first.tif", runner=stack)


@pytest.mark.parametrize(
    ("files", "own", "expected"),
    [
        (["T33UUU_20170216_B02.jp2", "T33UUU_20170216_B11.jp2"], [[""], [""]], ["B02", "B11"]),
        (
            ["LC08_L2SP_1_SR_B4.TIF", "LC08_L2SP_1_QA_PIXEL.TIF"],
            [[""], [""]],
            ["SR_B4", "QA_PIXEL"],
        ),
        (["band_1.tif", "band_2.tif"], [["Layer_1"], ["Layer_1"]], ["band_1", "band_2"]),
        (["may.tif", "june.tif"], [["red", "nir"], ["red"]], ["may_red", "nir", "june_red"]),
        (["may/B4.tif", "june/B4.tif"], [[""], [""]], ["1_B4", "2_B4"]),
        (['NETCDF:"C:\\sea.nc":sst', "C:\\x\\ice.tif"], [[""], [""]], ["sst", "ice"]),
    ],
)
def test_band_names(files, own, expected):
    assert band_names(files, [dict(enumerate(names, 1)) for names in own]) == expected


@formats
def test_a_copy_is_warned_that_clouds_have_spread(name):
    coarse, log = write("B11.tif", parcels(24, 28, 1), grid=grid(40)), Log()
    scene = stack([write("B04.tif", parcels(bands=1)), coarse], name)
    result("flatten", scene, output="flat.tif", MASK=coarse, MASK_VALUES="150-255", log=log)
    assert any("tint" in line for line in log.warnings) == (name == "out.tif")
