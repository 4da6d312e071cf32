"""Smooths a scene through QGIS Processing and draws it before and after."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from qgis.core import QgsProcessingException

from edgesmooth.core.engine.feedback import Feedback, Progress
from edgesmooth.core.engine.window import Array
from edgesmooth.raster import Raster
from edgesmooth.reports.pairing import Pairing
from edgesmooth.reports.pictures import Stretch, display_bands, enlarged, png
from edgesmooth.scripts.headless import run

_SIDE = 512


def side_by_side(pictures: list[Array], side: int) -> bytes:
    rows, columns = pictures[0].shape[1:]
    scale = max(1, side // max(rows, columns))
    gap = np.ones((3, rows * scale, 8))
    parts = [part for p in pictures for part in (gap, enlarged(p, rows * scale, columns * scale))]
    return png(np.concatenate(parts[1:], axis=2))


def draw(before: str, after: str, picture: Path) -> None:
    with ExitStack() as stack:
        pairing = Pairing(stack, Raster(before), Raster(after), None, Progress(Feedback()))
        whole = pairing.window
        images = pairing.read(whole.centred(whole.rows // 2, whole.columns // 2, _SIDE))
        stretch = Stretch.of(images[0], display_bands(pairing.input, pairing.live))
    picture.write_bytes(side_by_side([stretch.colour(image) for image in images], _SIDE))


def main(folder: Path, source: str | None = None) -> None:
    folder.mkdir(exist_ok=True)
    source = source or run("samplescene", OUTPUT=str(folder / "sample.tif"))["OUTPUT"]
    smoothed = run("diffusion", INPUT=source, OUTPUT=str(folder / "smoothed.tif"))["OUTPUT"]
    draw(source, smoothed, folder / "before-after.png")
    print(f"Smoothed GeoTIFF: {smoothed}\nBefore and after: {folder / 'before-after.png'}")


if __name__ == "__main__":
    if len(sys.argv) > 3:
        sys.exit("Usage: scripts/demo [RASTER]")
    try:
        main(Path(sys.argv[1]), *sys.argv[2:])
    except QgsProcessingException as error:
        sys.exit(str(error))
