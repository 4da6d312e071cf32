"""Trying methods and plain averages on one window, with the whole scene's statistics."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.engine.encoding import to_type
from ..core.engine.feedback import Progress, Relay
from ..core.engine.method import Method
from ..core.engine.source import Pixels
from ..core.engine.window import Window
from ..core.engine.workspace import cores
from ..core.parts.speckle import looks_like_power
from ..raster.preview import Preview
from ..raster.reading.inputs import Opened
from .measures import usable
from .pairing import only

BASELINE_SIDE = 5


class Outcome(NamedTuple):
    before: Pixels
    after: Pixels
    seconds: float | None = None  # Estimated, for the whole scene.


class Trial:
    """`typical` is one of the methods, whose sample says which bands hold any data."""

    def __init__(self, opened: Opened, typical: Method, progress: Progress) -> None:
        self.opened, self._preview = opened, Preview(opened)
        sample = self._preview.sample(typical, progress)
        self.live = list(sample.units.live)
        self.is_radar = looks_like_power(opened.source, sample)

    def original(self, window: Window) -> Pixels:
        return only(self._preview.original(window), self.live)

    def run(self, method: Method, window: Window, progress: Progress) -> Outcome:
        tried, before = self._preview.run(method, window, Relay(progress), 1), self.original(window)
        seconds = tried.seconds_a_pixel * self.opened.source.window.pixels / cores()
        return Outcome(before, before._replace(values=tried.values[self.live]), seconds)

    def baseline(self, average: Any, window: Window, progress: Progress) -> Outcome:
        """A plain moving average of some kind. The centre stands in for nodata."""
        around = window.grown(BASELINE_SIDE // 2) & self.opened.source.window
        pixels = self.original(around)
        valid, planes = usable(pixels), []
        for band in pixels.values:
            progress.check()
            plane = np.where(valid, band, 0).astype(float)
            padded = np.pad(
                np.where(valid, plane, np.nan), BASELINE_SIDE // 2, constant_values=np.nan
            )
            near = sliding_window_view(padded, (BASELINE_SIDE,) * 2).reshape(*plane.shape, -1)
            planes.append(average(np.where(np.isnan(near), plane[..., None], near), axis=2))
        after = pixels._replace(values=to_type(np.array(planes), self.opened.reader.dtype.name))
        return Outcome(pixels.cut(window.within(around)), after.cut(window.within(around)))
