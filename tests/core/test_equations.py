"""Each method against its loop-by-loop version, nodata and borders included."""

import decimal

import numpy as np
import papers
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage

from edgesmooth import core

RAW = {"balance_bands": False}


def scene(bands=3, scale=1.0, dtype=np.float32):
    random = np.random.default_rng(1)
    image = random.normal(100, 6, (bands, 11, 14))
    image[:, 4:, 6:] += random.uniform(20, 50, (bands, 1, 1))
    image[:, 2:4, 2:5] = image[:, 8, 9] = np.nan
    return (image * scale).astype(dtype)


def with_guide(guided):
    """The bands, the guide, and both as the papers see them."""
    image = scene(4)
    image[3, 6:, :4] = np.nan
    return image[:3], image[3] if guided else None, image[: 3 + guided].astype(float)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("coupling", ["strongest", "weighted"])
def test_adaptive(backend, coupling, power, guided):
    image, guide, everything = with_guide(guided)
    shares, k = [1, 3, 0.5, 2][: 3 + guided], 1.5 if power == 1 else 5
    method = core.Adaptive(
        3,
        k,
        1,
        coupling,
        shares if coupling == "weighted" else None,
        ("gradient", "squared")[power - 1],
        **RAW,
    )
    expected = papers.iterate(papers.adaptive, everything, 3, k, coupling, power, shares)
    assert_allclose(core.apply(image, method, guide=guide).image, expected[:3], atol=2e-3)


@pytest.mark.parametrize("power", [1, 2])
def test_adaptive_with_each_band_alone(backend, power):
    method = core.Adaptive(
        3, 3, coupling="separate", weighting=("gradient", "squared")[power - 1], **RAW
    )
    expected = papers.iterate(papers.adaptive, scene().astype(float), 3, 3, "separate", power)
    assert_allclose(core.apply(scene(), method).image, expected, atol=2e-3)


@pytest.mark.parametrize("power", [1, 2])
def test_adaptive_where_all_nine_weights_underflow(backend, power):
    image = np.random.default_rng(2).integers(0, 65535, (2, 9, 10)).astype(np.uint16)
    with decimal.localcontext() as context:
        context.Emin = decimal.MIN_EMIN
        expected = papers.adaptive(image.astype(float), 1, "strongest", power)
    method = core.Adaptive(1, 1, weighting=("gradient", "squared")[power - 1], **RAW)
    assert_allclose(core.apply(image, method).image, expected, atol=0.51)


@pytest.mark.parametrize("coupling", ["shared", "separate"])
@pytest.mark.parametrize("masks", papers.MASKS)
def test_nagao(backend, masks, coupling):
    expected = papers.iterate(papers.nagao, scene().astype(float), 2, masks, coupling)
    found = core.apply(scene(), core.Nagao(2, 0, masks, coupling, **RAW)).image
    assert_allclose(found, expected, atol=1e-3)


def test_nagao_takes_a_guide_as_one_more_band(backend):
    image = scene(4)
    expected = papers.iterate(papers.nagao, image.astype(float), 2, "nagao-matsuyama", "shared")
    found = core.apply(image[:3], core.Nagao(2, 0, **RAW), guide=image[3]).image
    assert_allclose(found, expected[:3], atol=1e-3)


def test_nagao_on_bright_16_bit_data_beside_dark(backend):
    image = np.random.default_rng(3).integers(0, 7, (2, 12, 20)).astype(np.uint16)
    image[:, :, 12:] += 60000
    expected = papers.nagao(image.astype(float), "nagao-matsuyama", "shared")
    assert_allclose(core.apply(image, core.Nagao(1, 0, **RAW)).image, expected, atol=0.51)


