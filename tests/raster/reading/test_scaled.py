"""Rasters whose stored numbers are not those that QGIS shows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ALGORITHMS, SMOOTHERS, Log, bands_of, parcels, result, run, write


def scaled(image, scales=(1e-4,) * 3, offset=-0.1):
    def describe(dataset):
        for band, scale in zip(bands_of(dataset), scales):
            band.SetScale(scale)
            band.SetOffset(offset)

    return write("in.tif", image, edit=describe)


def reflectance():
    return scaled(parcels().astype("u2") * 10 + 1000)


def logged(case, source, **parameters):
    log = Log()
    run(case, source, **parameters, log=log)
    return log


@pytest.mark.parametrize(
    ("case", "parameters", "shown"),
    [
        ("diffusion", {"K": 50}, 0.005),
        ("curvature", {"K": 50}, 0.005),
        ("adaptive", {"K": 50, "WEIGHTING": 1}, 0.005),
        ("adaptive", {"K": 7, "WEIGHTING": 0}, 0.07),
        ("regions", {"TOLERANCE": 200}, 0.02),
        ("edges", {"THRESHOLD": 200}, 0.02),
    ],
)
def test_thresholds_are_given_in_both_forms_and_a_mix_up_is_noticed(case, parameters, shown):
    name, value = next(iter(parameters.items()))
    log = logged(case, reflectance(), **parameters)
    assert not log.warnings and "QGIS shows stored numbers × 0.0001 − 0.1." in log.lines
    both = f"{name} is {value} in stored numbers, which is {shown} in the units that QGIS shows."
    assert both in log.lines
    (warning,) = logged(case, reflectance(), **{**parameters, name: shown}).warnings
    assert warning.startswith(name) and warning.endswith(f"set it to {value}.")


def test_an_estimated_threshold_is_given_in_both_forms():
    log = Log()
    k = run("diffusion", reflectance(), log=log)["K_USED"]
    assert any(f"{k:.4g} in stored numbers, which is {k / 1e4:.4g}" in line for line in log.lines)


def test_bands_of_different_scales_give_the_same_threshold_as_shown():
    image, lines = parcels().astype("f4"), []
    for factor in (1, 64):
        image[1] *= factor
        log = logged("diffusion", scaled(image, (0.5, 0.5 / factor, 0.5)))
        lines += [line.partition("which is")[2] for line in log.lines if line.startswith("K is")]
    assert len(lines) == 2 and lines[0] == lines[1]


def test_an_unscaled_scene_hears_nothing_of_units():
    log = logged("diffusion", write("in.tif", parcels()), K=1e-3, NODATA=0)
    assert not log.warnings and not any("stored" in line for line in log.lines)


def test_nodata_in_the_other_units():
    image = parcels().astype("u2") * 10 + 1000
    image[:, 20:25] = 0
    right = logged("swac", scaled(image), NODATA=0)
    assert "NODATA is 0 in stored numbers, which QGIS shows as -0.1." in right.lines
    assert not right.warnings
    assert logged("swac", scaled(image), NODATA=-0.1).warnings[0].endswith("set it to 0.")
    image[:, 20:25] = 1000
    assert logged("swac", scaled(image), NODATA=0).warnings[0].endswith("set it to 1000.")


def test_nodata_that_the_type_cannot_hold():
    (warning,) = logged("swac", write("in.tif", parcels()), NODATA=-9999).warnings
    assert "uint8 cannot hold" in warning


@pytest.mark.parametrize("case", ALGORITHMS)
def test_the_same_scene_stored_at_other_scales_gives_the_same_result(provider, case):
    raw = (
        {"BALANCE_BANDS": False}
        if provider.algorithm(case).parameterDefinition("BALANCE_BANDS")
        else {}
    )
    image, factors = parcels().astype("f4"), np.array([1, 64, 0.25], "f4")[:, None, None]
    expected = result(case, scaled(image, (0.5, 0.5, 0.5)), **raw)
    found = result(case, scaled(image * factors, (0.5, 0.5 / 64, 2)), **raw)
    assert_allclose(found / factors if case in SMOOTHERS else found, expected, atol=0.02)
