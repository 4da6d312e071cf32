"""A method, from file to file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any, NamedTuple, Union

import numpy as np
from osgeo import gdal

from ..core.engine.encoding import Encoding
from ..core.engine.feedback import Feedback, Progress
from ..core.engine.sampling import read_patches, take_sample
from ..core.engine.scene import Scene
from ..core.engine.statistics import Sample
from ..core.engine.units import working_type
from ..core.engine.workspace import Workspace
from ..core.errors import EdgeSmoothError, require_choice
from ..core.method import Figures, Method, require_guide_support
from .cluster import ClusterScene, connect
from .delivery import Delivery
from .inputs import Inputs, Opened
from .layer import Raster, as_raster, files_of
from .metadata import product_layout, record, smoothed_layout
from .nodata import collar_value, stored
from .output import Output, Outputs
from .polygons import Polygons

DATA_TYPES = ("same", "float32", "float64")

PathLike = Union[str, "os.PathLike[str]"]


class Written(NamedTuple):
    """What `apply` returns. The paths have the extensions that they were given, if any."""

    path: str
    figures: Figures
    manifold: str | None = None
    polygons: str | None = None


def apply(
    source: Raster | PathLike,
    destination: PathLike,
    method: Method,
    *,
    guide: Raster | PathLike | None = None,
    grid: str = "finer",
    extent: Sequence[float] | None = None,
    data_type: str = "same",
    creation_options: Sequence[str] = (),
    memory: int = 512,
    threads: int = 0,
    scheduler: Any = None,
    manifold: PathLike | None = None,
    polygons: PathLike | None = None,
    feedback: Feedback | None = None,
) -> Written:
    """Run a method of `edgesmooth.core` on a raster of any size. On an `EdgeSmoothError`
    nothing is written, and earlier files are as they were.

    destination: its extension chooses the format; none means GeoTIFF.
    guide: a raster that helps to decide where the edges are, usually the panchromatic band.
    grid: with a guide, "finer" for the finer of the two grids, or "input".
    extent: (xmin, ymin, xmax, ymax) in the source's CRS, to work on that part only.
    data_type: of a smoothed output: "same", "float32" or "float64".
    creation_options: "NAME=VALUE" strings for GDAL.
    memory: working memory in MB. threads: 0 uses all cores. Neither changes the result.
    scheduler: the address of a Dask scheduler, or a `distributed.Client`.
    manifold: where `Singularity` writes its manifold.
    polygons: where `Regions` writes its polygons.
    """
    feedback = feedback or Feedback()
    require_choice("DATA_TYPE", data_type, DATA_TYPES)
    require_guide_support(method, guide is not None)
    for name, path, maker in (
        ("manifold", manifold, "singularity"),
        ("polygons", polygons, "regions"),
    ):
        if path and method.name != maker:
            raise EdgeSmoothError(
                f"Only the {maker} method writes {name}, so leave that output out."
            )
    inputs = Inputs(as_raster(source), None if guide is None else as_raster(guide), grid)
    progress = Progress(feedback)
    with ExitStack() as stack:
        opened = stack.enter_context(inputs.open(feedback))
        window = opened.window_of(extent)
        place = opened.georeference.cropped(window)
        encoding = _encoding(opened, data_type)
        layouts = [product_layout(opened.reader, place, product) for product in method.products]
        layouts = layouts or [
            smoothed_layout(opened, place, np.dtype(encoding.dtype), encoding.nodata)
        ]
        delivery = stack.enter_context(Delivery(files_read(inputs.raster, inputs.guide)))
        workspace = stack.enter_context(Workspace(memory, threads))
        outputs = [
            stack.enter_context(
                Output(path, layout, delivery, feedback, creation_options, workspace.threads)
            )
            for path, layout in zip([destination, manifold] if manifold else [destination], layouts)
        ]
        shapes = Polygons(polygons, delivery, opened, window) if polygons else None
        workspace.folder = gdal.GetConfigOption("CPL_TMPDIR") or str(outputs[0].slot.target.parent)
        workspace.output_bytes = sum(output.nbytes for output in outputs)
        client = stack.enter_context(connect(scheduler, progress)) if scheduler else None

        dtype = working_type(opened.source.dtype, np.dtype(encoding.dtype))
        sample = Sample(take_sample(opened.source, progress.take(0.02)), dtype, method.balanced)
        _comment_on(opened, inputs, sample, progress)
        work = progress.take(0.6 if shapes else 0.85 if outputs[0].converts else 0.99)
        scene = Scene(
            opened.source, window, sample.units, encoding, Outputs(outputs), workspace, work
        )
        figures = method.run(ClusterScene(scene, client, inputs) if client else scene, sample)
        workspace.free_all()

        items = record(method, inputs, opened, window, figures)
        for output in outputs:
            output.carry(opened.covers, window, progress)
        paths = [output.finish(items, progress.take(0.1 if shapes else 0.5)) for output in outputs]
        traced = None
        if shapes:
            traced = shapes.trace(outputs[0].tiff_path, int(figures["region_count"]), progress)
        progress.report(1)
    return Written(paths[0], figures, paths[1] if manifold else None, traced)


def files_read(*rasters: Raster | None) -> set[str]:
    return {file for raster in rasters if raster for file in files_of(str(raster.path))}


def _encoding(opened: Opened, data_type: str) -> Encoding:
    reader = opened.reader
    dtype = reader.dtype if data_type == "same" else np.dtype(data_type)
    nodata = stored(reader.nodata, dtype)
    if nodata is None and reader.nodata is not None:
        nodata = np.nan
    return Encoding(dtype.name, nodata, reader.nodata)


def _comment_on(opened: Opened, inputs: Inputs, sample: Sample, progress: Progress) -> None:
    """Say what about the scene the user would want to know."""
    reader, feedback = opened.reader, progress.feedback
    dead = [str(n) for index, n in enumerate(reader.numbers) if index not in sample.units.live]
    if len(dead) == reader.bands:
        feedback.warn("The input has no valid pixel, so the output is all nodata.")
        return
    if dead:
        feedback.info(f"Band {', '.join(dead)} has no valid pixel and takes no part.")
    if inputs.guide and not any(np.isfinite(patch.guide).any() for patch in sample.patches):  # type: ignore[arg-type]
        feedback.warn("The guide has no valid pixel over the input, so the bands decide alone.")
    if inputs.raster.nodata is None and min(reader.window.shape) >= 16:
        whole = reader.window
        corners = [
            whole.centred(row, column, 3)
            for row in (0, whole.rows)
            for column in (0, whole.columns)
        ]
        value = collar_value(sample.patches, read_patches(reader, corners, progress))
        if value is not None:
            feedback.warn(
                f"The corners are filled with {value:g}, which is not declared as nodata; if that "
                f"is a collar, set NODATA to {value:g} under the advanced parameters."
            )
