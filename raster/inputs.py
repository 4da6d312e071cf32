"""The input and its guide, opened as one source on one grid."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ..core.engine.feedback import Feedback
from ..core.engine.source import Pixels, Source
from ..core.engine.window import Window
from ..core.errors import EdgeSmoothError, require_choice
from .alignment import finer_grid, in_common_frame
from .georeference import Georeference
from .layer import Raster, require_size
from .reader import Covers, Reader
from .resampling import Resampled

GRIDS = ("finer", "input")


class Guided:
    guided = True

    def __init__(self, bands: Source, guide: Source) -> None:
        self._bands, self._guide = bands, guide
        self.window, self.bands, self.dtype = bands.window, bands.bands, bands.dtype
        self.scales, self.offsets = bands.scales, bands.offsets
        self.enlargements = bands.enlargements
        self.cell = (guide.cell[0], max(bands.cell[1], guide.cell[1]))

    def read(self, window: Window) -> Pixels:
        guide = self._guide.read(window)
        plane = np.where(guide.validity()[0], guide.values[0].astype(float), np.nan)
        return self._bands.read(window)._replace(guide=plane)

    def release(self) -> None:
        self._bands.release()
        self._guide.release()


@dataclass(frozen=True)
class Opened:
    reader: Reader
    source: Source
    covers: Source
    georeference: Georeference  # Of the grid on which the source lies.
    corner: tuple[float, float] = (0, 0)  # That grid's corner and pixel size, in input pixels.
    size: tuple[float, float] = (1, 1)

    def placement(self, window: Window) -> list[float]:
        """A window's left, top, pixel width and pixel height, in the input's pixels."""
        (left, top), (width, height) = self.corner, self.size
        return [left + window.left * width, top + window.top * height, width, height]

    def window_of(self, extent: Sequence[float] | None) -> Window:
        if extent is None:
            return self.source.window
        if self.georeference.locator():
            return self.georeference.window_of(extent)
        # An extent on a raster that cannot be placed is in the input's pixels, as drawn.
        drawn = Georeference(self.reader.window).as_drawn()
        return drawn.regridded(self.source.window, self.corner, self.size).window_of(extent)


@dataclass(frozen=True)
class Inputs:
    raster: Raster
    guide: Raster | None = None
    grid: str = "finer"

    @contextmanager
    def open(self, feedback: Feedback) -> Iterator[Opened]:
        require_choice("GRID", self.grid, GRIDS)
        with ExitStack() as stack:
            reader = stack.enter_context(closing(Reader(self.raster, feedback)))
            opened = Opened(reader, reader, Covers(reader), reader.georeference)
            if self.guide:
                one_band = replace(self.guide, bands=self.guide.bands or [1])
                guide = stack.enter_context(closing(Reader(one_band, feedback)))
                opened = self._with_guide(opened, guide, feedback)
            yield opened

    def _with_guide(self, opened: Opened, guide: Reader, feedback: Feedback) -> Opened:
        if guide.bands != 1:
            raise EdgeSmoothError(f"The guide has {guide.bands} bands chosen, so choose one.")
        reader = opened.reader
        place, guide_place = in_common_frame(
            reader.georeference, guide.georeference, ("the input", "the guide"), feedback
        )
        finer = finer_grid(place, guide_place) if self.grid == "finer" else None
        grid = place
        if finer:
            grid = place.regridded(*finer)
            require_size(grid.window, "The guide's grid over the input")
            feedback.info(
                f"Working on the guide's finer grid, {grid.window.columns} × {grid.window.rows} "
                "pixels."
            )
            opened = Opened(
                reader,
                Resampled(reader, place, grid),
                Resampled(Covers(reader), place, grid, cubic=False),
                reader.georeference.regridded(*finer),
                *finer[1:],
            )
        return replace(opened, source=Guided(opened.source, Resampled(guide, guide_place, grid)))
