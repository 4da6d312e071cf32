"""The papers' smoothers beside peers, each over twelve settings: classes, borders and noise."""

from __future__ import annotations

import numpy as np

from edgesmooth import core
from edgesmooth.benchmarks import tasks
from edgesmooth.benchmarks.common import Bench, table
from edgesmooth.benchmarks.contenders import OURS, Contender, Settings, peers
from edgesmooth.benchmarks.patterns import slivers
from edgesmooth.core.engine.window import Array

_COLUMNS = ["Random split", "Near borders", "Separate split", "Borders σ 5", "Borders σ 12", "PSNR"]


def main(bench: Bench) -> None:
    _smoothers(bench)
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

    contenders = {"unsmoothed": Contender(lambda image: image, [{}]), **OURS}
    contenders.update(peers(bench) if bench.peers else {})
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
