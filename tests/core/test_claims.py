"""What the papers say of their methods."""

import numpy as np
import papers
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from scipy import ndimage
from support import call, parcels, read, result, run

from edgesmooth import core
from edgesmooth.benchmarks.patterns import equation_14, nagao_pattern, noisy, ramp, swac_square
from edgesmooth.core.parts.farmland import Farmland


def smooth(image, method):
    return core.apply(image, method).image


@pytest.fixture(scope="module")
def misregistered():
    return Farmland(160, misregistration=1).generate().bands[:3]


@pytest.mark.parametrize("method", [core.Adaptive, core.Nagao])
def test_coupling_aligns_the_edges_of_misregistered_bands(misregistered, method):
    coupled, alone = (smooth(misregistered, m) for m in (method(), method(coupling="separate")))
    assert papers.edge_agreement(coupled) >= 3 * papers.edge_agreement(alone)


@pytest.mark.parametrize("case", ["adaptive", "nagao"])
def test_a_guide_brings_its_detail_into_the_result(tmp_path, case):
    made = call("samplescene", OUTPUT=str(tmp_path / "xs.tif"), PAN=str(tmp_path / "pan.tif"))
    pan = np.hypot(*np.gradient(read(made["PAN"])[0].astype(float)))
    gdal.Warp("fine.tif", made["OUTPUT"], xRes=10, yRes=10, resampleAlg="cubic")

    def likeness(source, **parameters):
        image = result(case, source, **parameters)
        edges = sum(np.hypot(*np.gradient(band.astype(float))) for band in image)
        return np.corrcoef(edges.ravel(), pan.ravel())[0, 1]

    assert likeness(made["OUTPUT"], GUIDE=made["PAN"]) > likeness(tmp_path / "fine.tif") + 0.05


def test_a_3_by_3_region_survives_nagao_but_not_tomita_tsuji(backend):
    image = np.pad(np.full((3, 3), 100, np.uint8), 6, constant_values=20)
    assert_array_equal(smooth(image, core.Nagao(20, 0)), image)
    assert smooth(image, core.Nagao(20, 0, "tomita-tsuji"))[6:9, 6:9].mean() < 60


def test_nagao_turns_a_blurred_edge_into_a_step(backend):
    row = smooth(
        np.tile([0.0] * 8 + [12, 32, 68, 88] + [100] * 8, (9, 1)).astype("f4"), core.Nagao(10, 0)
    )[4]
    assert np.diff(row).max() > 90


@pytest.mark.parametrize("sigma", [10, 20, 30, 40, 50])
def test_nagao_keeps_the_corners_of_the_papers_pattern(sigma):
    pattern = nagao_pattern()
    corners = np.zeros(pattern.shape, bool)
    for y in (12, 55, 26, 41):
        for x in (12, 55) if y in (12, 55) else (26, 41):
            corners[y : y + 3, x : x + 3] = True
    results = [smooth(noisy(pattern, sigma, seed), core.Nagao(10, 0)) for seed in range(5)]
    right = np.abs(np.array(results, float) - pattern) < 30
    assert right.mean() > 0.9
    assert right[:, corners].mean() > (0.9 if sigma <= 20 else 0.5)


@pytest.mark.parametrize(("method", "removed"), [(core.Curvature, 0.8), (core.Diffusion, 0.95)])
def test_a_prefilter_removes_impulses_and_lowers_entropy(method, removed):
    image = noisy(Farmland(128, 0, 0).generate().truth[:3], 15)
    modified, plain = (
        smooth(image, method(50, 15 * 2 / 3, prefilter=prefilter, balance_bands=False))
        for prefilter in ("gaussian", "none")
    )
    assert papers.impulses(modified, 15) < (1 - removed) * papers.impulses(image, 15)
    assert papers.impulses(modified, 15) < papers.impulses(plain, 15)
    assert papers.entropy(modified) < papers.entropy(plain)


def test_diffusion_keeps_each_bands_mean(backend):
    image = parcels().astype(np.float32)
    image[:, 10:20, 5:9] = np.nan
    found = smooth(image, core.Diffusion(step=0.25, strength=3))
    assert_allclose(np.nanmean(found, (1, 2), float), np.nanmean(image, (1, 2), float), atol=1e-3)


