"""Regions and their borders. All that is known of either is a sum, so merging only adds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...engine.backend import Backend
from ...engine.window import Array

# The rows of `Graph.regions`: pixels, their moments y, x, yy, xy and xx, and each component.
SIZE, SHAPE, SPECTRUM = 0, slice(0, 6), slice(6, None)
# The rows of `Links.sums`, over the pairs of pixels that a border parts.
LENGTH, ODDS, CHANCE = range(3)
# Of a perimeter that has no links. In full, it leaves false regions at the edges.
_UNLINKED_SHARE = 0.15


@dataclass(frozen=True)
class Links:
    """One column a border."""

    regions: Array  # The regions on its sides.
    leaves: Array  # Two leaves of the tree that meet on it.
    sums: Array

    def take(self, columns: Array) -> Links:
        return Links(*(rows.take(columns, 1) for rows in (self.regions, self.leaves, self.sums)))

    @staticmethod
    def together(parts: Sequence[Links]) -> Links:
        rows = zip(*((part.regions, part.leaves, part.sums) for part in parts))
        return Links(*(np.concatenate(arrays, axis=1) for arrays in rows))


@dataclass(frozen=True)
class Graph:
    regions: Array
    heights: Array  # The cut at which each region is whole.
    borders: Links
    loose: Links  # Single pairs of pixels that lead out of the graph's ground. They have one side.
    places: Array  # A number for each of those, the same from either side.

    @property
    def count(self) -> int:
        return len(self.heights)

    @cached_property
    def perimeters(self) -> Array:
        """Beside nodata and the scene's edge there is no link, so a region's extent stands in."""
        lengths = self.borders.sums[LENGTH]
        inner = sum(np.bincount(side, lengths, self.count) for side in self.borders.regions)
        y, x, yy, _, xx = self.regions[SHAPE][1:] / self.regions[SIZE]
        extent = np.sqrt(12 * np.abs(yy - y * y) + 1) + np.sqrt(12 * np.abs(xx - x * x) + 1)
        linked = inner + np.bincount(self.loose.regions[0], minlength=self.count)
        return linked + _UNLINKED_SHARE * (2 * extent - linked).clip(0)

    def joined(self, into: Array, heights: Array, backend: Backend) -> Graph:
        """With each region made part of the one that `into` names."""
        count = len(heights)
        regions = np.array([np.bincount(into, row, count) for row in self.regions])
        moved = replace(self.borders, regions=into.take(self.borders.regions))
        borders = backend.pick(added_up)(moved, count)
        loose = replace(self.loose, regions=into.take(self.loose.regions))
        return Graph(regions, heights, borders, loose, self.places)

    def with_leaves(self, numbers: Array) -> Graph:
        borders, loose = (
            replace(links, leaves=numbers.take(links.leaves))
            for links in (self.borders, self.loose)
        )
        return replace(self, borders=borders, loose=loose)


def added_up(links: Links, count: int) -> Links:
    """One border for each pair of regions."""
    first, second = links.regions
    apart = np.flatnonzero(first != second)
    keys = (np.minimum(first, second).astype(np.int64) * count + np.maximum(first, second))[apart]
    order = np.argsort(keys, kind="stable")
    apart, is_new = apart[order], np.diff(keys[order], prepend=-1) > 0
    groups, chosen = np.cumsum(is_new) - 1, apart[is_new]
    sums = np.array([np.bincount(groups, row[apart]) for row in links.sums], float)
    return Links(links.regions.take(chosen, 1), links.leaves.take(chosen, 1), sums)


def gathered(regions: Array, links: Links, loose: Links, places: Array, backend: Backend) -> Graph:
    """A graph of regions that are leaves, from links that may repeat a pair."""
    count = regions.shape[1]
    borders = backend.pick(added_up)(links, count)
    return Graph(regions, np.full(count, -np.inf), borders, loose, places)


def stitched(graphs: Sequence[Graph]) -> Graph:
    """One graph of neighbouring ones. Two loose links of one place become a border."""
    firsts = np.cumsum([0, *(graph.count for graph in graphs)]).tolist()

    def renumbered(parts: list[Links]) -> Links:
        return Links.together([replace(p, regions=p.regions + n) for p, n in zip(parts, firsts)])

    loose = renumbered([graph.loose for graph in graphs])
    places = np.concatenate([graph.places for graph in graphs])
    order = np.argsort(places, kind="stable")
    met = np.flatnonzero(np.diff(places[order]) == 0)
    one, other = loose.take(order[met]), loose.take(order[met + 1])
    seams = Links(
        np.vstack([one.regions, other.regions]),
        np.vstack([one.leaves, other.leaves]),
        (one.sums + other.sums) / 2,
    )
    borders = Links.together([renumbered([graph.borders for graph in graphs]), seams])
    left = np.delete(order, np.concatenate([met, met + 1]))
    return Graph(
        np.concatenate([graph.regions for graph in graphs], axis=1),
        np.concatenate([graph.heights for graph in graphs]),
        added_up(borders, firsts[-1]),
        loose.take(left),
        places[left],
    )
