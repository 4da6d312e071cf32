"""What it costs to merge two regions: the log-odds that a true border parts them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...engine.window import Array
from .graph import CHANCE, LENGTH, ODDS, SHAPE, SIZE, SPECTRUM, Graph


def features(graph: Graph) -> Iterator[tuple[str, Array]]:
    """What is known of each border. They come one by one, to spare the memory."""
    sizes, (first, second) = graph.regions[SIZE], graph.borders.regions
    swapped = sizes[first] > sizes[second]
    small, large = np.where(swapped, second, first), np.where(swapped, first, second)
    sums, log_sizes, perimeters = graph.borders.sums, np.log(sizes), graph.perimeters
    length = sums[LENGTH]
    yield "constant", np.ones(len(length))
    yield "mean odds", sums[ODDS] / length
    yield "mean chance", sums[CHANCE] / length
    yield "log length", np.log(length)
    yield "log smaller size", log_sizes[small]
    yield "log larger size", log_sizes[large]
    yield "share of smaller perimeter", length / perimeters[small]
    yield "share of larger perimeter", length / perimeters[large]
    squared = sum(np.square(mean[small] - mean[large]) for mean in graph.regions[SPECTRUM] / sizes)
    yield "log spectral distance", np.log1p(np.sqrt(squared))
    shapes = graph.regions[SHAPE]
    both, filled = shapes.take(small, 1) + shapes.take(large, 1), _fill(shapes) * sizes
    yield "gain in fill", _fill(both) - (filled[small] + filled[large]) / both[SIZE]


def costs(graph: Graph, weights: Mapping[str, float]) -> Array:
    total = np.zeros(graph.borders.sums.shape[1])
    for name, values in features(graph):
        total += weights.get(name, 0) * values
    return total


def _fill(shapes: Array) -> Array:
    """Area over that of the rectangle with the same second moments."""
    y, x, yy, xy, xx = shapes[1:] / shapes[SIZE]
    spread = (yy - y * y + 1 / 12) * (xx - x * x + 1 / 12) - np.square(xy - x * y)
    return shapes[SIZE] / 12 / np.sqrt(np.maximum(spread, 1 / 144))