def test_curvature_favours_no_axis_where_there_is_no_direction(backend):
    dot = np.pad(np.float32([[50]]), 6)
    found = smooth(dot, core.Curvature(3, 100))
    assert found[6, 6] < 25
    assert_allclose(found, found.T, atol=1e-2)


@pytest.mark.parametrize(
    ("window", "width"), [(k, w) for k in (5, 7, 9, 11) for w in range(2, k, 2)]
)
def test_swac_equation_14(window, width):
    response = smooth(ramp(window, width), core.Activity(window, "rows"))
    assert response[0, window // 2] == pytest.approx(equation_14(window, width), abs=1e-6)


def test_swac_in_both_directions_commutes_with_transposing():
    image = parcels(bands=1)[0].astype(float)
    assert_allclose(smooth(image.T, core.Swac()), smooth(image, core.Swac()).T, atol=1e-8)


@pytest.mark.parametrize("direction", ["rows", "both"])
def test_swac_weighting_mutes_the_background_and_does_not_thicken_the_edge(direction):
    image = noisy(swac_square(), 4)
    plain, weighted = (
        smooth(image, core.Edges("diff", weigh, direction=direction))[20:44].mean(axis=0)
        for weigh in (False, True)
    )
    assert weighted[:9].mean() / weighted.max() < 0.5 * plain[:9].mean() / plain.max()
    assert (weighted > weighted.max() / 2).sum() <= (plain > plain.max() / 2).sum()


def test_a_step_has_exponent_minus_one_and_a_ramp_zero():
    columns = np.tile(np.arange(128.0), (96, 1))
    assert smooth(100.0 * (columns > 63), core.Singularity())[48, 63] == pytest.approx(-1, abs=0.15)
    assert_allclose(smooth(columns, core.Singularity()), 0, atol=0.15)


@pytest.mark.parametrize("anchor", [0, 4])
def test_reconstruction_is_exact_when_whole_and_linear_in_the_manifold(anchor):
    image = parcels(bands=1)[0].astype(float)

    def rebuilt(low, high):
        method = core.Multifractal(
            exponent=(low + high) / 2, tolerance=(high - low) / 2, anchor=anchor
        )
        return smooth(image, method)

    assert_allclose(smooth(image, core.Multifractal(100, anchor=anchor)), image, atol=1e-9)
    parts = rebuilt(-3, -0.25) + rebuilt(-0.25 + 2**-12, 0.25) - rebuilt(8, 9)
    assert_allclose(parts, rebuilt(-3, 0.25), atol=1e-6)
    figures = [
        core.apply(image, core.Multifractal(d, anchor=anchor)).figures for d in (5, 22.3, 60)
    ]
    assert figures[0]["psnr"] < figures[1]["psnr"] < figures[2]["psnr"]
    assert [f["density_used"] for f in figures] == pytest.approx([5, 22.3, 60], abs=0.2)


def test_reconstruction_of_real_fields(scenes):
    source = scenes / "spot5_fields.png"
    for anchor, least in ((0, 23), (4, 32)):
        full = run("multifractal", source, ANCHOR=anchor)
        error = np.mean((read(full["OUTPUT"]).astype(float) - read(source)) ** 2)
        assert full["PSNR"] == pytest.approx(10 * np.log10(255**2 / error))
        assert run("multifractal", source, ANCHOR=anchor, MODE=1)["PSNR"] < full["PSNR"]
        assert full["PSNR"] >= least


@pytest.mark.parametrize("anchor", [0, 4])
def test_a_nodata_rim_is_no_edge_and_shifts_no_brightness(anchor):
    rows, columns = np.indices((120, 120))
    image = np.random.default_rng(0).normal(100, 3, rows.shape) + 60 * (columns > 60)
    valid = (np.hypot(rows - 60, columns - 60) < 50 + 6 * np.sin(rows / 5)) & (
        np.hypot(rows - 60, columns - 35) > 7
    )
    rim = valid & ~ndimage.binary_erosion(valid, iterations=2) & (abs(columns - 60) > 4)
    manifold = core.apply(image, core.Singularity(3), valid=valid).manifold
    assert (manifold[rim] == 1).mean() < 0.05
    change = core.apply(image, core.Multifractal(3, anchor=anchor), valid=valid).image - image
    for side in (columns < 56, columns > 64):
        assert abs(change[rim & side].mean() - change[valid & side].mean()) < 0.5
