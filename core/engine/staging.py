"""Decoding a source once, into stores that tiles can read in any order and on any thread."""

from __future__ import annotations

import numpy as np

from .block import Block
from .feedback import Progress
from .source import Source, chunks
from .store import Store
from .units import Units
from .window import Array, Window
from .workspace import Workspace

_MISSING, _USABLE, _PARTIAL = 0, 1, 2


class Staged:
    def __init__(
        self, source: Source, units: Units, domain: Window, workspace: Workspace, progress: Progress
    ) -> None:
        self.domain = domain
        self._units = units
        self._kinds = workspace.store(domain, 1, np.uint8)
        self.values = workspace.store(domain, source.bands, source.dtype)
        self._guide = workspace.store(domain, 1, np.float64) if source.guided else None
        done = 0
        for window in chunks(source, domain):
            pixels = source.read(window)
            usable = units.usable(pixels)
            kinds = usable.astype(np.uint8)
            if not usable.all():
                kinds[pixels.validity().any(0) & ~usable] = _PARTIAL
            self._kinds.write(window, kinds)
            self.values.write(window, pixels.values)
            if self._guide and pixels.guide is not None:
                self._guide.write(window, pixels.guide)
            done += window.pixels
            progress.report(done / domain.pixels)

    @staticmethod
    def pixel_bytes(source: Source) -> int:
        return 1 + source.bands * source.dtype.itemsize + 8 * source.guided

    def usable(self, window: Window) -> Array:
        return self._kinds.read(window)[0] == _USABLE

    def count_partial(self, window: Window) -> int:
        return int(np.count_nonzero(self._kinds.read(window) == _PARTIAL))

    def block(self, core: Window, margin: int, frame: int, state: Store | None = None) -> Block:
        """A tile with its margin, holding the scene's values or those of an earlier pass."""
        window = core.grown(margin) & self.domain
        guide = self._guide.read(window)[0] if self._guide else None
        block = self._units.empty_block(window, self.usable(window), guide, frame)
        block.core = core
        if state is None:
            return self._units.fill(block, self.values.read(window), guide)
        block.image[...] = state.read(window)
        return block
