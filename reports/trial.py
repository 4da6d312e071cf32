"""Trying methods on one window, with the whole scene's statistics."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.engine.encoding import Encoding, to_type
from ..core.engine.feedback import Progress, Relay
from ..core.engine.sampling import take_sample
from ..core.engine.scene import Scene
from ..core.engine.source import ArraySink, ArraySource, Pixels
from ..core.engine.statistics import Sample
from ..core.engine.step import Totals
from ..core.engine.units import working_type
from ..core.engine.window import Window
from ..core.engine.workspace import Workspace, cores
from ..core.method import Method
from ..raster.inputs import Opened
from .measures import usable
from .pairing import only

_MARGIN = 24  # Enough context that the window's border does not show.
BASELINE_SIDE = 5


class Outcome(NamedTuple):
    before: Pixels
    after: Pixels
    seconds: float | None = None  # Estimated, for the whole scene.


class _TimedScene(Scene):
    seconds = 0.0

    def sweep(self, *arguments: Any, **options: Any) -> Totals:
        start = time.perf_counter()
        totals = super().sweep(*arguments, **options)
        self.seconds += time.perf_counter() - start
        return totals


class Trial:
    def __init__(self, opened: Opened, progress: Progress) -> None:
        self._source = opened.source
        self._encoding = Encoding(opened.reader.dtype.name)
        dtype = working_type(self._source.dtype)
        self.sample = Sample(take_sample(self._source, progress), dtype, balance=True)
        self.live = list(self.sample.units.live)

    def run(self, method: Method, window: Window, progress: Progress) -> Outcome:
        pixels, around = self._read(window)
        source, sink = ArraySource(pixels), ArraySink(*around.shape)
        with Workspace(4096, threads=1) as workspace:
            quiet = Progress(Relay(progress))
            scene = _TimedScene(
                source, source.window, self.sample.units, self._encoding, sink, workspace, quiet
            )
            method.run(scene, self.sample)
        before, after = (
            only(image.cut(window.within(around)), self.live)
            for image in (pixels, pixels._replace(values=sink.arrays[0]))
        )
        return Outcome(
            before, after, scene.seconds * self._source.window.pixels / around.pixels / cores()
        )

    def baseline(self, average: Any, window: Window, progress: Progress) -> Outcome:
        """A plain moving average of some kind. The centre stands in for nodata."""
        pixels, around = self._read(window)
        pixels = only(pixels, self.live)
        valid, planes = usable(pixels), []
        for band in pixels.values:
            progress.check()
            plane = np.where(valid, band, 0).astype(float)
            padded = np.pad(
                np.where(valid, plane, np.nan), BASELINE_SIDE // 2, constant_values=np.nan
            )
            near = sliding_window_view(padded, (BASELINE_SIDE,) * 2).reshape(*plane.shape, -1)
            planes.append(average(np.where(np.isnan(near), plane[..., None], near), axis=2))
        after = pixels._replace(values=to_type(np.array(planes), self._encoding.dtype))
        return Outcome(pixels.cut(window.within(around)), after.cut(window.within(around)))

    def _read(self, window: Window) -> tuple[Pixels, Window]:
        around = window.grown(_MARGIN) & self._source.window
        return self._source.read(around), around
