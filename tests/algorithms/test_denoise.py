"""Denoising from file to file."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from support import Log, bands_of, parcels, read, result, run, write


def scaled(scale, offset):
    def edit(dataset):
        for band in bands_of(dataset):
            band.SetScale(scale)
            band.SetOffset(offset)

    return edit


def power(shape=(2, 80, 90), looks=4):
    levels = (parcels(*shape[1:], shape[0], noise=0, side=23) / 200) ** 4
    return (levels * np.random.default_rng(0).gamma(looks, 1 / looks, shape)).astype("f4")


def test_sigma_is_in_the_units_that_qgis_shows():
    image = parcels(90, 90).astype("f4")
    source = write("scaled.tif", image, edit=scaled(1e-4, -0.1))
    assert run("denoise", source)["SIGMA_USED"] == pytest.approx(4e-4, rel=0.08)
    given = run("denoise", source, "given.tif", SIGMA=3e-4)
    assert given["SIGMA_USED"] == pytest.approx(3e-4)
    assert_allclose(read(given["OUTPUT"]), result("denoise", image, SIGMA=3), atol=1e-3)


@pytest.mark.parametrize(
    ("scale", "sigma", "warning"),
    [
        (1e-4, 4, "too large for this scene; if you meant stored numbers, set it to 0.0004."),
        (1000, 4, "too small for this scene; if you meant stored numbers, set it to 4000."),
        (1, 4000, "more than the scene's whole contrast"),
        (1e-4, 4e-4, None),
        (1, 0.01, None),
    ],
)
def test_a_sigma_in_the_wrong_units_is_questioned(scale, sigma, warning):
    log = Log()
    run("denoise", write("in.tif", parcels(), edit=scaled(scale, 0)), SIGMA=sigma, log=log)
    assert [warning in line for line in log.warnings] == [True] * bool(warning)


def test_speckle_multiplies_the_power_that_qgis_shows():
    source = write("scaled.tif", (power().astype(float) + 5) * 100, edit=scaled(0.01, -5))
    log = Log()
    found = result("denoise", source, NOISE=1, log=log) / 100 - 5
    assert_allclose(found, result("denoise", power(), NOISE=1), rtol=0.01)
    assert any("looks" in line for line in log.lines)


@pytest.mark.parametrize("kind", ["dates", "enlarged", "photons", "grainy speckle"])
def test_no_seams_in_the_harder_scenes(kind):
    random = np.random.default_rng(0)
    image = parcels(290, 301, noise=8).astype("f4")
    if kind == "enlarged":
        image[0] = image[0].repeat(3, 0).repeat(3, 1)[1:291, :301]
        image[1] = np.kron(image[1], np.ones((2, 2)))[:290, :301]
        image[1] = ndimage.uniform_filter(image[1], 3)
    elif kind == "photons":
        image = random.poisson((parcels(290, 301, noise=0, side=40) / 9) ** 2).astype("f4")
    elif kind == "grainy speckle":
        image *= ndimage.uniform_filter(random.gamma(1, 1, image.shape), (1, 2, 2))
    image[(random.random((3, 15, 16)) < 0.1).repeat(20, 1).repeat(20, 2)[:, :290, :301]] = np.nan
    source, noise = write("in.tif", image), int("speckle" in kind)
    whole = result("denoise", source, NOISE=noise, MEMORY=4000, THREADS=1)
    assert_array_equal(result("denoise", source, NOISE=noise, MEMORY=16, THREADS=3), whole)
    window = result("denoise", source, NOISE=noise, EXTENT="502020,504020,3996020,3997940")
    assert_array_equal(window, whole[:, 103:199, 101:201])


@pytest.mark.parametrize(
    ("case", "scene", "hinted"),
    [
        ("diffusion", "power", True),
        ("multifractal", "power", True),
        ("diffusion", "decibels", False),
        ("diffusion", "optical", False),
        ("denoise speckle", "power", False),
        ("edges", "power", False),
    ],
)
def test_smoothers_point_linear_power_to_denoise(case, scene, hinted):
    scenes = {"power": power(), "decibels": 10 * np.log10(power()), "optical": parcels(noise=30)}
    log = Log()
    run(case, write("in.tif", scenes[scene]), log=log)
    assert any("NOISE set to speckle" in line for line in log.warnings) == hinted
