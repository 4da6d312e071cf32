"""Each paper's experiment, on the data that we have, beside what the paper reports."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, stats

from edgesmooth import core, raster
from edgesmooth.benchmarks import patterns
from edgesmooth.benchmarks.common import Bench, load, table
from edgesmooth.benchmarks.tasks import psnr
from edgesmooth.core.engine.method import Method
from edgesmooth.core.engine.source import Pixels
from edgesmooth.core.engine.window import Array
from edgesmooth.core.parts.farmland import Farmland
from edgesmooth.raster.reading.inputs import Inputs
from edgesmooth.reports.measures import Texture, Yardstick, measure

Rows = Iterator[list[object]]

_SWAC_TABLE = {
    5: (0.5, 0.625, 0.603, 0.5),
    7: (0.66, 0.78, 0.73, 0.78, 0.73, 0.71),
    9: (0.75, 0.87, 0.86, 0.86, 0.85, 0.83, 0.79, 0.75),
    11: (0.8, 0.88, 0.9, 0.9, 0.9, 0.89, 0.88, 0.86, 0.83, 0.8),
}


def _smooth(image: Array, method: Method, guide: Array | None = None) -> Array:
    return core.apply(image, method, guide=guide).image


def _texture(image: Array, sigma: float = 1) -> Texture:
    pixels = Pixels(image)
    return measure(Yardstick.of([pixels], image.dtype == np.uint8, sigma), pixels, pixels)[0]


def main(bench: Bench) -> None:
    table(
        "Lemeshewsky. The paper has pictures only: DPS-M aligns edges, and the pan adds detail",
        ["Scene", "Method", "Edge agreement", "Gradient's correlation with the pan's"],
        _alignment(bench),
    )
    table(
        "Nagao and Matsuyama, 10 iterations. The paper: corners kept almost completely at any σ",
        ["Noise σ", "Masks", "Pixels right (%)", "Corner pixels right (%)"],
        _pattern(),
    )
    table(
        "Convergence at σ 30. The paper: after ten iterations, changes of 1 or 2 levels",
        ["Iteration", "Pixels changed, of 10,000", "Their median change"],
        _convergence(),
    )
    table(
        "Pope and Acton, 50 iterations: their Seattle scene, and SPOT 5 with σ 15 and k 10",
        ["Image", "Paper's entropy", "Ours", "Paper's impulses (% of noisy)", "Ours"],
        _impulses(bench),
    )
    table(
        "Panda's table 1: the response to a ramp, at the even widths where eq. 14 is exact",
        ["Window", "Width", "Paper", "Eq. 14", "Ours"],
        _responses(),
    )
    table(
        "Panda's noisy square along rows. The paper: SWAC blurs the border less than a mean",
        ["Filter", "RMS error in flat ground", "At the border"],
        _square(),
    )
    table(
        "Panda's weighted edges. The paper: SWAC mutes the background, and the control failed",
        ["Weight", "Background over border", "Width at half height"],
        _weighted_edges(),
    )
    table(
        "Grazzini and others, in dB: their SPOT scene, and SPOT 5 fields",
        ["Image", "Density (%)", "Paper", "Ours, global", "Ours, anchored"],
        _densities(bench),
    )


def _alignment(bench: Bench) -> Rows:
    def edges(image: Array) -> Array:
        return np.hypot(*np.gradient(image.astype(float), axis=(1, 2))).sum(axis=0).ravel()

    farm = Farmland(misregistration=1).generate()
    sample = bench.save("xs.tif", farm.bands, 2), bench.save("pan.tif", farm.pan[None])
    landsat = [str(bench.scenes / "pair_landsat8" / name) for name in ("xs.tif", "pan.tif")]
    for scene, paths in {"sample, 1 pixel out of register": sample, "Landsat 8": landsat}.items():
        with Inputs(raster.Raster(paths[0]), raster.Raster(paths[1])).open(
            core.Feedback()
        ) as opened:
            bands, _, pan = opened.source.read(opened.source.window)
        results = {
            "interpolated": bands,
            "DPS": _smooth(bands, core.Adaptive(coupling="separate")),
            "DPS-M": _smooth(bands, core.Adaptive()),
            "DPS-M with the pan": _smooth(bands, core.Adaptive(), pan),
        }
        for name, image in results.items():
            likeness = np.corrcoef(edges(image), edges(np.array([pan])))[0, 1]
            yield [scene, name, _texture(image).edge_agreement, likeness]


def _pattern() -> Rows:
    pattern = patterns.nagao_pattern()
    corners = ndimage.uniform_filter(1.0 * (pattern == 168), 5) < 0.45
    corners = (corners & (pattern == 168)) | (
        (ndimage.uniform_filter(1.0 * (pattern > 48), 5) < 0.45) & (pattern == 108)
    )
    for sigma in (10, 30, 50):
        for masks in ("nagao-matsuyama", "tomita-tsuji"):
            images = (patterns.noisy(pattern, sigma, seed) for seed in range(10))
            results = np.array([_smooth(image, core.Nagao(10, 0, masks)) for image in images])
            right = np.abs(results - pattern) < 30
            yield [
                sigma,
                masks,
                f"{100 * right.mean():.1f}",
                f"{100 * right[:, corners].mean():.0f}",
            ]


def _convergence() -> Rows:
    image = patterns.noisy(patterns.nagao_pattern(), 30)
    for iteration in range(1, 21):
        before, image = image, _smooth(image, core.Nagao(1, 0))
        changes = np.abs(image.astype(int) - before)[image != before]
        if iteration in (1, 2, 3, 5, 7, 10, 15, 20):
            yield [iteration, changes.size, int(np.median(changes)) if changes.size else 0]


def _impulses(bench: Bench) -> Rows:
    noisy = patterns.noisy(load(bench.scenes / "spot5_xs.tif")[:3, :256, :256], 15)
    at_first = _texture(noisy, 15)
    yield ["noisy", 7.688, at_first.entropy, 100, 100]
    for name, method, prefilter, entropy, impulses in (
        ("MCM", core.Curvature, "none", 7.369, 105),
        ("MGMCM", core.Curvature, "gaussian", 7.260, 28),
        ("VDD", core.Diffusion, "none", 7.682, 153),
        ("MGVDD", core.Diffusion, "gaussian", 7.047, 14),
    ):
        found = _texture(
            _smooth(noisy, method(50, 10, prefilter=prefilter, balance_bands=False)), 15
        )
        shares = impulses / 160, found.impulses / at_first.impulses
        yield [name, entropy, found.entropy, *(round(100 * share) for share in shares)]


def _responses() -> Rows:
    for window, printed in _SWAC_TABLE.items():
        for width in range(2, window, 2):
            response = _smooth(patterns.ramp(window, width), core.Activity(window, "rows"))
            exact = patterns.equation_14(window, width), response[0, window // 2]
            yield [window, width, str(printed[width - 1]), *(f"{value:.3f}" for value in exact)]


def _square() -> Rows:
    clean = patterns.swac_square()
    noisy = patterns.noisy(clean, 4).astype(float)
    border = ndimage.maximum_filter(clean, (1, 5)) > ndimage.minimum_filter(clean, (1, 5))
    for name, image in {
        "none": noisy,
        "SWAC": _smooth(noisy, core.Swac(7, "rows")),
        "mean": ndimage.uniform_filter(noisy, (1, 7)),
        "median": ndimage.median_filter(noisy, (1, 7)),
    }.items():
        yield [name, *(np.sqrt(np.mean((image - clean)[part] ** 2)) for part in (~border, border))]


def _weighted_edges() -> Rows:
    noisy = patterns.noisy(patterns.swac_square(), 4).astype(float)
    plain = _smooth(noisy, core.Edges("diff", direction="rows"))
    # The control: whether the window's variance is too large for one population of σ 4.
    variance = ndimage.generic_filter(noisy, np.var, (1, 7))
    for name, image in {
        "none": plain,
        "SWAC": _smooth(noisy, core.Edges("diff", True, direction="rows")),
        "chi-square at 0.99, true σ given": plain * (7 * variance / 16 > stats.chi2.ppf(0.99, 6)),
    }.items():
        profile = image[20:44, :32].mean(axis=0)
        yield [
            name,
            f"{profile[:9].mean() / profile.max():.3f}",
            int((profile > profile.max() / 2).sum()),
        ]


def _densities(bench: Bench) -> Rows:
    image = load(bench.scenes / "spot5_fields.png")
    for mode, density, paper in (
        ("full", 13.9, 23.51),
        ("full", 22.3, 24.93),
        ("full", 32.5, 25.30),
        ("reduced", 22.3, 21.34),
    ):
        methods = (core.Multifractal(density, mode=mode, anchor=anchor) for anchor in (0, 4))
        yield [mode, str(density), paper, *(psnr(_smooth(image, m), image) for m in methods)]
