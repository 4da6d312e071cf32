"""Band files to one scene."""

from __future__ import annotations

import os
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from osgeo import gdal

from ..core.engine.feedback import Feedback, Progress
from ..core.engine.tiling import BLOCK
from ..core.engine.workspace import cores
from ..core.errors import EdgeSmoothError
from .delivery import Delivery
from .formats import with_extension
from .inputs import Inputs, class_bands
from .job import PathLike, files_read
from .layer import Raster, as_raster
from .metadata import record_items, smoothed_layout
from .output import Output
from .reading.band_files import BandFile, BandFiles
from .reading.comments import comment_on_nodata

_RUN_VALUES = 16 << 20


def stack(
    layers: Sequence[Raster | PathLike],
    destination: PathLike,
    *,
    creation_options: Sequence[str] = (),
    feedback: Feedback | None = None,
) -> str:
    """Join rasters band after band, on the finest of their grids, and return the path.

    destination: a .vrt, or a name with no extension, refers to the files and copies no pixels.
        Any other extension chooses a format to copy them to.
    creation_options: "NAME=VALUE" strings for GDAL, for such a copy.
    """
    progress = Progress(feedback or Feedback())
    if isinstance(layers, (str, os.PathLike, Raster)) or not len(layers):
        raise EdgeSmoothError("LAYERS is not a list of rasters, so choose the band files.")
    rasters, path = [as_raster(layer) for layer in layers], with_extension(destination, ".vrt")
    with Delivery(files_read(*rasters)) as delivery, ExitStack() as opened:
        files = []
        for raster in rasters:
            progress.check()
            files.append(opened.enter_context(closing(BandFile(raster))))
        scene = BandFiles(files, progress.feedback)
        rows, columns = scene.grid.window.shape
        listed = ", ".join(f"{number} {name}" for number, name in enumerate(scene.names, 1))
        progress.feedback.info(f"The stack has {columns} × {rows} pixels. Its bands: {listed}.")
        if path.lower().endswith(".vrt"):
            written = _refer(scene, path, delivery)
        else:
            written = _copy(scene, path, delivery, creation_options, progress)
        progress.report(1)
    return written


def _refer(scene: BandFiles, path: str, delivery: Delivery) -> str:
    slot = delivery.reserve(path)
    try:
        Path(slot.path).write_text(scene.vrt(slot.target.parent), encoding="utf-8")
    except OSError as error:
        raise EdgeSmoothError(
            f"{path} cannot be written ({error.strerror}), so free some disk space or choose "
            "another folder."
        ) from error
    return str(slot.target)


def _copy(
    scene: BandFiles, path: str, delivery: Delivery, options: Sequence[str], progress: Progress
) -> str:
    name, feedback = f"/vsimem/{uuid.uuid4().hex}/stack.vrt", progress.feedback
    with ExitStack() as held:
        gdal.FileFromMemBuffer(name, scene.vrt(None).encode())
        held.callback(gdal.Unlink, name)
        opened = held.enter_context(Inputs(Raster(name)).open(feedback))
        reader, window = opened.reader, opened.reader.window
        classes = class_bands(reader, progress)
        reader.choose_nodata(has_codes=bool(classes))
        comment_on_nodata(reader, feedback)
        layout = smoothed_layout(opened, reader.georeference, reader.dtype, reader.nodata, classes)
        output = held.enter_context(Output(path, layout, delivery, feedback, options, cores()))
        work = progress.take(0.6 if output.converts else 0.99)
        rows = max(BLOCK, reader.cell[0])
        runs = list(window.split(rows, rows * max(1, _RUN_VALUES // (reader.bands * rows * rows))))
        for done, run in enumerate(runs):
            work.report(done / len(runs))
            for part in run.split(BLOCK, run.columns):
                work.check()
                output.write(part, reader.read(part).values)
            reader.release()
        return output.finish(record_items("stack", {}), progress)
