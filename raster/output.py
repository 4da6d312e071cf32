"""One raster output, from the checks before the work to the finished file."""

from __future__ import annotations

import os
from collections.abc import Sequence

from ..core.engine.feedback import Feedback, Progress
from ..core.engine.source import Source
from ..core.engine.tiling import BLOCK
from ..core.engine.window import Array, Window
from ..core.engine.workspace import require_disk
from .delivery import Delivery
from .formats import Format, with_extension
from .geotiff import GeoTiff, default_options
from .metadata import Layout


class Output:
    def __init__(
        self,
        path: str | os.PathLike[str],
        layout: Layout,
        delivery: Delivery,
        feedback: Feedback,
        creation_options: Sequence[str] = (),
        threads: int = 1,
    ) -> None:
        self.slot = slot = delivery.reserve(with_extension(path, ".tif"))
        self._layout = layout
        self._format = form = Format.of(slot.target, layout, creation_options, threads)
        self.converts = not form.direct
        self.nbytes = layout.georeference.window.pixels * len(layout.bands) * layout.dtype.itemsize
        self.nbytes *= 1 + self.converts
        require_disk(str(slot.target.parent), self.nbytes, "The output")
        if not form.plain:
            for name in form.try_out(layout, slot.scratch, slot.target.name, feedback):
                delivery.require_free(slot.target.with_name(name))
        if layout.georeference.transform and layout.georeference.gcps:
            feedback.warn(
                "The input has both a map grid and GCPs, and the output keeps the grid only."
            )
        self.tiff_path = slot.path if form.direct else slot.scratch / "whole.tif"
        if form.driver == "VRT":  # It holds no pixels, so they stay beside it.
            self.tiff_path = slot.path.with_name(slot.path.name + ".tif")
        options = form.options if form.direct else default_options(layout, threads)
        self._tiff = GeoTiff(self.tiff_path, layout, options, slot.target)

    def __enter__(self) -> Output:
        return self

    def __exit__(self, *_: object) -> None:
        self._tiff.abandon()

    def write(self, window: Window, planes: Array) -> None:
        self._tiff.write(window, planes)

    def carry(self, covers: Source, window: Window, progress: Progress) -> None:
        """Copy the input's alpha band and mask."""
        layout = self._layout
        for run in window.split(BLOCK, 64 * BLOCK) if layout.has_alpha or layout.masked else ():
            progress.check()
            planes, place = covers.read(run).values, run.relative_to(window)
            covers.release()
            if layout.has_alpha:
                self._tiff.write(place, planes[:1].astype(layout.dtype), len(layout.bands))
            if layout.masked:
                self._tiff.write_mask(place, (planes > 0).all(axis=0))

    def finish(self, items: dict[str, str], progress: Progress) -> str:
        self._tiff.close(items)
        if self.converts:
            self._format.convert(self.tiff_path, self.slot.path, self.slot.target, progress)
        return str(self.slot.target)


class Outputs:
    """A `Sink` over the outputs that were asked for."""

    def __init__(self, outputs: Sequence[Output]) -> None:
        self._outputs = outputs

    def write(self, window: Window, arrays: Sequence[Array]) -> None:
        for output, planes in zip(self._outputs, arrays):
            output.write(window, planes)
