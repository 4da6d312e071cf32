"""A scene's merge tree. Cutting it at any height gives regions, and the levels nest."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...engine.backend import choose_backend
from ...engine.errors import EdgeSmoothError
from ...engine.scene import Scene
from ...engine.statistics import Sample
from ...engine.store import MemoryStore, Store
from ...engine.window import Array, Window
from .cells import CELL, LOWEST_CUT, CellTask, Piece
from .cost import costs
from .graph import Graph, added_up, stitched
from .layers import convolve
from .rounds import RUNGS, Joins, merged
from .sets import numbered, united
from .spectra import Spectra
from .weights import cost_weights

DEFAULT_SCALE = 50.0

_DEFAULT_CUT = 0.0
_DISTRICT = 6 * CELL  # The cells of such a square are merged before the rest, to bound the graph.
_MOST_LEAVES = 2**31 - 2
_KEPT_PIXELS = 2048**2


def cut_at(scale: float) -> float:
    """SCALE 0 to 100 as a height in the tree."""
    return _DEFAULT_CUT + (scale / DEFAULT_SCALE - 1) * (_DEFAULT_CUT - LOWEST_CUT)


@dataclass(frozen=True)
class Tree:
    leaves: Store  # The leaf at each pixel. Leaf 0 is nodata.
    sizes: Array  # The pixels in each leaf.
    joins: Joins

    def cut(self, heights: Sequence[float]) -> Iterator[tuple[Array, int]]:
        """For each of these rising heights, every leaf's region from 1, and their count."""
        root, below = np.arange(len(self.sizes), dtype=np.int32), np.zeros((), bool)
        for height in heights:
            reached = self.joins.heights <= height
            root, below = united(root, self.joins.leaves[:, reached & ~below]), reached
            regions, count = numbered(root)
            yield regions, count - 1


def tree_of(
    scene: Scene, sample: Sample, min_size: int, weights: Mapping[str, float] | None = None
) -> Tree:
    """The cells belong to the scene and are merged in a fixed order, so the tree does not
    depend on memory, threads or where they ran."""
    chosen = tuple((cost_weights() if weights is None else weights).items())

    def grow() -> Tree:
        backend = choose_backend(scene, convolve, costs, added_up, any_type=True)
        task = CellTask(Spectra.fitted(sample.patches), scene.window, min_size, chosen, backend)
        return _Growth(scene, task).finished()

    return scene.kept(("tree", min_size, chosen), grow)


def cells_of(window: Window, side: int = CELL) -> list[Window]:
    return [cell & window for cell in window.cells(side, side)]


class _Growth:
    def __init__(self, scene: Scene, task: CellTask) -> None:
        self._scene, self._task, window = scene, task, scene.window
        self._districts = [cells_of(district) for district in cells_of(window, _DISTRICT)]
        # A small tree stays out of the workspace, so that a preview can keep it.
        make = MemoryStore if window.pixels <= _KEPT_PIXELS else scene.workspace.store
        self._leaves = make(window, 1, np.int32)
        self._sizes: list[Array] = [np.zeros(1, np.int32)]
        self._count = 1
        self._joins: list[Joins] = []
        self._cell_graphs: list[Graph] = []
        self._district_graphs: list[Graph] = []

    def finished(self) -> Tree:
        cells = [cell for district in self._districts for cell in district]
        self._scene.map_cells(self._task, cells, self._add, self._scene.progress.take(0.85), 4)
        if len(self._district_graphs) > 1:
            self._merge(self._district_graphs)
        return Tree(self._leaves, np.concatenate(self._sizes), Joins.together(self._joins))

    def _add(self, piece: Piece) -> None:
        if self._count + piece.count > _MOST_LEAVES:
            raise EdgeSmoothError("The scene has too many regions, so set EXTENT to a part of it.")
        numbers = np.arange(self._count, self._count + piece.count, dtype=np.int32)
        self._count += piece.count
        self._leaves.write(piece.cell, np.append(numbers, np.int32(0)).take(piece.leaves)[None])
        self._sizes.append(np.bincount(piece.leaves.ravel() + 1)[1:].astype(np.int32))
        self._joins.append(Joins(numbers.take(piece.joins.leaves), piece.joins.heights))
        self._cell_graphs.append(piece.graph.with_leaves(numbers))
        if len(self._cell_graphs) == len(self._districts[len(self._district_graphs)]):
            self._district_graphs.append(self._merge(self._cell_graphs))

    def _merge(self, graphs: list[Graph]) -> Graph:
        whole, check = stitched(graphs), self._scene.progress.check
        graphs.clear()
        weights = dict(self._task.weights)
        graph, joins = merged(whole, RUNGS, self._task.min_size, weights, lambda *_: check())
        self._joins.append(joins)
        return graph
