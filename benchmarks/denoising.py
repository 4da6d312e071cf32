"""How well and how fast `denoise` removes noise and speckle, beside peers."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import ndimage
from skimage import restoration

from edgesmooth import core
from edgesmooth.benchmarks import tasks
from edgesmooth.benchmarks.common import Bench, load, table
from edgesmooth.core.engine.window import Array

Filter = Callable[[Array], Array]

_SIGMAS = (10, 25)
_POWERS = (0.003, 0.3)


def main(bench: Bench) -> None:
    for title, names in (("four", tasks.DENOISING_SCENES), ("three more", tasks.MORE_SCENES)):
        levels = [tasks.denoising_scenes(bench, sigma, names) for sigma in _SIGMAS]
        table(
            f"Denoising {title} scenes: mean PSNR (dB). Peers take each scene's best setting",
            ["Method", *(f"σ {sigma}" for sigma in _SIGMAS)],
            _quality(levels, bench.peers),
        )
    every = tasks.DENOISING_SCENES + tasks.MORE_SCENES
    table(
        "Denoise with its defaults, scene by scene: PSNR (dB)",
        ["Scene", "Clean, against itself", "σ 10", "Photon noise", "The same, as even noise"],
        (_scene(*each) for each in zip(every, tasks.denoising_scenes(bench, 10, every))),
    )
    table(
        "Stripes of power 0.003 and 0.3, 32 pixels wide, under speckle of 4 looks",
        ["Method", "Looks, dark", "Looks, bright", "Mean, dark (%)", "Mean, bright (%)", "Least"],
        _stripes(),
    )
    table("Denoising 1000 × 1000 × 4 on one thread", ["Method", "CPU seconds"], _times(bench))


def _denoise(image: Array, sigma: float | None = None, noise: str = "additive") -> Array:
    return core.apply(image, core.Denoise(sigma, noise=noise), threads=1).image


def _non_local(image: Array, h: float, sigma: float, patch: int = 5, distance: int = 6) -> Array:
    pixels = np.ascontiguousarray(image.T)
    found = restoration.denoise_nl_means(pixels, patch, distance, h, sigma=sigma, channel_axis=-1)
    return found.reshape(pixels.shape).T


def _contenders(sigma: float, peers: bool) -> dict[str, list[Filter]]:
    def diffusion(image: Array, iterations: int, strength: float) -> Array:
        return core.apply(image, core.Diffusion(iterations, None, strength, prefilter="none")).image

    ours: dict[str, list[Filter]] = {
        "noisy": [lambda image: image],
        "denoise, defaults": [_denoise],
        "denoise, σ given": [partial(_denoise, sigma=sigma)],
        "diffusion": [
            partial(diffusion, iterations=count, strength=strength)
            for count in (1, 2, 4)
            for strength in (1, 1.5, 2.5)
        ],
    }
    theirs: dict[str, list[Filter]] = {
        "non-local means, σ given": [
            partial(_non_local, h=share * sigma, sigma=sigma, patch=patch)
            for share in (0.4, 0.6, 0.8, 1)
            for patch in (3, 5)
        ],
        "total variation": [
            partial(restoration.denoise_tv_chambolle, weight=share * sigma, channel_axis=0)
            for share in (0.2, 0.3, 0.4, 0.55, 0.7, 1)
        ],
        "Gaussian": [
            partial(ndimage.gaussian_filter, sigma=(0, width, width))
            for width in (0.4, 0.5, 0.6, 0.8, 1, 1.3)
        ],
    }
    return {**ours, **theirs} if peers else ours


def _quality(levels: list[list[tuple[Array, Array]]], peers: bool) -> Iterator[list[object]]:
    def best(filters: list[Filter], pairs: list[tuple[Array, Array]]) -> float:
        scores = [max(tasks.psnr(each(noisy), clean) for each in filters) for noisy, clean in pairs]
        return float(np.mean(scores))

    low, high = (_contenders(sigma, peers) for sigma in _SIGMAS)
    for name in low:
        yield [name, best(low[name], levels[0]), best(high[name], levels[1])]


def _scene(name: str, pair: tuple[Array, Array]) -> list[object]:
    """The photon noise has a variance of 10 plus the grey level."""
    noisy, clean = pair
    spread = np.sqrt(10 + clean.clip(0))
    counted = clean + (noisy - clean) * spread / 10
    even = _denoise(counted, float(np.sqrt(np.mean(spread**2))))
    results = _denoise(clean), _denoise(noisy), _denoise(counted), even
    return [name, *(tasks.psnr(result, clean) for result in results)]


def _stripes() -> Iterator[list[object]]:
    power = np.take(_POWERS, np.indices((256, 256))[1] // 32 % 2)
    speckled = (power * np.random.default_rng(0).gamma(4, 1 / 4, power.shape)).astype(np.float32)
    for name, found in {
        "speckled": speckled,
        "denoise, speckle": _denoise(speckled, noise="speckle"),
        "diffusion": core.apply(speckled, core.Diffusion()).image,
        "median, 7×7": ndimage.median_filter(speckled, 7),
    }.items():
        ratios = [found[power == level] / level for level in _POWERS]
        looks = (f"{ratio.mean() ** 2 / ratio.var():.0f}" for ratio in ratios)
        means = (f"{100 * (ratio.mean() - 1):+.1f}" for ratio in ratios)
        yield [name, *looks, *means, f"{found.min():.4f}"]


def _times(bench: Bench) -> Iterator[list[object]]:
    clean = tasks.to_grey_levels(load(bench.scenes / "labelled/rhine/image.tif"))
    noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape).astype(np.float32)
    contenders: dict[str, Filter] = {
        "denoise, defaults": _denoise,
        "fast non-local means, 5×5 within 6": partial(_non_local, h=8, sigma=10),
        "fast non-local means, its default 7×7 within 11": partial(
            _non_local, h=8, sigma=10, patch=7, distance=11
        ),
    }

    def seconds(contender: Filter) -> float:
        start = time.process_time()
        contender(noisy)
        return time.process_time() - start

    for name, contender in list(contenders.items())[: None if bench.peers else 1]:
        yield [name, min(seconds(contender) for _ in range(2))]
