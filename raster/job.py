"""A method, from file to file."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple, Union

import numpy as np

from ..core.engine.encoding import Encoding
from ..core.engine.errors import EdgeSmoothError, require_choice
from ..core.engine.example import Example
from ..core.engine.feedback import Feedback, Progress
from ..core.engine.method import Figures, Method, require_examples_support, require_guide_support
from ..core.engine.scene import Scene
from ..core.engine.source import Sink
from ..core.engine.statistics import Sample
from ..core.engine.units import working_type
from ..core.engine.window import Window
from ..core.engine.workspace import Workspace
from .cluster.scene import ClusterScene, connect
from .gdal_scope import scratch_folder
from .layer import Raster, as_raster, files_of
from .reading.comments import comment_on
from .reading.copied import WithCopiedBands
from .reading.examples import Examples, examples_on
from .reading.inputs import Inputs, Opened
from .reading.nodata import stored
from .reading.scaled import tell_figures
from .writing.delivery import Delivery
from .writing.metadata import Layout, product_layout, record, smoothed_layout
from .writing.output import Output, Outputs
from .writing.polygons import Polygons
from .writing.vector import require_apart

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
    examples: Examples | None = None,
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
    polygons: where `Segment` or `Regions` writes its polygons.
    examples: parcels that choose the scale of `Segment`: a vector file in any CRS, or a list of
        shapes in the source's CRS as WKT or WKB.
    """
    inputs = Inputs(as_raster(source), None if guide is None else as_raster(guide), grid)
    targets = Targets(destination, manifold, polygons, data_type, creation_options)
    job = Job(method, inputs, targets, Resources(memory, threads, scheduler), extent, examples)
    return job.run(Progress(feedback or Feedback()))


@dataclass(frozen=True)
class Targets:
    """What to write, and how."""

    destination: PathLike
    manifold: PathLike | None
    polygons: PathLike | None
    data_type: str
    creation_options: Sequence[str]

    @property
    def rasters(self) -> list[PathLike]:
        return [self.destination, self.manifold] if self.manifold else [self.destination]

    def require_yielded_by(self, method: Method) -> None:
        for name, path, yielded in (
            ("manifold", self.manifold, len(method.products) > 1),
            ("polygons", self.polygons, method.outlines),
        ):
            if path and not yielded:
                raise EdgeSmoothError(
                    f"The {method.name} method writes no {name}, so leave that output out."
                )


class Resources(NamedTuple):
    """Where the work runs. None of it changes the result."""

    memory: int
    threads: int
    scheduler: Any


@dataclass(frozen=True)
class Job:
    method: Method
    inputs: Inputs
    targets: Targets
    resources: Resources
    extent: Sequence[float] | None
    examples: Examples | None = None

    def __post_init__(self) -> None:
        require_choice("DATA_TYPE", self.targets.data_type, DATA_TYPES)
        require_guide_support(self.method, self.inputs.guide is not None)
        require_examples_support(self.method, self.examples is not None)
        self.targets.require_yielded_by(self.method)
        if self.targets.polygons and isinstance(self.examples, (str, os.PathLike)):
            require_apart(self.examples, self.targets.polygons)

    def run(self, progress: Progress) -> Written:
        method, inputs, targets = self.method, self.inputs, self.targets
        memory, threads, scheduler = self.resources
        with ExitStack() as stack:
            opened = stack.enter_context(inputs.open(progress.feedback, method))
            window = opened.window_of(self.extent)
            examples = self._examples(opened, window, progress.feedback)
            encoding = encoding_of(opened, targets.data_type)
            delivery = stack.enter_context(
                Delivery(files_read(inputs.raster, inputs.guide), progress.check)
            )
            workspace = stack.enter_context(Workspace(memory, threads))
            options = progress.feedback, targets.creation_options, workspace.threads
            outputs = [
                stack.enter_context(Output(path, layout, delivery, *options))
                for path, layout in zip(targets.rasters, self._layouts(opened, window, encoding))
            ]
            shapes = None
            if targets.polygons and method.outlines:
                shapes = Polygons(targets.polygons, delivery, opened, window, method.outlines)
            workspace.folder = scratch_folder(outputs[0].slot.target.parent)
            workspace.output_bytes = sum(output.nbytes for output in outputs)
            client = stack.enter_context(connect(scheduler, progress)) if scheduler else None

            sample = sample_of(opened, method, encoding, progress.take(0.02))
            comment_on(opened, method, sample, encoding, progress)
            work = progress.take(0.6 if shapes else 0.85 if outputs[0].converts else 0.99)
            sink: Sink = Outputs(outputs)
            if opened.copied and not method.products:
                is_copied = [n in opened.inputs.left_out for n in opened.chosen.numbers]
                sink = WithCopiedBands(sink, opened.copied, is_copied, window, encoding)
            scene = Scene(opened.source, window, sample.units, encoding, sink, workspace, work)
            scene.examples = examples
            scene = ClusterScene(scene, client, opened.inputs) if client else scene
            figures = method.run(scene, sample)
            tell_figures(opened, method, sample, figures, progress.feedback)
            workspace.free_all()

            items = record(method, opened, window, figures)
            for output in outputs:
                output.carry(opened.covers, window, progress)
            share = 0.1 if shapes else 0.5
            paths = [output.finish(items, progress.take(share)) for output in outputs]
            traced = None
            if shapes:
                traced = shapes.trace(outputs[0].tiff_path, int(figures["region_count"]), progress)
            progress.report(1)
        return Written(paths[0], figures, paths[1] if targets.manifold else None, traced)

    def _examples(self, opened: Opened, window: Window, feedback: Feedback) -> list[Example]:
        if self.examples is None:
            return []
        return examples_on(self.examples, opened.drawn_place(), window, feedback)

    def _layouts(self, opened: Opened, window: Window, encoding: Encoding) -> list[Layout]:
        place = opened.georeference.cropped(window)
        if self.method.products:
            return [product_layout(opened.reader, place, each) for each in self.method.products]
        dtype = np.dtype(encoding.dtype)
        return [smoothed_layout(opened, place, dtype, encoding.nodata, opened.inputs.left_out)]


def sample_of(opened: Opened, method: Method, encoding: Encoding, progress: Progress) -> Sample:
    """The whole scene's statistics, as this method wants them."""
    dtype = working_type(opened.source.dtype, np.dtype(encoding.dtype))
    return method.sample(opened.source, dtype, progress)


def files_read(*rasters: Raster | None) -> set[str]:
    paths = [path for raster in rasters if raster for path in raster.paths]
    return {file for path in paths for file in files_of(path)}


def encoding_of(opened: Opened, data_type: str) -> Encoding:
    reader = opened.reader
    dtype = reader.dtype if data_type == "same" else np.dtype(data_type)
    nodata = stored(reader.nodata, dtype)
    if nodata is None and reader.nodata is not None:
        nodata = np.nan
    return Encoding(dtype.name, nodata, reader.nodata)
