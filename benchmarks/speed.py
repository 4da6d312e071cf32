"""Our time beside Orfeo ToolBox's, file to file, and beside libraries', in memory."""

from __future__ import annotations

import os
import resource
import timeit
from collections.abc import Callable, Iterator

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
    plain = core.Diffusion(10, prefilter="none")
    pairs: list[
        tuple[
            core.Adaptive | core.Diffusion | core.Curvature | core.Nagao, str, Callable[[], object]
        ]
    ] = [
        (
            plain,
            "OpenCV anisotropicDiffusion",
            lambda: cv2.ximgproc.anisotropicDiffusion(pixels, 0.1, 0.02, 10),
        ),
        (
            plain,
            "DIPlib Perona–Malik",
            lambda: [diplib.PeronaMalikDiffusion(b, 10) for b in floats],
        ),
        (
            core.Curvature(10, prefilter="none"),
            "SimpleITK curvature flow",
            lambda: [
                SimpleITK.CurvatureFlow(SimpleITK.GetImageFromArray(b), 0.2, 10) for b in floats
            ],
        ),
        (
            core.Nagao(1, 0),
            "DIPlib Kuwahara, 1 iteration",
            lambda: [diplib.Kuwahara(b, diplib.Kernel(3, "rectangular")) for b in floats],
        ),
    ]
    for method, name, peer in pairs:
        theirs = seconds(peer, 3 if "OpenCV" in name else 1)
        row: list[object] = [method.name, name, theirs]
        for os.environ["EDGESMOOTH_BACKEND"] in ("numpy", "numba"):
            row.append(theirs / seconds(lambda m=method: core.apply(image, m), 2))  # type: ignore[misc]
        yield row
