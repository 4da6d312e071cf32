"""Files, child processes and tables for the benchmarks."""

from __future__ import annotations

import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from edgesmooth.core.engine.window import Array
from edgesmooth.raster.gdal_scope import in_memory


def load(path: Path | str) -> Array:
    values: Array = gdal.Open(str(path)).ReadAsArray()
    return values.reshape(-1, *values.shape[-2:])


def mirrored(image: Array, side: int) -> Array:
    return np.pad(image, [(0, 0), *((0, side - n) for n in image.shape[1:])], "symmetric")


@dataclass(frozen=True)
class Bench:
    scenes: Path
    folder: Path
    peers: bool = True  # Whether the quality benchmarks run other people's methods too.
    only: Sequence[str] = ()  # Phrases that choose the rows of `speed` and `scale`.

    def wants(self, title: str) -> bool:
        """Whether the title has every word of some phrase."""
        return not self.only or any(
            all(word in title for word in phrase.split()) for phrase in self.only
        )

    def save(self, name: str, image: Array, pixel: float = 1) -> str:
        """As GDAL writes by default: uncompressed strips."""
        path = str(self.folder / name)
        options = ["PHOTOMETRIC=MINISBLACK"]
        dataset = in_memory(image)
        dataset.SetGeoTransform((1000, pixel, 0, 1000, 0, -pixel))
        gdal.GetDriverByName("GTiff").CreateCopy(path, dataset, options=options)
        return path

    def otb(self, application: str, source: str, *options: object) -> None:
        command = [f"otbcli_{application}", "-in", source, *map(str, options)]
        subprocess.run(command, check=True, capture_output=True)

    def processing(self, algorithm: str, backend: str, runs: int = 1, **parameters: object) -> Any:
        """Time an algorithm in a fresh QGIS: its best seconds, and the MB that it added."""
        job = json.dumps([algorithm, runs, {"OUTPUT": str(self.folder / "out.tif"), **parameters}])
        command = [sys.executable, "-m", "edgesmooth.benchmarks.timed_run", job]
        environment = {**os.environ, "EDGESMOOTH_BACKEND": backend}
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment)
        return json.loads(done.stdout.splitlines()[-1])


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        cells = (f"{c:.2f}" if isinstance(c, (float, np.floating)) else str(c) for c in row)
        print(f"| {' | '.join(cells)} |", flush=True)
