"""How well each smoother serves classification, denoising and segmentation, beside peers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from edgesmooth import core
from edgesmooth.benchmarks import tasks
from edgesmooth.benchmarks.common import Bench, load, table
from edgesmooth.benchmarks.contenders import OURS, Contender, Settings, peers
from edgesmooth.benchmarks.patterns import slivers
from edgesmooth.core.engine.window import Array

_COLUMNS = ["Random split", "Near borders", "Separate split", "Borders σ 5", "Borders σ 12", "PSNR"]


def main(bench: Bench) -> None:
    _smoothers(bench)
    scenes = [tasks.Borders(seed=seed) for seed in range(3)]
    table(
        f"Regions on three sample scenes of {np.mean([s.count for s in scenes]):.0f} parcels",
        ["Segmentation", "Boundary F-score", "Regions"],
        _regions(bench, scenes),
    )
    image = tasks.Borders(misregistration=1).image
    couplings = {"DPS": "separate", "DPS-M": "strongest"}
    table(
        "Bands one pixel out of register",
        ["Method", "Slivers"],
        (
            [name, slivers(core.apply(image, core.Adaptive(coupling=coupling)).image)]
            for name, coupling in couplings.items()
        ),
    )


def _smoothers(bench: Bench) -> None:
    pines, pairs = tasks.Classification(bench), tasks.denoising_scenes(bench)
    farms = [tasks.Borders(noise=noise) for noise in (5, 12)]

    def scores(contender: Contender, settings: Settings) -> list[float]:
        def smooth(image: Array) -> Array:
            return contender.smooth(image, **settings)

        return [
            *pines.score(smooth(pines.image)),
            *(farm.score(smooth(farm.image)) for farm in farms),
            *(tasks.psnr(smooth(noisy), clean) for noisy, clean in pairs),
        ]

    def row(name: str, found: Array) -> list[object]:
        return [name, *(f"{score:.1f}" for score in found[:5]), found[5:].mean()]

    contenders = {"unsmoothed": Contender(lambda image: image, [{}]), **OURS, **peers(bench)}
    found = {
        name: np.array([scores(contender, settings) for settings in contender.settings])
        for name, contender in contenders.items()
    }
    header = ["Method", *_COLUMNS]
    table("Defaults", header, (row(n, found[n][0]) for n in found if contenders[n].has_defaults))
    table(
        "The best of twelve settings for each column, and for each denoising scene",
        header,
        (row(name, found[name].max(axis=0)) for name in list(found)[1:]),
    )
    table(
        "The settings that won",
        ["Method", "Random split", "Borders σ 12", "PSNR"],
        (
            [name, *(contenders[name].settings[x.argmax()] or "defaults" for x in columns)]
            for name, all_scores in list(found.items())[1:]
            for columns in [(all_scores[:, 0], all_scores[:, 4], all_scores[:, 5:].mean(axis=1))]
        ),
    )


def _regions(bench: Bench, scenes: list[tasks.Borders]) -> Iterator[list[object]]:
    def row(name: str, labels: list[Array]) -> list[object]:
        scores = [scene.f_score(tasks.borders_of(found[0])) for scene, found in zip(scenes, labels)]
        count = np.mean([len(np.unique(found)) for found in labels])
        return [name, f"{np.mean(scores):.1f}", f"{count:.0f}"]

    def mean_shift(image: Array, *options: object) -> Array:
        path = bench.folder / "labels.tif"
        output = "-mode", "raster", "-mode.raster.out", path, "uint32"
        bench.otb("Segmentation", bench.save("in.tif", image), *output, *options)
        return load(path)

    yield row("regions, unsmoothed", [core.apply(s.image, core.Regions()).image for s in scenes])
    choices: list[tuple[str, Contender, Settings]] = [(n, c, {}) for n, c in OURS.items()]
    choices.append(("diffusion, no prefilter", OURS["diffusion"], {"prefilter": "none"}))
    for name, contender, settings in choices:
        smoothed = (contender.smooth(scene.image, **settings) for scene in scenes)
        yield row(f"regions after {name}", [core.apply(s, core.Regions()).image for s in smoothed])
    yield row("OTB mean shift, defaults", [mean_shift(scene.image) for scene in scenes])
    size = "-filter.meanshift.minsize", core.Regions.min_size
    for radius in (10, 15, 25):
        found = [mean_shift(s.image, *size, "-filter.meanshift.ranger", radius) for s in scenes]
        yield row(f"OTB mean shift, range {radius}, our smallest size", found)
