"""Our smoothers and their peers, each with twelve settings from gentle to strong."""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

from scipy import ndimage
from skimage import restoration

from edgesmooth import core
from edgesmooth.benchmarks.common import Bench, load
from edgesmooth.core.engine.window import Array

Settings = dict[str, Any]


class Contender(NamedTuple):
    smooth: Callable[..., Array]
    settings: list[Settings]
    has_defaults: bool = True  # If so, they are the first of the settings. Ours are the dialog's.


def grid(**choices: tuple[Any, ...]) -> list[Settings]:
    return [dict(zip(choices, values)) for values in product(*choices.values())]


def spelled(settings: Settings) -> str:
    return ", ".join(f"{name} {value}" for name, value in settings.items())


def _ours(method: Any, *grids: list[Settings]) -> Contender:
    def smooth(image: Array, **settings: Any) -> Array:
        return core.apply(image, method(**settings) if settings else method.recommended()).image

    return Contender(smooth, [{}, *(settings for each in grids for settings in each)])


OURS = {
    "diffusion": _ours(
        core.Diffusion,
        grid(iterations=(1, 2), strength=(1.5, 2.5), prefilter=("none",)),
        grid(iterations=(3,), strength=(1.2,), prefilter=("none",)),
        grid(iterations=(30, 100), strength=(0.7, 1, 1.4), prefilter=("none",)),
    ),
    "adaptive": _ours(
        core.Adaptive,
        grid(iterations=(1, 4), strength=(1, 2)),
        grid(iterations=(10,), strength=(0.6,)),
        grid(iterations=(20, 40), strength=(0.6, 1, 1.4)),
    ),
    "nagao": _ours(
        core.Nagao,
        grid(iterations=(1, 2, 5), masks=("nagao-matsuyama", "tomita-tsuji")),
        grid(iterations=(1, 2, 5, 20), coupling=("separate",)),
        grid(masks=("tomita-tsuji",)),
    ),
    "curvature": _ours(
        core.Curvature,
        grid(iterations=(2, 4, 10), strength=(1, 3)),
        grid(iterations=(30, 100), strength=(0.6, 2)),
        grid(iterations=(100,)),
    ),
    "swac": _ours(
        core.Swac,
        grid(window=(5, 9, 15), iterations=(1, 3, 10)),
        grid(iterations=(3, 10)),
    ),
    "multifractal": _ours(
        core.Multifractal,
        grid(density=(10, 35, 60), anchor=(0.7, 2, 4)),
        grid(anchor=(1, 8)),
    ),
}


def peers(bench: Bench) -> dict[str, Contender]:
    def otb(application: str, output: str, prefix: str) -> Callable[..., Array]:
        def smooth(image: Array, **settings: Any) -> Array:
            path = bench.folder / "peer.tif"
            options = [word for key, value in settings.items() for word in (prefix + key, value)]
            bench.otb(application, bench.save("in.tif", image), output, path, *options)
            return load(path)

        return smooth

    def total_variation(image: Array, weight: float) -> Array:
        return restoration.denoise_tv_chambolle(image.astype(float), weight, channel_axis=0)

    def non_local(image: Array, h: float, patch: int) -> Array:
        pixels = image.T.astype(float, order="C")
        found = restoration.denoise_nl_means(pixels, patch, 6, h, channel_axis=-1)
        return found.reshape(pixels.shape).T

    def gaussian(image: Array, sigma: float) -> Array:
        return ndimage.gaussian_filter(image.astype(float), (0, sigma, sigma))

    def median(image: Array, size: int, passes: int) -> Array:
        for _ in range(passes):
            image = ndimage.median_filter(image, (1, size, size))
        return image

    shifts = grid(spatialr=(2,), ranger=(20, 30, 45)) + grid(spatialr=(5,), ranger=(25, 35))
    flows = grid(nbiter=(1, 2, 4), conductance=(1, 3)) + grid(nbiter=(10,), conductance=(0.5,))
    return {
        "OTB mean shift": Contender(
            otb("MeanShiftSmoothing", "-fout", "-"),
            [{}, *shifts, *grid(spatialr=(8, 12), ranger=(15, 25, 35))],
        ),
        "OTB diffusion": Contender(
            otb("Smoothing", "-out", "-type.anidif."),
            [{}, *flows, *grid(nbiter=(30, 100), conductance=(0.5, 1))],
        ),
        "total variation": Contender(
            total_variation, grid(weight=(2, 3, 4, 5, 7, 10, 14, 20, 28, 40, 60, 90)), False
        ),
        "non-local means": Contender(non_local, grid(h=(4, 6, 8, 10, 13, 18), patch=(3, 5)), False),
        "Gaussian": Contender(
            gaussian, grid(sigma=(0.4, 0.5, 0.6, 0.7, 0.8, 1, 1.3, 1.6, 2, 3, 4, 6)), False
        ),
        "median": Contender(median, grid(size=(3, 5, 7, 11), passes=(1, 2, 5)), False),
    }
