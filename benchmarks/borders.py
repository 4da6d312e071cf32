"""How many true borders the papers' methods keep, and how much they flatten what lies between."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from edgesmooth import core
from edgesmooth.benchmarks import contenders
from edgesmooth.benchmarks.common import Bench, table
from edgesmooth.benchmarks.labelled import PARCEL_SCENES, parcel_scene
from edgesmooth.benchmarks.measures import border_score
from edgesmooth.benchmarks.segmenters import stretched
from edgesmooth.core.engine.method import Method
from edgesmooth.core.engine.window import Array

# Each with the share of borders that it should keep on every scene, as its dialog starts.
TARGETS: dict[type[Method], int] = {core.Diffusion: 90, core.Curvature: 85, core.Adaptive: 85}
# On these, diffusion should remove as much variation as the mean shift does.
COMPARED = ("boerde_dates", "denmark", "friesland")


def main(bench: Bench) -> None:
    header = ["Method", *PARCEL_SCENES, "Least kept", "Target", f"Removed, {' + '.join(COMPARED)}"]
    table("Borders kept / variation removed, %", header, _rows(bench))


def _rows(bench: Bench) -> Iterator[list[object]]:
    scenes = {name: parcel_scene(bench, name) for name in PARCEL_SCENES}

    def row(title: str, smooth: Callable[[Array], Array], target: object = "") -> list[object]:
        scores = {}
        for name, (image, parcels) in scenes.items():
            grey = stretched(image)
            scores[name] = border_score(smooth(grey), grey, parcels)
        least = min(score.kept for score in scores.values())
        removed = np.mean([scores[name].removed for name in COMPARED])
        cells = [f"{kept:.0f} / {gone:.0f}" for kept, gone in scores.values()]
        return [title, *cells, f"{least:.1f}", target, f"{removed:.1f}"]

    for kind, target in TARGETS.items():
        yield row(f"{kind().name}, dialog", partial(_smoothed, kind.recommended()), target)
        yield row(f"{kind().name}, script", partial(_smoothed, kind()))
    for other in (core.Nagao.recommended(), core.Swac.recommended()):
        yield row(other.name, partial(_smoothed, other))
    if bench.peers:
        mean_shift = contenders.peers(bench)["OTB mean shift"].smooth
        for reach in (20, 25):
            yield row(f"OTB mean shift, range {reach}", partial(mean_shift, ranger=reach))


def _smoothed(method: Method, image: Array) -> Array:
    return core.apply(image, method).image
