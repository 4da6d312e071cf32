"""Memory and time on scenes that do not fit in MEMORY."""

from __future__ import annotations

from collections.abc import Iterator

from edgesmooth import core, raster
from edgesmooth.benchmarks.common import Bench, load, mirrored, table


def main(bench: Bench) -> None:
    header = ["Job", "Scene", "MEMORY", "Seconds", "ns a pixel", "MB added", "Process peak"]
    table("NumPy, through Processing", header, _rows(bench))


def _rows(bench: Bench) -> Iterator[list[object]]:
    spot, cube = (load(bench.scenes / name) for name in ("spot5_xs.tif", "indian_pines/cube.tif"))
    plain = {"ITERATIONS": 10, "PREFILTER": 2}
    jobs = [
        ("diffusion, no prefilter", spot, 3795, 512, plain),
        ("diffusion, no prefilter", spot, 12000, 512, plain),
        ("adaptive", spot, 6000, 64, {}),
        ("diffusion, no prefilter", cube, 1000, 512, plain),
        ("multifractal", spot[:1], 12000, 512, {}),
        ("multifractal, global", spot[:1], 12000, 512, {"ANCHOR": 0}),
        ("regions, after diffusion", spot, 6000, 512, {}),
    ]
    for title, image, side, memory, parameters in jobs:
        algorithm, source = title.split(",")[0], bench.save("in.tif", mirrored(image, side))
        if algorithm == "regions":
            source = raster.apply(source, bench.folder / "smooth.tif", core.Diffusion()).path
        run = bench.processing(algorithm, "numpy", 1, INPUT=source, MEMORY=memory, **parameters)
        scene = f"{side}² × {len(image)}"
        yield [
            title,
            scene,
            memory,
            run["seconds"],
            round(1e9 * run["seconds"] / side**2),
            run["added"],
            run["peak"],
        ]
