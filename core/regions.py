"""Segmenting a smoothed scene into regions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .engine.errors import EdgeSmoothError, optional_module, require_range
from .engine.feedback import Progress
from .engine.limits import FILL_MAGNITUDE, MAX_PIXELS
from .engine.method import Figures, Method, Outlines
from .engine.scene import Scene
from .engine.statistics import Sample
from .engine.step import Product, Step
from .engine.window import Array, Window

# The estimated tolerance, as a share of the scene's spread and of its mean step.
_SHARE_OF_SPREAD = 0.09
_SHARE_OF_STEP = 0.25
_MOST_REGIONS = 2**31 - 2
_NO_OFFER = np.iinfo(np.int64).max
# Each pixel and the one to its right; each pixel and the one below.
_NEIGHBOURS = (
    ((..., slice(None, -1)), (..., slice(1, None))),
    ((..., slice(None, -1), slice(None)), (..., slice(1, None), slice(None))),
)


@dataclass(frozen=True)
class Regions(Method):
    """Joins neighbouring pixels of like spectra, and merges regions that are too small.

    The labels count from 1 in reading order, and 0 is nodata. Smooth first: on a raw scene
    noise splits fields and leaks through their borders. Needs SciPy.

    tolerance: side-by-side pixels join if their spectra are less than this Euclidean distance
        apart, in the data's units. None estimates it. Higher gives fewer, larger regions.
    min_size: a region of fewer pixels merges into the neighbour of nearest mean spectrum.

    >>> from edgesmooth.core import apply
    >>> apply(np.array([[10, 11, 10, 40, 90, 91, 90]]), Regions(5, min_size=2)).image.tolist()
    [[1, 1, 1, 1, 2, 2, 2]]
    """

    tolerance: float | None = None
    min_size: int = 25

    def __post_init__(self) -> None:
        if self.tolerance is not None:
            require_range("TOLERANCE", self.tolerance, 0, FILL_MAGNITUDE, above=True)
        require_range("MIN_SIZE", self.min_size, 1, MAX_PIXELS, whole=True)

    @property
    def balanced(self) -> bool:
        return False

    @property
    def products(self) -> tuple[Product, ...]:
        return (Product("region", "int32", 0, per_band=False),)

    @property
    def stored_settings(self) -> dict[str, float]:
        return {"tolerance": 1}

    @property
    def outlines(self) -> Outlines:
        return Outlines()

    def run(self, scene: Scene, sample: Sample) -> Figures:
        _components(1, np.zeros(0, int), np.zeros(0, int))  # Fails early without SciPy.
        tolerance = _estimate(sample) if self.tolerance is None else self.tolerance
        segments = _Segments(scene.here())
        segments.join(tolerance / sample.units.unit)
        while segments.merge_small(self.min_size):
            pass
        segments.write(self.products)
        return {"tolerance_used": tolerance, "region_count": segments.count}


def _estimate(sample: Sample) -> float:
    """A smoothed scene has little noise to go by, so this goes by the contrast that is left."""
    blocks = list(sample.blocks(0))
    if not blocks:
        return 1.0
    spectra = np.concatenate([block.image[:, block.valid] for block in blocks], axis=1)
    low, high = np.percentile(spectra, [2, 98], axis=1)[..., None]
    spread = np.sqrt(spectra.clip(low, high).var(axis=1, dtype=float).sum())
    steps = np.concatenate(
        [
            np.sqrt(_squared_distance(b.image[one], b.image[other])[b.valid[one] & b.valid[other]])
            for b in blocks
            for one, other in _NEIGHBOURS
        ]
    )
    estimate = max(_SHARE_OF_SPREAD * spread, _SHARE_OF_STEP * (steps.mean() if steps.size else 0))
    return float(estimate or 1) * sample.units.unit


def _squared_distance(first: Any, second: Any) -> Any:
    return sum(np.square(one - other) for one, other in zip(first, second))


def _components(count: int, first: Array, second: Array) -> tuple[int, Array]:
    """The connected components of a graph, numbered in the order of their lowest nodes."""
    sparse = optional_module("scipy.sparse", "SciPy", "Finding regions")
    graphs = optional_module("scipy.sparse.csgraph", "SciPy", "Finding regions")
    graph = sparse.csr_matrix((np.ones(len(first)), (first, second)), shape=(count, count))
    found, labels = graphs.connected_components(graph, directed=False)
    return int(found), labels


class _Tile(Step):
    planes = 48
    reach = 1


class _Segments:
    """Pixels keep the number of their piece of a tile; `_region` maps pieces to regions.

    Regions are numbered by their first pixel, and sums are exact, so tiles leave no trace.
    Which regions touch is read from the pixels anew in each round instead of being held.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene, self._window = scene, scene.window
        self._staged = scene.staged(scene.window, 4, scene.progress)
        self._tiling = scene.tiling(_Tile(), scene.window)
        self._tiles = self._tiling.tiles(scene.window)
        self._pieces = scene.workspace.store(scene.window, 1, np.int32)
        self._region = np.zeros(1, np.int32)
        self.count = 0

    def join(self, tolerance: float) -> None:
        firsts: list[Array] = [np.array([-1])]  # Piece 0 is nodata.
        total = 1

        def label(tile: Window) -> tuple[Window, Array, Array]:
            block = self._staged.block(tile, 0, 0)
            nodes = np.arange(tile.pixels, dtype=np.int32).reshape(tile.shape)
            _, pieces = _components(
                tile.pixels, *_alike(block.image, block.valid, nodes, tolerance)
            )
            valid = block.valid.ravel()
            starts = np.diff(np.maximum.accumulate(pieces), prepend=-1) > 0
            rows, columns = np.divmod(np.flatnonzero(starts & valid), tile.columns)
            numbers = (np.cumsum(valid[starts])[pieces] * valid).reshape(tile.shape)
            return tile, numbers, (rows + tile.top) * self._window.right + columns + tile.left

        def keep(found: tuple[Window, Array, Array]) -> None:
            nonlocal total
            tile, numbers, first = found
            if total + len(first) > _MOST_REGIONS:
                raise EdgeSmoothError(
                    "There are too many regions, so smooth first or raise TOLERANCE."
                )
            self._pieces.write(tile, ((numbers + total - 1) * (numbers > 0))[None])
            firsts.append(first)
            total += len(first)

        def seams(tile: Window) -> Array:
            pairs = []
            for seam in (
                Window(tile.top, tile.right - 1, tile.bottom, tile.right + 1) & self._window,
                Window(tile.bottom - 1, tile.left, tile.bottom + 1, tile.right) & self._window,
            ):
                block = self._staged.block(seam, 0, 0)
                pairs.append(
                    _alike(block.image, block.valid, self._pieces.read(seam)[0], tolerance)
                )
            found = np.concatenate(pairs, axis=1)
            return found[:, found[0] != found[1]]

        self._each(label, keep, self._scene.progress.take(0.15))
        links: list[Array] = []
        self._each(seams, links.append, self._scene.progress.take(0.03))
        order = np.argsort(np.concatenate(firsts), kind="stable")
        firsts.clear()
        self._region = np.empty(total, np.int32)
        self._region[order] = np.arange(total, dtype=np.int32)
        del order
        self.count = total - 1
        self._unite(*self._region[np.concatenate(links, axis=1)])

    def merge_small(self, min_size: int) -> bool:
        """One round, in which every small region joins its nearest neighbour at once."""
        progress = self._scene.progress.take(0.3)
        if min_size == 1 or self.count < 2:
            return False
        means, small = self._measure(min_size, progress.take(0.5))
        if not small.any():
            return False
        best = np.full(self.count + 1, _NO_OFFER)

        def offers(tile: Window) -> tuple[Array, Array]:
            labels = self._labels(tile.grown(1) & self._window)
            ends = []
            for one, other in _NEIGHBOURS:
                touching = (labels[one] != labels[other]) & (labels[one] > 0) & (labels[other] > 0)
                pair = np.array([labels[one][touching], labels[other][touching]])
                ends += [pair, pair[::-1]]
            regions, neighbours = np.concatenate([p[:, small[p[0]]] for p in ends], axis=1)
            distance = _squared_distance(
                (m[regions] for m in means), (m[neighbours] for m in means)
            )
            # The bits of a positive float sort as it does; the lower number breaks a tie.
            keys = distance.view(np.int32).astype(np.int64) << 32 | neighbours
            order = np.argsort(regions)
            starts = np.flatnonzero(np.diff(regions[order], prepend=-1))
            lowest = np.minimum.reduceat(keys[order], starts) if keys.size else keys
            return regions[order][starts], lowest

        def keep(found: tuple[Array, Array]) -> None:
            best[found[0]] = np.minimum(best[found[0]], found[1])

        self._each(offers, keep, progress)
        means.clear()
        movers = np.flatnonzero(best != _NO_OFFER).astype(np.int32)
        targets = (best[movers] & 0xFFFFFFFF).astype(np.int32)
        best = best[:0].copy()
        self._unite(movers, targets)
        return bool(movers.size)

    def write(self, products: tuple[Product, ...]) -> None:
        scene = self._scene

        def lay_out(tile: Window) -> tuple[Window, list[Array]]:
            arrays = scene.lay_out(products, [self._labels(tile)[None]], self._staged.usable(tile))
            return tile.relative_to(self._window), arrays

        self._each(lay_out, lambda found: scene.sink.write(*found), scene.progress)

    def _measure(self, min_size: int, progress: Progress) -> tuple[list[Array], Array]:
        """Each band's mean by region, and which regions are small."""
        sizes = np.zeros(self.count + 1, np.int64)
        sums = [np.zeros(self.count + 1) for _ in self._scene.units.live]

        def total(tile: Window) -> tuple[Array, Array, list[Array]]:
            labels = self._labels(tile).ravel()
            starts = np.flatnonzero(np.diff(labels, prepend=-1))
            present, runs = np.unique(labels[starts], return_inverse=True)
            local = np.repeat(runs, np.diff(starts, append=labels.size))
            # Whole numbers add up to the same total in any order.
            planes = (
                np.rint(image * 1024).ravel() for image in self._staged.block(tile, 0, 0).image
            )
            return present, np.bincount(local), [np.bincount(local, plane) for plane in planes]

        def add(found: tuple[Array, Array, list[Array]]) -> None:
            sizes[found[0]] += found[1]
            for whole, part in zip(sums, found[2]):
                whole[found[0]] += part

        self._each(total, add, progress)
        sizes[0] = min_size
        for index in range(len(sums)):
            sums[index] = np.divide(sums[index], sizes, out=sums[index]).astype(np.float32)
        return sums, sizes < min_size

    def _labels(self, window: Window) -> Array:
        return self._region.take(self._pieces.read(window)[0])

    def _unite(self, first: Array, second: Array) -> None:
        found, merged = _components(self.count + 1, first, second)
        self._region, self.count = merged[self._region], found - 1

    def _each(
        self, task: Callable[[Window], Any], take: Callable[[Any], object], progress: Progress
    ) -> None:
        self._scene.workspace.each(task, self._tiles, progress, take, self._tiling.threads)


def _alike(image: Array, valid: Array, nodes: Array, tolerance: float) -> Array:
    """The two nodes of each pair of side-by-side pixels that are within the tolerance."""
    pairs = []
    for one, other in _NEIGHBOURS:
        # The margin keeps a difference of exactly the tolerance out, whatever the rounding.
        near = _squared_distance(image[one], image[other]) < min(tolerance**2 * (1 - 1e-4), 1e37)
        near &= valid[one] & valid[other]
        pairs.append([nodes[one][near], nodes[other][near]])
    return np.concatenate(pairs, axis=1)
