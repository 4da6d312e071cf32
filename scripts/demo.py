"""Flattens a scene and finds its parcels through QGIS Processing, and draws both."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from qgis.core import QgsProcessingException

from edgesmooth.algorithms.common.styles import OUTLINE_COLOUR
from edgesmooth.core import Segment
from edgesmooth.core.engine.feedback import Feedback, Progress
from edgesmooth.core.engine.window import Array
from edgesmooth.raster import Raster, borders
from edgesmooth.raster.gdal_scope import open_raster, read_band
from edgesmooth.reports.pairing import Pairing
from edgesmooth.reports.pictures import Display
from edgesmooth.scripts.headless import run

_SIDE = 512  # Of a larger scene, the centre is drawn.


def draw(scene: str, flattened: str, labels: str, picture: Path) -> None:
    with ExitStack() as stack:
        pairing = Pairing(stack, Raster(scene), Raster(flattened), None, Progress(Feedback()))
        whole = pairing.window
        window = whole.centred(whole.rows // 2, whole.columns // 2, _SIDE)
        before, after = pairing.read(window)
        stretch, _ = Display(pairing.input, pairing.live, None).stretches(before)
    dataset = open_raster(labels)
    regions = read_band(dataset.GetRasterBand(1), window)
    panels: dict[str, Array] = {
        title: stretch.colour(pixels)
        for title, pixels in (("Scene", before), ("Flattened", after), ("Parcels", before))
    }
    figure = Figure(figsize=(18, 6.4), tight_layout=True)
    extent = (0, window.columns, window.rows, 0)
    for axes, (title, view) in zip(figure.subplots(1, len(panels)), panels.items()):
        axes.imshow(np.moveaxis(view, 0, -1).clip(0, 1), extent=extent, interpolation="nearest")
        axes.set_title(title)
        axes.set_axis_off()
    sides = borders.simplified(regions, Segment().simplify, Progress(Feedback()))
    figure.axes[-1].add_collection(LineCollection(list(sides), colors=OUTLINE_COLOUR, lw=0.7))
    figure.savefig(picture)


def main(folder: Path, source: str | None = None) -> None:
    folder.mkdir(exist_ok=True)
    source = source or run("samplescene", OUTPUT=str(folder / "sample.tif"))["OUTPUT"]
    flattened = run("flatten", INPUT=source, OUTPUT=str(folder / "flattened.tif"))["OUTPUT"]
    outputs = {"OUTPUT": str(folder / "labels.tif"), "POLYGONS": str(folder / "parcels.gpkg")}
    found = run("segment", INPUT=source, **outputs)
    draw(source, flattened, found["OUTPUT"], folder / "parcels.png")
    print(f"Flattened scene: {flattened}")
    print(f"{found['REGION_COUNT']} parcel polygons: {found['POLYGONS']}")
    print(f"Picture: {folder / 'parcels.png'}")


if __name__ == "__main__":
    if len(sys.argv) > 3:
        sys.exit("Usage: scripts/demo [RASTER]")
    try:
        main(Path(sys.argv[1]), *sys.argv[2:])
    except QgsProcessingException as error:
        sys.exit(str(error))
