"""Bands that take no part in the work, on their way to a smoother's output."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.engine.encoding import Encoding
from ...core.engine.source import Sink, Source
from ...core.engine.window import Array, Window


class WithCopiedBands:
    """A `Sink` that puts the class bands back in their places among the smoothed ones."""

    def __init__(
        self,
        sink: Sink,
        copied: Source,
        is_copied: Sequence[bool],
        window: Window,
        encoding: Encoding,
    ) -> None:
        self._sink, self._copied, self._window = sink, copied, window
        self._encoding = encoding
        self._is_copied = np.array(is_copied)

    def write(self, window: Window, arrays: Sequence[Array]) -> None:
        place = window.moved(self._window.top, self._window.left)
        planes = np.empty((len(self._is_copied), *window.shape), self._encoding.dtype)
        planes[~self._is_copied] = arrays[0]
        planes[self._is_copied] = self._encoding.unchanged(self._copied.read(place).values)
        # Tiles side by side share their strips, so those stay cached along the row.
        if place.right == self._window.right or self._copied.cell[1] < self._copied.window.columns:
            self._copied.release()
        self._sink.write(window, [planes])
