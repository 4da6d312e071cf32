"""What the pixels of each region add up to."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.engine.feedback import Progress
from ...core.engine.source import Source, chunks
from ...core.engine.window import Array, Window
from ..gdal_scope import read_band
from .ground import PixelAreas


class Zones(NamedTuple):
    """Indexed by label last. A band counts where it is valid, in its stored numbers."""

    pixels: Array
    square_metres: Array
    means: Array
    deviations: Array


def measure(
    labels: Any, count: int, source: Source, window: Window, areas: PixelAreas, progress: Progress
) -> Zones:
    sizes, ground = np.zeros(count + 1, np.int64), np.zeros(count + 1)
    counts, means, squares = np.zeros((3, source.bands, count + 1))
    for part in chunks(source, window):
        local = part.relative_to(window)
        present, zone = _present(read_band(labels.GetRasterBand(1), local).ravel(), count)
        labels.FlushCache()
        sizes[present] += np.bincount(zone)
        ground[present] += np.bincount(zone, areas.of(local).ravel())
        pixels = source.read(part)
        for band, (plane, valid) in enumerate(zip(pixels.values, pixels.validity())):
            own, values = zone[valid.ravel()], plane[valid].astype(float)
            added = np.bincount(own, minlength=len(present))
            mean = np.bincount(own, values, len(present)) / np.maximum(added, 1)
            # Chan's update, since sums of plain squares lose a small spread about a large mean.
            before, shift = counts[band, present], mean - means[band, present]
            share = added / np.maximum(before + added, 1)
            within = np.bincount(own, np.square(values - mean[own]), len(present))
            squares[band, present] += within + np.square(shift) * before * share
            means[band, present] += shift * share
            counts[band, present] += added
        progress.report(sizes.sum() / window.pixels)
    means[counts == 0] = squares[counts == 0] = np.nan
    return Zones(sizes, ground, means, np.sqrt(squares / np.maximum(counts, 1)))


def _present(labels: Array, count: int) -> tuple[Array, Array]:
    """The labels that occur, and each pixel's place among them."""
    occurs = np.zeros(count + 1, bool)
    occurs[labels] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1).take(labels)