@pytest.mark.parametrize("guided", [False, True])
@pytest.mark.parametrize(
    ("prefilter", "scale"),
    [("gaussian", 1), ("gaussian", 0.6), ("open-close", 1), ("open-close", 2), ("none", 1)],
)
@pytest.mark.parametrize("name", ["Diffusion", "Curvature"])
def test_flows(backend, name, prefilter, scale, guided):
    image, guide, everything = with_guide(guided)
    method = getattr(core, name)(2, 15, step=0.22, prefilter=prefilter, scale=scale, **RAW)
    expected = papers.iterate(
        getattr(papers, name.lower()), everything, 2, 15, 0.22, prefilter, scale
    )
    assert_allclose(core.apply(image, method, guide=guide).image, expected[:3], atol=2e-3)


@pytest.mark.parametrize("size", [5, 9])
@pytest.mark.parametrize("direction", ["both", "rows", "columns"])
def test_swac_and_its_response(direction, size):
    image = scene(2, dtype=float)
    response = papers.each(image, lambda *at: papers.rho(*at, size, direction))
    assert_allclose(core.apply(image, core.Activity(size, direction)).image, response, atol=1e-6)
    expected = papers.iterate(papers.swac, image, 2, size, direction)
    assert_allclose(core.apply(image, core.Swac(size, direction, 2)).image, expected, atol=1e-8)


def test_multispectral_gradient():
    image = scene(dtype=float)
    expected = papers.each(
        image[:1], lambda _, y, x: np.linalg.eigvalsh(papers.tensor(image, y, x))[1] ** 0.5
    )
    assert_allclose(core.apply(image, core.Edges()).image, expected, atol=1e-4)


def test_sobel():
    band = np.random.default_rng(4).normal(100, 20, (9, 12))
    expected = np.hypot(ndimage.sobel(band, 0), ndimage.sobel(band, 1))
    found = core.apply(band, core.Edges("sobel")).image
    assert_allclose(found[1:-1, 1:-1], expected[1:-1, 1:-1], rtol=1e-5)


@pytest.mark.parametrize("thinning", ["none", "edges", "swac", "both"])
def test_weighted_and_thinned_diff(thinning):
    image = scene(2, dtype=float)
    edges = papers.each(image, papers.diff_along_rows)
    response = papers.each(image, lambda *at: papers.rho(*at, 7, "rows"))
    if thinning in ("edges", "both"):
        edges = papers.each(edges, papers.maxima_along_rows)
    if thinning in ("swac", "both"):
        response = papers.each(response, papers.maxima_along_rows)
    found = core.apply(image, core.Edges("diff", True, 7, "rows", thinning)).image
    assert_allclose(found, edges * response, atol=1e-4)
    turned = core.apply(
        image.swapaxes(1, 2), core.Edges("diff", True, 7, "columns", thinning)
    ).image
    assert_allclose(turned.swapaxes(1, 2), found, atol=1e-4)


def test_exponents_against_direct_convolution():
    band = ndimage.gaussian_filter(np.random.default_rng(5).normal(0, 50, (80, 80)), 1)
    size = np.hypot(np.diff(band, axis=1)[:-1], np.diff(band, axis=0)[:, :-1])
    rows, columns = np.indices(size.shape)
    for y, x in ((35, 36), (40, 44), (45, 38)):
        logs = []
        for scale in (1, 2, 4, 8):
            r = np.hypot(rows - y, columns - x) / scale
            logs.append(np.log(np.average(size, weights=(r <= 4) / (1 + r * r) ** 2)))
        expected = np.polyfit(np.log([1, 2, 4, 8]), logs, 1)[0]
        assert core.apply(band, core.Singularity()).image[y, x] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("holes", [False, True])
@pytest.mark.parametrize("mode", ["full", "reduced"])
@pytest.mark.parametrize("anchor", [0, 4, 30])
def test_reconstruction(anchor, mode, holes):
    band = scene(1, dtype=float)[0]
    band = band if holes else np.where(np.isnan(band), np.arange(154).reshape(11, 14), band)
    manifold = core.apply(band, core.Singularity()).manifold == 1
    found = core.apply(band, core.Multifractal(mode=mode, anchor=anchor)).image
    assert_allclose(
        found, papers.reconstruction(band, manifold, anchor, mode == "reduced"), atol=2e-3
    )
