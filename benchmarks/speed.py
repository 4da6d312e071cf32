"""Our time beside Orfeo ToolBox's, file to file, and beside libraries', in memory."""

from __future__ import annotations

import os
import resource
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import cv2
import diplib
import numpy as np
import SimpleITK

from edgesmooth import core
from edgesmooth.benchmarks.common import Bench, load, mirrored, table
from edgesmooth.core.engine.window import Array

TEN: dict[str, object] = {"ITERATIONS": 10}
RAW = {"CREATION_OPTIONS": "COMPRESS=NONE"}
# Each with the times faster than OTB that it should be, with NumPy and with Numba.
JOBS: list[tuple[str, str, dict[str, object], tuple[float, ...]]] = [
    ("diffusion, no prefilter", "diffusion", {**TEN, "PREFILTER": 2}, (8, 25)),
    ("the same, uncompressed as OTB's is", "diffusion", {**TEN, "PREFILTER": 2, **RAW}, ()),
    ("adaptive", "adaptive", TEN, (7, 20)),
    ("curvature, no prefilter", "curvature", {**TEN, "PREFILTER": 2}, (3, 12)),
    ("nagao, no early stop", "nagao", {**TEN, "STOP_BELOW": 0}, (1.5, 8)),
    *(
        (f"{name}, defaults", name, {}, ())
        for name in ("diffusion", "curvature", "swac", "multifractal")
    ),
]


def seconds(task: Callable[[], object], runs: int = 1) -> float:
    return min(timeit.repeat(task, number=1, repeat=runs))


def main(bench: Bench) -> None:
    image = mirrored(load(bench.scenes / "spot5_xs.tif"), 3000)
    source, output = bench.save("in.tif", image), bench.folder / "otb.tif"
    options = "-out", output, "uint8", "-type", "anidif", "-type.anidif.nbiter", 10
    otb = seconds(lambda: bench.otb("Smoothing", source, *options), 3)
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1024
    copy = seconds(lambda: bench.save("copy.tif", load(source)), 3)
    print(f"OTB: {otb:.1f} s, peak {peak} MB. Plain read and write: {copy:.2f} s.")

    def rows() -> Iterator[list[object]]:
        for title, algorithm, parameters, targets in JOBS:
            for index, backend in enumerate(
                ["numpy", "numba"][: 1 if algorithm in ("swac", "multifractal") else 2]
            ):
                run = bench.processing(algorithm, backend, 3, INPUT=source, **parameters)
                target = str(targets[index]) if targets else ""
                yield [
                    title,
                    backend,
                    run["seconds"],
                    run["first"],
                    otb / run["seconds"],
                    target,
                    run["added"],
                ]

    header = ["Job", "Backend", "Seconds", "First run", "Times faster", "Target", "MB added"]
    table("Through Processing, file to file", header, rows())
    header = ["Ours", "Peer", "Peer's seconds", "Times faster, NumPy", "Times faster, Numba"]
    table("In memory, on 3 bands", header, _in_memory(image[:3]))


def _in_memory(image: Array) -> Iterator[list[object]]:
    floats, pixels = image.astype(np.float32), np.ascontiguousarray(image.transpose(1, 2, 0))

    def opencv() -> None:
        cv2.ximgproc.anisotropicDiffusion(pixels, 0.1, 0.02, 10)

    def perona_malik() -> None:
        for band in floats:
            diplib.PeronaMalikDiffusion(band, 10)

    def curvature_flow() -> None:
        for band in floats:
            SimpleITK.CurvatureFlow(SimpleITK.GetImageFromArray(band), 0.2, 10)

    def kuwahara() -> None:
        for band in floats:
            diplib.Kuwahara(band, diplib.Kernel(3, "rectangular"))

    for method, name, peer in (
        (core.Diffusion(10, prefilter="none"), "OpenCV anisotropicDiffusion", opencv),
        (core.Diffusion(10, prefilter="none"), "DIPlib Perona–Malik", perona_malik),
        (core.Curvature(10, prefilter="none"), "SimpleITK curvature flow", curvature_flow),
        (core.Nagao(1, 0), "DIPlib Kuwahara, 1 iteration", kuwahara),
    ):
        theirs = seconds(peer, 2)
        row: list[object] = [method.name, name, theirs]
        for backend in ("numpy", "numba"):
            os.environ["EDGESMOOTH_BACKEND"] = backend
            row.append(theirs / seconds(partial(core.apply, image, method), 2))
        yield row
