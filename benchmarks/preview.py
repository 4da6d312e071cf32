"""How soon the dock draws, in QGIS Desktop under Xvfb with NumPy alone."""

from __future__ import annotations

import json
import os
from pathlib import Path

from edgesmooth.benchmarks.common import Bench, load, mirrored, table
from edgesmooth.scripts import desktop

_SIDE = 10_000


def main(bench: Bench) -> None:
    scene = bench.save("in.tif", mirrored(load(bench.scenes / "spot5_xs.tif"), _SIDE))
    os.environ["EDGESMOOTH_BACKEND"] = "numpy"
    code = Path(__file__).with_name("timed_dock.py").read_text(encoding="utf-8")
    done = desktop.run(f"{code}\nreport({scene!r})", bench.folder / "desktop")
    if done.returncode:
        raise SystemExit(done.stdout)
    table(
        f"Seconds until a view of 512² × 4 pixels, of a scene of {_SIDE}², is drawn",
        [
            "Method",
            "First view",
            "After a pan",
            "After a slider",
            "With outlines simplified",
            "Run on EXTENT",
            "Run ÷ slider",
        ],
        json.loads(done.stdout.splitlines()[-1]),
    )
